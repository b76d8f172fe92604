"""Searching the k-d tree for each request's edges of least slack.

A box is skipped if its distance and its greatest price show that it has none. An edge is looked for
only from its end of the higher price. Where no coordinates bound the cost, few boxes can be
skipped, so each pair is measured once, from its later place, and offered to both.
"""

import math
from typing import NamedTuple

import numpy as np

from ..engine.distances import distance, with_difference
from ..engine.jit import inlined, kernel, subroutine
from ..problem.metrics import EUCLIDEAN
from .answer import Answer, shared_dual
from .blossom import NEVER
from .boxes import Tree
from .pricing import Choices, consider, whole_cost

DEEPEST = 64  # levels of a tree
BOX_WORK = 4  # visiting a box takes as long as measuring so many pairs


class Space(NamedTuple):
    """How the tree's points are measured. No two are farther apart in it than their pair costs.

    Attributes:
        kind: The named metric of the coordinates.
        weights: The wait cost, and then the weight of each coordinate.
        margin: By how much a distance in it may be too high all the same.
    """

    kind: int
    weights: np.ndarray
    margin: float


class Rules(NamedTuple):
    """Who may meet whom, and at what cost.

    Attributes:
        kind, matrix: The metric, as `distance` takes it.
        rows: Of the requests, in their own order.
        roots: Of each place in the tree. With sides, its partners' root differs in the last bit.
        bipartite: 1 with sides, and else 0.
    """

    kind: int
    matrix: np.ndarray
    max_distance: float
    rows: np.ndarray
    roots: np.ndarray
    bipartite: int
    space: Space


@kernel
def offer_edges(
    tree: Tree,
    rules: Rules,
    answer: Answer,
    choices: Choices,
    stack: np.ndarray,
    own: int,
    most_work: int,
) -> tuple[int, int]:
    """Search from the place `own` on, until a pause is due. Return the next place, and the work.

    `stack` is room for `DEEPEST` boxes, each with its bound.
    """
    if own == 0:
        _enter_prices(tree, answer)
    work = 0
    while own < len(tree.order) and work < most_work:
        work += _search(tree, rules, answer, choices, stack, own)
        own += 1
    return own, work


@subroutine
def _enter_prices(tree: Tree, answer: Answer) -> None:
    for index in range(len(tree.boxes) - 1, -1, -1):
        box = tree.boxes[index]
        if box.children:
            one, other = tree.boxes[box.children], tree.boxes[box.children + 1]
            box.price = max(one.price, other.price)
            box.low, box.high = min(one.low, other.low), max(one.high, other.high)
            continue
        box.price, box.low, box.high = -(NEVER >> 2), len(tree.order), 0
        for place in range(box.start, box.stop):
            position = answer.positions[place]
            box.price = max(box.price, answer.prices[place])
            box.low, box.high = min(box.low, position), max(box.high, position)


@subroutine
def _search(
    tree: Tree, rules: Rules, answer: Answer, choices: Choices, stack: np.ndarray, own: int
) -> int:
    """Go depth first, into the more promising child first. Return the work done."""
    slacks, last = choices.slacks[own], choices.slacks.shape[1] - 1
    opposite = _opposite(tree, rules, own)
    stack[0, 0], stack[0, 1], size, work = rules.roots[own] ^ rules.bipartite, -NEVER, 1, 0
    while size:
        size -= 1
        if stack[size, 1] >= slacks[last]:
            continue
        box, work = tree.boxes[stack[size, 0]], work + BOX_WORK
        if box.children:
            first = _least_slack(tree, rules, answer, choices, own, box.children)
            second = _least_slack(tree, rules, answer, choices, own, box.children + 1)
            is_beyond = opposite >= tree.boxes[box.children].stop
            better = int(second < first or (second == first and is_beyond))
            stack[size, 0], stack[size, 1] = box.children + 1 - better, max(first, second)
            stack[size + 1, 0], stack[size + 1, 1] = box.children + better, min(first, second)
            size += 2
            continue
        work += box.stop - box.start
        if _has_coordinates(tree):
            for other in range(box.start, box.stop):
                if other != own and answer.prices[other] <= answer.prices[own]:
                    consider(answer, choices, own, other, _cost(tree, rules, own, other))
            continue
        for other in range(box.start, min(box.stop, own)):
            cost = _cost(tree, rules, own, other)
            consider(answer, choices, own, other, cost)
            consider(answer, choices, other, own, cost)
    if choices.is_first and rules.bipartite and slacks[last] < 0:
        # Where the sides lie apart, all choose the same few. This gives each a partner of its own.
        slacks[last] = 0
        consider(answer, choices, own, opposite, _cost(tree, rules, own, opposite))
    return work


@inlined
def _has_coordinates(tree: Tree) -> bool:
    return tree.points.shape[1] > 1


@inlined
def _cost(tree: Tree, rules: Rules, own: int, other: int) -> float:
    """Return the cost of pairing two places, or infinity if they may not meet."""
    ours, theirs = tree.points[own, 0], tree.points[other, 0]
    if theirs > tree.departures[own] or ours > tree.departures[other]:
        return np.inf
    rows = rules.rows[tree.order[own]], rules.rows[tree.order[other]]
    length = distance(rules.kind, rules.matrix, rows[0], rows[1])
    if length > rules.max_distance:
        return np.inf
    return length + rules.space.weights[0] * abs(ours - theirs)


@inlined
def _opposite(tree: Tree, rules: Rules, own: int) -> int:
    """Return the place of the same rank among the partners. Ties go there, not all to one place."""
    ours, theirs = tree.boxes[rules.roots[own]], tree.boxes[rules.roots[own] ^ rules.bipartite]
    rank = (own - ours.start) * (theirs.stop - theirs.start) // (ours.stop - ours.start)
    return theirs.start + rank


@inlined
def _least_slack(
    tree: Tree, rules: Rules, answer: Answer, choices: Choices, own: int, index: int
) -> int:
    """Return a lower bound on the slack of the edges from a place into a box."""
    box, space, point = tree.boxes[index], rules.space, tree.points[own]
    low, high = tree.corners[index, 0], tree.corners[index, 1]
    if low[0] > tree.departures[own] or point[0] > box.last_departure:
        return NEVER
    if box.start >= own and not _has_coordinates(tree):
        return NEVER
    length = 0.0
    for axis in range(1, len(point)):
        gap = max(low[axis] - point[axis], point[axis] - high[axis], 0.0)
        length = with_difference(space.kind, length, gap * space.weights[axis])
    length = max((math.sqrt(length) if space.kind == EUCLIDEAN else length) - space.margin, 0.0)
    if length > rules.max_distance:
        return NEVER
    cost = length + space.weights[0] * max(low[0] - point[0], point[0] - high[0], 0.0)
    price = min(box.price, answer.prices[own]) if _has_coordinates(tree) else box.price
    slack = whole_cost(choices, cost) - answer.prices[own] - price
    if slack >= 0:
        return slack
    first, last = min(box.low, answer.positions[own]), max(box.high, answer.positions[own])
    return slack + 2 * shared_dual(answer, first, last)
