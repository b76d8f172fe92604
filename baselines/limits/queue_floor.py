"""A lower bound on what any online policy pays for each request of a queue.

This module decides whether the proof in docs/limits.md applies, and reads its terms off the
scenario. `cells` divides the places, and `queue_prices` solves the inequality.
"""

import math
from collections import Counter
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import gymnasium
import numpy as np

from linematch_env import UnsupportedError
from linematch_env.toolkit import Distribution, check_choice, queues

from .cells import Cells, cells_of_distribution, cells_of_points, least_distances
from .queue_prices import Inequality, feasible_prices

if TYPE_CHECKING:
    from linematch_env.hints import ArrivalsLike, MetricLike

MAX_CELLS = 2000  # of both sides together; time and memory grow as its square
MAX_GROUP_SIZES = 8  # each takes as long as the floor of a whole queue
INSTANT = 1e-300  # stands for a stay of no time, so that it can be divided by


class Departures(NamedTuple):
    """What the floor assumes about how soon a request can leave unmatched.

    Attributes:
        give_up_rate: The rate of exponential patience, for each second. Otherwise 0.
        stay: The fewest seconds after which a request can be lost in any other way.
    """

    give_up_rate: float
    stay: float


def queue_online_floor(
    arrivals: "ArrivalsLike | None" = None,
    *,
    env: str = "QueueMatch-v0",
    rate: float | str | None = None,
    timeout: float | None = None,
    wait_cost: float | None = None,
    loss_cost: float | None = None,
    max_distance: float | None = None,
    patience: "float | ArrivalsLike | None" = None,
    sides: float | str | None = None,
    metric: "MetricLike | None" = None,
    dim: int | None = None,
    group: Mapping[Any, float] | None = None,
) -> float:
    """Return a lower bound on every online policy's expected cost for each request of a queue.

    It holds for any tick, and for policies that know the distribution and the rate. The arguments
    are those of the env, and None stands for the env's default.

    Args:
        arrivals: A distribution of places, or data with `order="resample"`. By default `"ratings"`.
        env: `"QueueMatch-v0"`, or `"BipartiteQueueMatch-v0"` for two sides.
        rate: Poisson arrivals a second, by default 1. It must be steady.
        timeout: The seconds after which a request leaves, by default 60. With `math.inf`, the
            floor bounds the average over an endless run.
        wait_cost: The charge for each second that each request waits, by default 2.
        loss_cost: The charge for leaving unmatched, by default 300.
        max_distance: Longer matches are illegal.
        patience: Seconds, or their distribution. The floor makes full use of a constant or of
            `"expon:scale=..."`. It is true but loose for any other.
        sides: `"random"`, or the share of side 1.
        metric: Any cost that the env takes, by default the line. A function needs arrivals on at
            most 2,000 points, or 1,000 with two sides that differ.
        dim: The number of coordinates of a place.
        group: The share of each group, such as `{"eu": 2, "us": 1}`. Only requests of one group
            may meet.

    Returns:
        The bound, to set beside a policy's mean cost for each request.

    Raises:
        LineMatchError: If the env would refuse the arguments.
        UnsupportedError: If the proof does not apply. The message names the cause.

    Example:
        At one place, every second request waits for the next, which takes 1 / rate seconds.

        >>> round(queue_online_floor("grid:points=1", rate=0.5, wait_cost=3), 3)
        3.0
        >>> round(queue_online_floor("ratings", rate=1, wait_cost=2))
        27
    """
    ids = [
        name for name, spec in gymnasium.registry.items() if "linematch" in str(spec.entry_point)
    ]
    name = check_choice("env", str(env).removeprefix("linematch_env:"), ids)
    if "Queue" not in name:
        raise UnsupportedError(f"This floor is for the queue, and {name} has no clock.")
    made: Any = gymnasium.make(
        name,
        arrivals=arrivals,
        rate=rate,
        timeout=timeout,
        wait_cost=wait_cost,
        loss_cost=loss_cost,
        max_distance=max_distance,
        patience=patience,
        sides=sides,
        metric=metric,
        dim=dim,
        group=group,
        optimum=False,
    )
    return floor_of(made.unwrapped.scenario)


def floor_of(scenario: Any) -> float:
    """Return the floor of a `QueueScenario`, or raise `UnsupportedError` if it has none."""
    # Extreme units can overflow. That is harmless, as the prices are checked at the end.
    with np.errstate(all="ignore"):
        rate, departures = _steady_rate(scenario), _departures(scenario)
        shares, groups = _shares_of_sides(scenario), _shares_of_groups(scenario)
        by_surplus = _surplus_floor(scenario.problem, shares, departures)
        if len(shares) == 2 and shares[0] == shares[1] and not _has_side_column(scenario):
            # Both sides can have the same prices, as if there were one side at half the rate.
            shares, rate = [1.0], rate / 2
        cells = _cells_of_sides(scenario, shares)
        # Each group is a queue of its own, with its share of the rate.
        by_prices = sum(
            count * share * _priced_floor(scenario.problem, cells, share * rate, departures)
            for share, count in groups.items()
        )
        return max(by_surplus, by_prices)


def _steady_rate(scenario: Any) -> float:
    if scenario.has_own_times or isinstance(scenario.clock, np.ndarray):
        raise UnsupportedError(
            "The floor needs Poisson arrivals at a steady rate, and these have times of their own."
        )
    if type(scenario.clock).__name__ != "Steady":  # the toolkit does not export the class
        raise UnsupportedError("The floor needs a steady rate, and this one changes with time.")
    return float(scenario.clock.rate)


def _departures(scenario: Any) -> Departures:
    timeout = scenario.problem.timeout
    patience = scenario.log.data.patience if scenario.has_own_patience else scenario.patience
    if patience is None:
        return Departures(0.0, timeout)
    if isinstance(patience, np.ndarray):
        return Departures(0.0, min(timeout, float(patience.min())))
    if (atoms := patience.atoms()) is not None:
        seconds, masses = atoms
        return Departures(0.0, min(timeout, float(seconds[masses > 0].min())))
    frozen: Any = getattr(patience, "scipy_object", None)  # a distribution of scipy.stats
    family = getattr(getattr(frozen, "dist", None), "name", None)
    if family == "expon" and frozen.support()[0] == 0:
        return Departures(1 / float(frozen.mean()), timeout)
    return Departures(0.0, 0.0)  # all that is assumed is that a request may leave at any time


def _has_side_column(scenario: Any) -> bool:
    return scenario.log is not None and scenario.log.sides is not None


def _shares_of_sides(scenario: Any) -> list[float]:
    """Return the probability of each side: one number, or two."""
    if not scenario.problem.bipartite:
        return [1.0]
    if scenario.sides is not None:
        raise UnsupportedError("The floor needs random sides, and these have a set order.")
    if scenario.log is not None and scenario.log.order != "resample":
        raise _not_independent(scenario)
    share = float(scenario.log.sides.mean() if _has_side_column(scenario) else scenario.share)
    return [1 - share, share]


def _shares_of_groups(scenario: Any) -> Counter[float]:
    """Count the groups that have each share of the requests.

    A floor that ignored other restrictions would be true, but so low that it would mislead.
    """
    if not scenario.is_restricted:
        return Counter([1.0])
    rules = scenario.restrictions
    if (
        scenario.own_restrictions is not None
        or rules.has_lists
        or any(limit is not None for limit in rules.limits)
    ):
        raise UnsupportedError(
            "Of the restrictions on who may meet whom, the floor follows only groups that are "
            "drawn at random, as in group={'eu': 2, 'us': 1}, for arrivals that are not rows."
        )
    counts = Counter(share for share in rules.shares.values() if share > 0)
    if len(counts) > MAX_GROUP_SIZES:
        raise UnsupportedError(
            f"The floor takes up to {MAX_GROUP_SIZES} sizes of group, not {len(counts)}."
        )
    return counts or Counter([1.0])


def _cells_of_sides(scenario: Any, shares: list[float]) -> list[Cells]:
    """Return the cells of each side. Their masses sum to 1 over the sides together."""
    limit, log = MAX_CELLS // len(shares), scenario.log
    if log is not None and log.order == "resample":
        sides = np.zeros(len(log.locations)) if log.sides is None else log.sides
        cells = []
        for side in np.unique(sides):
            points, counts = np.unique(log.locations[sides == side], axis=0, return_counts=True)
            cells.append(cells_of_points(points, counts / len(sides), limit))
        return cells
    distribution = getattr(scenario.arrivals, "hidden", scenario.arrivals)  # `Unknown` hides it
    if not isinstance(distribution, Distribution):
        raise _not_independent(scenario)
    whole = cells_of_distribution(distribution, limit)
    return [whole._replace(masses=share * whole.masses) for share in shares]


def _not_independent(scenario: Any) -> UnsupportedError:
    remedy = ' Use order="resample" (--order resample).' if scenario.log is not None else ""
    return UnsupportedError(
        "The floor needs places drawn independently from a known distribution, which those of "
        f"{scenario.arrivals.name!r} are not.{remedy}"
    )


def _surplus_floor(
    problem: queues.QueueProblem, shares: list[float], departures: Departures
) -> float:
    """Return what it costs that the larger side has requests to spare, which must be lost.

    This is the floor for the highest feasible price on the larger side, and minus that on the
    other. The search does not find those prices, as they leave the smaller side's loads below 1.
    """
    surplus = abs(shares[0] - shares[1]) if len(shares) == 2 else 0.0
    if surplus == 0:
        return 0.0
    leaving_rate = 1 / max(departures.stay, INSTANT) + departures.give_up_rate
    if leaving_rate == 0:
        raise UnsupportedError(
            "With unequal sides, no timeout and no patience, the larger side piles up without "
            "end, so there is no steady cost for each request. Give a timeout."
        )
    return float(surplus * (problem.loss_cost + problem.wait_cost / leaving_rate))


def _priced_floor(
    problem: queues.QueueProblem, cells: list[Cells], rate: float, departures: Departures
) -> float:
    """Return the mean of feasible prices for the cells of all sides."""
    cost_unit = (problem.wait_cost + departures.give_up_rate * problem.loss_cost) / rate
    if not 0 < cost_unit < math.inf:  # if time is free, so is waiting for a perfect partner
        return 0.0
    joined = Cells(*(np.concatenate(parts) for parts in zip(*cells, strict=True)))
    sides = np.repeat(np.arange(len(cells)), [len(side.masses) for side in cells])
    distances = least_distances(joined, problem.metric)
    # The margin keeps a pair at just the limit legal, however the env rounds its distance.
    distances[distances > problem.max_distance * (1 + 1e-9)] = np.inf
    if len(cells) == 2:
        distances[sides[:, None] == sides] = np.inf
    distances /= cost_unit
    inequality = Inequality(
        masses=joined.masses,
        sides=sides,
        distances=distances,
        loss_cost=problem.loss_cost / cost_unit,
        stay=max(departures.stay * rate, INSTANT),
        give_up_rate=departures.give_up_rate / rate,
    )
    return float(joined.masses @ feasible_prices(inequality)) * cost_unit
