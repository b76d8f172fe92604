"""The state of a batch of games, as arrays that compiled code shares with Python."""

from typing import Any, NamedTuple

import numba
import numpy as np

from ..problem.definition import Instances, Problem
from ..problem.history import History
from ..problem.metrics import LINE, Metric
from .intrinsics import aligned_zeros
from .jit import expanded
from .kd_tree import BOX, new_trees
from .pool import NODE, nodes_needed
from .sorted_arrays import LANES

WAIT = -1  # in place of a partner's id
LONG_PAST = 4096  # from this n on, the past is kept in a tree
STATUS = np.dtype(
    [
        ("cost", "f8"),
        ("t", "i8"),  # requests settled so far, and so the id of the current one
        ("waiting", "i8"),
        ("stamp", "i8"),  # rises whenever requests are loaded, resampled or taken back
        ("gap", "i8"),  # where the current request falls among those that it may match
        ("seen", "i4"),  # t + 1 once the current request has arrived
        ("past_gap", "i4"),  # where the current request falls among them
        ("lowest", "f8"),
        ("highest", "f8"),
    ]
)


class Games(NamedTuple):
    """Games of one problem. The arrays from `status` on have a row for each game.

    The rules read `requests` and `sides` only up to the current step, so later entries may be
    filled in as they arrive.
    """

    n: int
    bipartite: bool
    metric: int
    wait_cost: float
    keeps_pool: bool  # off for agents that file the waiting requests themselves
    keeps_past: bool  # off when nobody asks for a density
    matrix: Any  # None on the line
    status: np.ndarray
    requests: np.ndarray
    sides: np.ndarray
    partners: np.ndarray
    pools: np.ndarray  # one for each side
    past: np.ndarray
    past_tree: np.ndarray
    trees: np.ndarray


class Game(NamedTuple):
    """One row of `Games`."""

    n: int
    bipartite: bool
    metric: int
    wait_cost: float
    keeps_pool: bool
    keeps_past: bool
    matrix: Any
    status: Any
    requests: np.ndarray
    sides: np.ndarray
    partners: np.ndarray
    pools: np.ndarray
    past: np.ndarray
    past_tree: np.ndarray
    trees: np.ndarray


SHARED = Games._fields.index("status")  # the fields before it are the same for all games


def blank_instances(problem: Problem, count: int) -> Instances:
    requests = np.zeros((count, problem.n, problem.metric.dim))
    return Instances(requests, np.zeros((count, problem.n * problem.bipartite), np.int8))


def new_games(
    problem: Problem, instances: Instances, *, keeps_pool: bool = True, keeps_past: bool = True
) -> Games:
    """Allocate games at their first step. They use `instances` without copying them."""
    count, n = instances.requests.shape[:2]
    nodes = nodes_needed(n // 2 if keeps_pool else 0)
    return Games(
        n,
        problem.bipartite,
        problem.metric.kind,
        problem.wait_cost,
        keeps_pool,
        keeps_past,
        matrix_of(problem),
        aligned_zeros((count,), STATUS),
        instances.requests,
        instances.sides,
        np.empty((count, n), np.int32),
        aligned_zeros((count, 1 + problem.bipartite, nodes), NODE),
        *_blank_past(count, n, keeps_past and problem.on_line),
        new_trees(problem.metric, count, 1 + problem.bipartite, n // 2 * keeps_pool),
    )


def matrix_of(problem: Problem) -> np.ndarray | None:
    return None if problem.on_line else problem.metric.matrix


def _blank_past(count: int, n: int, is_kept: bool) -> tuple[np.ndarray, np.ndarray]:
    padded = (min(n, LONG_PAST) // LANES + 2) * LANES + LANES // 2
    nodes = nodes_needed(n) if is_kept and n >= LONG_PAST else 0
    return aligned_zeros((count, padded * is_kept), np.float64), aligned_zeros((count, nodes), NODE)


def with_past(games: Games) -> Games:
    """Return the same games with room for their past, which `recall` then fills."""
    past, tree = _blank_past(len(games.status), games.n, games.metric == LINE)
    return games._replace(keeps_past=True, past=past, past_tree=tree)


def copy_of(games: Games) -> Games:
    # NumPy copies records field by field, and plain bytes many times as fast.
    status, requests, sides, partners, pools, past, tree, trees = games[7:]
    return Games(
        *games[:7],
        np.frombuffer(bytearray(status.tobytes()), STATUS),
        requests.copy(),
        sides.copy(),
        partners.copy(),
        np.ndarray(pools.shape, NODE, bytearray(pools.tobytes())),
        past.copy() if past.size else past,
        np.ndarray(tree.shape, NODE, bytearray(tree.tobytes())) if tree.size else tree,
        np.zeros(trees.shape, BOX) if trees.size else trees,
    )


def no_games(problem: Problem) -> Games:
    """Return a batch with no rows, which is enough to compile kernels for."""
    return new_games(problem, blank_instances(problem, 0))


def game_type(metric: int) -> Any:
    """Return numba's type for a `Game`."""
    members = list(numba.typeof(no_games(Problem(2, metric=Metric(metric)))))
    status, *arrays = members[SHARED:]
    rows = [each.copy(ndim=each.ndim - 1) for each in arrays]
    return numba.types.NamedTuple([*members[:SHARED], status.dtype, *rows], Game)


def history_of(problem: Problem, games: Games, row: int) -> History:
    t, cost = games.status["t"][row], float(games.status["cost"][row])
    sides = games.sides[row, : t + 1].copy() if problem.bipartite else None
    requests, partners = games.requests[row, : t + 1].copy(), games.partners[row, :t].copy()
    return History(problem, requests, sides, partners, cost)


@expanded
def game_at(games: Games, index: int) -> Game:
    row = np.uint64(index)
    return Game(
        games.n,
        games.bipartite,
        games.metric,
        games.wait_cost,
        games.keeps_pool,
        games.keeps_past,
        games.matrix,
        games.status[row],
        games.requests[row],
        games.sides[row],
        games.partners[row],
        games.pools[row],
        games.past[row],
        games.past_tree[row],
        games.trees[row],
    )


@expanded
def with_constants(games: Games, bipartite: bool, metric: int) -> Games:
    """Restate facts of games with pools as constants, so that the compiler drops other cases."""
    return Games(games.n, bipartite, metric, games.wait_cost, True, *games[5:])
