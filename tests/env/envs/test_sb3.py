import warnings

import numpy as np
import pytest
from playing import ENV_IDS, LINE, VIEWS, assert_same, make, play, rows
from queueing import QUEUE_IDS

from linematch_env import UnsupportedError, make_agent, make_sb3_vec_env

sb3 = pytest.importorskip("stable_baselines3")
contrib = pytest.importorskip("sb3_contrib")

ON_POLICY = {"n_steps": 8, "batch_size": 8, "n_epochs": 1}
LEARNERS = {
    "MaskablePPO": (contrib.MaskablePPO, ON_POLICY),
    "PPO": (sb3.PPO, ON_POLICY),
    "DQN": (sb3.DQN, {"buffer_size": 64, "learning_starts": 8, "batch_size": 4}),
}


def learner(name, env, view):
    algorithm, settings = LEARNERS[name]
    policy = "MultiInputPolicy" if view == "pool" else "MlpPolicy"
    return algorithm(policy, env, seed=0, policy_kwargs={"net_arch": [4]}, **settings)


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("env_id", ENV_IDS + QUEUE_IDS)
def test_sb3s_checker_passes_without_an_avoidable_warning(env_id, view):
    from stable_baselines3.common.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        if view == "pool" and "Metric" in env_id:  # a pool of points is a table
            warnings.filterwarnings("ignore", message=".*pool has an unconventional shape")
        check_env(make(env_id, n=10, view=view))


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("env_id", ENV_IDS + QUEUE_IDS)
def test_the_vec_env_equals_sb3s_own(env_id, view):
    from stable_baselines3.common.env_util import make_vec_env

    ours = make_sb3_vec_env(env_id, 3, n=4, view=view)
    theirs = make_vec_env(env_id, 3, env_kwargs={"n": 4, "view": view})
    assert theirs.render_mode == "rgb_array"
    seeds = ours.seed(7)
    assert seeds == theirs.seed(seeds[0])

    def plain(seen):
        return dict(seen) if view == "pool" else seen

    assert_same(plain(ours.reset()), plain(theirs.reset()))
    for actions in np.random.default_rng(0).integers(3, size=(9, 3)):
        assert_same(*(np.stack(env.env_method("action_masks")) for env in (ours, theirs)))
        got, wanted = ours.step(actions), theirs.step(actions)
        assert_same((plain(got[0]), *got[1:3]), (plain(wanted[0]), *wanted[1:3]))
        for ended, info, full in zip(got[2], got[3], wanted[3], strict=True):
            if ended:
                assert info.pop("episode")["r"] == pytest.approx(full.pop("episode")["r"], abs=1e-6)
            assert_same(info, full if ended else {})


def test_a_seed_and_options_apply_to_the_next_reset_only():
    env = make_sb3_vec_env(LINE, 2, n=2)
    seed = env.seed(3)[0]
    env.set_options([{}, {"requests": [8, 9]}])
    first, second = env.reset()["request"], env.reset()["request"]
    assert first.tolist() == [make(n=2).reset(seed=seed)[0]["request"].tolist(), [8]]
    assert (first != second).all()


def test_the_vec_env_answers_sb3s_questions():
    env = make_sb3_vec_env(LINE, 3, n=4)
    env.reset()
    assert env.get_attr("render_mode") == [None] * 3
    assert env.has_attr("action_masks")
    assert not env.has_attr("nothing_of_the_kind")
    assert len(env.env_method("action_masks", indices=1)) == 1


@pytest.mark.parametrize("view", VIEWS)
@pytest.mark.parametrize("name", LEARNERS)
def test_sb3_learns_on_the_vec_env_and_its_model_can_be_compared(name, view):
    rule = "raise" if name == "MaskablePPO" else "repair"
    env = make_sb3_vec_env(LINE, 2, n=6, view=view, illegal_action=rule)
    model = learner(name, env, view).learn(32)
    assert [episode["l"] for episode in model.ep_info_buffer] == [6] * 4
    assert rows([model], n=6, episodes=2)[name]["ratio"] >= 1


@pytest.mark.parametrize("view", VIEWS)
def test_a_maskable_model_plays_within_the_mask(view):
    env = make(n=20, view=view, illegal_action="raise")
    assert len(play(learner("MaskablePPO", env, view), env)) == 10


@pytest.mark.parametrize("view", VIEWS)
def test_a_model_learns_on_a_queue_and_can_be_compared(view):
    envs = make_sb3_vec_env(QUEUE_IDS[0], 2, n=6, view=view, illegal_action="raise")
    model = learner("MaskablePPO", envs, view).learn(32)
    assert rows([model], n=9, episodes=3, env=QUEUE_IDS[0])["MaskablePPO"]["ratio"] >= 1


def test_a_model_of_another_size_is_refused():
    with pytest.raises(UnsupportedError, match="trained on"):
        make_agent(learner("PPO", make(n=6), "pool"), make(n=8))


def test_agents_can_be_made_for_a_wrapped_vec_env():
    from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor

    for env in (VecMonitor(make_sb3_vec_env(LINE, 2, n=6)), DummyVecEnv([lambda: make(n=6)])):
        assert make_agent("greedy", env).problem.n == 6


def test_attributes_are_those_of_one_env_and_a_new_n_takes_effect():
    envs = make_sb3_vec_env("LineMatchNearest-v0", 3, n=4)
    assert envs.get_attr("observation_space") == [envs.observation_space] * 3
    assert envs.get_attr("action_space", 1) == [envs.action_space]
    envs.reset()
    envs.set_attr("n", 6)
    steps = [envs.step(np.zeros(3, int)) for _ in range(10)]
    assert [info[0]["episode"]["l"] for *_, ended, info in steps if ended[0]] == [4, 6]
    assert [t for t, step in enumerate(steps) if step[2].all()] == [3, 9]


def test_a_time_limit_is_told_apart_from_the_end():
    envs = make_sb3_vec_env(num_envs=2, n=6, max_episode_steps=2)
    envs.reset()
    (_, rewards, ended, infos) = [envs.step(np.ones(2, int)) for _ in range(2)][-1]
    assert ended.all()
    assert infos[0]["TimeLimit.truncated"]
    assert infos[0]["episode"] == {"r": pytest.approx(rewards[0]), "l": 2}


def test_neighbouring_training_seeds_share_no_episodes():
    def first_requests(seed):
        envs = make_sb3_vec_env(LINE, 64, n=2)
        learner("PPO", envs, "pool").set_random_seed(seed)
        return set(envs.reset()["request"].ravel().tolist())

    assert first_requests(0) == first_requests(0)
    assert len(first_requests(0) | first_requests(1) | first_requests(2)) == 3 * 64


def test_a_truncated_episode_has_no_cost_when_another_ends_beside_it():
    envs = make_sb3_vec_env(QUEUE_IDS[0], 2, n=2, max_episode_steps=2)
    envs.reset()
    envs.step(np.zeros(2, int))
    _, _, ended, (matched, cut_off) = envs.step(np.array([1, 0]))
    assert ended.all()
    assert matched["total_cost"] > 0
    assert cut_off["TimeLimit.truncated"]
    assert not {"total_cost", "optimal_cost"} & cut_off.keys()


def sb3s_own(count, **arguments):
    from stable_baselines3.common.vec_env import DummyVecEnv

    return DummyVecEnv([lambda: make(**arguments)] * count)


@pytest.mark.parametrize("arrivals", ["uniform", list(range(40))])
def test_options_without_a_seed_skip_no_episode(arrivals):
    ours, theirs = (
        make_sb3_vec_env(LINE, 2, n=2, arrivals=arrivals),
        sb3s_own(2, n=2, arrivals=arrivals),
    )
    theirs.seed(ours.seed(3)[0])
    for options in ([{}, {}], [{}, {"requests": [8, 9]}], [{}, {}]):
        for envs in (ours, theirs):
            envs.set_options(options)
        assert_same(dict(ours.reset()), dict(theirs.reset()))


def test_methods_and_attributes_of_each_env_answer_as_in_sb3s_own():
    ours, theirs = make_sb3_vec_env(LINE, 3, n=4), sb3s_own(3, n=4)
    answers = []
    for envs in (ours, theirs):
        known = [envs.has_attr(name) for name in ("matching", "branch", "reset", "num_legs")]
        starts = envs.env_method("reset", seed=5)
        envs.step(np.zeros(3, int)), envs.step(np.array([1, 0, 1]))
        again = envs.env_method("reset", indices=[2])
        sizes = envs.env_method("get_wrapper_attr", "n")
        pairs = envs.env_method("get_wrapper_attr", "matching")
        answers.append([known, starts, again, sizes, pairs, envs.get_attr("np_random_seed")])
    assert_same(*answers)
