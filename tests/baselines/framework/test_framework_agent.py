import math

import numpy as np
import pytest
from playing import generate, make, pairs_of, play
from referee import Referee

from linematch_baselines.framework.schedule import Schedule, make_schedule
from linematch_env import LineMatchError, UnsupportedError, make_agent


@pytest.mark.parametrize("increasing", [np.exp, np.arctan, lambda x: x**3 * 1e200 - 5])
@pytest.mark.parametrize("arrivals", ["normal", "point-masses"])
def test_decisions_survive_any_increasing_map_of_the_line(arrivals, increasing):
    env = make(n=200, arrivals=arrivals)
    expected = play("framework", env)
    assert play("framework", env, requests=increasing(env.history.requests)) == expected


@pytest.mark.parametrize("arrivals", ["uniform", "grid:points=1", "grid:points=2"])
@pytest.mark.parametrize("name", ["framework", "framework:beta=3", "framework-known"])
def test_every_even_n_ends_in_a_legal_matching(name, arrivals):
    for n in range(2, 132, 2):
        env = make(n=n, arrivals=arrivals)
        instances = generate(env, 1)
        games = make_agent(name, env).play(instances, np.array([n]))
        referee = Referee(instances.requests[0].tolist()).replay(pairs_of(games.partners[0]))
        assert games.status["cost"][0] == pytest.approx(referee.cost)


def test_the_schedule_keeps_the_papers_bounds():
    for beta in (2, 3, 10, 17):
        for n in range(4 * beta**2, 30_000, 14):
            assert n / (4 * beta**2) <= Schedule(n, beta).buckets <= n / (4 * beta)


def test_the_printed_constants_first_give_a_phase_at_238_084_900():
    schedule = make_schedule(238_084_900, None, "paper")
    assert (schedule.beta, schedule.rho) == (7715, 1)
    assert schedule.beta == math.floor(400 * math.log(238_084_900))
    with pytest.raises(UnsupportedError, match=r"no phase.*238,084,900"):
        make_schedule(238_084_898, None, "paper")


def test_a_users_own_subroutine_sees_only_the_samples_and_steers_the_matching():
    env, calls = make(n=100, arrivals="normal"), []

    def by_sign(locations, tags, b):
        calls.append((locations.tolist(), len(tags), b))
        return lambda x, _: np.where(x < 0, 0, b + 1)

    pairs = play(make_agent("framework", env, beta=2, find_initial_buckets=by_sign, t0=5), env)
    requests = env.history.requests[:, 0]
    assert calls == [(requests[:5].tolist(), 5, 8)]
    assert pairs[0][1] >= 5
    assert all(requests[a] * requests[b] > 0 for a, b in pairs if b < 94)


def test_a_mapping_that_writes_to_its_input_cannot_move_the_requests():
    def careless(locations, tags, b):
        def mapping(x, _):
            x *= b
            return np.ceil(x).astype(int)

        return mapping

    env = make(n=100)
    instances = generate(env, 1)
    make_agent("framework", env, find_initial_buckets=careless).play(instances, np.arange(1))
    np.testing.assert_array_equal(instances.requests, generate(env, 1).requests)


@pytest.mark.parametrize("wrong", [lambda x, _: x, lambda x, _: 1, lambda x, _: [999] * len(x)])
def test_a_mapping_to_no_bucket_is_refused(wrong):
    env = make(n=100)
    with pytest.raises(LineMatchError, match="bucket mapping"):
        play(make_agent("framework", env, find_initial_buckets=lambda *_: wrong), env)


@pytest.mark.parametrize("options", ["t0=0", "t0=9,beta=2", "t0=56", "constants=paper,beta=2"])
def test_impossible_constants_are_refused(options):
    with pytest.raises(LineMatchError, match=r"t0|beta"):
        make_agent(f"framework:{options}", make(n=100))
