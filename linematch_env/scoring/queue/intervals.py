"""Intervals from one long run, by the method of batch means.

Neighbouring requests cost alike, so a run is cut into a few consecutive batches that are long
beside a stay, and the batches' means are taken as independent.
"""

from collections.abc import Mapping

import numpy as np

from ...problem.arrivals.inspection import likeness
from ..statistics import Interval, mean_interval, paired_columns
from ..summary import Row
from .audit import QueueScores

MOST_BATCHES, FEW_BATCHES = 20, 5
LEAST_BATCH = 50  # requests
STAYS_IN_A_BATCH = 5
# A run is cut into so many pieces to see how long its memory is. Above each of these correlations
# between neighbouring pieces, the number of batches is halved.
PIECES, SOME_MEMORY, LONG_MEMORY = 80, 0.35, 0.65


def _means(values: np.ndarray, count: int) -> np.ndarray:
    return np.array([part.mean() for part in np.array_split(values, count)])


def memory_of(values: np.ndarray) -> float:
    """Return the rank correlation between the means of neighbouring pieces of a run."""
    return likeness(_means(values, PIECES)) if len(values) >= PIECES * LEAST_BATCH else 0.0


def batch_interval(values: np.ndarray, long_stay: int) -> Interval | None:
    """Return a 95% interval for the mean of a figure that each request has, if there are enough."""
    memory = memory_of(values)
    halvings = int(memory > SOME_MEMORY) + int(memory > LONG_MEMORY)
    count = MOST_BATCHES // 2**halvings
    count = min(count, max(len(values) // (STAYS_IN_A_BATCH * max(long_stay, 1)), FEW_BATCHES))
    count = min(count, len(values) // LEAST_BATCH)
    interval = mean_interval(_means(values, count)) if count > 1 else None
    if interval is None:
        return None
    mean, margin = float(values.mean()), (interval[1] - interval[0]) / 2
    return mean - margin, mean + margin


def _scaled(interval: Interval | None, factor: float = 1.0) -> Interval | None:
    """Scale the interval of a figure that is never negative."""
    return interval and (max(interval[0], 0.0) * factor, interval[1] * factor)


def cost_columns(n: int, scores: QueueScores, optimum: QueueScores | None) -> Row:
    """Give the costs of n requests, and their ratio by the delta method."""
    cost, stay = float(scores.costs.mean()), scores.long_stay
    row: Row = {"mean_cost": n * cost, "mean_opt": None, "ratio": None, "ratio_ci": None}
    if optimum is not None:
        least = float(optimum.costs.mean())
        row["mean_opt"] = n * least
        if least > 0:
            row["ratio"] = ratio = cost / least
            excess = (scores.costs - ratio * optimum.costs) / least
            if error := batch_interval(excess, max(stay, optimum.long_stay)):
                row["ratio_ci"] = (
                    min(max(ratio + error[0], 1.0), ratio),
                    max(ratio + error[1], ratio),
                )
    return row


def interval_columns(n: int, scores: QueueScores) -> Row:
    lost = _scaled(batch_interval(scores.is_lost.astype(float), scores.long_stay))
    if lost is not None:  # a run with few losses or none still leaves room for some
        highest = max(lost[1], (scores.is_lost.sum() + 3) / len(scores.is_lost))
        lost = lost[0], float(min(highest, 1.0))
    return {
        "mean_cost_ci": _scaled(batch_interval(scores.costs, scores.long_stay), n),
        "mean_wait_ci": _scaled(batch_interval(scores.waits, scores.long_stay)),
        "lost_share_ci": lost,
    }


def figures_of(n: int, parts: list[QueueScores]) -> dict[str, list[float]]:
    """Give, for each column that has an interval, the figure of each of several agents."""
    return {
        "mean_cost": [n * float(part.costs.mean()) for part in parts],
        "mean_wait": [float(part.waits.mean()) for part in parts],
        "lost_share": [float(part.is_lost.mean()) for part in parts],
    }


def against_best(n: int, scores: Mapping[str, QueueScores]) -> dict[str, Row]:
    """Compare each agent with the cheapest, batch by batch."""
    best = min(scores.values(), key=lambda each: each.costs.mean())
    columns = {}
    for name, own in scores.items():
        extra = n * (own.costs - best.costs)
        interval = batch_interval(extra, max(own.long_stay, best.long_stay))
        columns[name] = paired_columns(float(extra.mean()), interval)
    return columns
