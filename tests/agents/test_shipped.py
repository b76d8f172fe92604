import copy
import subprocess
import sys

import numpy as np
import pytest
import torch
from playing import (
    BIPARTITE_LINE,
    BIPARTITE_METRIC,
    ENV_IDS,
    LINE,
    METRIC,
    VIEWS,
    generate,
    make,
    observations,
    play,
    rows,
    run,
)

import linematch_agents
import linematch_env
from linematch_agents.shipped import FOLDER, weights_of
from linematch_agents.storage import read_agent
from linematch_agents.training.value_learner import ValueNetwork, describe
from linematch_agents.value import CLEAR_WHILE
from linematch_env.engine.rollout import end_first_turn
from linematch_env.engine.state import WAIT
from linematch_env.envs.live_game import LiveGame


@pytest.mark.parametrize(
    ("n", "episodes", "value", "ppo"), [(100, 10_000, 3.15, 3.28), (1000, 1000, 4.85, 5.00)]
)
@pytest.mark.slow
def test_the_ratios_on_uniform_arrivals(n, episodes, value, ppo):
    table = rows(["value", "ppo"], n, "uniform", episodes)
    assert table["value"]["ratio"] <= value
    assert table["ppo"]["ratio"] <= ppo


@pytest.mark.parametrize(("n", "value", "ppo"), [(100, 2.98, 3.10), (1000, 4.80, 5.00)])
def test_the_ratios_on_chess_ratings(n, value, ppo, real_data):
    file = real_data / "chess_games.csv"
    table = rows(
        ["value", "ppo"], n, linematch_env.load_arrivals(file, "resample", column="white_rating")
    )
    assert table["value"]["ratio"] <= value
    assert table["ppo"]["ratio"] <= ppo


def test_the_bipartite_ratio():
    assert rows(["ppo"], 100, episodes=4000, env=BIPARTITE_LINE)["ppo"]["ratio"] <= 1.42


@pytest.mark.parametrize("arrivals", ["laplace", "poisson:mu=20", "arcsine", "dweibull:c=3"])
@pytest.mark.parametrize(("n", "episodes"), [(10, 10_000), (10_000, 20)])
def test_value_is_no_worse_than_threshold_on_families_it_never_saw(arrivals, n, episodes):
    table = rows(["value", "threshold"], n, arrivals, episodes)
    assert table["value"]["mean_cost"] <= table["threshold"]["mean_cost"]


@pytest.mark.parametrize("agent", ["value", "ppo"])
@pytest.mark.parametrize(("scale", "shift"), [(2.0**-600, 0), (2.0**600, 0), (400, 1500)])
def test_units_do_not_matter(agent, scale, shift):
    env, requests = make(n=200), np.random.default_rng(0).normal(size=200)
    assert play(agent, env, requests=requests * scale + shift) == play(
        agent, env, requests=requests
    )


@pytest.mark.parametrize("arrivals", ["uniform", "clusters", "ratings:sd=10"])
def test_values_of_nearby_gaps_choose_as_torch_does_on_the_whole_pool(arrivals):
    network = ValueNetwork()
    weights = read_agent(FOLDER / f"value-{LINE}.safetensors").tensors
    network.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})
    env = make(n=200, arrivals=arrivals)
    simulator, line = LiveGame(env.problem, "nearest"), generate(env, 1).requests[0, :, 0]
    binding = linematch_env.make_agent("value:version=1", env).bind(simulator)
    games, checked = simulator.games, 0

    def total(t, partner):
        after = copy.deepcopy(games)
        end_first_turn(after, partner)
        value = network(describe(after)).item() * np.ptp(line[: t + 1])
        return value + (0 if partner == WAIT else abs(line[partner] - line[t]))

    for t in range(199):
        simulator.admit(line[t], 0)
        # Waiting at first makes the pool far wider than the agent looks.
        chosen = WAIT if t < 30 else binding.partner()
        waiting = sorted(np.flatnonzero(games.partners[0, :t] < 0), key=lambda i: line[i])
        if 200 - t <= CLEAR_WHILE and waiting and line[t] not in line[waiting]:
            place = np.searchsorted(line[waiting], line[t])
            moves = waiting[max(place - 1, 0) : place + 1] + [WAIT] * (len(waiting) < 200 - t)
            best = min(total(t, move) for move in moves)
            assert total(t, chosen) <= best + 1e-5 * np.ptp(line)
            checked += 1
        simulator.end_turn(chosen)
    assert checked > 10


@pytest.mark.parametrize("arrivals", ["normal", "trend"])
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_ppo_agrees_with_its_torch_model_in_every_view(env_id, arrivals):
    envs = [make(env_id, view=view, arrivals=arrivals, optimum=False) for view in ("timed", *VIEWS)]
    model = linematch_agents.load_sb3(weights_of("ppo", env_id), envs[0])
    for seed in range(3):
        assert [play("ppo", env, seed) for env in envs] == [play(model, envs[0], seed)] * 3


def test_the_weights_are_small_and_come_from_synthetic_arrivals():
    files = list(FOLDER.glob("*.safetensors"))
    assert sum(file.stat().st_size for file in files) < 10**6
    sources = {read_agent(file).metadata["arrivals"].partition(":")[0] for file in files}
    assert sources == {"varied", "mixed"}


def test_they_play_without_torch():
    code = (
        "import sys, linematch_env; sys.modules['torch'] = None;"
        "print(*linematch_env.compare(['value', 'ppo'], episodes=2).agent)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "value ppo\n"


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        ("value", "train ppo --env Metric"),
        ("ppo:version=1", "version 1"),
        ("ppo:version=3", "no 3"),
    ],
)
def test_weights_that_do_not_ship_are_refused(agent, message):
    with pytest.raises(linematch_env.LineMatchError, match=message):
        linematch_env.make_agent(agent, make("MetricMatch-v0"))


@pytest.mark.parametrize(
    ("arrivals", "most"),
    [("trend:size=1", 8.5), ("trend", 45), ("trend:size=60", 36), ("walk", 33), ("bursts", 15)],
)
def test_under_drift_both_beat_the_rules_and_value_meets_its_mark(arrivals, most):
    found = rows("value,ppo,threshold,framework", 1000, arrivals, 150)
    value, ppo, *rules = (row["ratio"] for row in found.values())
    assert value <= most
    assert max(value, ppo) < min(rules)


def test_on_chess_ratings_in_their_own_order_and_with_a_wait_cost(real_data):
    file = real_data / "chess_games.csv"
    log = linematch_env.load_arrivals(file, column="white_rating")
    assert all(row["ratio"] <= 12 for row in rows("value,ppo", 1000, log).values())
    log = linematch_env.load_arrivals(file, "resample", column="white_rating")
    assert all(
        row["ratio"] <= 1.6 for row in rows("value,ppo", 100, log, 300, wait_cost=2).values()
    )


@pytest.mark.parametrize("wait_cost", [0.02, 0.2, 2, 20])
def test_with_a_wait_cost_both_beat_tuned_threshold(wait_cost):
    found = rows("value,ppo,threshold", 100, "ratings", 2000, wait_cost=wait_cost, optimum=False)
    value, ppo, threshold = (row["mean_cost"] for row in found.values())
    assert max(value, ppo) < threshold


@pytest.mark.parametrize(("n", "episodes"), [(10, 20_000), (10_000, 100), (100_000, 12)])
def test_ppo_is_no_worse_than_threshold_at_any_n(n, episodes):
    assert not rows("ppo,threshold", n, "uniform", episodes)["ppo"]["differs_from_best"]


@pytest.mark.parametrize(
    ("env_id", "dim", "most"),
    [(METRIC, 2, 0.96), (METRIC, 5, 1), (BIPARTITE_METRIC, 2, 1), (BIPARTITE_METRIC, 5, 1)],
)
def test_off_the_line_ppo_costs_at_most_this_share_of_threshold(env_id, dim, most):
    found = rows("ppo,threshold", 100, episodes=1500, env=env_id, dim=dim, optimum=False)
    assert found["ppo"]["mean_cost"] <= most * found["threshold"]["mean_cost"]


@pytest.mark.parametrize("name", ["value", "ppo"])
def test_the_sense_of_time_survives_missed_steps(name):
    env = make(n=300, arrivals="walk")
    agent, actions = linematch_env.make_agent(name, env), []
    run(env, lambda seen: actions.append(agent.act(seen)) or actions[-1])
    observation = env.reset(seed=0)[0]
    for t, action in enumerate(actions):
        assert t % 7 or agent.act(observation) == action
        observation = env.step(action)[0]


def test_ppo_plays_a_recording_of_the_nearest_view_as_if_it_were_iid():
    env = make(n=20, view="nearest")
    agent, actions = linematch_env.make_agent("ppo", env), []
    seen = observations(
        env, lambda shown: actions.append(agent.act(shown)) or actions[-1], seed=4321
    )
    with pytest.warns(RuntimeWarning, match="takes the arrivals for"):
        assert [agent.act(each) for each in seen[:-1]] == actions


def test_value_stays_ahead_in_episodes_far_longer_than_it_trained_on():
    table = rows(["value", "threshold"], 100_000, "dweibull:c=3", 3)
    assert table["value"]["mean_cost"] <= table["threshold"]["mean_cost"]
