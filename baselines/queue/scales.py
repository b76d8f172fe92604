"""Rough scales of a queue's traffic, from which tuning starts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import Metric, queues

SAMPLE = 200  # requests whose distances are measured


class Scales(NamedTuple):
    """Rough estimates of the distance and the wait of a good policy's matches on some traffic.

    Attributes:
        distance: The distance of a typical match.
        wait: The seconds that a request waits for one.
        brief_wait: The same within a clump. For steady traffic it equals `wait`.
    """

    distance: float
    wait: float
    brief_wait: float


def _typical_pair(metric: Metric, requests: np.ndarray) -> tuple[float, float]:
    """Return the mean distance of the pairs that may meet, and their share of all pairs."""
    everyone = np.arange(len(requests))
    distances = metric.among(requests, everyone[:, None], everyone)
    if np.isfinite(distances).all():
        return float(distances.mean()), 1.0
    np.fill_diagonal(distances, np.inf)  # else these zeros could outnumber the pairs
    allowed = distances[np.isfinite(distances)]
    share = max(len(allowed), 1) / distances.size
    if not len(allowed):  # so few may meet that the sample has none: go by the locations alone
        distances = metric.distances(requests[:, : metric.dim], requests[:, : metric.dim])
        allowed = distances[np.isfinite(distances)]
    return float(allowed.sum()) / max(len(allowed), 1), share


def _sample_of(parts: list[np.ndarray]) -> np.ndarray:
    """Take evenly spaced rows, without joining all: they may have long lists of restrictions."""
    starts = np.cumsum([0, *map(len, parts)])
    step = starts[-1] // SAMPLE + 1
    return np.concatenate(
        [x[-start % step :: step] for x, start in zip(parts, starts, strict=False)]
    )


def scales_of(problem: queues.QueueProblem, runs: Sequence[queues.Run]) -> Scales:
    points = _sample_of([run.instances.requests[0, run.scored] for run in runs])
    (typical, share), dim = _typical_pair(problem.metric, points), problem.metric.cost_dimension
    seconds = queues.intervals_of(runs) / share  # between the arrivals that one request may meet
    between = float(seconds.mean()) or min(problem.timeout, 60) / 1000
    within_clumps = float(np.clip(4 * np.median(seconds), between / 100, between))

    def balanced_wait(between: float) -> float:
        """Waiting this long costs as much as the distance to the nearest who comes meanwhile."""
        longest = min(problem.timeout / 2, between * len(seconds))
        if not problem.wait_cost:
            return longest
        wait = (typical / problem.wait_cost) ** (dim / (dim + 1)) * between ** (1 / (dim + 1))
        return float(min(max(wait, between), longest))

    wait = balanced_wait(between)
    return Scales(typical * min(between / wait, 1) ** (1 / dim), wait, balanced_wait(within_clumps))
