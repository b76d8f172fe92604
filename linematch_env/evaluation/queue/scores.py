"""Checking finished queues, and measuring them without the help of the rules."""

from typing import NamedTuple

import numpy as np

from ...problem.queue.definition import QueueInstances, QueueProblem


class QueueScores(NamedTuple):
    """An agent's results on some episodes. The arrays after `costs` have an entry a request."""

    costs: np.ndarray
    waits: np.ndarray
    gaps: np.ndarray  # NaN for one that was lost
    places: np.ndarray
    sides: np.ndarray
    stranded: int  # requests that still waited after their episode's last arrival
    turns: int
    overridden: int


def merge(parts: list[QueueScores]) -> QueueScores:
    columns = list(zip(*parts, strict=True))
    return QueueScores(*map(np.concatenate, columns[:5]), *map(sum, columns[5:]))  # type: ignore[arg-type]


def audit(
    problem: QueueProblem,
    instances: QueueInstances,
    partners: np.ndarray,
    ends: np.ndarray,
    claimed: np.ndarray,
) -> QueueScores:
    """Score episodes, and raise unless they are lawful and cost what is `claimed`."""
    requests, sides, times, patience = instances
    rows, everyone = np.ogrid[: len(times), : times.shape[1]]
    is_lost, other = partners < 0, np.where(partners < 0, everyone, partners)
    gaps = problem.metric.between(requests, requests[rows, other])
    leaves = times + np.minimum(patience, problem.timeout)
    is_pair = (
        (other != everyone) & (partners[rows, other] == everyone) & (ends[rows, other] == ends)
    )
    is_pair &= (gaps <= problem.max_distance * (1 + 1e-12)) & (times <= ends) & (ends <= leaves)
    if problem.bipartite:
        is_pair &= sides[rows, other] != sides
    if not np.where(is_lost, ends == leaves, is_pair).all():
        raise RuntimeError("A request is neither in one lawful pair nor lost at its time.")
    waits = ends - times
    each = gaps / 2 + problem.wait_cost * waits + problem.loss_cost * is_lost
    if not np.allclose(each.sum(axis=1), claimed, rtol=1e-6, atol=0):
        raise RuntimeError("A matching does not cost what the rules charged for it.")
    return QueueScores(
        claimed,
        np.minimum(waits, problem.timeout).ravel(),
        np.where(is_lost, np.nan, gaps).ravel(),
        requests.reshape(-1, problem.metric.dim),
        sides.ravel(),
        int(np.count_nonzero(ends > times[:, -1:])),
        0,
        0,
    )
