import numpy as np
import pytest
from playing import BIPARTITE_LINE, CASES, ENV_IDS, generate, make, observations, random_player, run

HARD = {
    "all-equal": lambda rng, size: np.full(size, 3.0),
    "two-points": lambda rng, size: rng.integers(2, size=size) * 1.0,
    "wild-tail": lambda rng, size: rng.standard_cauchy(size) ** 9,
    "huge": lambda rng, size: rng.uniform(-1, 1, size) * 1e150,
    "tiny": lambda rng, size: rng.random(size) * 1e-305,
    "subnormal": lambda rng, size: rng.integers(9, size=size) * 5e-324,
    "all-scales": lambda rng, size: 10.0 ** rng.uniform(-300, 150, size),
    "last-bit": lambda rng, size: 1e15 + rng.integers(4, size=size) / 8,
    "rising": lambda rng, size: np.sort(rng.random(size), axis=0),
}


def features(env_id, requests, **arguments):
    env = make(env_id, n=len(requests), view="nearest", optimum=False, **arguments)
    return np.array(observations(env, random_player(env), requests=requests))


@pytest.mark.parametrize("wait_cost", [0, 0.01])
@pytest.mark.parametrize("arrivals", ["normal", "grid:points=5"])
@pytest.mark.parametrize(("scale", "shift"), [(1024, 1500), (2.0**-200, 0), (2.0**200, 0), (1, -7)])
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_features_ignore_shift_and_scale(env_id, scale, shift, arrivals, wait_cost):
    requests = generate(make(env_id, n=40, arrivals=arrivals), 1).requests[0]
    moved = features(env_id, requests * scale + shift, wait_cost=wait_cost * scale)
    np.testing.assert_allclose(moved, features(env_id, requests, wait_cost=wait_cost), atol=1e-4)


@pytest.mark.parametrize("wait_cost", [0, 1e6])
@pytest.mark.parametrize("kind", HARD)
@pytest.mark.parametrize("env_id", ENV_IDS)
def test_features_stay_in_their_space_on_hard_input(env_id, kind, wait_cost):
    space = make(env_id, view="nearest").observation_space
    requests = HARD[kind](np.random.default_rng(0), (60, 2 if "Metric" in env_id else 1))
    seen = features(env_id, requests, wait_cost=wait_cost)
    assert ((space.low <= seen) & (seen <= space.high)).all()


def test_features_stay_in_their_space_at_the_largest_locations():
    space = make(BIPARTITE_LINE, view="nearest").observation_space
    seen = features(BIPARTITE_LINE, np.random.default_rng(0).uniform(-1, 1, 200) * 1e300)
    assert ((space.low <= seen) & (seen <= space.high)).all()


@pytest.mark.parametrize("arrivals", ["cauchy", "point-masses", "ratings"])
def test_features_stay_in_their_space_in_a_long_episode(arrivals):
    env = make(BIPARTITE_LINE, n=20_000, view="nearest", arrivals=arrivals)
    seen, space = np.array(observations(env, lambda _: 0)), env.observation_space
    assert ((space.low <= seen) & (seen <= space.high)).all()


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_spaces_do_not_depend_on_n(env_id):
    small, large = (make(env_id, n=n, view="nearest", optimum=False) for n in (2, 200_000))
    assert small.observation_space == large.observation_space
    assert small.action_space == large.action_space


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_mask_can_be_read_from_the_features(case):
    env = case.make(n=30, view="nearest")
    choose = random_player(env)

    def checking(seen):
        assert env.simulator.view.masks_of(seen[None])[0].tolist() == env.action_masks().tolist()
        return choose(seen)

    last = run(env, checking)[1][-1][0]
    assert env.simulator.view.masks_of(last[None])[0].tolist() == env.action_masks().tolist()


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_an_episode_remembers_nothing_of_the_last(env_id):
    used, fresh = (make(env_id, n=30, view="nearest") for _ in range(2))
    run(used, lambda _: 0, seed=9)
    np.testing.assert_array_equal(*(observations(env, lambda _: 0) for env in (used, fresh)))
