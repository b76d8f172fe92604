"""The cheapest matching of a graph, found among few of its edges and proved on all.

Only each vertex's cheapest edges go to the blossom algorithm. Its duals then show which others
could improve the matching. Those are added, until there are none. This is called price and repair.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..engine.jit import inlined, kernel
from ..engine.records import int64
from ..support.errors import LineMatchError
from ..support.threads import stop_if_cancelled
from . import blossom
from .answer import Answer, answer_of, shared_dual
from .blossom import NOBODY

DEGREE = 10  # edges that each vertex chooses in a round
ROUNDS_TO_DOUBLE = 12  # the degree, as a hard case would else take hundreds of rounds
MOST_CHOICES = 1_000_000  # of all vertices together, beyond which it doubles no more
WORK_BETWEEN_PAUSES = 5_000_000  # for Ctrl-C
BITS = blossom.LARGEST_LOSS.bit_length() - 2  # of a loss, which is then doubled to make it even
EXACT_RANGE = 2.0**8  # losses up to so many times the total cost leave it enough of those bits
DEAREST = 1e306  # sums of a few costs up to this do not overflow


class OutOfReachError(LineMatchError):
    """The exact optimum would take too long."""


class Budget:
    """Counts work, and lets it be stopped. A unit is an arc that is scanned, or a pair measured."""

    def __init__(self, most: float = math.inf) -> None:
        self.left = most

    def spend(self, work: int) -> None:
        stop_if_cancelled()
        self.left -= work
        if self.left < 0:
            raise OutOfReachError("The exact optimum would take too long, as so many wait at once.")


class Choices(NamedTuple):
    """The edges that the vertices choose in one round: a row for each, with the least slack first.

    Attributes:
        is_first: Whether this is the first round.
        scale: What turns a cost into half the solver's whole number.
        slacks: Of each edge. They start at 0, and a new edge must be below the row's last.
        partners, costs: The other end of each edge, or NOBODY; and its whole cost.
    """

    is_first: bool
    scale: float
    slacks: np.ndarray
    partners: np.ndarray
    costs: np.ndarray


class Graph(Protocol):
    """The edges of a matching problem, which need not be listed."""

    def offer(self, answer: Answer, choices: Choices, budget: Budget) -> None:
        """Call `consider` for each edge, from at least one end, unless it could not be chosen."""

    def cost_of(self, partners: np.ndarray) -> float:
        """Return what the pairs of a matching cost."""


@inlined
def whole_cost(choices: Choices, cost: float) -> int:
    """Round a cost down to the solver's even number. One that is too great is beyond all losses."""
    return int64(min(cost * choices.scale, 2.0 ** (BITS + 2))) << 1


@inlined
def consider(answer: Answer, choices: Choices, own: int, other: int, cost: float) -> None:
    """Put an edge into the row of its end `own`, if its slack is among the least."""
    slacks, partners, costs = choices.slacks[own], choices.partners[own], choices.costs[own]
    place, whole = len(slacks) - 1, whole_cost(choices, cost)
    slack = whole - answer.prices[own] - answer.prices[other]
    if slack >= slacks[place]:
        return
    positions = answer.positions[own], answer.positions[other]
    slack += 2 * shared_dual(answer, min(positions), max(positions))
    if slack >= slacks[place]:
        return
    while place and slacks[place - 1] > slack:
        slacks[place], partners[place] = slacks[place - 1], partners[place - 1]
        costs[place] = costs[place - 1]
        place -= 1
    slacks[place], partners[place], costs[place] = slack, other, whole


def cheapest_matching(graph: Graph, losses: np.ndarray, budget: Budget | None = None) -> np.ndarray:
    """Return each vertex's partner, or NOBODY where it pays its loss instead.

    The solver rounds by up to 2^-57 of the greatest loss, which could wipe out the pairs' costs.
    So losses that its answer shows to be needlessly high are lowered, and it solves again.
    """
    budget, losses = budget or Budget(), np.minimum(losses, DEAREST)
    while True:
        partners = _rounded_matching(graph, losses, budget)
        lower = _lowered(losses, losses[partners == NOBODY], graph.cost_of(partners))
        if not 0 < 2 * lower.max(initial=0) < losses.max(initial=0):
            return partners
        losses = lower


def _lowered(losses: np.ndarray, paid: np.ndarray, pairs_cost: float) -> np.ndarray:
    """Return losses that have the same best matching, given what a good one pays."""
    total, resolved = pairs_cost + float(paid.sum()), losses.max(initial=0) / EXACT_RANGE
    if total < resolved:  # it never pays to take a loss of twice the total
        return np.minimum(losses, 2 * total)
    least = losses.min(initial=DEAREST)
    beyond_least = pairs_cost + float((paid - least).sum())
    if not 0 < beyond_least < resolved:
        return losses
    # So few are unmatched as can be, and at twice the other costs it never pays to leave one more.
    return losses - least + min(least, 2 * beyond_least)


def pairs_of(partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and the higher vertex of each matched pair."""
    first = (partners > np.arange(len(partners))).nonzero()[0]
    return first, partners[first]


def _rounded_matching(graph: Graph, losses: np.ndarray, budget: Budget) -> np.ndarray:
    scale = 2.0 ** min(BITS - math.frexp(losses.max(initial=0))[1], 1023)
    solver = blossom.new_solver((losses * scale).astype(np.int64) << 1)
    count, degree, rounds = len(losses), DEGREE, 0
    while True:
        answer = answer_of(solver)
        slacks, partners, costs = np.zeros((3, count, degree), np.int64)
        partners.fill(NOBODY)
        choices = Choices(rounds == 0, scale, slacks, partners, costs)
        graph.offer(answer, choices, budget)
        edges = np.empty((count * degree, 3), np.int64)
        edges = edges[: _list_once(choices, edges)]
        if not len(edges):
            return answer.partners
        solver = blossom.with_edges(solver, edges)
        while not blossom.advance(solver, WORK_BETWEEN_PAUSES):
            budget.spend(WORK_BETWEEN_PAUSES)
        if rounds == 0 and partners[:, -1].max() == NOBODY:  # every edge that can pay was chosen
            return answer_of(solver).partners
        rounds += 1
        if rounds % ROUNDS_TO_DOUBLE == 0 and count * degree < MOST_CHOICES:
            degree *= 2


@kernel
def _list_once(choices: Choices, edges: np.ndarray) -> int:
    """Write out the chosen edges, of which some were chosen by both ends. Return their number."""
    count, partners = 0, choices.partners
    for own in range(len(partners)):
        for place in range(partners.shape[1]):
            other = partners[own, place]
            is_new = other != NOBODY
            if is_new and other < own:
                for theirs in partners[other]:
                    is_new = is_new and theirs != own
            if is_new:
                edges[count, 0], edges[count, 1] = own, other
                edges[count, 2] = choices.costs[own, place]
                count += 1
    return count
