"""Checking a queue's runs, and measuring them without the help of the rules."""

from typing import Any, NamedTuple

import numpy as np

from ...problem.queue.definition import QueueProblem
from ...problem.queue.history import WAITING
from .outcome import Outcome


class QueueScores(NamedTuple):
    """An agent's results. Each array has an entry for each scored request, in order of arrival.

    Attributes:
        costs: Its waiting, plus half its match's distance or its loss.
        waits: In seconds.
        distances: The distance of its match, or NaN if it had none.
        is_lost: Whether it timed out or gave up.
        is_stranded: Whether it left after a last arrival, with no more to wait for.
        places, sides: Its location followed by any restrictions, and its side if there are sides.
        unfinished: How many still waited when the clock stopped. Each costs its wait and a loss.
        long_stay: The arrivals during all but the longest 1% of the stays.
        cold_runs: How many runs had too short a warm-up for such stays.
        lapped: How many waited through a whole lap of a log that started over.
        has_started_over: Whether it did.
        turns, overridden: How many actions a stepped agent gave, and how many were repaired.
    """

    costs: np.ndarray
    waits: np.ndarray
    distances: np.ndarray
    is_lost: np.ndarray
    is_stranded: np.ndarray
    places: np.ndarray
    sides: np.ndarray
    unfinished: int
    long_stay: int
    cold_runs: int
    lapped: int
    has_started_over: bool
    turns: int
    overridden: int


def merge(parts: list[QueueScores]) -> QueueScores:
    merged: dict[str, Any] = {}
    for name, values in zip(QueueScores._fields, zip(*parts, strict=True), strict=True):
        is_array = isinstance(values[0], np.ndarray)
        merged[name] = np.concatenate(values) if is_array else sum(values)
    return QueueScores(**merged)._replace(long_stay=max(part.long_stay for part in parts))


def averaged(parts: list[QueueScores]) -> QueueScores:
    """Average several agents' costs, waits and losses on the same requests, request by request."""
    if len(parts) == 1:
        return parts[0]
    names = ("costs", "waits", "is_lost", "is_stranded")
    means = {name: np.mean([getattr(part, name) for part in parts], axis=0) for name in names}
    return merge(parts)._replace(**means)


def audit(problem: QueueProblem, outcome: Outcome) -> QueueScores:
    """Score a run, and raise unless it is legal and costs what the rules charged."""
    _check(problem, outcome)
    outcome = outcome.within_one_lap(problem)
    run, scored = outcome.run, outcome.run.scored
    _, waits, distances, is_lost = _measure(problem, outcome)
    return QueueScores(
        outcome.costs(problem),
        np.minimum(waits, problem.timeout)[scored],
        distances[scored],
        is_lost[scored],
        (is_lost & (outcome.ends >= run.times[-1]) & (not run.is_cut))[scored],
        run.instances.requests[0, scored],
        run.instances.sides[0, scored],
        outcome.unfinished,
        outcome.long_stay,
        cold_runs=int(scored.start > 0 and not outcome.is_warm),
        lapped=int(np.count_nonzero((outcome.ends >= run.return_times())[scored])),
        has_started_over=run.lap is not None and len(run.times) > run.lap,
        turns=outcome.turns,
        overridden=outcome.overridden,
    )


def _measure(problem: QueueProblem, outcome: Outcome) -> tuple[np.ndarray, ...]:
    """Return each request's cost, its wait, its gap or NaN, and whether it was lost."""
    requests, partners = outcome.run.instances.requests[0], outcome.partners
    distances = problem.metric.among(requests, np.arange(len(partners)), np.maximum(partners, 0))
    distances = np.where(partners < 0, np.nan, distances)
    waits, is_lost = outcome.ends - outcome.run.times, partners < WAITING
    costs = np.nan_to_num(distances) / 2 + problem.wait_cost * waits + problem.loss_cost * is_lost
    return costs, waits, distances, is_lost


def _check(problem: QueueProblem, outcome: Outcome) -> None:
    run, partners, ends = outcome.run, outcome.partners, outcome.ends
    times, sides, leaves = run.times, run.instances.sides[0], run.leaving_times(problem)
    costs, _, distances, is_lost = _measure(problem, outcome)
    everyone, is_alone = np.arange(len(times)), partners < 0
    other = np.where(is_alone, everyone, partners)

    is_pair = (other != everyone) & (partners[other] == everyone) & (ends[other] == ends)
    is_pair &= (
        (distances <= problem.max_distance * (1 + 1e-12)) & (times <= ends) & (ends <= leaves)
    )
    is_pair &= distances < np.inf
    if problem.bipartite:
        is_pair &= sides[other] != sides
    has_waited_it_out = np.where(is_lost, ends == leaves, (ends == run.horizon) & (ends < leaves))
    if not np.where(is_alone, has_waited_it_out, is_pair).all():
        raise RuntimeError("A request is neither in one legal pair nor lost at its time.")
    if outcome.charged is not None and not np.isclose(costs.sum(), outcome.charged, 1e-6, 0):
        raise RuntimeError("A matching does not cost what the rules charged for it.")
