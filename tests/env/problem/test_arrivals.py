from collections import Counter

import numpy as np
import pandas as pd
import pytest
from playing import BIPARTITE_LINE, METRIC, RING, generate, make, rows
from scipy import stats

from linematch_env import (
    Empirical,
    FixedSequence,
    LineMatchError,
    Mixture,
    RandomOrder,
    Unknown,
    load_arrivals,
)
from linematch_env.problem.arrivals.named import NAMED, make_arrivals

LISTED = stats.rv_discrete(values=([1, 4, 9], [0.2, 0.5, 0.3]))
LAWS = {
    "uniform": ("uniform:low=-2,high=6", 2),
    "scipy-uniform": ("uniform:loc=1,scale=4", 3),
    "normal": ("normal:loc=1500,scale=3", 1500),
    "beta": ("beta:a=2,b=5", 2 / 7),
    "poisson": ("poisson:mu=3", 3),
    "frozen": (stats.gamma(2), 2),
    "unfrozen": (stats.expon, 1),
    "binomial": (stats.binom(5, 0.4, loc=2), 4),
    "listed": (LISTED, 4.9),
    "listed-shifted": (LISTED(loc=10), 14.9),
    "listed-fractions": (stats.rv_discrete(values=([0.1, 0.7], [0.5, 0.5])), 0.4),
    "one-variate": (stats.multivariate_normal([2]), 2),
    "histogram": (stats.rv_histogram(([1, 3], [0, 1, 2])), 1.25),
    "empirical": (Empirical(pd.Series([3, 1, 3], index=[7, 8, 9]), [1, 2, 1]), 2),
    "mixture": (Mixture(["uniform", Empirical([0.5]), stats.norm(4)], [1, 2, 1]), 1.375),
    "clusters": ("clusters", 1.5),
    "ratings": ("ratings", 1500),
}
if hasattr(stats, "Binomial"):
    LAWS |= {
        "random-variable": (2 * stats.Normal(mu=1, sigma=1) + 1, 3),
        "discrete-variable": (stats.Binomial(n=6, p=0.5), 3),
        "scipy-mixture": (stats.Mixture([stats.Normal(), stats.Uniform(a=1.0, b=3.0)]), 1),
    }


def lines(count, **arguments):
    return generate(make(**arguments), count).requests[:, :, 0]


@pytest.mark.parametrize(("spec", "mean"), LAWS.values(), ids=LAWS)
def test_a_distribution_has_its_mean_and_uniform_quantiles(spec, mean):
    law, draws = make_arrivals(spec), lines(2, n=2000, arrivals=spec).ravel()
    assert draws.mean() == pytest.approx(mean, abs=4 * stats.sem(draws))
    quantiles = law.quantile_of(draws, np.random.default_rng(1).random(len(draws)))
    assert stats.kstest(quantiles, "uniform").pvalue > 1e-4
    if (atoms := law.atoms()) is not None:
        assert (atoms[1].sum(), atoms[0] @ atoms[1]) == pytest.approx((1, mean))


@pytest.mark.parametrize("spec", [spec for spec, _ in LAWS.values()], ids=LAWS)
def test_agents_that_know_the_distribution_can_use_any(spec):
    found = rows("framework-known,half-wait,greedy", n=100, arrivals=spec, episodes=10)
    assert found["framework-known"]["mean_cost"] < found["greedy"]["mean_cost"]
    assert found["half-wait"]["mean_cost"] < found["greedy"]["mean_cost"]


@pytest.mark.parametrize("name", NAMED)
def test_named_arrivals_follow_the_seed(name):
    first = lines(3, n=30, arrivals=name)
    np.testing.assert_array_equal(first, lines(3, n=30, arrivals=name))
    assert not np.array_equal(first[0], first[1])


@pytest.mark.parametrize(
    "law",
    [
        stats.multivariate_normal([0, 5, 9]),
        stats.dirichlet([1, 1, 1]),
        Mixture([stats.multivariate_normal([0, 0, 0]), Empirical([[1, 2, 3]])], [1, 3]),
        Unknown(stats.multivariate_t([0, 0, 0], df=5)),
        np.arange(24).reshape(8, 3),
    ],
)
def test_arrivals_in_space_set_the_dimension(law):
    assert generate(make(METRIC, n=4, arrivals=law), 5).requests.shape == (5, 4, 3)
    assert rows(["half-wait"], 4, law, 2, env=METRIC)["half-wait"]["ratio"] != 0


def test_uniform_means_the_whole_globe_or_every_node():
    north, east = generate(make(METRIC, n=1000, metric="great-circle"), 1).requests[0].T
    assert stats.kstest(np.sin(np.radians(north)), "uniform", (-1, 2)).pvalue > 1e-3
    assert stats.kstest(east, "uniform", (-180, 360)).pvalue > 1e-3
    assert set(generate(make(METRIC, metric=RING), 1).requests.ravel()) == set(range(7))


def test_a_fixed_sequence_repeats_and_a_random_order_is_uniform():
    assert lines(2, arrivals=FixedSequence([3, 1, 2, 0])).tolist() == [[3, 1, 2, 0]] * 2
    counts = Counter(map(tuple, lines(2400, arrivals=RandomOrder([3, 1, 2, 0]))))
    assert len(counts) == 24
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


def test_random_sides_are_a_uniform_balanced_order():
    counts = Counter(map(tuple, generate(make(BIPARTITE_LINE, n=6), 2000).sides.tolist()))
    assert {sum(order) for order in counts} == {3}
    assert len(counts) == 20
    assert stats.chisquare(list(counts.values())).pvalue > 1e-3


@pytest.mark.parametrize(
    ("order", "sides"),
    [("alternating", [0, 1, 0, 1]), ("one-sided", [0, 0, 1, 1]), ([True, 0, 0, 1], [1, 0, 0, 1])],
)
def test_sides_come_in_the_order_asked_for(order, sides):
    assert generate(make(BIPARTITE_LINE, n=4, sides=order), 2).sides.tolist() == [sides] * 2


def test_shuffled_requests_keep_their_sides():
    arrivals = RandomOrder([0, 1, 2, 3], sides=[0, 1, 0, 1])
    requests, sides = generate(make(BIPARTITE_LINE, arrivals=arrivals), 9)
    np.testing.assert_array_equal(requests[:, :, 0] % 2, sides)


@pytest.mark.parametrize(
    "kind", [list, tuple, np.array, pd.Series, pd.DataFrame, pd.Index, lambda x: x]
)
def test_data_is_played_in_consecutive_windows(kind):
    assert lines(2, n=4, arrivals=kind(range(9))).tolist() == [[0, 1, 2, 3], [4, 5, 6, 7]]


def test_shuffling_repeats_no_row_and_resampling_may():
    shuffled = lines(5, n=10, arrivals=load_arrivals(np.arange(10), "shuffle"))
    assert (np.sort(shuffled) == np.arange(10)).all()
    assert set(lines(1, n=100, arrivals=load_arrivals([1, 2], "resample"))[0]) == {1, 2}


def test_a_sampler_gets_the_envs_generator_and_stays_unknown():
    env = make(n=4, arrivals=lambda rng, n: list(rng.integers(10**9, size=n)))
    assert env.reset(seed=1)[0]["request"] == np.random.default_rng(1).integers(10**9, size=4)[0]
    assert env.scenario.distribution is None


def test_unknown_arrivals_hide_the_law_and_keep_the_draws():
    assert make(arrivals=Unknown("normal")).scenario.distribution is None
    np.testing.assert_array_equal(lines(2, arrivals=Unknown("normal")), lines(2, arrivals="normal"))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("beta", "beta:a=...,b=..."),
        ("beta:a=2,c=1", "'c'"),
        ("beta:a=-1,b=1", "Cannot draw"),
        ("normal:scale=0", "scale > 0"),
        ("normal:scale=wide", "finite number"),
        ("normal:loc=" + "9" * 400, "finite number"),
        ("uniform:low=2,high=1", "low < high"),
        ("grid:points=0", "points"),
        ("clusters:count=100000000", "at most"),
        ("ratings:mean=1e30", "mean"),
        (3, "arrivals must be"),
        (stats.beta, "Cannot draw"),
        (stats.rv_histogram, "call it"),
        (lambda rng, n: [0.0], "shape"),
        (lambda rng, n: [np.nan] * n, "NaN"),
        (lambda n: [0.0] * n, r"\(rng, n\)"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else None,
)
def test_bad_arrivals_are_refused_with_their_cause(spec, message):
    with pytest.raises(LineMatchError, match=message):
        make(n=4, arrivals=spec).reset()


@pytest.mark.parametrize("weights", [None, np.arange(2000) % 3, 0.98 ** np.arange(2000)])
def test_many_empirical_draws_at_once_are_those_of_few_at_a_time(weights):
    law, rng = Empirical(np.arange(2000), weights), np.random.default_rng(0)
    few = np.concatenate([law.sample(rng, 100) for _ in range(500)])
    assert np.array_equal(law.sample(np.random.default_rng(0), 50_000), few)


@pytest.mark.parametrize(
    "spec",
    [
        "gamma:a=2,loc=3,scale=0.7",
        "heavy-tail",
        "poisson:mu=4,loc=2",
        "vonmises:kappa=2,loc=3",  # its `rvs` does more than the shortcut would
        "ratings",
        stats.multivariate_normal([0, 1]),
        Empirical(np.random.default_rng(0).normal(size=(20_000, 2))),
    ],
)
def test_a_batch_draws_what_each_generator_would_alone(spec):
    law = make_arrivals(spec)
    rngs, twins = ([np.random.default_rng(seed) for seed in range(9)] for _ in range(2))
    rows = np.empty((9, 64, law.dim) if law.dim else (9, 64))
    law.fill(rngs, range(9), rows)
    for row, rng, twin in zip(rows, rngs, twins, strict=True):
        if hasattr(law, "scipy_object"):
            expected = law.scipy_object.rvs(size=64, random_state=twin)
        else:
            expected = law.points[np.searchsorted(law.cumulative, twin.random(64), "right")]
        np.testing.assert_array_equal(row, expected)
        assert rng.random() == twin.random()
