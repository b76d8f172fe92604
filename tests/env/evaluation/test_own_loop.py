"""`Evaluation` gives a policy that its author plays the row that `compare` would give it."""

import copy
import math
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.wrappers import FrameStackObservation, TimeLimit
from live_run import steady
from playing import BIPARTITE_METRIC, LINE
from queueing import BIPARTITE_QUEUE, QUEUE

from linematch_env import Evaluation, LineMatchError, compare, make_agent

N, EPISODES = 10, 7
SETTINGS = {
    "line": {"env": LINE, "n": N, "episodes": EPISODES, "seed": 3},
    "sides": {"env": BIPARTITE_METRIC, "n": N, "episodes": EPISODES, "wait_cost": 0.1},
    "log": {"env": LINE, "n": N, "arrivals": np.arange(55) ** 2 % 31},
    "queue": {"env": QUEUE, "n": 100, "episodes": 3, "tick": 5},
    "queue log": {"env": QUEUE, "arrivals": steady(300).as_log(), "timeout": math.inf},
    "long stays": {"env": BIPARTITE_QUEUE, "n": 50, "episodes": 1, "timeout": 300, "sides": 0.3},
    "swing": {"env": QUEUE, "n": 250, "episodes": 3, "rate": "swing", "optimum": False},
}


def when_near(features):
    """Match the first neighbour if it is near. Some of its actions are illegal."""
    return (features[..., 7] < 1.0).astype(int)


def play_single(evaluation, env, policy=when_near):
    while not evaluation.done:
        seen, terminated = env.reset(seed=0)[0], False
        while not terminated:
            seen, _, terminated, _, _ = env.step(policy(seen))


def in_one_env(evaluation):
    play_single(evaluation, evaluation.make_env("mine"))


def in_a_batch(mode):
    def play(evaluation):
        envs = evaluation.make_vec(3, "mine", autoreset_mode=mode)
        seen = envs.reset()[0]
        while not evaluation.done:
            seen, _, terminated, _, _ = envs.step(when_near(seen))
            if mode == "Disabled" and terminated.any():
                seen = envs.reset(options={"reset_mask": terminated})[0]

    return play


def in_sync_envs(evaluation):
    envs = gymnasium.vector.SyncVectorEnv([lambda: evaluation.make_env("mine")] * 2)
    seen = envs.reset(seed=5)[0]
    while not evaluation.done:
        seen = envs.step(when_near(seen))[0]


def in_sb3(evaluation):
    pytest.importorskip("stable_baselines3")
    envs = evaluation.make_sb3_vec_env(4, "mine")
    seen = envs.reset()
    while not evaluation.done:
        seen = envs.step(when_near(seen))[0]


LOOPS = {"single": in_one_env, "sync": in_sync_envs, "sb3": in_sb3}
LOOPS |= {mode: in_a_batch(mode) for mode in ("NextStep", "SameStep", "Disabled")}


@pytest.mark.parametrize(
    ("setting", "loop"),
    [(name, loop) for name in ("line", "queue") for loop in LOOPS]
    + [(name, "single") for name in ("sides", "log", "queue log", "long stays")]
    + [("swing", "SameStep"), ("log", "NextStep")],
)
def test_any_loop_gives_the_table_of_compare(setting, loop):
    arguments = SETTINGS[setting] | {"view": "nearest"}
    evaluation = Evaluation(["greedy"], **arguments)
    LOOPS[loop](evaluation)
    found, expected = (
        evaluation.table(),
        compare({"mine": when_near, "greedy": "greedy"}, **arguments),
    )
    assert found.equals(expected)
    assert found.per_episode().equals(expected.per_episode())
    repairs = [[x for x in each.attrs["notes"] if "repaired" in x] for each in (found, expected)]
    assert repairs[0] == repairs[1]


def test_each_episodes_cost_and_optimum_are_those_of_the_envs_infos():
    evaluation, infos = Evaluation([], N, episodes=EPISODES, env="LineMatchNearest-v0"), []
    env = FrameStackObservation(evaluation.make_env(), 2)
    while not evaluation.done:
        seen, terminated = env.reset()[0], False
        while not terminated:
            seen, _, terminated, _, info = env.step(when_near(seen.min(axis=0)))
        infos.append([info["total_cost"], info["optimal_cost"]])
    assert "action_mask" in info
    table = evaluation.table(["threshold"])
    episodes = table[table["agent"] == "mine"].per_episode()
    assert episodes[["cost", "optimum"]].to_numpy().tolist() == infos
    assert episodes["episode"].tolist() == list(range(EPISODES))
    assert table["ratio"][0] == pytest.approx(episodes["cost"].sum() / episodes["optimum"].sum())
    assert len(table.per_episode()) == 2 * EPISODES


def test_a_queues_episodes_add_up_to_its_row():
    table = compare("greedy", 70, steady(500).as_log(), env=QUEUE)
    means = table.per_episode()[["cost", "optimum"]].mean().tolist()
    assert means == pytest.approx([table["mean_cost"][0], table["mean_opt"][0]])


def evaluation_and_env(**more):
    evaluation = Evaluation([], N, episodes=EPISODES, view="nearest", **more)
    return evaluation, evaluation.make_env()


def test_resets_without_a_step_and_idle_envs_use_up_no_episode():
    evaluation, env = evaluation_and_env()
    evaluation.make_vec(20).reset()
    first = env.reset()[0]
    for _ in range(10):
        assert np.array_equal(env.reset()[0], first)
    play_single(evaluation, env)
    expected = compare(when_near, N, episodes=EPISODES, view="nearest")
    assert evaluation.table()["mean_cost"][0] == expected["mean_cost"][0]


def test_an_abandoned_episode_leaves_its_label_without_a_score():
    evaluation, env = evaluation_and_env()
    env.reset(), env.step(0)
    with pytest.warns(RuntimeWarning, match="reset before its end"):
        play_single(evaluation, env)
    with pytest.raises(LineMatchError, match="1 of its episodes were reset or closed"):
        evaluation.table()
    play_single(evaluation, evaluation.make_env("other"))
    table = evaluation.table()
    assert table["agent"].tolist() == ["other"]
    assert "'mine' has no score" in table.attrs["notes"][0]


def test_a_time_limit_or_a_closed_env_abandons_the_episode():
    evaluation, env = evaluation_and_env()
    env = TimeLimit(env, 1)
    assert env.reset() and env.step(0)[3]  # noqa: PT018
    env.close()
    with pytest.raises(LineMatchError, match="reset or closed"):
        evaluation.table()


def test_playing_on_after_the_end_changes_nothing():
    evaluation, env = evaluation_and_env()
    play_single(evaluation, env, lambda _: 1)
    before = evaluation.table()
    with pytest.warns(RuntimeWarning, match="repeats do not count"):  # noqa: PT031
        for _ in range(2 * EPISODES):
            env.reset(seed=0)
            for _ in range(N):
                env.step(0)
    assert evaluation.table().equals(before)


def test_an_unfinished_evaluation_says_what_is_left_and_never_spins():
    evaluation, env = evaluation_and_env()
    env.reset(), env.step(0)
    with pytest.raises(LineMatchError, match=f"{EPISODES} of its episodes are not finished"):
        evaluation.table()
    with pytest.raises(LineMatchError, match="begun in another env"):
        play_single(evaluation, evaluation.make_env())
    assert evaluation.remaining("mine") == 1


@pytest.mark.parametrize(
    ("misuse", "cause"),
    [
        (lambda env: env.reset(options={"requests": np.zeros(N)}), "give no options"),
        (lambda env: setattr(env, "n", 4), "cannot change n"),
        (copy.deepcopy, "cannot be copied"),
        (pickle.dumps, "another process"),
        (lambda _: Evaluation(arrivals=lambda _, n: np.random.default_rng().random(n)), "the rng"),
        (lambda _: Evaluation().done, "Make an env first"),
        (lambda _: Evaluation(n=[4, 6]).make_env(), "n=4, wait_cost=0; n=6"),
        (lambda _: Evaluation(limit="p95_wait=3"), "for a queue"),
    ],
)
def test_what_would_spoil_the_record_is_refused(misuse, cause):
    with pytest.raises(LineMatchError, match=cause):
        misuse(evaluation_and_env()[1])


def test_planning_and_new_generators_leave_the_scored_episode_alone():
    evaluation, env = evaluation_and_env()
    expert = make_agent("threshold", env)

    def planner(seen):
        env.branch(1).step(1)
        env.np_random = np.random.default_rng()
        return expert.act(seen)

    play_single(evaluation, env, planner)
    assert evaluation.table(["threshold"])["extra_cost"].tolist() == [0, 0]


def test_each_size_and_each_tick_is_played_apart():
    evaluation = Evaluation([], [4, 6], episodes=2, view="nearest")
    for n in (6, 4):
        play_single(evaluation, evaluation.make_env(n=n))
    expected = compare({"mine": when_near}, [4, 6], episodes=2, view="nearest")
    assert evaluation.table().equals(expected)
    evaluation = Evaluation([], 50, episodes=1, env=QUEUE, view="nearest")
    play_single(evaluation, evaluation.make_env(tick=2))
    expected = compare({"mine": when_near}, 50, episodes=1, env=QUEUE, view="nearest", tick=2)
    assert evaluation.table().equals(expected)


def within(bar):
    return lambda features: int(features[7] < bar)


@pytest.mark.parametrize("setting", ["line", "queue"])
def test_training_seeds_give_one_row_whose_interval_holds_their_spread(setting):
    arguments = SETTINGS[setting] | {"view": "nearest", "episodes": 40 if setting == "line" else 10}
    policies = [within(bar) for bar in (0.3, 1.0, 3.0)]
    apart = compare([*policies, "greedy"], **arguments)
    table = compare({"mine": policies, "greedy": "greedy"}, **arguments)
    row, ratios = table.iloc[0], apart["ratio"][:3]
    assert (row["training_seeds"], row["episodes"]) == (3, arguments["episodes"])
    for column in ("ratio", "mean_cost", "mean_wait"):
        assert row[column] == pytest.approx(apart[column][:3].mean())
    margin = 4.303 * ratios.std() / math.sqrt(3)  # Student's, with two degrees of freedom
    assert margin < row["ratio_ci"][1] - row["ratio"] < 2 * margin
    assert max(map(np.ptp, table["extra_cost_ci"])) > 2 * margin * row["mean_opt"]
    assert table.per_episode()["training_seed"].unique().tolist() == [0, 1, 2]

    evaluation = Evaluation(["greedy"], **arguments)
    for seed, policy in enumerate(policies):
        play_single(evaluation, evaluation.make_env(training_seed=seed), policy)
    assert evaluation.table().equals(table)


def test_equal_training_seeds_add_no_width():
    one, three = (compare({"it": ["threshold"] * count}, N, episodes=20) for count in (1, 3))
    assert three["ratio_ci"][0] == pytest.approx(one["ratio_ci"][0])


def test_the_command_writes_each_episode(linematch, tmp_path):
    linematch("compare --agents greedy --n 4 --episodes 3 --per-episode", tmp_path / "each.csv")
    costs = np.loadtxt(tmp_path / "each.csv", delimiter=",", skiprows=1, usecols=[5, 6])
    expected = compare("greedy", 4, episodes=3).per_episode()[["cost", "optimum"]]
    assert costs.tolist() == expected.to_numpy().tolist()


@pytest.mark.filterwarnings("ignore:.*ERROR", "ignore:.*fork")
def test_an_env_in_a_forked_worker_is_refused():
    evaluation = Evaluation([], n=4, episodes=3)
    envs = gymnasium.vector.AsyncVectorEnv([evaluation.make_env] * 2, context="fork")
    with pytest.raises(LineMatchError, match="in another process"):
        envs.reset()
    envs.close(terminate=True)
