"""The cheapest matching of a graph whose nodes may also be left alone, at a price."""

from typing import NamedTuple

import numpy as np

from ..support.apart import call_apart

LEVELS = 2**24 - 1  # PyMatching's longest edge
TOLERANCE = 1e-4  # of the pairs' cost: the most that its rounding may be able to add
FEW_PAIRS = 2_000  # up to here, the exact solver is done before PyMatching has been imported
# The solvers do not hear Ctrl-C, so beyond these sizes they get a process that can be stopped.
QUICK_PAIRS, QUICK_NODES = 600_000, 400


class Graph(NamedTuple):
    pairs: np.ndarray  # (edges, 2) nodes, the lower first, in sorted order
    costs: np.ndarray  # of each pair, and below that of leaving both alone
    losses: np.ndarray  # of leaving each node alone


def cheapest_partners(graph: Graph) -> np.ndarray:
    """Return each node's partner in the cheapest matching, or -1 if it is left alone."""
    chosen, nodes = None, len(graph.losses)
    if len(graph.costs) > FEW_PAIRS:
        is_quick = len(graph.costs) <= QUICK_PAIRS and nodes <= 10 * QUICK_NODES
        chosen = _by_sparse_blossom(graph) if is_quick else call_apart(_by_sparse_blossom, graph)
    if chosen is None:
        is_quick = nodes <= QUICK_NODES or len(graph.costs) <= FEW_PAIRS
        chosen = _exactly(graph) if is_quick else call_apart(_exactly, graph)
    first, second = graph.pairs[chosen].T
    partners = np.full(nodes, -1)
    partners[first], partners[second] = second, first
    return partners


def _places(graph: Graph, pairs: np.ndarray) -> np.ndarray:
    """Find pairs, in either order, among the graph's."""
    digits = np.array([len(graph.losses), 1])
    return np.searchsorted(graph.pairs @ digits, np.sort(np.sort(pairs, axis=1) @ digits))


def paired_by_paths(count: int, ends: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Pair the first `count` nodes by the lightest paths. Any may end at the node -1 instead.

    The weights are whole numbers up to `LEVELS`.
    """
    from pymatching import Matching
    from scipy.sparse import csc_matrix

    nodes, starts = ends[ends >= 0], np.r_[0, (ends >= 0).sum(axis=1).cumsum()]
    shape = max(nodes.max() + 1, count), len(weights)
    solver = Matching.from_check_matrix(
        csc_matrix((np.ones(len(nodes), np.uint8), nodes, starts), shape),
        weights=weights,
        faults_matrix=csc_matrix((1, len(weights)), dtype=np.uint8),
        merge_strategy="smallest-weight",
        use_virtual_boundary_node=True,
    )
    return solver.decode_to_matched_dets_array(np.arange(shape[0]) < count)


def _by_sparse_blossom(graph: Graph) -> np.ndarray | None:
    """Return the chosen pairs, or None if the costs are too far apart for 24 bits."""
    # With this much added at each node on it, no path is longer than one edge.
    nodes, toll = len(graph.losses), 1.01 * graph.losses.max()
    weights = np.r_[graph.costs + 2 * toll, graph.losses + toll]
    unit = weights.max() / LEVELS
    alone = np.column_stack([np.arange(nodes), np.full(nodes, -1)])
    found = paired_by_paths(nodes, np.r_[graph.pairs, alone], np.rint(weights / unit))
    chosen = _places(graph, found[found.min(axis=1) >= 0])
    return chosen if nodes * unit <= TOLERANCE * graph.costs[chosen].sum() else None


def _exactly(graph: Graph) -> np.ndarray:
    import rustworkx
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    if not len(graph.costs):
        return np.zeros(0, np.int64)
    # The solver takes 128-bit integers. At 100 bits, rounding is far below float64's own.
    shift = 100 - np.frexp(graph.losses.max())[1]
    costs, losses = (list(map(int, np.ldexp(each, shift))) for each in (graph.costs, graph.losses))
    # Its time grows with the square of the nodes, however few the edges, so parts go one by one.
    links = coo_matrix((np.ones(len(costs)), graph.pairs.T), (len(losses),) * 2)
    labels = connected_components(links, directed=False)[1][graph.pairs[:, 0]]
    order, found = np.argsort(labels), []
    for edges in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        nodes, local = np.unique(graph.pairs[edges], return_inverse=True)
        ends = zip(graph.pairs[edges].tolist(), edges.tolist(), strict=True)
        gains = [losses[a] + losses[b] - costs[edge] for (a, b), edge in ends]
        part = rustworkx.PyGraph()
        part.extend_from_weighted_edge_list(
            list(zip(*local.reshape(-1, 2).T.tolist(), gains, strict=True))
        )
        found += [nodes[list(pair)] for pair in rustworkx.max_weight_matching(part, weight_fn=int)]
    return _places(graph, np.array(found, np.int64).reshape(-1, 2))
