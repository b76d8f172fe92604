"""Solvers for the cheapest matching of a graph whose nodes may also be left unmatched.

The cost of leaving a node unmatched is its *loss*. Each solver returns partners: for every node,
the node that it is matched to, or `ALONE` if it is unmatched.

The usual solver is `pricing.by_blossom`. Those here are the libraries': PyMatching, for problems
with too many pairs to list, and rustworkx, for costs that differ too much for 58 bits. PyMatching
has no wheel for some platforms, so ask `has_pymatching` first.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import LineMatchError
from ..support.subprocesses import call_in_subprocess

ALONE = -1
TOLERANCE = 1e-4  # of the pairs' cost: the most that a solver's rounding may be able to add
LEVELS = 2**24 - 1  # PyMatching's longest edge
MAX_PIECES = 16  # of one edge: beyond this, the length of a path could overflow in PyMatching
# The solvers ignore Ctrl-C, so beyond these sizes they get a process that can be stopped.
QUICK_PAIRS, QUICK_NODES = 600_000, 12_000
QUICK_EXACT_PAIRS, QUICK_EXACT_NODES = 2_000, 400


class OutOfReachError(LineMatchError):
    """The exact optimum would take too much time or memory. The message gives the cause."""


class Graph(NamedTuple):
    """A matching problem: the pairs allowed, and the costs of matching and of not matching."""

    pairs: np.ndarray  # (edges, 2) nodes, the lower first
    costs: np.ndarray  # of each pair, and below that of leaving both unmatched
    losses: np.ndarray  # of leaving each node unmatched


class Bypass(NamedTuple):
    """An auxiliary path beside a graph, by which any two nodes can be matched without an edge.

    That costs the access costs of both, plus the difference between their positions on the path.
    """

    access_costs: np.ndarray
    positions: np.ndarray

    def costs(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Return the cost of matching each pair by the bypass. The two arrays broadcast."""
        length = np.abs(self.positions[first] - self.positions[second])
        return self.access_costs[first] + self.access_costs[second] + length


class Rounded(NamedTuple):
    """The answer of a solver that rounds the costs."""

    partners: np.ndarray
    error_bound: float  # the most that it can cost above the optimum


@cache
def has_pymatching() -> bool:
    """Whether PyMatching can be imported. One that is installed but broken counts as missing."""
    try:
        from pymatching import Matching  # noqa: F401
    except ImportError:
        return False
    return True


def needs_pymatching(cause: str) -> OutOfReachError:
    """Build the error for an optimum that is refused because PyMatching is missing."""
    return OutOfReachError(
        f"The exact optimum {cause}, as PyMatching is missing. Installing it lifts this limit: "
        "pip install pymatching (needs a C++ compiler where it has no wheel)."
    )


def with_remedy(error: OutOfReachError) -> OutOfReachError:
    """Add to a refusal what the user of an env can do about it."""
    return OutOfReachError(f"{error} Lower n, or do without it: optimum=False (--no-optimum).")


def pairs_of(partners: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the lower and the higher node of each matched pair."""
    first = np.flatnonzero(partners > np.arange(len(partners)))
    return first, partners[first]


def connected_parts(count: int, pairs: np.ndarray) -> np.ndarray:
    """Label each of `count` nodes with the number of its connected component."""
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    links = coo_matrix((np.ones(len(pairs), bool), tuple(pairs.T)), (count, count))
    return connected_components(links, directed=False)[1]


def by_sparse_blossom(graph: Graph, bypass: Bypass | None = None, pieces: int = 1) -> Rounded:
    """Solve any graph with PyMatching, which rounds to 24 bits.

    Cutting every edge into `pieces` makes the rounding that many times finer, and the work longer.
    """
    is_quick = pieces * len(graph.costs) <= QUICK_PAIRS and len(graph.losses) <= QUICK_NODES
    return _call(is_quick, _sparse_blossom, graph, bypass, pieces)


def exactly(graph: Graph) -> np.ndarray:
    """Solve any graph with rustworkx, which does not round but is slow on all but small ones."""
    is_quick = len(graph.costs) <= QUICK_EXACT_PAIRS or len(graph.losses) <= QUICK_EXACT_NODES
    return _call(is_quick, _exact_blossom, graph)


def blossom_work(graph: Graph) -> float:
    """Estimate rustworkx's work, which may pass over a component's edges for each of its nodes."""
    parts = connected_parts(len(graph.losses), graph.pairs)
    return float(np.bincount(parts)[parts[graph.pairs[:, 0]]].sum())


def _call(is_quick: bool, solver: Callable[..., Any], *arguments: Any) -> Any:
    return solver(*arguments) if is_quick else call_in_subprocess(solver, *arguments)


def _partners(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    partners = np.full(count, ALONE)
    partners[first], partners[second] = second, first
    return partners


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


def _sparse_blossom(graph: Graph, bypass: Bypass | None, pieces: int) -> Rounded:
    # PyMatching pairs nodes by paths. With this offset added at each end of an edge, a path through
    # a third node costs more than leaving both unmatched. Every node pays it once, matched or not.
    count, offset = len(graph.losses), graph.losses.max() * (1 + 1 / 64)
    nodes = np.arange(count)
    ends = np.r_[graph.pairs, np.column_stack([nodes, np.full(count, ALONE)])]
    lengths = np.r_[graph.costs + 2 * offset, graph.losses + offset]
    if bypass is not None:
        # The bypass is a chain of extra nodes, one beside each of the graph's. An access cost or
        # a step of two offsets is never worth paying, so those edges are left out.
        entering = np.flatnonzero(bypass.access_costs < 2 * offset)
        ends = np.r_[ends, np.column_stack([entering, count + entering])]
        lengths = np.r_[lengths, bypass.access_costs[entering] + offset]

    # No step of the bypass is longer than two offsets.
    unit, is_exact = _unit_for(np.r_[lengths, 2 * offset], pieces * (LEVELS - 1))
    weights = np.rint(lengths / unit)
    if bypass is not None:
        # Positions are rounded, not the steps between them, so that errors do not add up.
        order = np.argsort(bypass.positions, kind="stable")
        steps = np.minimum(np.diff(bypass.positions[order]), 2 * offset)
        positions = np.r_[0, np.cumsum(steps / unit)]
        is_exact = is_exact and bool((positions == np.rint(positions)).all())
        is_open = steps < 2 * offset
        ends = np.r_[ends, count + np.column_stack([order[:-1], order[1:]])[is_open]]
        weights = np.r_[weights, np.diff(np.rint(positions))[is_open]]

    found = paired_by_paths(count, *_cut(ends, weights, pieces))
    first, second = found[found.min(axis=1) != ALONE].T
    # A node's share of the rounding is at most half a unit, or a whole one by the bypass. That
    # holds both for this matching and for the best one.
    units_per_node = 0 if is_exact else 1 if bypass is None else 2
    return Rounded(_partners(count, first, second), units_per_node * count * unit)


def _unit_for(lengths: np.ndarray, levels: int) -> tuple[float, bool]:
    """Return a unit in which no length exceeds `levels`, and whether it divides them all."""
    finest = lengths.max() / levels
    power_of_two = 2.0 ** np.ceil(np.log2(finest))
    is_exact = not (lengths % power_of_two).any()
    return (power_of_two if is_exact else finest), is_exact


def _cut(ends: np.ndarray, weights: np.ndarray, pieces: int) -> tuple[np.ndarray, np.ndarray]:
    """Replace each edge by a path of so many pieces through new nodes, with the same weight."""
    if pieces == 1:
        return ends, weights
    joints = ends.max() + 1 + np.arange(len(ends) * (pieces - 1)).reshape(len(ends), -1)
    paths = np.column_stack([ends[:, 0], joints, ends[:, 1]])
    shares = (weights[:, None] + np.arange(pieces)) // pieces
    return np.column_stack([paths[:, :-1].ravel(), paths[:, 1:].ravel()]), shares.ravel()


def _exact_blossom(graph: Graph) -> np.ndarray:
    import rustworkx

    count = len(graph.losses)
    if not len(graph.costs):
        return np.full(count, ALONE)
    # The solver takes 128-bit integers. At 100 bits, rounding is far below float64's own.
    shift = 100 - np.frexp(graph.losses.max())[1]
    costs, losses = (list(map(int, np.ldexp(each, shift))) for each in (graph.costs, graph.losses))
    # Its time grows with the square of the nodes, however few the edges, so each connected
    # component is solved separately.
    labels = connected_parts(count, graph.pairs)[graph.pairs[:, 0]]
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
    return _partners(count, *np.array(found, np.int64).reshape(-1, 2).T)
