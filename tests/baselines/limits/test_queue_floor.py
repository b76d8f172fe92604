"""The queue's floor: closed forms, the inequality itself, and policies that must stay above it."""

import math

import gymnasium
import numpy as np
import pandas as pd
import pytest
from live_run import COSTS
from scipy import optimize, stats

import linematch_env
from linematch_baselines import queue_online_floor
from linematch_baselines.limits import queue_floor, queue_prices
from linematch_baselines.limits.cells import cells_of_distribution, least_distances
from linematch_env import Empirical, LineMatchError, LiveQueue, UnsupportedError, load_arrivals

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ONE_PLACE = "grid:points=1"
TWO_SIDES = {"env": "BipartiteQueueMatch-v0"}
NORMAL = "normal:loc=1500,scale=300"
RING = [[min(abs(i - j), 40 - abs(i - j)) for j in range(40)] for i in range(40)]


def scenario_of(env="QueueMatch-v0", **arguments):
    return gymnasium.make(env, optimum=False, **arguments).unwrapped.scenario


def resampled(**columns):
    """Rows with the location `x`, and perhaps a `side`, a `time` or a `patience`."""
    names = {f"{name}_column": name for name in columns if name != "x"}
    units = {f"{name}_unit": "s" for name in ("time", "patience") if name in columns}
    return load_arrivals(pd.DataFrame(columns), "resample", column="x", **names, **units)


def offset_sides():
    """Equal sides that are 500 apart on average."""
    sides = np.arange(400) % 2
    return resampled(x=np.random.default_rng(0).normal(500 * sides, 100).round(), side=sides)


# Closed forms


@pytest.mark.parametrize(("rate", "wait_cost"), [(1, 2), (50, 0.1), (0.01, 1)])
def test_at_one_place_it_is_the_cost_of_greedy(rate, wait_cost):
    floor = queue_online_floor(ONE_PLACE, rate=rate, wait_cost=wait_cost, timeout=1e6)
    assert floor == pytest.approx(wait_cost / (2 * rate), rel=1e-4)


@pytest.mark.parametrize("give_up_rate", [0.01, 0.5, 20])
@pytest.mark.parametrize("wait_cost", [0, 2])
def test_at_one_place_with_patience_it_is_the_cost_of_greedy(give_up_rate, wait_cost):
    patience = stats.expon(scale=1 / give_up_rate)
    floor = queue_online_floor(ONE_PLACE, patience=patience, wait_cost=wait_cost, timeout=1e9)
    assert floor == pytest.approx((wait_cost + 300 * give_up_rate) / (2 + give_up_rate), rel=1e-4)


@pytest.mark.parametrize("rate", [1e-5, 1e-3, 0.01, 0.1])
def test_at_one_place_with_a_timeout_it_is_under_the_cost_of_greedy(rate):
    alone = math.exp(-rate * 60)
    greedy = (300 * alone + 2 * (1 - alone) / rate) / (2 - alone)
    floor = queue_online_floor(ONE_PLACE, rate=rate)
    assert floor == pytest.approx(min(1 / rate, 420 / (1 + 120 * rate)), rel=1e-3)
    assert floor <= greedy


def test_sides_that_cannot_meet_lose_every_request():
    apart = resampled(x=[0.0, 100.0] * 5, side=[0, 1] * 5)
    assert queue_online_floor(apart, rate=1, max_distance=99, **TWO_SIDES) == pytest.approx(
        420, rel=1e-4
    )
    assert queue_online_floor(apart, rate=1, max_distance=100, **TWO_SIDES) == pytest.approx(
        52, rel=1e-4
    )


@pytest.mark.parametrize("share", [0.1, 0.7])
def test_the_larger_sides_surplus_times_out(share):
    floor = queue_online_floor(ONE_PLACE, sides=share, **TWO_SIDES)
    assert floor == pytest.approx(abs(1 - 2 * share) * 420)


def test_even_sides_are_one_side_at_half_the_rate():
    floor = queue_online_floor("grid:points=50", wait_cost=0.01, rate=0.5)
    for sides in ("random", 0.5 + 1e-9):  # the second is solved with both sides' cells
        both = queue_online_floor("grid:points=50", wait_cost=0.01, sides=sides, **TWO_SIDES)
        assert both == pytest.approx(floor, rel=1e-3)


def test_on_a_long_line_it_nears_the_price_of_an_endless_one():
    """With a density of f, the inequality is λ f (2y)² = w."""
    endless = math.sqrt(2 * 1000) / 2
    assert 0.98 < queue_online_floor("uniform:low=0,high=1000") / endless < 1.03


def test_constant_patience_is_a_timeout():
    slow = {"arrivals": "grid:points=5", "rate": 0.001}
    floor = queue_online_floor(timeout=10, **slow)
    assert queue_online_floor(patience=10, **slow) == floor
    assert queue_online_floor(patience=Empirical([10, 50]), **slow) == floor
    assert queue_online_floor(patience=99, timeout=10, **slow) == floor
    with_column = resampled(x=np.linspace(0, 1, 5), patience=[30, 10, 20, 40, 50])
    assert queue_online_floor(with_column, rate=0.001) == pytest.approx(floor)


@pytest.mark.parametrize("patience", [0, "uniform:low=0,high=9", "expon:loc=1,scale=5", "varied"])
def test_other_patience_keeps_prices_to_the_loss_cost(patience):
    assert queue_online_floor(ONE_PLACE, rate=0.001, patience=patience) == pytest.approx(300)


@pytest.mark.parametrize(("length", "time"), [(1e-100, 1), (1e100, 1), (1, 1e5), (1e-9, 1e-8)])
def test_units_do_not_matter(length, time):
    def floor(length, time):
        return queue_online_floor(
            Empirical(length * np.arange(60.0) ** 2),
            rate=0.1 / time,
            timeout=30 * time,
            wait_cost=2 * length / time,
            loss_cost=100 * length,
            patience=stats.expon(scale=200 * time),
        )

    assert floor(length, time) / length == pytest.approx(floor(1, 1), rel=1e-3)


def test_free_waiting_costs_only_the_surplus():
    assert queue_online_floor(wait_cost=0) == 0
    assert queue_online_floor(wait_cost=0, sides=0.25, **TWO_SIDES) == pytest.approx(150)


def without_timeout(**arguments):
    return queue_online_floor(timeout=math.inf, **arguments)


def test_with_no_timeout():
    assert without_timeout(arrivals=ONE_PLACE, loss_cost=0) == pytest.approx(1, rel=1e-4)
    assert without_timeout(arrivals=offset_sides(), rate=1, **TWO_SIDES) > 240
    patient = without_timeout(arrivals=ONE_PLACE, sides=0.25, patience="expon:scale=9", **TWO_SIDES)
    assert patient == pytest.approx((300 + 2 * 9) / 2)
    with pytest.raises(UnsupportedError, match="piles up"):
        without_timeout(sides=0.4, **TWO_SIDES)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ({}, 25.87),
        ({"timeout": 86_400}, 25.87),
        ({"rate": 10}, 8.14),
        ({"patience": "expon:scale=20"}, 66.01),
        ({"rate": 0.1, "wait_cost": 1}, 57.79),
    ],
)
def test_chess_ratings_agree_with_an_independent_solver(real_data, arguments, expected):
    ratings = load_arrivals(real_data / "chess_games.csv", "resample", column="white_rating")
    assert queue_online_floor(ratings, **{"rate": 1} | arguments) == pytest.approx(
        expected, rel=1e-3
    )


# The inequality


def random_inequality(rng, count):
    places, side_count = (
        np.sort(rng.exponential(10 ** rng.uniform(-1, 3), count)),
        rng.choice([1, 2]),
    )
    sides = np.sort(np.arange(count) % side_count)
    distances = np.abs(np.subtract.outer(*[rng.permutation(places)] * 2))
    distances[distances > rng.choice([np.inf, np.median(distances)])] = np.inf
    if side_count == 2:
        distances[sides[:, None] == sides] = np.inf
    loss_cost = rng.choice([0, 0.3, 5, 1000])
    return queue_prices.Inequality(
        masses=rng.dirichlet(np.full(count, 0.5)),
        sides=sides,
        distances=distances,
        loss_cost=loss_cost,
        stay=rng.choice([1e-300, 0.1, 30, 1e9, np.inf]),
        give_up_rate=rng.choice([0, 0.9 / (loss_cost + 1)]),
    )


def loads(inequality, prices):
    surplus = np.maximum(prices[:, None] + prices - inequality.distances, 0)
    timeouts = np.maximum(prices - inequality.loss_cost, 0) / inequality.stay
    return surplus @ inequality.masses + timeouts + inequality.give_up_rate * prices


@pytest.mark.parametrize("seed", range(40))
def test_prices_are_feasible_whatever_the_search_found(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 120)
    inequality = random_inequality(rng, count)
    with np.errstate(all="ignore"):
        prices = queue_prices.feasible_prices(inequality)
        repaired = queue_prices.made_feasible(inequality, rng.normal(0, 100, count))
        broken = queue_prices.made_feasible(inequality, np.full(count, np.nan))
    assert prices.any()
    for each in (prices, repaired, broken):
        assert loads(inequality, each).max() <= 1 + 1e-12


def best_floor(points, masses, rate, wait_cost, loss_cost, timeout, give_up_rate):
    """Solve the linear program in prices, the pairs' surpluses, and prices above the loss cost."""
    n = len(points)
    eye, ones = np.eye(n), np.ones((n, 1))
    rows = [
        [np.kron(eye, ones) + np.kron(ones, eye), -np.eye(n * n), np.zeros((n * n, n))],
        [eye, np.zeros((n, n * n)), -eye],
        [give_up_rate * eye, rate * np.kron(eye, masses), eye / timeout],
    ]
    limits = np.r_[
        np.abs(points[:, None] - points).ravel(),
        np.full(n, loss_cost),
        np.full(n, wait_cost + give_up_rate * loss_cost),
    ]
    bounds = [(None, None)] * n + [(0, None)] * (n * n + n)
    objective = np.r_[-masses, np.zeros(n * n + n)]
    return -optimize.linprog(objective, np.block(rows), limits, bounds=bounds).fun


@pytest.mark.parametrize("rate", [0.02, 0.3, 5])
@pytest.mark.parametrize("give_up_rate", [0, 0.05])
def test_it_is_just_under_the_linear_programs_optimum(rate, give_up_rate):
    rng = np.random.default_rng(1)
    points, masses = rng.normal(0, 300, 15), rng.dirichlet(np.full(15, 3))
    patience = stats.expon(scale=1 / give_up_rate) if give_up_rate else None
    floor = queue_online_floor(
        Empirical(points, masses), rate=rate, loss_cost=90, patience=patience
    )
    best = best_floor(points, masses, rate, 2, 90, 60, give_up_rate)
    assert 0.97 * best < floor <= best * (1 + 1e-7)


# Cells

SPACES = {
    "ratings": {},
    "heavy tails": {"arrivals": "cauchy"},
    "endless atoms": {"arrivals": "geom:p=0.01"},
    "an atom and a density": {"arrivals": linematch_env.Mixture(["normal", Empirical([0.5])])},
    "plane": {"arrivals": "normal", "dim": 2},
    "space": {"dim": 3, "metric": "manhattan"},
    "points": {"arrivals": Empirical(np.random.default_rng(0).normal(size=(500, 4)))},
    "globe": {"metric": "great-circle"},
    "cities": {
        "arrivals": Empirical(np.random.default_rng(0).uniform(-1, 1, (500, 2)) * (90, 180)),
        "metric": "great-circle",
    },
    "matrix": {"metric": RING},
}


@pytest.mark.parametrize("name", SPACES)
@pytest.mark.parametrize("limit", [100, 300])
def test_cells_have_their_mass_and_never_overstate_a_distance(name, limit):
    scenario = scenario_of(**SPACES[name])
    law, metric = scenario.distribution, scenario.problem.metric
    cells = cells_of_distribution(law, limit)
    assert len(cells.masses) <= limit
    assert cells.masses.sum() == pytest.approx(1)

    draws = law.sample(np.random.default_rng(1), 5000).reshape(5000, 1, -1)
    is_inside = ((cells.lows <= draws) & (draws <= cells.highs)).all(axis=2)
    assert is_inside.any(axis=1).all()
    is_point = (cells.lows == cells.highs).all(axis=1)
    homes = (is_inside * (1 + is_point)).argmax(axis=1)  # an atom is not in the intervals beside it
    counts = np.bincount(homes, minlength=len(cells.masses))
    assert (np.abs(counts - 5000 * cells.masses) < 5 * np.sqrt(5000 * cells.masses) + 2).all()

    least = least_distances(cells, metric)[np.ix_(homes[:500], homes[:500])]
    true = metric.distances(draws[:500, 0], draws[:500, 0])
    assert (least <= true * (1 + 1e-9)).all()
    assert np.median(least) > 0.15 * np.median(true)


@pytest.mark.parametrize("name", ["points", "cities", "matrix"])
def test_few_atoms_keep_their_true_distances(name):
    scenario = scenario_of(**SPACES[name])
    cells, metric = cells_of_distribution(scenario.distribution, 500), scenario.problem.metric
    true = metric.distances(cells.lows, cells.lows)
    np.testing.assert_allclose(least_distances(cells, metric), true, rtol=1e-9)


def test_merging_atoms_lowers_the_floor_a_little(monkeypatch):
    ratings = "ratings:sd=60"
    exact = queue_online_floor(ratings)
    monkeypatch.setattr(queue_floor, "MAX_CELLS", 200)
    assert 0.95 * exact < queue_online_floor(ratings) < exact


# Policies

WINDOW = "window:gap=30,widening=4,wait_of=older,tick=1"
RADIUS = "radius:factor=0.85"
PPO = "ppo:version=2"
RULES = ("env", "timeout", "wait_cost", "loss_cost", "max_distance", "metric", "dim")


def live_cost(agent, arguments, n):
    """Play n requests through a live queue, and return the mean cost and its standard error."""
    scenario = scenario_of(n=n, **arguments)
    problem = scenario.problem
    places, sides, times, patience = (
        x[0] for x in scenario.generate([np.random.default_rng(0)], [0])
    )
    queue = LiveQueue(agent, seed=0, **COSTS | {k: v for k, v in arguments.items() if k in RULES})
    calls = [(time, False, request) for request, time in enumerate(times)]
    calls += [(times[i] + patience[i], True, i) for i in np.flatnonzero(patience < problem.timeout)]
    events = []
    for time, gives_up, request in sorted(calls):
        if gives_up:
            events += queue.cancel(int(request), now=float(time))
        else:
            side = int(sides[request]) if problem.bipartite else None
            place = places[request, 0] if problem.on_line else places[request]
            events += queue.add(request, place, side, now=float(time))
    events += queue.advance(float(times[-1]) + 2 * problem.timeout)

    ends, partners = times + patience, np.full(n, -1)  # giving up has no event
    for event in events:
        ends[list(event.ids)] = event.time
        if event.kind == "match":
            partners[list(event.ids)] = event.ids[::-1]
    halves = problem.metric.between(places, places[partners]) / 2
    costs = problem.wait_cost * (ends - times) + np.where(partners < 0, problem.loss_cost, halves)
    blocks = costs.reshape(20, -1).mean(axis=1)
    return blocks.mean(), stats.sem(blocks)


# The last number is how far above the floor the best of the agents may be. Where it is near 1, a
# floor that was a few percent too high or too low would fail.
RUNS = {
    "defaults": ({}, ["greedy", RADIUS, WINDOW, "delay-greedy", PPO], 1.12),
    "fast": ({"rate": 10}, [RADIUS], 1.12),
    "one place": ({"arrivals": ONE_PLACE}, ["greedy"], 1.05),
    "patience": ({"patience": "expon:scale=20"}, [RADIUS, PPO], 1.12),
    "other patience": ({"patience": "uniform:low=0,high=200"}, [RADIUS], 1.5),
    "max_distance": ({"max_distance": 10}, ["greedy", RADIUS], 1.8),
    "sparse": ({"rate": 0.001, "patience": 20}, ["greedy"], 1.05),
    "continuous": ({"arrivals": NORMAL}, [RADIUS, WINDOW], 1.15),
    "plane": ({"arrivals": NORMAL, "dim": 2, "timeout": 600}, ["greedy", RADIUS], 1.6),
    "two sides": (TWO_SIDES, ["greedy", RADIUS, PPO], 2),
    "unequal sides": (TWO_SIDES | {"arrivals": ONE_PLACE, "sides": 0.1}, ["greedy"], 1.1),
    "offset sides": (TWO_SIDES | {"arrivals": offset_sides(), "rate": 1}, ["greedy", RADIUS], 1.1),
}


@pytest.mark.parametrize("name", RUNS)
def test_no_policy_goes_under_it(name):
    arguments, agents, nearness = RUNS[name]
    floor = queue_online_floor(**arguments)
    results = [live_cost(agent, arguments, n=10_000) for agent in agents]
    for cost, error in results:
        assert cost + 3 * error > floor
    assert min(results)[0] < nearness * floor


# What it refuses


class WithoutCdf(linematch_env.toolkit.Distribution):
    def sample(self, rng, size):
        return rng.random(size)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"rate": "swing"}, "steady rate"),
        ({"rate": [1, 2]}, "steady rate"),
        ({"rate": "varied"}, "steady rate"),
        ({"arrivals": resampled(x=[1.0, 2.0, 4.0], time=[0, 5, 7])}, "times of their own"),
        ({"arrivals": [1.0, 2.0, 4.0]}, "resample"),
        ({"arrivals": load_arrivals([1.0, 2.0, 4.0], "shuffle")}, "resample"),
        ({"arrivals": "trend"}, "independently"),
        ({"arrivals": "varied"}, "independently"),
        ({"arrivals": lambda rng, n: rng.random(n)}, "known distribution"),
        ({"arrivals": WithoutCdf()}, "has none"),
        ({"arrivals": stats.vonmises(1, loc=3)}, "does not follow"),
        ({"arrivals": stats.multivariate_normal([0, 0])}, "probability of a box"),
        (TWO_SIDES | {"sides": "alternating"}, "set order"),
        ({"env": "LineMatch-v0"}, "no clock"),
    ],
)
def test_it_names_why_the_proof_does_not_apply(arguments, cause):
    with pytest.raises(UnsupportedError, match=cause):
        queue_online_floor(**arguments)


@pytest.mark.parametrize("arguments", [{"env": "Queue"}, {"rate": -1}, {"sides": 0.3}])
def test_bad_arguments_are_the_users_error(arguments):
    with pytest.raises(LineMatchError):
        queue_online_floor(**arguments)


def test_a_hidden_distribution_has_the_same_floor():
    hidden = linematch_env.Unknown("point-masses")
    assert queue_online_floor(hidden) == queue_online_floor("point-masses")
