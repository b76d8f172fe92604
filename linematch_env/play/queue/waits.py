"""Estimating the wait at a location from the recent stays of requests like it.

A *stay* is one request's time in the queue, as a row of numbers. Going by stays, the estimate needs
to know nothing of the agent.
"""

from typing import NamedTuple

import numpy as np

from ...engine.queue.state import Queues
from ...problem.metrics import FINITE, Metric
from ...problem.queue.history import TIMED_OUT
from ...problem.restrictions import GROUP

# The columns of a stay. The location takes up the last ones.
START, END, OUTCOME, SIDE, GROUP_CODE, LOCATION = range(6)
CUT_SHORT, MATCHED, UNMATCHED = range(3)  # outcomes; the first has left early, or still waits
KEPT_STAYS = 2048
# How many stays that ended in a match or a timeout an estimate rests on: the first of these counts
# at which they lie around the location. An outlier's are all on the side of shorter waits.
NEAREST, FEWEST = (48, 24, 12), 10
OFF_CENTRE = 0.25  # the square of their mean offset, over the mean square of their offsets


class WaitEstimate(NamedTuple):
    """How long a new request would wait until its match or its timeout, if it did not cancel.

    Attributes:
        mean, median: In seconds.
        p90: Nine in ten wait no longer than this.
        match_chance: The chance that it ends in a match.
        samples: The number of earlier requests that the estimate rests on.
    """

    mean: float
    median: float
    p90: float
    match_chance: float
    samples: int


def stays_of(queues: Queues, requests: np.ndarray, dim: int) -> np.ndarray:
    """Return the stays of some requests of a live queue. One who waits has no END yet."""
    stays = np.zeros((len(requests), LOCATION + dim))
    rows, partners = (
        queues.requests[0, requests, : dim + GROUP + 1],
        queues.partners[0].take(requests),
    )
    stays[:, START], stays[:, END] = queues.times[0].take(requests), queues.ends[0].take(requests)
    stays[:, OUTCOME] = np.where(partners >= 0, MATCHED, (partners == TIMED_OUT) * UNMATCHED)
    stays[:, LOCATION:] = rows[:, :dim]
    if queues.bipartite:
        stays[:, SIDE] = queues.sides[0].take(requests)
    if rows.shape[1] > dim:
        stays[:, GROUP_CODE] = rows[:, dim + GROUP]
    return stays


def estimate_wait(
    stays: np.ndarray, metric: Metric, point: np.ndarray, side: int, group: float, timeout: float
) -> WaitEstimate | None:
    """Estimate the wait of a request, or return None if too few like it have been seen.

    Args:
        stays: The latest that have ended, in order; and then those under way, which END now.
        metric, timeout: The queue's.
        point, side, group: The request's coordinates, its side, and the code of its group.
    """
    # Only what happened since the first of these ended is known in full.
    known_since = stays[0, END] if len(stays) else 0.0
    stays = stays[(stays[:, SIDE] == side) & (stays[:, GROUP_CODE] == group)]
    if len(stays) < FEWEST:
        return None
    unlikeness = _unlikeness(metric, point, stays[:, LOCATION:])
    complete = np.sort(unlikeness[(stays[:, OUTCOME] != CUT_SHORT) & (unlikeness < np.inf)])
    if len(complete) < FEWEST:
        return None
    for count in NEAREST:
        near = stays[unlikeness <= complete[:count][-1]]
        offsets = near[:, LOCATION:] - point
        is_around = (
            np.square(offsets.mean(0)).sum() <= OFF_CENTRE * np.square(offsets).mean(0).sum()
        )
        if is_around or metric.kind == FINITE:
            break
    if not is_around and metric.kind != FINITE and complete[0] > complete[:count][-1] / 2:
        return None  # even the nearest is farther from it than they are from one another
    return _summary(near, known_since, timeout)


def _unlikeness(metric: Metric, point: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Measure how far others are from a point. With a cost of one's own, cheap is not alike."""
    if metric.function is not None:
        spreads = others.std(axis=0)
        return np.square((others - point) / np.where(spreads > 0, spreads, 1)).sum(axis=1)
    if metric.kind == FINITE and not metric.is_metric:
        return np.where(others[:, 0] == point[0], 0.0, np.inf)
    return metric.between(point[None], others)


def _summary(stays: np.ndarray, known_since: float, timeout: float) -> WaitEstimate:
    """Apply the Kaplan-Meier estimator, so that a stay counts only for the ages it was seen at."""
    first_ages = np.maximum(known_since - stays[:, START], 0)
    last_ages = stays[:, END] - stays[:, START]
    is_complete = stays[:, OUTCOME] != CUT_SHORT
    ages, inverse, ended = np.unique(last_ages[is_complete], False, True, True)
    matched = np.bincount(inverse, stays[is_complete, OUTCOME] == MATCHED)
    entered = np.searchsorted(np.sort(first_ages), ages, "right")
    present = entered - np.searchsorted(np.sort(last_ages), ages, "left")
    staying = np.r_[1.0, np.cumprod(1 - ended / present)]

    # Whoever outlasts every complete stay waits on beyond the longest that was seen, for as long as
    # it has taken on average for a wait to end. They get the same odds of a match as the others.
    has_waited = last_ages > 0
    further = (last_ages - first_ages).sum() / max(np.count_nonzero(is_complete & has_waited), 1)
    shares = np.r_[-np.diff(staying), staying[-1]]
    waits = np.minimum(np.r_[ages, last_ages.max() + further], timeout)
    match_chance = shares[:-1] @ (matched / ended) / shares[:-1].sum()
    median, p90 = waits[np.searchsorted(np.cumsum(shares), np.array([0.5, 0.9]) - 1e-9)].tolist()
    return WaitEstimate(float(shares @ waits), median, p90, min(float(match_chance), 1), len(stays))
