import numpy as np
import pytest

import linematch_env
from linematch_baselines import Framework
from linematch_baselines.experiments import conditions
from linematch_baselines.experiments.condition_counts import play_and_count
from linematch_baselines.framework.buckets import ordinal_buckets
from linematch_baselines.framework.schedule import Schedule
from linematch_env.problem.definition import Instances, Problem

# Four initial buckets between the outer ones, 0 and 5. The phases end at steps 20 and 26.
SCHEDULE = Schedule(n=32, beta=2)


@pytest.fixture(autouse=True, params=[5, conditions.CHUNK])
def _any_chunk(request, monkeypatch):
    monkeypatch.setattr(conditions, "CHUNK", request.param)


def partners_keeping(waiting):
    """The first requests wait for the last ones, and those between pair off at once."""
    steps = np.arange(32)
    is_between = (waiting <= steps) & (steps < 32 - waiting)
    return np.where(is_between, waiting + ((steps - waiting) ^ 1), 31 - steps)


@pytest.mark.parametrize(("waiting", "usage"), [(0, 1 / 5), (4, 1), (5, 6 / 4), (6, 6 / 4)])
def test_condition_1_allows_four_to_wait_when_six_are_left(waiting, usage):
    assert conditions.pool_usage(SCHEDULE, partners_keeping(waiting)) == pytest.approx(usage)


def test_condition_2_counts_by_phase_after_the_samples_and_merges_buckets():
    samples, after = [0, 1, 1, 5], [4, 4, 4, 4, 4, 5]
    first_phase = [1] * 6 + [2] * 5 + [4] * 2 + [0] * 3
    second_phase = [1, 2, 2, 3, 3, 5]  # 1 and 2 have merged
    initial = np.array(samples + first_phase + second_phase + after)
    assert conditions.bucket_loads(SCHEDULE, 4, lambda a, b: initial[a:b]) == (5, [6, 3])


def test_condition_2_has_the_papers_limits():
    assert conditions.load_usage(3, 288, [144, 10, 72]) == (1, 0.5, 1)
    assert conditions.load_usage(3, 0, [289]) == (0, 289 / 288, 0)


def test_condition_3_measures_from_the_least_sample_to_the_greatest():
    mapping = ordinal_buckets(np.array([0.5, 0.2, 0.9, 0.3]), np.full(4, 0.5), 4)
    assert conditions.covered_length(mapping, 4) == pytest.approx(0.7)


def test_rising_requests_all_fall_outside_the_samples():
    agent, locations = Framework(Problem(200)), np.arange(200) / 200
    instances = Instances(locations.reshape(1, 200, 1), np.zeros((1, 0), np.int8))
    partners = agent.play(instances, np.array([0])).partners[0]
    usage, length, spread = conditions.check_episode(agent, locations, partners, 0)
    # The 16 samples wait until forcing, so 6 are left after the last phase, where 4 may be.
    assert usage == (6 / 4, 184 / 128, 0, 0)
    assert (length, spread) == pytest.approx((15 / 200, 199 / 200))


def test_the_judged_episodes_are_those_of_compare():
    row = play_and_count("framework-known:beta=3", 100, 20, seed=1)
    compared = linematch_env.compare(["framework-known:beta=3"], n=100, episodes=20, seed=1)
    assert row["ratio"] == pytest.approx(compared["ratio"][0])
    assert (row["beta"], row["phases"], row["peak_usage_2.1"]) == (3, 1, 0)
    assert row["length_over_spread"] == pytest.approx(101 / 99, abs=0.02)
