"""The cheapest matching of a queue without sides, in which very many wait at once.

Long stays make the graph of all legal pairs dense, and make losses too large for PyMatching's 24
bits. So a relaxation is solved, in which no matching costs more than it truly does:

- Expensive pairs are left out. In their place, any two requests may be matched by an auxiliary
  path, the *bypass*. That costs an *access cost* for each and a share of their difference in time
  or location, which is no more than any pair that was left out.
- Large losses (the costs of leaving requests unmatched) are lowered to about a *cap*. What a loss
  is lowered by is its *discount*.

An answer that takes no bypass, and no more discount than every matching must, is the true optimum.
Otherwise the access costs or the cap rise, and the relaxation is solved again.
"""

import math
from typing import NamedTuple

import numpy as np

from .. import matching
from ..matching import ALONE, Bypass, Graph, OutOfReachError, pairs_of
from .pairs import MAX_PAIRS, PairFinder

FEW_PARTNERS = 160  # of an average request: up to here, leaving pairs out saves too little
NEIGHBOURS = 16  # a request's first access cost is the cost of its partner of this rank
FIRST_CAP = 48  # times the usual cost of a match
ACCESS_COST_GROWTH, CAP_GROWTH = 3, 4
LOCAL_RISES = 3  # after so many rises of some access costs, all of them rise
SAMPLE = 256  # requests, from which the usual costs are estimated
RADIUS_IN_MATCHES = 5  # how many usual matches the partner of rank `NEIGHBOURS` costs
DOUBLINGS = 6  # of the radius in which neighbours are sought, before it is unlimited
MAX_WORK = 7e8  # see `_check_work`, as for the next two lines
STRETCH_FACTOR = 16
OUTLIER_COST, OUTLIER_FACTOR = 30, 10


class SampleStatistics(NamedTuple):
    """What a sample of the requests tells about all of them."""

    partners: float  # the mean number of legal partners
    usual_cost: float  # about the mean cost of the cheapest one, and never 0
    radius: float  # the median cost of the one of rank `NEIGHBOURS`


def has_more_pairs(finder: PairFinder, count: int) -> bool:
    """Tell from a sample whether more than so many pairs are legal."""
    if finder.overlaps <= count:
        return False
    return _sample_statistics(finder).partners * len(finder.times) > 2 * count


def cheapest_partners(finder: PairFinder) -> np.ndarray | None:
    """Return the optimal partners, or None if PyMatching's rounding cannot be made fine enough."""
    count = len(finder.times)
    statistics = _sample_statistics(finder)
    # A power of two keeps whole-number costs free of rounding.
    cap = 2.0 ** round(math.log2(FIRST_CAP * statistics.usual_cost))
    bypass = None
    if statistics.partners > FEW_PARTNERS:
        # So dense a run is connected within each busy period, which tells its work in advance.
        busy_periods = np.cumsum(finder.overlap_starts == np.arange(count))
        _check_work(finder, busy_periods, statistics.usual_cost)
        access_costs = _neighbour_costs(finder, statistics.radius)
        # An access cost of 0 could not grow.
        bypass = finder.bypass(np.maximum(access_costs, cap / 128))

    groups = np.zeros(count, np.int64)  # no legal pair joins two groups
    if finder.losses.max() > cap:
        groups = _legal_groups(finder, finder.graph(np.minimum(finder.losses, cap), bypass))
    pieces, rises = 1, 0
    while True:
        losses, has_least_discount = _lowered_losses(finder.losses, groups, cap)
        graph = finder.graph(losses, bypass)
        if pieces > matching.MAX_PIECES or pieces * len(graph.costs) > MAX_PAIRS:
            return None
        parts = matching.connected_parts(count, graph.pairs)
        _check_work(
            finder, parts, statistics.usual_cost, _has_outliers(graph, statistics.usual_cost)
        )
        partners, error_bound = matching.by_sparse_blossom(graph, bypass, pieces)

        if bypass is not None and len(undercharged := _undercharged(finder, bypass, partners)):
            bypass = _with_higher_access_costs(finder, bypass, undercharged)
            rises += 1
            if rises > LOCAL_RISES:
                bypass = bypass._replace(access_costs=2 * bypass.access_costs)
            continue

        allowed_error = matching.TOLERANCE * finder.costs(*pairs_of(partners)).sum()
        is_discounted = (partners == ALONE) & (losses < finder.losses)
        if not _are_discounts_unavoidable(is_discounted, has_least_discount, groups):
            cap *= CAP_GROWTH
        elif error_bound <= allowed_error:
            return partners
        if error_bound > allowed_error:
            if not allowed_error:
                return None
            pieces = math.ceil(pieces * error_bound / allowed_error)


def _sample_statistics(finder: PairFinder) -> SampleStatistics:
    count = len(finder.times)
    sample = np.arange(0, count, max(count // SAMPLE, 1))
    partners, cheapest, ranked = 0, [], []
    for _, _, costs in finder.tables(sample, np.full(len(sample), np.inf)):
        partners += np.isfinite(costs).sum()
        cheapest += [cost for cost in costs.min(axis=1) if cost < np.inf]
        ranked += list(_ranked_costs(costs))
    # With no partners, or only free ones, the losses are all that there is to go by.
    usual_cost = np.mean(cheapest) if any(cheapest) else finder.losses.max() / FIRST_CAP
    radius = float(np.median(ranked))
    if finder.problem.wait_cost and radius < np.inf:
        # Where times are rounded, the cheapest partner understates what a match costs.
        usual_cost = max(usual_cost, radius / RADIUS_IN_MATCHES)
    return SampleStatistics(partners / len(sample), float(usual_cost), radius)


def _neighbour_costs(finder: PairFinder, radius: float) -> np.ndarray:
    """Return the cost of each request's partner of rank `NEIGHBOURS`, or infinity if it has none.

    The search starts within `radius`, and widens for those who find too few.
    """
    ranked = np.full(len(finder.times), np.inf)
    for search_radius in [*(radius * 2.0 ** np.arange(DOUBLINGS)), np.inf]:
        lacking = np.flatnonzero(np.isinf(ranked))
        for rows, _, costs in finder.tables(lacking, np.full(len(lacking), search_radius)):
            found = _ranked_costs(costs)
            ranked[rows] = np.where(found <= search_radius, found, np.inf)
        if search_radius == np.inf:
            break
    return ranked


def _ranked_costs(costs: np.ndarray) -> np.ndarray:
    """Return each row's cost of rank `NEIGHBOURS`, counting from the cheapest."""
    if costs.shape[1] < NEIGHBOURS:
        return np.full(len(costs), np.inf)
    return np.partition(costs, NEIGHBOURS - 1, axis=1)[:, NEIGHBOURS - 1]


def _undercharged(finder: PairFinder, bypass: Bypass, partners: np.ndarray) -> np.ndarray:
    """Return the requests whose pair is illegal, or costs more than the bypass charged."""
    first, second = pairs_of(partners)
    costs = finder.costs(first, second)
    is_undercharged = costs > bypass.costs(first, second)
    return np.r_[first[is_undercharged], second[is_undercharged]]


def _with_higher_access_costs(finder: PairFinder, bypass: Bypass, requests: np.ndarray) -> Bypass:
    """Raise the access costs of these requests, and by less those of their neighbours."""
    raised = ACCESS_COST_GROWTH * bypass.access_costs
    access_costs = bypass.access_costs.copy()
    access_costs[requests] = raised[requests]
    for rows, others, costs in finder.tables(requests, 2 * raised[requests]):
        np.maximum.at(access_costs, others, raised[rows, None] - costs / 2)
    return bypass._replace(access_costs=access_costs)


def _lowered_losses(
    losses: np.ndarray, groups: np.ndarray, cap: float
) -> tuple[np.ndarray, np.ndarray]:
    """Return losses of at most two caps, and whose discount is the least in its group.

    All of a group get the discount that brings its smallest loss down to the cap. That keeps
    their differences, which decide who is best unmatched. Only those still too high get more.
    """
    smallest = np.full(groups.max() + 1, np.inf)
    np.minimum.at(smallest, groups, losses)
    smallest = smallest[groups]
    shifted = np.where(smallest > cap, losses - smallest + cap, losses)
    return np.minimum(shifted, 2 * cap), shifted <= 2 * cap


def _are_discounts_unavoidable(
    is_discounted: np.ndarray, has_least_discount: np.ndarray, groups: np.ndarray
) -> bool:
    """Whether every matching takes as much discount: an odd group must leave one unmatched."""
    sizes = np.bincount(groups)
    taken = np.bincount(groups[is_discounted], minlength=len(sizes))
    return bool((taken <= sizes % 2).all() and has_least_discount[is_discounted].all())


def _legal_groups(finder: PairFinder, graph: Graph) -> np.ndarray:
    """Label the connected components of all legal pairs, starting from those of a graph of some."""
    parts = matching.connected_parts(len(graph.losses), graph.pairs)
    count = parts.max() + 1
    # Any pair that joins two parts has an end outside the largest, so that one needs no search.
    outside = np.flatnonzero(parts != np.bincount(parts).argmax())
    links = [np.zeros(0, np.int64)]
    for rows, others, costs in finder.tables(outside, np.full(len(outside), np.inf)):
        own, other = parts[rows, None].astype(np.int64), parts[others]
        links.append(np.unique((own * count + other)[np.isfinite(costs) & (own != other)]))
    joined = np.column_stack(np.divmod(np.concatenate(links), count))
    return matching.connected_parts(count, joined)[parts]


def _has_outliers(graph: Graph, usual_cost: float) -> bool:
    """Whether a request that has partners must cost far more than usual, matched or not."""
    cheapest = np.full(len(graph.losses), np.inf)
    for ends in graph.pairs.T:
        np.minimum.at(cheapest, ends, graph.costs)
    least_costs = np.minimum(cheapest, graph.losses)[np.isfinite(cheapest)]
    return bool((least_costs > OUTLIER_COST * usual_cost).any())


def _check_work(
    finder: PairFinder, parts: np.ndarray, usual_cost: float, has_outliers: bool = False
) -> None:
    """Refuse a run that PyMatching would need more than about a minute for.

    Leaving one request unmatched shifts the pairs of those around it. The greater its loss, the
    longer the stretch of its connected component that must be solved as a whole, and the solver's
    time for each request grows with that stretch. Outliers make it go over the stretch many times.
    This is a rough estimate, fitted to `benchmarks/queue_optimum.py`.
    """
    sizes = np.bincount(parts)
    loss_in_matches = min(np.quantile(finder.losses, 0.05) / usual_cost, len(parts))
    stretches = np.minimum(sizes, STRETCH_FACTOR * loss_in_matches**2)
    work = (sizes * stretches).sum() * (OUTLIER_FACTOR if has_outliers else 1)
    if finder.is_limited and work > MAX_WORK:
        raise OutOfReachError(
            f"The exact optimum would take too long, as {sizes.max():,} requests are linked by "
            "overlapping stays and leaving one unmatched costs far more than a usual match."
        )
