"""The queue's baselines against plain rules, and the shipped ppo against them."""

import itertools

import gymnasium
import numpy as np
import pandas as pd
import pytest
from playing import generate, make, rows, run
from queue_referee import referee
from queue_rules import check_batch, check_waves, plain_rules
from queueing import BIPARTITE_QUEUE, QUEUE, QUEUE_CASES, RULE_TICKS, episode, played

import linematch_env
from linematch_env import LineMatchError, UnsupportedError, make_agent

each_case = pytest.mark.parametrize("case", QUEUE_CASES.values(), ids=QUEUE_CASES)


@each_case
@pytest.mark.parametrize("seed", range(2))
def test_greedy_delay_greedy_and_window_are_their_plain_rules(case, seed):
    env = case.make(n=80)
    options, queue = episode(case, env, seed)
    for spec, policy in plain_rules(queue).items():
        assert played(spec, env, **options) == referee(queue, policy).events, spec


@pytest.mark.parametrize("name", ["queue", "queue-sides", "queue-ticks", "queue-plane"])
def test_batch_makes_the_most_pairs_within_its_cap_at_the_least_distance(name):
    case = QUEUE_CASES[name]
    env = case.make(n=120, tick=3)
    options, queue = episode(case, env, 1)
    check_batch(queue, played("batch:cap=280", env, **options), cap=280)


@pytest.mark.parametrize("seed", range(2))
def test_waves_score_pairs_as_lichess_does(seed):
    case = QUEUE_CASES["queue"]
    env = case.make(n=150, tick=1, timeout=40, rate=0.5, arrivals="normal:loc=1500,scale=900")
    options, queue = episode(case, env, seed)
    check_waves(queue, played("waves:crowd=8", env, **options), crowd=8)


@pytest.mark.parametrize(("gap", "wave"), [(130, 1), (131, 2), (530, 35), (531, None)])
def test_at_1500_the_gap_of_waves_grows_from_130_to_530(gap, wave):
    env = make(QUEUE, n=2, tick=1, timeout=900)
    first = played("waves", env, requests=[1500, 1500 + gap], times=[1, 2])[0]
    assert first == (("match", (0, 1), 12 * wave) if wave else ("timeout", (0,), 901))


@pytest.mark.parametrize(
    ("arguments", "limit"),
    [
        ({"arrivals": "uniform", "wait_cost": 0.02}, 0.2),  # u × 2u = 0.02
        ({"arrivals": "uniform", "wait_cost": 0.02, "rate": 4}, 0.1),
        ({"arrivals": "uniform", "wait_cost": 0.01, "env": BIPARTITE_QUEUE}, 0.2),
        ({"arrivals": "uniform", "wait_cost": np.pi * 0.12**3, "dim": 2}, 0.24),  # u × πu²
    ],
)
def test_radius_matches_up_to_the_sum_of_the_true_radii(arguments, limit):
    arguments = {"env": QUEUE, "n": 6000, "timeout": 1e4, "optimum": False} | arguments
    env = make(arguments.pop("env"), view="pool", **arguments)
    agent, tried = make_agent("radius:factor=1,last_call=0", env), []

    def policy(seen):
        legal = seen["pool"][seen["action_mask"][1:] == 1].reshape(-1, len(seen["request"]))
        action = agent.act(seen)
        if len(legal) and np.abs(seen["request"] - 0.5).max() < 0.2:
            tried.append(
                (np.linalg.norm(legal - seen["request"], axis=1).min() / limit, action > 0)
            )
        return action

    run(env, policy)
    gaps, is_matched = np.array(tried).T
    assert is_matched[gaps < 0.8].mean() > 0.99
    assert 0.3 < is_matched[np.abs(gaps - 1) < 0.05].mean() < 0.7
    assert is_matched[(gaps > 1.2) & (gaps < 2)].mean() < 0.1


@pytest.mark.parametrize("name", RULE_TICKS)
@pytest.mark.parametrize("case", ["queue-ticks", "queue-sides", "queue-plane"])
def test_acting_in_either_view_or_in_a_batch_is_playing_whole_episodes(name, case):
    case, tick = QUEUE_CASES[case], RULE_TICKS[name]
    if "waves" in name and "dim" in case.arguments:
        with pytest.raises(UnsupportedError, match="line only"):
            make_agent(name, case.make(tick=tick))
        return
    env = case.make(n=300, tick=tick, optimum=False)
    agent, instances = make_agent(name, env), generate(env, 1, 3)
    whole = agent.play(instances, [0]).partners[0].tolist()
    for view in agent.views:
        env = case.make(n=300, tick=tick, view=view, optimum=False)
        played(name, env, 3)
        assert env.history.partners.tolist() == whole
    envs = case.make_vec(2, n=300, tick=tick, view=view, optimum=False)
    agent, seen, ended = make_agent(name, envs), envs.reset(seed=2)[0], [False, False]
    while not ended[1]:
        seen, _, ended, _, _ = envs.step(agent.act(seen))
    assert envs.call("history")[1].partners.tolist() == whole


def test_an_agent_says_when_it_cannot_play_an_env():
    for name, arguments, cause in [
        ("window:gap=1,widening=1", {"view": "nearest"}, "plays the pool view"),
        ("window:gap=1,widening=1,tick=2", {"tick": 1}, "goes by tick=2"),
        ("batch:cap=5", {}, "only at ticks"),
        ("waves", {"tick": 5}, "divides its 12 s"),
        ("threshold", {}, "These do: batch"),
        ("ppo:version=1", {}, "no weights"),
    ]:
        with pytest.raises(UnsupportedError, match=cause):
            make_agent(name, make(QUEUE, **arguments))
    with pytest.raises(UnsupportedError, match="does not play LineMatch-v0"):
        make_agent("radius", make())
    other = make(QUEUE, timeout=5)
    with pytest.raises(LineMatchError, match="another metric, cost or limit"):
        make_agent("greedy", make(QUEUE)).act(other.reset()[0])


def test_an_agent_plays_a_sync_vector_env_row_by_row():
    envs = gymnasium.make_vec(QUEUE, 2, "sync", n=30, view="nearest", optimum=False)
    agent, seen, ended = make_agent("radius:factor=1", envs), envs.reset(seed=0)[0], [False]
    while not ended[0]:
        seen, _, ended, _, infos = envs.step(agent.act(seen))
    env = make(QUEUE, n=30)
    played("radius:factor=1", env)
    assert infos["total_cost"][0] == env.history.cost


@pytest.mark.parametrize("name", ["radius", "window", "batch"])
def test_printed_constants_play_as_the_tuned_agent_did(name):
    queue = {"env": QUEUE, "rate": 0.1, "optimum": False}
    table = linematch_env.compare(name, 300, episodes=3, **queue)
    tuned, spec = table.iloc[0], table["spec"][0]
    assert table.attrs["notes"][0].endswith(f"tuned itself to {spec}")
    again = rows([spec], 300, episodes=3, **queue)[spec]
    assert (again["mean_cost"], again["spec"]) == (tuned["mean_cost"], spec)
    assert tuned["knows_distribution"]
    assert not again["knows_distribution"]


# From an independent simulation of episodes, whose `radius` knew the true distribution and rate.
REFERENCE = {
    "greedy": (7.96, 2.84),
    "batch:last_call=0": (1.70, 1.53),
    "delay-greedy": (1.58, 2.17),
    "true_radius": (1.48, 1.54),
    "window": (1.44, 1.39),
    "radius": (1.39, 1.36),
}


@pytest.mark.parametrize(("column", "rate", "price", "each"), [(0, 1, 2, 20.5), (1, 0.1, 1, 59.3)])
@pytest.mark.slow
def test_the_reference_table(column, rate, price, each, real_data):
    path, estimating = real_data / "chess_games.csv", "radius:factor=1,last_call=0"
    ratings = pd.read_csv(path)["white_rating"].to_numpy()
    rates = rate * np.arange(1, len(ratings) + 1) / len(ratings)
    radii = {x: np.maximum(np.sort(abs(ratings - x)), price / rates).min() for x in set(ratings)}

    def true_radius(seen):
        x, pool = seen["request"].item(), seen["pool"].ravel()[: seen["pool_size"].item()].tolist()
        near = [
            (abs(x - y), i + 1) for i, y in enumerate(pool) if abs(x - y) <= radii[x] + radii[y]
        ]
        return min(near)[1] if near and not seen["last_call"] else 0

    agents = [true_radius if name == "true_radius" else name for name in REFERENCE]
    chess = linematch_env.load_arrivals(path, "resample", column="white_rating")
    queue = {"env": QUEUE, "rate": rate, "wait_cost": price}
    table = rows([*agents, estimating, "ppo"], 1000, chess, 40, **queue)
    assert table["greedy"]["mean_opt"] / 1000 == pytest.approx(each, rel=0.02)
    assert 0.97 < table[estimating]["ratio"] / table["true_radius"]["ratio"] < 1.03
    assert table["ppo"]["ratio"] < 1.02 * table["radius"]["ratio"]

    def episodes(agent, **arguments):
        env = make(QUEUE, arrivals=chess, rate=rate, wait_cost=price, **arguments)
        act = make_agent(agent, env).act
        return pd.DataFrame(run(env, act, seed)[1][-1][4] for seed in range(40)).mean()

    # The reference is of whole episodes, endings included.
    optimum = episodes("greedy")["optimal_cost"]
    costs = {}
    for name in [*REFERENCE, estimating]:
        spec, tick = (table[name][key] for key in ("spec", "tick"))
        agent = true_radius if name == "true_radius" else spec
        costs[name] = episodes(agent, tick=tick if tick > 0 else None, optimum=False)["total_cost"]
    for name, ratios in REFERENCE.items():
        assert costs[name] / optimum == pytest.approx(ratios[column], rel=0.03), name
    assert 0.97 < costs[estimating] / costs["true_radius"] < 1.01


def test_the_shipped_ppo_beats_window_when_the_rate_swings():
    table = rows(
        "ppo,window", 3000, episodes=20, env=QUEUE, rate="swing", wait_cost=1, optimum=False
    )
    assert table["ppo"]["mean_cost"] < 0.975 * table["window"]["mean_cost"]


@pytest.mark.parametrize(
    ("env_id", "dim"), list(itertools.product([QUEUE, BIPARTITE_QUEUE], [None, 2]))
)
@pytest.mark.parametrize("rate", [0.01, 100])
def test_the_shipped_ppo_keeps_up_with_radius_in_other_units(env_id, dim, rate):
    queue = {"env": env_id, "dim": dim, "rate": rate, "wait_cost": 2e3, "loss_cost": 3e5}
    table = rows("ppo,radius:factor=0.85", 1000, "normal:scale=3e5", 8, optimum=False, **queue)
    # The docs list the one case in which it falls behind.
    most = 1.11 if (env_id, dim, rate) == (QUEUE, 2, 100) else 1.05
    assert table["ppo"]["mean_cost"] < most * table["radius:factor=0.85"]["mean_cost"]


@pytest.mark.parametrize("env_id", [QUEUE, BIPARTITE_QUEUE])
@pytest.mark.parametrize(
    "spec", ["batch:cap=20", "window:gap=2,widening=0.4", "delay-greedy", "ppo"]
)
def test_ticks_that_pass_over_the_idle_change_no_match(env_id, spec):
    """An env gives everybody a turn. Here hundreds wait, most with nobody in reach."""
    crowded = {"dim": 2, "rate": 12, "timeout": 50, "max_distance": 25, "wait_cost": 0.3}
    env = make(env_id, n=1500, tick=5, patience="expon:scale=90", optimum=False, **crowded)
    whole = make_agent(spec, env).play(generate(env, 1, 3), [0])
    played(spec, env, 3)
    assert whole.partners[0].tolist() == env.history.partners.tolist()
    assert whole.status["turns"][0] < 0.7 * env.unwrapped.simulator.games.status["turns"][0]
    assert 0.1 < np.mean(env.history.partners >= 0) < 0.9
