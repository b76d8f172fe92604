"""Matching a whole pool at once, for an agent's work in Python."""

import numpy as np

from ..optima.matching import Graph, pairs_of
from ..optima.pricing import by_blossom, compile_blossom

FEW_PAIRS = 2_000  # rustworkx solves up to so many in a few milliseconds


def most_pairs(candidates: np.ndarray, scores: np.ndarray) -> list[tuple[int, int]]:
    """Match as many pairs as can be, and those at the least total score.

    Args:
        candidates: Of shape (2, count): the pairs allowed, each once, as small whole numbers.
        scores: Of each pair. They are finite, and may be negative.

    Returns:
        The pairs that are taken.

    Example:
        >>> candidates = np.array([[0, 1, 2], [1, 2, 3]])
        >>> sorted(map(sorted, most_pairs(candidates, np.array([5.0, 1.0, 5.0]))))
        [[0, 1], [2, 3]]
    """
    if len(scores) > FEW_PAIRS:
        return _among_many(candidates, scores)
    import rustworkx

    firsts, seconds = candidates.tolist()
    if len({*firsts, *seconds}) == 2 * len(firsts):  # nobody has a choice
        return list(zip(firsts, seconds, strict=True))
    gains = 2**41 - np.rint(scores / (np.abs(scores).max() or 1) * 2**40).astype(np.int64)
    graph = rustworkx.PyGraph()
    graph.extend_from_weighted_edge_list(list(zip(firsts, seconds, gains.tolist(), strict=True)))
    return list(rustworkx.max_weight_matching(graph, max_cardinality=True, weight_fn=int))


def _among_many(candidates: np.ndarray, scores: np.ndarray) -> list[tuple[int, int]]:
    count, costs = candidates.max() + 1, scores - scores.min()
    costs /= costs.max() or 1
    # Leaving one unmatched costs more than all pairs together.
    partners = by_blossom(Graph(candidates.T, costs, np.full(count, float(count)))).partners
    return list(zip(*(ends.tolist() for ends in pairs_of(partners)), strict=True))


def compile_most_pairs() -> None:
    """Get the code of `most_pairs` ready, so that its first large pool does not wait for that.

    Example:
        >>> compile_most_pairs()
    """
    most_pairs(np.array([[0, 1], [1, 2]]), np.ones(2))
    compile_blossom()
