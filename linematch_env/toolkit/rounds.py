"""Matching a whole pool at once, for an agent's work in Python."""

import numpy as np

from ..optima.matching import Graph, pairs_of
from ..optima.pricing import by_blossom, compile_blossom
from ..support.errors import LineMatchError

FEW_PAIRS = 2_000  # rustworkx solves up to so many in a few milliseconds
DENSE = 20  # a table of two sides is worth its room if it has at most so many cells for each pair
EXACT_BITS = 100
# The greatest score may be so many times a small one, for the solver to tell small ones apart.
EXACT_RANGE, QUICK_RANGE = 2.0**70, 2.0**26
Pairs = list[tuple[int, int]]


def most_pairs(
    candidates: np.ndarray, scores: np.ndarray, sides: np.ndarray | None = None
) -> Pairs:
    """Match as many pairs as can be, and those at the least total score.

    Args:
        candidates: Of shape (2, count): the pairs allowed, each once, as small whole numbers.
        scores: Of each pair. They are finite, and may be negative.
        sides: If every pair joins two sides, the side of each number. That allows a quicker solver.

    Returns:
        The pairs that are taken.

    Raises:
        LineMatchError: If a score is not finite, or if the pairs that must be taken have scores
            which differ by a factor of over 10^21.

    Example:
        >>> candidates = np.array([[0, 1, 2], [1, 2, 3]])
        >>> sorted(map(sorted, most_pairs(candidates, np.array([5.0, 1.0, 5.0]))))
        [[0, 1], [2, 3]]
    """
    scores = np.asarray(scores, float)
    if not np.isfinite(scores).all():
        raise LineMatchError("The scores must be finite. Leave out a pair that is not allowed.")
    firsts, seconds = candidates
    if len(scores) <= FEW_PAIRS and len(np.unique(candidates)) == candidates.size:  # no choice
        return list(zip(firsts.tolist(), seconds.tolist(), strict=True))
    is_exact = len(scores) <= FEW_PAIRS
    while True:
        pairs = _exactly(candidates, scores) if is_exact else _quickly(candidates, scores, sides)
        sizes, widest = np.abs(scores), EXACT_RANGE if is_exact else QUICK_RANGE
        if sizes.max() <= widest * sizes.min(where=sizes > 0, initial=sizes.max()):
            return pairs
        taken = scores[_places_of(pairs, candidates)]
        if sizes.max() <= widest * _small_size(np.abs(taken) if taken.any() else sizes):
            return pairs
        # Rounding hid the small scores. But no pair is needed that costs more than all of these.
        ceiling = scores.min() + 2 * (taken - scores.min()).sum()
        if scores.min() < ceiling < scores.max() / 2:
            scores = np.minimum(scores, ceiling)
        elif is_exact:
            raise LineMatchError(
                f"Scores of {sizes.max():g} and {_small_size(sizes):g} differ too much to be added "
                "up. Leave out a pair that is not allowed, in place of giving it a huge score."
            )
        else:
            is_exact = True


def _small_size(sizes: np.ndarray) -> float:
    """The very least may be the noise in a difference of two equal numbers."""
    return float(np.quantile(sizes[sizes > 0], 0.1, method="lower"))


def _places_of(pairs: Pairs, candidates: np.ndarray) -> np.ndarray:
    partners = np.full(candidates.max() + 1, -1)
    first, second = np.transpose(pairs)
    partners[first], partners[second] = second, first
    return np.flatnonzero(partners[candidates[0]] == candidates[1])


def _exactly(candidates: np.ndarray, scores: np.ndarray) -> Pairs:
    """rustworkx takes integers of 128 bits, but is slow on large graphs."""
    import rustworkx

    scaled = np.ldexp(scores, EXACT_BITS - np.frexp(np.abs(scores).max())[1])
    gains = [2 ** (EXACT_BITS + 1) - int(score) for score in scaled.tolist()]
    graph = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(list(zip(*candidates.tolist(), gains, strict=True)))
    return list(rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int))


def _quickly(candidates: np.ndarray, scores: np.ndarray, sides: np.ndarray | None) -> Pairs:
    costs = scores - scores.min()
    costs /= costs.max() or 1
    if sides is None or np.bincount(sides, minlength=2).prod() > DENSE * len(costs):
        first, second = _by_blossom(candidates, costs)
    else:
        first, second = _by_assignment(candidates, costs, sides)
    return list(zip(first.tolist(), second.tolist(), strict=True))


def _by_blossom(candidates: np.ndarray, costs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """No cost is above 1, so that leaving one unmatched can cost more than all pairs together."""
    count = candidates.max() + 1
    return pairs_of(by_blossom(Graph(candidates.T, costs, np.full(count, float(count)))).partners)


def _by_assignment(
    candidates: np.ndarray, costs: np.ndarray, sides: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Likewise, a pair that is not allowed costs more than all others together."""
    from scipy.optimize import linear_sum_assignment

    members = [np.flatnonzero(sides == side) for side in (0, 1)]
    places = np.where(sides, np.cumsum(sides == 1), np.cumsum(sides == 0)) - 1
    rows, columns = places[np.where(sides[candidates[0]], candidates[::-1], candidates)]
    table = np.full(tuple(map(len, members)), float(len(sides)))
    table[rows, columns] = costs
    rows, columns = linear_sum_assignment(table)
    is_allowed = table[rows, columns] <= 1
    return members[0][rows[is_allowed]], members[1][columns[is_allowed]]


def compile_most_pairs() -> None:
    """Get the code of `most_pairs` ready, so that its first large pool does not wait for that.

    Example:
        >>> compile_most_pairs()
    """
    most_pairs(np.array([[0, 1], [1, 2]]), np.ones(2))
    _by_assignment(np.array([[0], [1]]), np.ones(1), np.array([0, 1]))
    compile_blossom()
