import copy
import subprocess
import sys

import numpy as np
import pytest
import torch
from playing import BIPARTITE_LINE, LINE, deal, make, play, rows

import linematch_agents
import linematch_env
from linematch_agents.shipped import FOLDER
from linematch_agents.storage import read_agent
from linematch_agents.training.value_learner import ValueNetwork, describe
from linematch_agents.value import CLEAR_WHILE
from linematch_env.engine.running import settle_one
from linematch_env.engine.state import WAIT
from linematch_env.envs.arena import Arena


@pytest.mark.parametrize(
    ("n", "episodes", "value", "ppo"), [(100, 10_000, 3.15, 3.28), (1000, 1000, 4.80, 5.00)]
)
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
    arena, line = Arena(env.problem, "nearest", is_live=True), deal(env, 1).requests[0, :, 0]
    seat, games, checked = linematch_env.make_agent("value", env).seat_at(arena), arena.games, 0

    def total(t, partner):
        after = copy.deepcopy(games)
        settle_one(after, partner)
        value = network(describe(after)).item() * np.ptp(line[: t + 1])
        return value + (0 if partner == WAIT else abs(line[partner] - line[t]))

    for t in range(199):
        arena.admit(line[t], 0)
        # Waiting at first makes the pool far wider than the agent looks.
        chosen = WAIT if t < 30 else seat.partner()
        waiting = sorted(np.flatnonzero(games.partners[0, :t] < 0), key=lambda i: line[i])
        if 200 - t <= CLEAR_WHILE and waiting and line[t] not in line[waiting]:
            place = np.searchsorted(line[waiting], line[t])
            moves = waiting[max(place - 1, 0) : place + 1] + [WAIT] * (len(waiting) < 200 - t)
            best = min(total(t, move) for move in moves)
            assert total(t, chosen) <= best + 1e-5 * np.ptp(line)
            checked += 1
        arena.settle(chosen)
    assert checked > 10


@pytest.mark.parametrize("env_id", [LINE, BIPARTITE_LINE])
def test_ppo_agrees_with_its_torch_model_in_both_views(env_id):
    env = make(env_id, view="nearest", arrivals="normal")
    model = linematch_agents.load_sb3(FOLDER / f"ppo-{env_id}.safetensors", env)
    for seed in range(3):
        pool_view = make(env_id, arrivals="normal")
        assert play(model, env, seed) == play("ppo", env, seed) == play("ppo", pool_view, seed)


def test_the_weights_are_small_and_come_from_synthetic_arrivals():
    files = list(FOLDER.iterdir())
    assert sum(file.stat().st_size for file in files) < 10**6
    assert {read_agent(file).metadata["arrivals"] for file in files} == {"varied"}


def test_they_play_without_torch():
    code = (
        "import sys, linematch_env; sys.modules['torch'] = None;"
        "print(*linematch_env.compare(['value', 'ppo'], episodes=2).agent)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "value ppo\n"


def test_an_env_without_weights_points_to_training():
    with pytest.raises(linematch_env.UnsupportedError, match="linematch train ppo --env Metric"):
        linematch_env.make_agent("ppo", make("MetricMatch-v0"))


def test_value_stays_ahead_in_episodes_far_longer_than_it_trained_on():
    table = rows(["value", "threshold"], 100_000, "dweibull:c=3", 3)
    assert table["value"]["mean_cost"] <= table["threshold"]["mean_cost"]
