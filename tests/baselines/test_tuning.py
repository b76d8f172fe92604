import numpy as np
import pytest
from playing import ENV_IDS, make, rows

from linematch_baselines import tuning
from linematch_env import make_agent


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(tuning, "FACTORS", ((4.0,), (1.5,)))


@pytest.mark.parametrize("name", ["threshold", "window"])
def test_tuning_never_sees_a_scored_instance(name):
    generated = []

    def noting(rng, n):
        generated.append(rng.random(n))
        return generated[-1]

    assert rows([name], 20, noting, 30, wait_cost=0.01)[name]["knows_distribution"]
    practice, scored = generated[:-30], generated[-30:]
    assert practice
    assert not np.isin(scored, practice).any()


def test_practice_on_a_log_never_replays_its_windows():
    log, practices = np.arange(200.0), []

    class Student:
        def __init__(self, practice):
            practices.extend(practice(50).requests[:, :, 0].tolist())

        def act(self, observation):
            return 0

    make_agent(Student, make(n=10, arrivals=log))
    assert len(practices) == 50
    assert not any(window in practices for window in log.reshape(-1, 10).tolist())


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_tuned_agents_beat_both_haste_and_patience_under_a_wait_cost(env_id):
    agents = "threshold,window,greedy,window:gap=0,widening=0"
    found = rows(agents, 40, episodes=300, env=env_id, wait_cost=0.01, optimum=False)
    costs = [row["mean_cost"] for row in found.values()]
    assert max(costs[:2]) < min(costs[2:])


@pytest.mark.parametrize("name", ["threshold", "window"])
def test_a_higher_price_shortens_the_waits(name):
    waits = [
        rows([name], 40, episodes=50, wait_cost=price, optimum=False)[name]["mean_wait"]
        for price in (0.001, 1)
    ]
    assert waits[0] > 2 * waits[1]


def test_a_given_constant_is_kept_and_the_reported_name_rebuilds_the_agent():
    env = make(n=20, wait_cost=0.01)
    agent = make_agent("window:gap=0.125", env)
    assert agent.constants.gap == 0.125
    assert make_agent(agent.tuned, env).constants == pytest.approx(agent.constants, rel=0.01)


@pytest.mark.parametrize("name", ["threshold", "window"])
def test_tuning_copes_with_equal_locations(name):
    assert rows([name], 10, "grid:points=1", 2, wait_cost=1)[name]["ratio"] == 1
