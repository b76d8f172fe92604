"""Checking and mending what a matching that was found in windows pays for its costliest requests.

Windows can go far wrong on rare requests whose partners are thousands of arrivals away, and on
losses that cost as much as thousands of pairs. So these *outliers* are solved again together, over
the whole run. In that problem a request may also *escape*, for the cost of its cheapest partner
outside it, as if that partner were free. No matching pays less for these requests.

What this saves without an escape is a true improvement, and is taken. What it saves by escapes is
*in doubt*. While that is much, the partners that they would take join the problem.
"""

import numpy as np

from .. import matching
from ..matching import ALONE, OutOfReachError, pairs_of
from ..pricing import by_blossom
from .pairs import PairFinder

OUTLIER_COST = 25  # times the mean cost of a request
ALLOWED_DOUBT = 0.01  # of the whole cost
NEW_PARTNERS = 8  # of each request that escapes, in each round
MAX_ROUNDS = 100
MAX_PAIRS = 30_000_000  # over all the rounds


def with_outliers_checked(finder: PairFinder, partners: np.ndarray) -> np.ndarray:
    """Return a matching whose outliers cost little more than they must, and which costs no more.

    Raises:
        OutOfReachError: If that cannot be shown.
    """
    partners, pairs_weighed = partners.copy(), 0
    shares = _shares(finder, partners)
    is_member = np.zeros(len(partners), bool)
    for _ in range(MAX_ROUNDS):
        is_member |= shares > OUTLIER_COST * shares.mean()
        is_member[partners[is_member & (partners != ALONE)]] = True
        if shares[is_member].sum() <= ALLOWED_DOUBT * shares.sum():
            return partners
        members = np.flatnonzero(is_member)
        outside, escape_costs = _cheapest_outside(finder, members, is_member)
        own = finder.among(members)
        own.losses = np.minimum(own.losses, escape_costs[:, 0])
        graph = own.graph(own.losses)
        if (pairs_weighed := pairs_weighed + len(graph.costs)) > MAX_PAIRS:
            break
        found = by_blossom(graph, is_limited=True).partners
        escapes = (found == ALONE) & (own.losses < finder.losses[members])

        # The two matchings differ by paths and cycles, each of which can be taken or left.
        former = partners[members]
        former = np.where(former == ALONE, ALONE, members.searchsorted(former))
        links = np.r_[np.column_stack(pairs_of(former)), np.column_stack(pairs_of(found))]
        paths = matching.connected_parts(len(members), links)
        savings = np.bincount(paths, shares[members] - _shares(own, found))
        has_escape = np.bincount(paths, escapes) > 0
        is_taken = (~has_escape & (savings > 0))[paths]
        partners[members[is_taken]] = np.where(found == ALONE, ALONE, members[found])[is_taken]
        shares = _shares(finder, partners)

        doubt = savings[has_escape & (savings > 0)].sum()
        if np.count_nonzero(escapes) % 2:  # that leaves an odd number outside, of whom one is lost
            doubt -= finder.losses.min()
        if doubt <= ALLOWED_DOUBT * shares.sum() and not is_taken.any():
            return partners
        is_growing = escapes & (savings > shares.mean())[paths]
        if not (is_growing.any() or is_taken.any()):  # else the next round would be the same
            is_growing = escapes & (savings > 0)[paths]
        is_member[outside[is_growing][np.isfinite(escape_costs[is_growing])]] = True
    raise OutOfReachError(
        "The optimum of so long a run is solved in windows, which could be far too high here, as a "
        "few requests with hardly any partners make up much of the cost."
    )


def _shares(finder: PairFinder, partners: np.ndarray) -> np.ndarray:
    """Return what each request costs: its loss, or half of its pair."""
    halves = finder.costs(np.arange(len(partners)), partners) / 2
    return np.where(partners == ALONE, finder.losses, halves)


def _cheapest_outside(
    finder: PairFinder, members: np.ndarray, is_member: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each member's cheapest partners among the others, in order, and their costs.

    A member that has too few gets infinite costs. A partner dearer than its loss may be missed.
    """
    shape = len(members), NEW_PARTNERS
    cheapest, their_costs = np.zeros(shape, np.int64), np.full(shape, np.inf)
    for rows, others, costs in finder.tables(members, finder.losses[members]):
        costs[is_member[others]] = np.inf
        columns = np.argsort(costs, axis=1)[:, :NEW_PARTNERS]
        cells = members.searchsorted(rows), slice(columns.shape[1])
        cheapest[cells] = np.take_along_axis(others, columns, axis=1)
        their_costs[cells] = np.take_along_axis(costs, columns, axis=1)
    return cheapest, their_costs
