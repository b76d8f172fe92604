"""What the blossom algorithm has found, in the form in which further edges are priced."""

from typing import NamedTuple

import numpy as np

from ..engine.jit import inlined, kernel
from ..engine.records import int64
from .blossom import NODE, Solver, open_blossom, outer_node, price_of


class Answer(NamedTuple):
    """The cheapest matching, and the duals that prove it.

    It stays the cheapest if an edge is added that costs at least its two prices, less twice the
    duals of the blossoms that hold both its ends, which `shared_dual` gives.

    Attributes:
        partners: Of each vertex, or NOBODY.
        prices: Of each vertex.
        positions: Each vertex's place in an order that keeps every blossom together.
        shared: Row k has, for each place, the duals of the blossoms that hold it and the next 2^k.
        rows: For each distance between two places, the last row that spans no more.
    """

    partners: np.ndarray
    prices: np.ndarray
    positions: np.ndarray
    shared: np.ndarray
    rows: np.ndarray


def answer_of(solver: Solver) -> Answer:
    """Read the answer of a solver that `advance` has finished."""
    count = len(solver.starts) - 1
    partners, prices, positions, rows = np.zeros((4, count), np.int64)
    shared = np.zeros((max(count.bit_length(), 1), count), np.int64)
    answer = Answer(partners, prices, positions, shared, rows)
    # Mates are known only once all blossoms are open, and the solver may go on with them closed.
    copy = solver.nodes.view(np.uint8).copy().view(NODE)
    _read_answer(Solver(*solver[:3], copy, solver.heap, solver.search.copy()), answer)
    return answer


@kernel
def _read_answer(solver: Solver, answer: Answer) -> None:
    nodes, shared, count, place = solver.nodes, answer.shared, len(answer.prices), 0
    for vertex in range(count):
        outer = nodes[outer_node(nodes, vertex)]
        answer.prices[vertex] = price_of(nodes[vertex], outer, 0)
        if outer.first == vertex:
            member = int64(vertex)
            for _ in range(outer.size):
                answer.positions[member], member = place, int64(nodes[member].next_vertex)
                place += 1
    for vertex in range(count):
        while outer_node(nodes, vertex) != vertex:
            index = outer_node(nodes, vertex)
            shared[0, answer.positions[nodes[index].first]] += nodes[index].dual
            shared[0, answer.positions[nodes[index].last]] -= nodes[index].dual
            open_blossom(solver, index)
        answer.partners[vertex] = nodes[vertex].mate
    for place in range(1, count):
        shared[0, place] += shared[0, place - 1]
        answer.rows[place] = answer.rows[place >> 1] + (place > 1)
    for row in range(1, len(shared)):
        half = 1 << (row - 1)
        for place in range(count - half):
            shared[row, place] = min(shared[row - 1, place], shared[row - 1, place + half])


@inlined
def shared_dual(answer: Answer, low: int, high: int) -> int:
    """Return the duals of the blossoms that hold all places from `low` to the greater `high`."""
    row = answer.rows[high - low]
    return min(answer.shared[row, low], answer.shared[row, high - (1 << row)])
