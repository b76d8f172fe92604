"""Checking finished matchings, and measuring them without the help of the rules."""

from typing import NamedTuple

import numpy as np

from ..engine.distances import distance
from ..engine.jit import kernel
from ..problem.definition import Instances, Problem

MAX_BINS = 1 << 20
MAX_WHOLE = 1000  # matches in a block, up to which all their distances are kept
THINNING = 32  # of the shorter nine tenths of the distances


class Matchings(NamedTuple):
    """Finished episodes: their requests, each one's partner, and what the rules charged."""

    instances: Instances
    partners: np.ndarray
    charged: np.ndarray


class Scores(NamedTuple):
    """An agent's results on some episodes."""

    costs: np.ndarray
    distance: float  # summed over the episodes, like the rest
    waited: int  # steps
    forced: int  # matches
    overridden: int  # actions
    wait_counts: np.ndarray  # matches by the earlier request's wait, in bins of `wait_bin`
    lengths: np.ndarray = np.zeros((0, 2))  # some distances, and how many matches each stands for
    turns: int = 0  # actions


def wait_bin(n: int) -> int:
    """Beyond n = 2^20, waits are counted in bins this wide, and one distance in so many is kept."""
    return -(-n // MAX_BINS)


def merge(parts: list[Scores]) -> Scores:
    counts = np.zeros(max(len(part.wait_counts) for part in parts), np.int64)
    for part in parts:
        counts[: len(part.wait_counts)] += part.wait_counts
    return Scores(
        np.concatenate([part.costs for part in parts]),
        sum(part.distance for part in parts),
        sum(part.waited for part in parts),
        sum(part.forced for part in parts),
        sum(part.overridden for part in parts),
        counts,
        np.concatenate([part.lengths for part in parts]),
        sum(part.turns for part in parts),
    )


def audit(problem: Problem, matchings: Matchings) -> Scores:
    """Score matchings, and raise unless they are perfect, legal and cost what was charged."""
    instances, partners, charged = matchings
    totals, width = np.zeros((4, len(partners))), wait_bin(problem.n)
    counts = np.zeros(problem.n // width + 1, np.int64)
    lengths = np.zeros((len(partners), (problem.n // 2 - 1) // width + 1))
    space = problem.metric.kind, problem.metric.table
    fault = _measure(*space, *instances, partners, width, totals, counts, lengths)
    problem.metric.raise_noted_fault()
    if fault >= 0:
        raise RuntimeError(f"Request {fault} is not in exactly one legal pair.")
    distances, waited, forced, longest = totals
    if not np.allclose(distances + problem.wait_cost * waited, charged, rtol=1e-6, atol=0):
        raise RuntimeError("A matching does not cost what the rules charged for it.")
    counts = counts[: np.flatnonzero(counts)[-1] + 1]
    kept = _thinned(lengths.ravel(), longest.max())
    sums = distances.sum(), int(waited.sum()), int(forced.sum())
    return Scores(charged, *sums, 0, counts, kept, turns=partners.size)


def _thinned(lengths: np.ndarray, longest: float) -> np.ndarray:
    """Keep what the upper percentiles rest on, in a small part of the memory."""
    lengths.sort()
    lengths[-1], cut = longest, len(lengths) * 9 // 10 * (len(lengths) > MAX_WHOLE)
    ranks = np.r_[THINNING - 1 : cut : THINNING, cut : len(lengths)]
    return np.column_stack([lengths[ranks], np.diff(ranks, prepend=-1)])


def compile_audit() -> None:
    instances = Instances(np.zeros((1, 2, 1)), np.zeros((1, 0), np.int8))
    audit(Problem(2), Matchings(instances, np.array([[1, 0]], np.int32), np.zeros(1)))


@kernel
def _measure(
    metric: int,
    matrix: np.ndarray | None,
    requests: np.ndarray,
    sides: np.ndarray,
    partners: np.ndarray,
    width: int,
    totals: np.ndarray,
    counts: np.ndarray,
    lengths: np.ndarray,
) -> int:
    n = partners.shape[1]
    for row in range(len(partners)):
        waiting = matches = 0
        for t in range(n):
            other = partners[row, t]
            if not 0 <= other < n or other == t:
                return t
            if other > t:
                waiting += 1
                continue
            if partners[row, other] != t or (sides.size and sides[row, other] == sides[row, t]):
                return t
            length = distance(metric, matrix, requests[row, t], requests[row, other])
            lengths[row, matches // width], matches = length, matches + 1
            totals[0, row] += length
            totals[3, row] = length if length > totals[3, row] else totals[3, row]
            totals[1, row] += t - other
            totals[2, row] += waiting == n - t
            counts[(t - other) // width] += 1
            waiting -= 1
        if waiting:
            return n - 1
    return -1
