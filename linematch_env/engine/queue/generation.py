"""Giving a queue a new future, using nothing but its past."""

import numpy as np

from ...problem.queue.clocks import Clock, Steady
from ...problem.queue.history import GAVE_UP, NO_TURN, WAITING
from ...problem.queue.patience import draw_patience, outlasting
from ...problem.queue.scenario import QueueScenario
from ...problem.restrictions import NO_CODE, PLAYER
from ..jit import kernel
from ..state import RECENT
from .rules import find_quitter
from .state import Queues, queue_at


def resample_future(
    scenario: QueueScenario, queues: Queues, row: int, rng: np.random.Generator
) -> None:
    """Replace the requests yet to come, and the patience of those who wait."""
    status = queues.status[row]
    if status["turn"] == NO_TURN:
        return
    status["stamp"] += 1
    seen, now = int(status["arrived"]), float(status["now"])
    requests, sides, times = queues.requests[row], queues.sides[row], queues.times[row]
    count, picks = len(times) - seen, rng.integers(seen, size=len(times) - seen)
    if count:
        requests[seen:] = _later_requests(scenario, requests[picks], rng)
        times[seen:] = _later_times(scenario, times[:seen], now, count, rng)
    if queues.bipartite and scenario.sides is None:
        is_data = getattr(scenario.arrivals, "sides", None) is not None
        sides[seen:] = sides[picks] if is_data else rng.random(count) < scenario.share
    _resample_patience(scenario, queues, row, rng)
    _find_quitter(queues, row)


def _later_requests(
    scenario: QueueScenario, copies: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Draw requests from what is known; else turn `copies` of past ones into other players."""
    dim, rules = scenario.problem.metric.dim, scenario.restrictions
    copies[:, dim + PLAYER :] = NO_CODE
    is_listed = scenario.own_restrictions is not None or (rules is not None and rules.has_lists)
    if (distribution := scenario.distribution) is not None and not is_listed:
        copies[:, :dim] = distribution.sample(rng, len(copies)).reshape(-1, dim)
        scenario.problem.metric.check(copies)
        scenario.restrict(copies[:, : scenario.width], None, rng)
    return copies


def _later_times(
    scenario: QueueScenario, past: np.ndarray, now: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw `count` times after `now`: by a known clock, or else from the recent intervals."""
    clock, intervals = scenario.clock, np.diff(past[-RECENT:])
    if isinstance(clock, Clock) and not (clock.is_mix or scenario.has_own_times):
        return clock.times(rng, count, now)
    return (
        now + rng.choice(intervals, count).cumsum()
        if len(intervals)
        else Steady(1).times(rng, count, now)
    )


def _resample_patience(
    scenario: QueueScenario, queues: Queues, row: int, rng: np.random.Generator
) -> None:
    """Draw a new patience for those yet to come, and for those who wait, beyond their waits."""
    seen, now, distribution = (
        queues.status["arrived"][row],
        queues.status["now"][row],
        scenario.patience,
    )
    times, partners, patience = (
        queues.times[row, :seen],
        queues.partners[row, :seen],
        queues.patience[row],
    )
    waiting, count = np.flatnonzero(partners == WAITING), len(patience) - seen
    waited = now - times[waiting]
    if not (distribution is None or isinstance(distribution, np.ndarray)):
        patience[waiting] = outlasting(distribution, rng, waited)
        patience[seen:] = draw_patience(distribution, rng, count)
    elif quits := np.count_nonzero(partners == GAVE_UP):  # at the rate seen so far
        mean = (np.where(partners == WAITING, now, queues.ends[row, :seen]) - times).sum() / quits
        patience[waiting] = waited + rng.exponential(mean, len(waiting))
        patience[seen:] = rng.exponential(mean, count)
    else:
        patience[waiting] = patience[seen:] = np.inf


@kernel
def _find_quitter(queues: Queues, row: int) -> None:
    find_quitter(queue_at(queues, row))
