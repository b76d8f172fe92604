import numpy as np
import pytest
from playing import METRIC, generate, make, rows
from scipy import stats

from linematch_env import Drifting, Empirical, LineMatchError

N = 2000
TIME = np.linspace(0, 1, N)


def episodes(arrivals, count=40):
    return generate(make(n=N, arrivals=arrivals), count).requests[:, :, 0]


@pytest.mark.parametrize(
    ("arrivals", "path"),
    [
        ("trend", 6 * TIME),
        ("trend:size=-60", -60 * TIME),
        ("cycles", 2 * np.sin(6 * np.pi * TIME)),
        ("cycles:count=1,size=5,phase=0.25", 5 * np.cos(2 * np.pi * TIME)),
    ],
)
def test_a_pattern_is_its_path_plus_standard_normal_noise(arrivals, path):
    assert stats.kstest((episodes(arrivals) - path).ravel(), "norm").pvalue > 0.01


def test_a_walk_is_the_running_sum_of_standard_normal_steps():
    assert stats.kstest(np.diff(episodes("walk")).ravel(), "norm").pvalue > 0.01


def test_regimes_jump_as_often_as_asked():
    jumps = np.abs(np.diff(episodes("regimes:count=5,size=1e6"))) > 20
    assert np.median(jumps.sum(axis=1)) == jumps.sum(axis=1).max() == 4


def test_bursts_have_their_length_and_keep_the_distribution():
    found = episodes("bursts:length=10,width=0,base=expon")
    assert (np.diff(found) != 0).mean() == pytest.approx(0.1, rel=0.05)
    assert stats.kstest(np.unique(found), "expon").pvalue > 0.01


@pytest.mark.parametrize(
    "arrivals",
    [
        "trend:size=2,base=uniform,low=1000,high=2000",
        Drifting("trend", stats.uniform(1000, 1000), size=2),
        Drifting("trend", Empirical(np.linspace(1000, 2000, 5000)), size=2),
    ],
)
def test_sizes_are_in_spreads_of_any_base(arrivals):
    noise = episodes(arrivals) - 2 * 340 * TIME  # half of the central 68%, to two digits
    assert (noise.min(), noise.max()) == pytest.approx((1000, 2000), abs=1)


@pytest.mark.parametrize("arrivals", ["walk", "mixed"])
def test_no_agent_is_told_the_law_and_every_coordinate_gets_its_own_draws(arrivals):
    assert "framework-known" not in rows(None, 10, arrivals, 2)
    points = generate(make(METRIC, arrivals=arrivals, dim=3), 20).requests
    assert points.shape == (20, 100, 3)
    assert not np.array_equal(points[..., 0], points[..., 1])


def test_most_of_the_mix_is_iid():
    found = episodes("mixed", 200)
    echoes = [stats.spearmanr(line[1:], line[:-1]).statistic for line in found if np.ptp(line)]
    assert 0.5 < np.mean(np.abs(echoes) < 3 / np.sqrt(N)) < 0.75


@pytest.mark.parametrize(
    ("arrivals", "message"),
    [
        ("trend:sise=3", "trend itself takes size and base"),
        ("trend:base=varied", "must be a distribution"),
        ("trend:base=nromal", "Did you mean 'normal'"),
        ("regimes:count=0", "at least 1"),
        ("bursts:share=2", "share from 0 to 1"),
        ("walk:step=fast", "finite number"),
    ],
)
def test_a_mistake_is_named(arrivals, message):
    with pytest.raises(LineMatchError, match=message):
        make(arrivals=arrivals)
