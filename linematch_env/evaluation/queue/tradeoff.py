"""Sweeping the wait cost, and picking the best policy under a limit."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...problem.queue.definition import DEFAULTS, QueueProblem
from ...problem.queue.runs import intervals_of, practice_runs
from ...problem.queue.scenario import QueueScenario
from ...scoring.queue.summary import MEASURES
from ...scoring.summary import Row
from ...support.errors import LineMatchError, check_choice
from ...support.formatting import number
from ...support.notes import Choice
from ...support.randomness import Stream, generator

POINTS = 7
SAMPLE = 5000  # requests that the rate is measured on
LONGEST_WAIT = 200  # arrivals; a longer timeout is not worth waiting out


# "p95_wait=30"; several such, with commas between or in a list; or the most of each measure.
LimitsLike = str | Iterable[str] | Mapping[str, float | str]


class Limit(NamedTuple):
    """The most that one measure of a chosen policy may be."""

    measure: str
    most: float

    def __str__(self) -> str:
        return f"{self.measure} <= {self.most:g}"

    def allows(self, row: Row) -> bool:
        return row[self.measure] is not None and row[self.measure] <= self.most


def parse_limits(limits: Any) -> list[Limit]:
    """Read `"p95_wait=30"`, several such with commas between or in a list, or a dict."""
    if isinstance(limits, Mapping):
        limits = [f"{name}={most}" for name, most in limits.items()]
    is_several = np.iterable(limits) and not isinstance(limits, str)
    texts = ",".join(map(str, limits)) if is_several else str("" if limits is None else limits)
    return [_limit(text) for text in texts.split(",") if texts]


def _limit(text: str) -> Limit:
    found = re.fullmatch(r"\s*([\w-]+)\s*(?:<=?|=)\s*(\d*\.?\d+(?:e-?\d+)?)\s*(%?)\s*", text)
    if found is None:
        raise LineMatchError(f"Write a limit as p95_wait=30 or lost_share=2%, not {text!r}.")
    name = check_choice("limit", found[1].replace("-", "_").replace("_gap", "_distance"), MEASURES)
    most = float(found[2]) / (100 if found[3] else 1)
    if most > 1 if name == "lost_share" else found[3]:
        raise LineMatchError(f"Only lost_share is a share, as in lost_share=2%: not {text!r}.")
    return Limit(name, most)


def telling_wait_costs(scenario: QueueScenario) -> list[float]:
    """Return wait costs that span from waiting for most of the timeout to hardly waiting."""
    problem = scenario.problem
    runs = practice_runs(scenario, SAMPLE, generator(0, Stream.TUNING))
    between = intervals_of(runs).mean()
    between = between or min(problem.timeout, DEFAULTS["timeout"]) / 1000
    longest = min(problem.timeout, max(DEFAULTS["timeout"], LONGEST_WAIT * between))
    waits = np.geomspace(longest, min(max(longest / 30, 2 * between), longest / 8), POINTS)
    distances = (scenario.typical_distance() or 1) * np.minimum(between / waits, 1) ** (
        1 / problem.metric.cost_dimension
    )
    return sorted({float(f"{price:.1g}") for price in distances / waits})


def choose(rows: list[Row], limits: list[Limit], problem: QueueProblem) -> Choice:
    """Mark each row with `meets_limit`, `is_chosen` and `is_best_of_agent`. Say which is chosen."""

    def quality(row: Row) -> float:
        lost = row["lost_share"]
        return float((1 - lost) * (row["mean_distance"] or 0) / 2 + lost * problem.loss_cost)

    limits_wait = any(limit.measure.endswith("_wait") for limit in limits)
    aim = "cost in distance and losses" if limits_wait else "mean wait"
    allowed = [row for row in rows if all(limit.allows(row) for limit in limits)]
    allowed.sort(key=quality if limits_wait else lambda row: row["mean_wait"])
    best, own_best = next(iter(allowed), None), {row["agent"]: row for row in reversed(allowed)}
    for row in rows:
        row |= {"meets_limit": any(row is each for each in allowed), "is_chosen": row is best}
        row["is_best_of_agent"] = row is own_best.get(row["agent"])
    wanted = " and ".join(map(str, limits))
    if best is None:
        return Choice(f"No policy has {wanted}. {_nearest_miss(rows, limits, problem.timeout)}")
    reached = ", ".join(f"{x.measure} {number(best[x.measure])}" for x in limits)
    return Choice(
        f"With {wanted}, the least {aim} is that of {best['spec'] or best['agent']} at wait cost "
        f"{best['wait_cost']:g} ({reached}). It was picked on these requests, so leave a margin."
    )


def _nearest_miss(rows: list[Row], limits: list[Limit], timeout: float) -> str:
    """Say how near the policies come to limits that none keeps, and what to do about it."""
    least = {
        name: min((row[name] for row in rows if row[name] is not None), default=None)
        for name, _ in limits
    }
    text = f"The least that any has is {', '.join(map(number, least.values()))}."
    if any(name.endswith("_wait") and np.isclose(x or 0, timeout) for name, x in least.items()):
        return f"{text} So many time out that only a shorter --timeout would lower that wait."
    return f"{text} Loosen the limit, or try other --wait-costs."
