"""The cheapest matching of a graph, found among few of its edges and proved on all.

Only each node's cheapest edges go to the blossom algorithm. Its duals then show which others could
improve the matching. Those are added, until there are none. This is known as price and repair.
"""

import math

import numpy as np

from ..engine.jit import kernel
from ..support.threads import stop_if_cancelled
from . import blossom
from .blossom import NEVER, Duals
from .matching import Graph, OutOfReachError, Rounded

FIRST_DEGREE = 12  # edges that each node chooses in the first round
FEW_ROUNDS = 3  # after so many, each round takes twice as many edges as the last
WORK_BETWEEN_PAUSES = 5_000_000  # arcs scanned, for Ctrl-C
MAX_WORK = 5_000_000_000  # about a minute
BITS = blossom.LARGEST_LOSS.bit_length() - 2  # of a loss, which is then doubled to make it even


def by_blossom(graph: Graph, is_limited: bool = False) -> Rounded:
    """Solve any graph. Costs are rounded to 58 bits of the greatest loss.

    As `Graph` requires, no pair costs more than its two losses. One that did could overflow.

    Raises:
        OutOfReachError: If it `is_limited`, and has worked for about a minute.
    """
    count, shift = len(graph.losses), BITS - np.frexp(graph.losses.max(initial=0))[1]
    costs, losses = (np.ldexp(x, shift).astype(np.int64) << 1 for x in (graph.costs, graph.losses))
    pairs = np.ascontiguousarray(graph.pairs, np.int64)
    duals = Duals(np.zeros(count, np.int64), np.arange(count), np.zeros(count + 1, np.int64))
    is_chosen = np.zeros(len(costs), bool)
    degree, most_slack, rounds, work = FIRST_DEGREE, NEVER, 0, 0
    while len(wanted := _least_slack(pairs, costs, duals, degree, most_slack)) or not rounds:
        is_chosen[wanted] = True
        if 2 * np.count_nonzero(is_chosen) > len(costs):  # leaving the rest out saves too little
            is_chosen[:] = True
        chosen = np.flatnonzero(is_chosen)
        solver = blossom.new_solver(pairs.take(chosen, axis=0), costs[chosen], losses)
        while not blossom.advance(solver, WORK_BETWEEN_PAUSES):
            stop_if_cancelled()
            if is_limited and work + solver.search["work"][0] > MAX_WORK:
                raise OutOfReachError("The exact optimum would take too long.")
        partners, duals = blossom.answer_of(solver)
        most_slack, rounds, work = 0, rounds + 1, work + solver.search["work"][0]
        degree *= 2 if rounds >= FEW_ROUNDS else 1
    return Rounded(partners, math.ldexp(count, -int(shift)))


def compile_blossom() -> None:
    by_blossom(Graph(np.array([[0, 1]]), np.ones(1), np.ones(2)))


def _least_slack(
    pairs: np.ndarray, costs: np.ndarray, duals: Duals, degree: int, most_slack: int
) -> np.ndarray:
    """Return, for each node, up to `degree` edges whose slack is least and below `most_slack`."""
    count = len(duals.prices)
    # Row k has the least of 2^k consecutive values, so two entries cover any range.
    minima = np.tile(duals.shared, (max(count.bit_length(), 1), 1))
    for level in range(1, len(minima)):
        below, half = minima[level - 1], 2 ** (level - 1)
        np.minimum(below[:-half], below[half:], out=minima[level, :-half])
    levels = np.frexp(np.arange(count))[1].astype(np.int64) - 1
    shape = count, min(degree, count)
    keys, edges = np.full(shape, NEVER), np.full(shape, -1)
    _keep_least(pairs, costs, duals, minima, levels, most_slack, keys, edges)
    return edges[edges >= 0]


@kernel
def _keep_least(
    pairs: np.ndarray,
    costs: np.ndarray,
    duals: Duals,
    minima: np.ndarray,
    levels: np.ndarray,
    most_slack: int,
    keys: np.ndarray,
    edges: np.ndarray,
) -> None:
    """Insert each edge into the sorted rows of `keys` and `edges` of its two ends."""
    last = keys.shape[1] - 1
    for edge in range(len(costs)):
        first, second = np.uint64(pairs[edge, 0]), np.uint64(pairs[edge, 1])
        slack = costs[edge] - duals.prices[first] - duals.prices[second]
        if slack >= most_slack:
            continue
        low, high = duals.positions[first], duals.positions[second]
        low, high = (low, high) if low < high else (high, low)
        level = levels[high - low]
        left, right = minima[level, low], minima[level, high - (1 << level)]
        slack += 2 * (left if left < right else right)
        if slack >= most_slack:
            continue
        key = slack + high - low  # so that equal nodes do not all choose the same few partners
        for node in (first, second):
            place = last
            if key < keys[node, last]:
                while place and keys[node, place - 1] > key:
                    keys[node, place] = keys[node, place - 1]
                    edges[node, place] = edges[node, place - 1]
                    place -= 1
                keys[node, place], edges[node, place] = key, edge
