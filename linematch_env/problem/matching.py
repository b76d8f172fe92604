"""Solvers for the cheapest matching of a graph whose nodes may also be left unmatched.

The cost of leaving a node unmatched is its *loss*. Each solver returns partners: for every node,
the node that it is matched to, or `ALONE` if it is unmatched.

PyMatching is the fast solver of general graphs, but it has no wheel for some platforms. Where
`has_pymatching` is false, `by_pruned_blossom` takes its place.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import LineMatchError
from ..support.subprocesses import call_in_subprocess

ALONE = -1
TOLERANCE = 1e-4  # of the pairs' cost: the most that a solver's rounding may be able to add
LEVELS = 2**24 - 1  # PyMatching's longest edge
MAX_PIECES = 16  # of one edge: beyond this, the length of a path could overflow in PyMatching
ASSIGNMENT_LEVELS = 2**50  # sums of a few whole numbers up to this are exact in float64
# The solvers ignore Ctrl-C, so beyond these sizes they get a process that can be stopped.
QUICK_PAIRS, QUICK_NODES = 600_000, 12_000
QUICK_EXACT_PAIRS, QUICK_EXACT_NODES = 2_000, 400
# These serve `by_pruned_blossom`. Work is in the units of `blossom_work`.
QUICK_WORK = 1e8  # about a second
MAX_PRUNED_WORK = 7e9  # about a minute and a half
PRUNING_WORK = 20  # for each edge of the whole graph, to find it and to rank it
FIRST_DEGREE = 32  # about how many edges of each node are kept at first
USUAL_TOTAL_WORK = 7  # times that of the first round: three rounds, each with twice the edges


class OutOfReachError(LineMatchError):
    """The exact optimum would take too much time or memory. The message gives the cause."""


class WorkBudget:
    """The work that `by_pruned_blossom` may do for one optimum, over all the calls it takes."""

    def __init__(self, share: float = 1.0) -> None:
        """Allow this `share` of the work, for a part of a problem that is solved separately."""
        self.limit = share * MAX_PRUNED_WORK
        self.spent = 0.0

    def check(self, work: float) -> None:
        """Refuse work that would exceed the limit."""
        if self.spent + work > self.limit:
            raise needs_pymatching("would take too long")

    def spend(self, work: float) -> None:
        """Count work that is about to be done, or refuse it."""
        self.check(work)
        self.spent += work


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


def by_assignment(graph: Graph, sides: np.ndarray) -> Rounded:
    """Solve a graph whose edges all join side 0 to side 1, with SciPy."""
    is_quick = len(graph.costs) <= QUICK_PAIRS and len(graph.losses) <= QUICK_NODES
    return _call(is_quick, _assignment, graph, sides)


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


def by_pruned_blossom(graph: Graph, budget: WorkBudget) -> np.ndarray:
    """Solve any graph exactly with rustworkx, which is shown only the cheap edges of each node.

    Each node's loss is lowered to a *radius*, and the edges that cost at least their two radii are
    left out, as leaving both ends unmatched is no worse. No matching costs more in this relaxation
    than it truly does. So an answer that pays no lowered loss is optimal. After any other answer
    the radii grow, at most until they are the losses themselves.

    Raises:
        OutOfReachError: Before any round that would exceed the budget.
    """
    count = len(graph.losses)
    if not len(graph.costs):
        return np.full(count, ALONE)
    budget.spend(PRUNING_WORK * len(graph.costs))
    parts = connected_parts(count, graph.pairs)
    for round_number, radii in enumerate(_growing_radii(graph)):
        relaxation = _relaxation(graph, radii, parts)
        work = blossom_work(relaxation)
        if round_number == 0:  # to refuse now, rather than after a minute's work
            budget.check(min(USUAL_TOTAL_WORK * work, blossom_work(graph)))
        budget.spend(work)
        partners = _call(work <= QUICK_WORK, _exact_blossom, relaxation)[:count]
        if not ((partners == ALONE) & (radii < graph.losses)).any():
            break
    return np.where(partners < count, partners, ALONE)


def _growing_radii(graph: Graph) -> Iterator[np.ndarray]:
    """Yield radii that keep about twice as many edges each time. The last are the losses."""
    from scipy.sparse import csr_matrix

    count = len(graph.losses)
    first, second = graph.pairs.T.astype(np.int32)
    cells = np.r_[first, second], np.r_[second, first]
    edges = csr_matrix((np.r_[graph.costs, graph.costs], cells), (count, count))
    degrees = np.diff(edges.indptr)

    def radii_for(degree: int, other_radii: np.ndarray) -> np.ndarray:
        """Return the radius at which each node keeps `degree` edges, given those of the others."""
        radii = np.full(count, np.inf)
        for node in np.flatnonzero(degrees > degree):
            own = slice(edges.indptr[node], edges.indptr[node + 1])
            slack = edges.data[own] - other_radii[edges.indices[own]]
            radii[node] = np.partition(slack, degree)[degree]
        return radii

    # A radius of 0 would leave out even the free edges, of a node with many at its own location.
    least_cost = graph.costs.min(where=graph.costs > 0, initial=np.inf)
    degree = FIRST_DEGREE
    radii = np.minimum(np.maximum(radii_for(degree, np.zeros(count)), least_cost) / 2, graph.losses)
    while 2 * degree < degrees.max():  # beyond this, pruning saves too little
        radii = np.clip(radii_for(degree, radii), radii, graph.losses)
        yield radii
        degree *= 2
    yield graph.losses


def _relaxation(graph: Graph, radii: np.ndarray, parts: np.ndarray) -> Graph:
    """Lower the losses to the radii, and add a dummy node to each component of odd size.

    Such a component must leave a node unmatched, which would always be one with a lowered loss.
    The dummy takes that node instead, at its true loss, and is too costly to be left unmatched.
    """
    first, second = graph.pairs.T
    is_kept = graph.costs < radii[first] + radii[second]
    sizes = np.bincount(parts)
    has_dummy = (sizes % 2 == 1) & (sizes > 1)
    dummy_of_part = len(radii) + np.cumsum(has_dummy) - 1
    nodes = np.flatnonzero(has_dummy[parts])
    return Graph(
        pairs=np.r_[graph.pairs[is_kept], np.column_stack([nodes, dummy_of_part[parts[nodes]]])],
        costs=np.r_[graph.costs[is_kept], graph.losses[nodes]],
        losses=np.r_[radii, np.full(has_dummy.sum(), 2 * graph.losses.max())],
    )


def _call(is_quick: bool, solver: Callable[..., Any], *arguments: Any) -> Any:
    return solver(*arguments) if is_quick else call_in_subprocess(solver, *arguments)


def _partners(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    partners = np.full(count, ALONE)
    partners[first], partners[second] = second, first
    return partners


def _assignment(graph: Graph, sides: np.ndarray) -> Rounded:
    """Give each node of the smaller side a row, and every node a column.

    A row that takes its own column is unmatched. One that takes another's saves that one's loss.
    """
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    count = len(graph.losses)
    has_row = sides == (2 * np.count_nonzero(sides) < count)
    row_nodes = np.flatnonzero(has_row)
    first, second = graph.pairs.T
    rows = np.r_[np.where(has_row[first], first, second), row_nodes]
    columns = np.r_[np.where(has_row[first], second, first), row_nodes]

    # The solver can hang on fractions, and takes a weight of 0 for a missing edge.
    unit = 2 * graph.losses.max() / ASSIGNMENT_LEVELS
    losses = np.rint(graph.losses / unit)
    pair_weights = np.rint(graph.costs / unit) - losses[columns[: len(first)]]
    weights = np.r_[pair_weights, losses[row_nodes]] + losses.max() + 1

    row_numbers = np.cumsum(has_row) - 1
    cells = row_numbers[rows].astype(np.int32), columns.astype(np.int32)
    table = csr_matrix((weights, cells), (len(row_nodes), count))
    taken = min_weight_full_bipartite_matching(table)[1]
    is_paired = taken != row_nodes
    return Rounded(_partners(count, row_nodes[is_paired], taken[is_paired]), count * unit)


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
