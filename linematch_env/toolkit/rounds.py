"""Matching a whole pool at once, for an agent's work in Python."""

import math

import numpy as np

from ..optima.listed import ListedGraph
from ..optima.pricing import cheapest_matching, pairs_of
from ..support.errors import LineMatchError

HUGE = 1e9  # a lesser score is never refused, as tiny ones beside it are only noise
WIDEST_RANGE = 2.0**36  # a score of so many times another hides that one
DENSE = 20  # a table of two sides is worth its room if it has at most so many cells for each pair
TABLE_RANGE = 2.0**26  # in a table, the greatest score may be so many times the least


def most_pairs(
    candidates: np.ndarray, scores: np.ndarray, sides: np.ndarray | None = None
) -> list[tuple[int, int]]:
    """Match as many pairs as can be, and those at the least total score.

    Args:
        candidates: Of shape (2, count): the pairs allowed, each once, as small whole numbers.
        scores: Of each pair. They are finite, and may be negative.
        sides: If every pair joins two sides, the side of each number. That allows a quicker solver.

    Returns:
        The pairs that are taken.

    Raises:
        LineMatchError: If the arguments do not fit together or a score is not finite; or if a pair
            must be taken whose score is over 10^9, and so huge that others vanish beside it.

    Example:
        >>> candidates = np.array([[0, 1, 2], [1, 2, 3]])
        >>> sorted(map(sorted, most_pairs(candidates, np.array([5.0, 1.0, 5.0]))))
        [[0, 1], [2, 3]]
    """
    ends, scores = np.require(candidates, np.int64, ["C", "W"]), np.asarray(scores, float)
    _check_arguments(ends, scores, sides)
    degrees = np.bincount(ends.ravel())
    if degrees.max(initial=0) <= 1:  # nobody has a choice
        return list(zip(*ends.tolist(), strict=True))
    sizes = np.abs(scores)
    costs = np.ldexp(scores, -1 - math.frexp(sizes.max())[1])
    graph = ListedGraph(ends, costs - costs.min())
    if sides is not None and _suits_a_table(sizes, sides):
        return _by_assignment(graph, sides)
    # No cost is above 1, so leaving one unmatched costs more than all the pairs together.
    partners = cheapest_matching(graph, np.full(len(degrees), len(degrees) / 2))
    if sizes.max() >= HUGE:
        _check_is_exact(max(sizes[graph.are_taken(partners)].max(), abs(scores.min())), sizes)
    return list(zip(*(each.tolist() for each in pairs_of(partners)), strict=True))


def _check_arguments(ends: np.ndarray, scores: np.ndarray, sides: np.ndarray | None) -> None:
    if scores.ndim != 1 or ends.shape != (2, len(scores)):
        raise LineMatchError(
            "The candidates must have the shape (2, count), with a score for each."
        )
    if ends.min(initial=0) < 0 or (ends[0] == ends[1]).any():
        raise LineMatchError("Each candidate must be two different numbers, neither negative.")
    if sides is not None and (
        ends.max(initial=-1) >= len(sides) or (sides[ends[0]] == sides[ends[1]]).any()
    ):
        raise LineMatchError("With sides, each candidate must have one number of either side.")
    if not np.isfinite(scores).all():
        raise LineMatchError("The scores must be finite. Leave out a pair that is not allowed.")


def _suits_a_table(sizes: np.ndarray, sides: np.ndarray) -> bool:
    """SciPy is the quicker where most pairs are allowed, but has fewer bits for a wide range."""
    is_dense = np.bincount(sides, minlength=2).prod() <= DENSE * len(sizes)
    return is_dense and sizes.max() / TABLE_RANGE <= sizes.min(where=sizes > 0, initial=np.inf)


def _by_assignment(graph: ListedGraph, sides: np.ndarray) -> list[tuple[int, int]]:
    """A pair that is not allowed costs more than all the others together."""
    from scipy.optimize import linear_sum_assignment

    members = [np.flatnonzero(sides == side) for side in (0, 1)]
    places = np.where(sides, np.cumsum(sides == 1), np.cumsum(sides == 0)) - 1
    rows, columns = places[np.where(sides[graph.ends[0]], graph.ends[::-1], graph.ends)]
    table = np.full(tuple(map(len, members)), float(len(sides)))
    table[rows, columns] = graph.costs
    rows, columns = linear_sum_assignment(table)
    is_allowed = table[rows, columns] <= 1
    first, second = members[0][rows[is_allowed]], members[1][columns[is_allowed]]
    return list(zip(first.tolist(), second.tolist(), strict=True))


def _check_is_exact(greatest: float, sizes: np.ndarray) -> None:
    small = sizes.min(where=sizes > 0, initial=greatest)
    if greatest >= HUGE and greatest / WIDEST_RANGE > small:
        raise LineMatchError(
            f"Scores of {greatest:g} and {small:g} differ too much to be added up. Leave out a "
            "pair that is not allowed, in place of giving it a huge score."
        )


def compile_most_pairs() -> None:
    """Get the code of `most_pairs` ready, so that its first pool does not wait for that.

    Example:
        >>> compile_most_pairs()
    """
    for sides in (None, np.array([0, 1, 0])):
        most_pairs(np.array([[0, 1], [1, 2]]), np.ones(2), sides)
