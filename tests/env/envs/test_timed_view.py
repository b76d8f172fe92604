import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from playing import CASES, LINE, METRIC, assert_same, make, observations, random_player

from linematch_env import Matchmaker
from linematch_env.engine import trends

TIME = slice(-trends.TIME_FEATURES, None)


def features_of_time(requests):
    env = make(n=len(requests), view="timed")
    return np.expm1(observations(env, lambda _: 0, requests=requests)[:-1], dtype=float)[:, TIME]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_it_begins_with_the_nearest_view_and_passes_the_checker(case):
    timed, nearest = (case.make(n=60, view=view) for view in ("timed", "nearest"))
    ours, theirs = (np.array(observations(env, random_player(env))) for env in (timed, nearest))
    assert np.array_equal(ours[:, : theirs.shape[1]], theirs)
    check_env(timed, skip_render_check=True)


@pytest.mark.parametrize("arrivals", ["mixed:share=1", "walk:base=cauchy", "bursts:width=0"])
@pytest.mark.parametrize("env_id", [LINE, "BipartiteLineMatch-v0", METRIC])
def test_a_batch_equals_sync_vector_env_and_stays_in_its_space(env_id, arrivals):
    arguments = {"n": 120, "view": "timed", "arrivals": arrivals, "optimum": False}
    batches = [gymnasium.make_vec(env_id, 4, mode, **arguments) for mode in (None, "sync")]
    assert_same(*(envs.reset(seed=0) for envs in batches))
    for actions in np.random.default_rng(0).integers(3, size=(250, 4)):
        ours, theirs = (envs.step(actions) for envs in batches)
        assert_same(ours, theirs)
        assert ours[0] in batches[0].observation_space


@pytest.mark.parametrize(
    "arrivals", ["uniform", "cauchy", "clusters", "grid:points=3", "grid:points=1"]
)
def test_iid_arrivals_of_any_distribution_seldom_show_a_feature_of_time(arrivals):
    envs = gymnasium.make_vec(LINE, 100, n=1000, view="timed", arrivals=arrivals)
    envs.reset(seed=0)
    shown = [envs.step(np.ones(100, int))[0][:, TIME].any(axis=1) for _ in range(999)]
    assert np.mean(shown) < 0.025


def test_the_features_are_what_plain_numpy_gives():
    rng, t, n = np.random.default_rng(0), 300, 400
    line = rng.normal(size=n) + np.linspace(0, 8, n)
    x, recent = features_of_time(line)[t], line[t - 32 : t]
    ranks = np.array([((line[:s] < line[s]).sum() + 1) / (s + 2) - 0.5 for s in range(t)])
    rates = 2 / (np.arange(1, t + 1) + 10)
    weights = rates * np.r_[np.cumprod(1 - rates[::-1])[::-1][1:], 1]
    z = weights @ ranks / np.linalg.norm(weights * ranks)
    reach, pool = np.abs(recent - line[t]).mean(), line[: t + 1]
    expected = {
        trends.SHIFT: 1.8 * weights @ ranks,
        trends.FIRST_SIGNED: 0.9 * z / (abs(z) + 6),
        trends.PROGRESS: t / n,
        trends.RANGE: np.ptp(pool) / reach,
        trends.NEAR_RANK: 0.9 * (2 * (recent < line[t]).mean() - 1),
        trends.RECORDS: (line[:t].argmin() + 1) / t,
        trends.RECORDS + 1: (line[:t].argmax() + 1) / t,
    }
    assert {index: x[index] for index in expected} == pytest.approx(expected, abs=1e-4)


def test_they_ignore_units_and_the_future_and_turn_over_in_a_mirror():
    line = np.random.default_rng(0).normal(size=200).cumsum()
    plain = features_of_time(line)[:100]
    assert plain[50:].any(axis=1).all()
    assert np.allclose(features_of_time(1500 + 64 * line)[:100], plain, atol=1e-3)
    assert np.array_equal(features_of_time(np.r_[line[:100], np.zeros(100)])[:100], plain)
    mirrored = features_of_time(-line)[:100]
    signed, pairs = slice(trends.FIRST_SIGNED, trends.FIRST_PAIR), slice(trends.FIRST_PAIR, None)
    assert np.allclose(mirrored[:, signed], -plain[:, signed], atol=1e-4)
    swapped = mirrored[:, pairs].reshape(100, -1, 2)[..., ::-1].reshape(100, -1)
    assert np.allclose(swapped, plain[:, pairs], atol=1e-3)


def test_a_request_that_a_matchmaker_takes_back_leaves_no_trace():
    line, seen = np.random.default_rng(0).normal(size=100).cumsum(), []

    def agent(observation):
        if fails:
            raise ZeroDivisionError
        seen.append(observation)
        return 0

    agent.view = "timed"
    matchmaker = Matchmaker(agent, 100)
    for t, location in enumerate(line):
        fails = True
        with pytest.raises(ZeroDivisionError):
            matchmaker.offer(t, 1e6)
        fails = False
        matchmaker.offer(t, location)
    env = make(n=100, view="timed")
    assert np.array_equal(seen, observations(env, lambda _: 0, requests=line)[:-1])
