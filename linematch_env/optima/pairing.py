"""The cheapest way to pair all requests, where there are too many pairs to list.

PyMatching finds the cheapest edges that meet every request an odd number of times. In a metric,
those are paths that pair the requests. It is quick on few edges, so most are left out, in ways that
provably lose nothing. With a cost that is no metric, a path may be cheaper than the pair of its
ends, so `by_sparse_blossom` is used, which takes single edges only.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..problem.definition import Problem
from ..support.errors import LineMatchError
from . import matching
from .matching import LEVELS, paired_by_paths

PRECISION = 4e-9  # of the total cost: the most that rounding adds for each request
LONGEST_PATH = 2**29  # in units: PyMatching doubles them, and hangs once that overflows 32 bits
MORE_NODES = 100_000  # the most that are added by cutting long edges into pieces
SMALLEST = 5e-324  # the least positive float
MAX_PAIRS = 8_000_000  # all those of 4,000 requests
CELLS = 1 << 15  # of a table of costs that stays in the CPU's cache
FIRST_DEGREE, FIRST_RISE, GROWTH = 40, 16, 3  # a hard case takes time in step with its edges
SLIGHT = 1e-5  # an error bound above this is worth more work
TIE_MARGIN = 1e-3  # by which radii are widened, so that a pair is preferred to two that are alone
DEAREST = 1e306  # sums of a few costs up to this do not overflow
OUTSIDE = -1  # the far end of an edge that stands for all those left out


class Edges(NamedTuple):
    """The edges of a graph of requests: the two ends of each, and its cost."""

    first: np.ndarray
    second: np.ndarray
    costs: np.ndarray


class Solution(NamedTuple):
    """The total cost of a perfect matching, and how far above the optimum it may be."""

    total: float
    error_bound: float  # the greatest share of it that rounding may have added


class Requests(NamedTuple):
    """The requests of one episode, with the location and the step of arrival of each."""

    problem: Problem
    locations: np.ndarray
    steps: np.ndarray

    def costs(self, a: Any, b: Any) -> np.ndarray:
        """Return the cost of pairing the requests at these two NumPy indices, which broadcast."""
        costs = self.problem.metric.between(self.locations[a], self.locations[b])
        if self.problem.wait_cost:
            costs += self.problem.wait_cost * np.abs(self.steps[a] - self.steps[b])
        return costs

    def total(self, first: np.ndarray, second: np.ndarray) -> float:
        """Return the cost of all these pairs, whatever their order."""
        return float(sum(sorted(self.costs(first, second))))

    def blocks(self) -> Iterator[slice]:
        """Split the rows of the table of all costs into blocks that fit the CPU's cache."""
        size = max(CELLS // len(self.steps), 1)
        return (slice(start, start + size) for start in range(0, len(self.steps), size))


def least_total(problem: Problem, locations: np.ndarray) -> Solution:
    """Return the least cost of pairing all requests, given their locations in order of arrival."""
    if problem.metric.is_metric and not problem.wait_cost:
        # By the triangle inequality, two at one location can always be paired with each other.
        locations, counts = np.unique(locations, axis=0, return_counts=True)
        locations = locations[counts % 2 == 1]
    if not len(locations):
        return Solution(0.0, 0.0)
    steps = np.arange(len(locations), dtype=np.float64)
    requests = Requests(problem, np.asfortranarray(locations), steps)
    if not problem.metric.is_metric:
        return _without_triangle_inequality(requests)
    if problem.metric.dim == 1 and not problem.metric.matrix.size:
        return _solve(requests, _with_empty_boxes(requests))
    return _among_neighbours(requests)


def _gathered(requests: Requests, parts: Iterator[tuple[np.ndarray, np.ndarray]]) -> Edges:
    """Join blocks of pairs into edges, or refuse before they take too much memory."""
    kept, count = [], 0
    for first, second in parts:
        kept.append((first, second))
        if (count := count + len(first)) > MAX_PAIRS:
            raise LineMatchError(
                f"The exact optimum would have to weigh over {MAX_PAIRS:,} pairs, as these "
                "requests lie in widely separated groups or compete for the same partners. Lower "
                "n to 4,000, or do without it: optimum=False (--no-optimum)."
            )
    first, second = map(np.concatenate, zip(*kept, strict=True))
    return Edges(first, second, requests.costs(first, second))


def _with_empty_boxes(requests: Requests) -> Edges:
    """Leave out a pair with a third request between them in location and time: it is en route."""
    lines = requests.locations[:, 0], -requests.locations[:, 0]

    def parts() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for first in range(len(requests.steps) - 1):
            for line in lines:
                above = np.where(line[first:] < line[first], np.inf, line[first:])
                above[0] = np.inf
                lowest = np.minimum.accumulate(above)
                second = first + 1 + (lowest[1:] < lowest[:-1]).nonzero()[0]
                yield np.full(len(second), first), second

    return _gathered(requests, parts())


def _growing_radii(requests: Requests) -> Iterator[np.ndarray]:
    """Give each request a radius, to keep only the pairs that cost less than their two radii.

    A request may also be left unmatched, at the price of its radius, which is no worse than any
    pair that was left out. So a solution that matches everyone is optimal. Otherwise, radii grow.
    """
    count, degree, rise = len(requests.steps), FIRST_DEGREE, FIRST_RISE
    radii = _radii_for(requests, np.zeros(count), degree) / 2
    while degree < count // 2:
        radii = np.maximum(radii, _radii_for(requests, radii, degree))
        yield radii
        degree, rise = degree + rise, rise * GROWTH


def _among_neighbours(requests: Requests) -> Solution:
    count = len(requests.steps)
    for radii in _growing_radii(requests):
        near, unmatched = (
            _within(requests, radii),
            (np.arange(count), np.full(count, OUTSIDE), radii),
        )
        solution = _solve(requests, Edges(*map(np.concatenate, zip(near, unmatched, strict=True))))
        if solution.total < np.inf:
            return solution
    return _solve(requests, _within(requests, np.full(count, np.inf)))


def _without_triangle_inequality(requests: Requests) -> Solution:
    for radii in _growing_radii(requests):
        if radii.any():
            solution = _by_single_edges(requests, radii * (1 + TIE_MARGIN))
            if solution.total < np.inf:
                return solution
    # At this radius, any two unmatched requests would be better off as a pair.
    dearest = max(requests.costs((rows, None), slice(None)).max() for rows in requests.blocks())
    if dearest == 0:
        return Solution(0.0, 0.0)
    return _by_single_edges(requests, np.full(len(requests.steps), dearest))


def _by_single_edges(requests: Requests, radii: np.ndarray) -> Solution:
    """Solve within the radii, and again while the rounding can usefully be made finer."""
    radii, pieces = np.minimum(radii, DEAREST), 1
    while True:
        edges = _within(requests, radii)
        graph = matching.Graph(np.column_stack([edges.first, edges.second]), edges.costs, radii)
        partners, error = matching.by_sparse_blossom(graph, pieces=pieces)
        if (partners == matching.ALONE).any():
            return Solution(np.inf, np.inf)
        total = requests.total(*matching.pairs_of(partners))
        if total == 0:
            return Solution(0.0, 0.0)
        if error <= SLIGHT * total:
            return Solution(total, error / total)
        if radii.max() > 2 * total:
            # The rounding goes by the greatest radius, and none needs to exceed a known total.
            radii = np.minimum(radii, total)
            continue
        affordable = min(matching.MAX_PIECES, MAX_PAIRS // len(edges.costs))
        if affordable <= pieces:
            return Solution(total, error / total)
        pieces = min(math.ceil(pieces * error / (SLIGHT * total)), affordable)


def _radii_for(requests: Requests, radii: np.ndarray, degree: int) -> np.ndarray:
    """Return the radius at which each request would meet so many others."""
    degree, found = min(degree, len(radii) - 1), np.empty(len(radii))
    for rows in requests.blocks():
        slack = requests.costs((rows, None), slice(None)) - radii
        slack.partition(degree, axis=1)
        found[rows] = slack[:, degree]
    return found


def _within(requests: Requests, radii: np.ndarray) -> Edges:
    def parts() -> Iterator[tuple[np.ndarray, np.ndarray]]:
        for rows in requests.blocks():
            later = slice(rows.start, None)
            is_near = requests.costs((rows, None), later) <= radii[rows, None] + radii[later]
            first, second = is_near.nonzero()
            yield first[first < second] + rows.start, second[first < second] + rows.start

    return _gathered(requests, parts())


def _solve(requests: Requests, edges: Edges) -> Solution:
    """Round the costs up to a unit that is small beside the total, which the last try tells."""
    count, shortest = len(requests.steps), np.full(len(requests.steps) + 1, np.inf)
    for ends in edges[:2]:
        np.minimum.at(shortest, ends, edges.costs)
    widest = 2 * requests.costs([0], slice(None)).max()
    unit = max(_unit_for(edges, shortest[:count].sum() / 2), widest / LONGEST_PATH)
    while True:
        pairs = paired_by_paths(count, *_in_pieces(count, edges, unit))
        if pairs.min() == OUTSIDE:
            return Solution(np.inf, np.inf)
        total = requests.total(*pairs.T)
        if unit <= PRECISION * total or total == 0:
            return Solution(total, PRECISION * count)
        edges = Edges(*(part[edges.costs <= 1.01 * total] for part in edges))
        if (finer := _unit_for(edges, total / 1.1)) > unit / 1.1:
            return Solution(total, count * unit / total)
        unit = finer


def _unit_for(edges: Edges, total: float) -> float:
    affordable = (edges.costs / (MORE_NODES * LEVELS)).sum()
    return max(PRECISION * total, affordable, SMALLEST)


def _in_pieces(count: int, edges: Edges, unit: float) -> tuple[np.ndarray, np.ndarray]:
    """Return edges and whole weights. One too long for the solver goes by way of new nodes."""
    weights = np.ceil(edges.costs / unit)
    cuts = np.maximum(np.ceil(weights / LEVELS) - 1, 0).astype(np.int64)
    last = np.cumsum(cuts + 1) - 1
    ends = np.empty((last[-1] + 1, 2), np.int64)
    ends[:, 1] = count + np.arange(len(ends)) - np.arange(len(cuts)).repeat(cuts + 1)
    ends[1:, 0] = ends[:-1, 1]
    ends[last - cuts, 0], ends[last, 1] = edges.first, edges.second
    pieces = np.full(len(ends), float(LEVELS))
    pieces[last] = weights - cuts * LEVELS
    return ends, pieces
