"""The state of the paper's game, as arrays that compiled code shares with Python.

`Games` holds a batch, with a row for each game. `game_at` gives one row as a `Game`, whose arrays
are views, so the rules change the batch in place. A request's *id* is the step at which it arrives.
"""

from typing import NamedTuple

import numba
import numpy as np

from ..problem.definition import Instances, Problem
from ..problem.history import History
from ..problem.metrics import LINE, Metric
from .intrinsics import aligned_zeros
from .jit import expanded
from .kd_tree import BOX, new_trees
from .pool import NODE, nodes_needed
from .records import Float64, Int32, Int64, record_dtype
from .sorted_arrays import LANES

WAIT = -1  # in place of a partner's id
RECENT = 256  # the arrivals that densities are estimated from, off the line and in a queue
LONG_PAST = 4096  # from this n on, the past is kept in a tree
Rows = np.ndarray | slice  # some games of a batch


class Status:
    """The counters of one game.

    Attributes:
        cost: The cost so far.
        t: The steps played so far, which is also the id of the current request.
        waiting: How many requests wait.
        stamp: Rises whenever the requests are replaced, so that caches can tell.
        gap: The gap of `eligible_pool` at which the current request would be inserted.
        seen: How many requests have arrived: `t + 1` during a turn, and else `t`.
        past_gap: The gap just after the current request in the sorted array `past`, which is the
            number of arrivals at or below its location.
        lowest, highest: The least and the greatest location so far, if the past is kept.
    """

    cost: Float64
    t: Int64
    waiting: Int64
    stamp: Int64
    gap: Int64
    seen: Int32
    past_gap: Int32
    lowest: Float64
    highest: Float64


STATUS = record_dtype(Status)


class Games(NamedTuple):
    """A batch of games of one problem, which `CompiledAgent.plan` receives.

    It has the fields of `Game`. From `status` on, they have a first axis with a row for each game.

    Example:
        >>> games = new_games(Problem(n=4), blank_instances(Problem(n=4), count=3))
        >>> games.n, games.requests.shape, len(games.status)
        (4, (3, 4, 1), 3)
    """

    n: int
    bipartite: bool
    metric: int
    wait_cost: float
    keeps_pool: bool
    keeps_past: bool
    matrix: np.ndarray | None
    status: np.ndarray
    requests: np.ndarray
    sides: np.ndarray
    partners: np.ndarray
    pools: np.ndarray
    past: np.ndarray
    past_tree: np.ndarray
    trees: np.ndarray


class Game(NamedTuple):
    """One game of the paper, as a compiled `decide` receives it.

    Read `requests` and `sides` only up to `status.t`: later entries may hold the future.

    Attributes:
        n, bipartite, wait_cost: As in `Problem`.
        metric: `LINE`, or the number of another kind of metric.
        keeps_pool: Whether `pools` is kept. An agent that keeps its own turns it off.
        keeps_past: Whether `past` is kept. Only estimates of the density need it.
        matrix: None on the line, so that numba compiles the line's code alone. Else the distances
            of a finite metric, or what `Metric.table` says.
        status: The counters.
        requests: The location of each request, of shape (n, dim).
        sides: The side of each request, or an empty array.
        partners: For each request before `status.t`, its partner's id, or WAIT.
        pools: Those who wait, as a sorted tree for each side. See `engine/pool.py`.
        past, past_tree: On the line, all locations so far in sorted order. See `engine/past.py`.
        trees: Off the line, a k-d tree for each side. See `engine/kd_tree.py`.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("LineMatch-v0", n=4)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0]})
        >>> _ = env.step(0)  # the first request waits
        >>> game = game_of(env)
        >>> print(game.status.t, game.status.waiting, game.requests[game.status.t])
        1 1 [50.]
    """

    n: int
    bipartite: bool
    metric: int
    wait_cost: float
    keeps_pool: bool
    keeps_past: bool
    matrix: np.ndarray | None
    status: Status
    requests: np.ndarray
    sides: np.ndarray
    partners: np.ndarray
    pools: np.ndarray
    past: np.ndarray
    past_tree: np.ndarray
    trees: np.ndarray


SHARED = Games._fields.index("status")  # the fields before it are the same for all games


def blank_instances(problem: Problem, count: int) -> Instances:
    """Return `count` episodes of zeros, to be filled in."""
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
        problem.metric.table,
        aligned_zeros((count,), STATUS),
        instances.requests,
        instances.sides,
        np.empty((count, n), np.int32),
        aligned_zeros((count, 1 + problem.bipartite, nodes), NODE),
        *_blank_past(count, n, keeps_past and problem.on_line),
        new_trees(problem.metric, count, 1 + problem.bipartite, n // 2 * keeps_pool),
    )


def blank_games(problem: Problem, count: int, keeps_past: bool) -> Games:
    """Allocate games whose requests are yet to be loaded."""
    return new_games(problem, blank_instances(problem, count), keeps_past=keeps_past)


def _blank_past(count: int, n: int, is_kept: bool) -> tuple[np.ndarray, np.ndarray]:
    """Allocate the fields `past` and `past_tree`, which are empty where they are not used."""
    # Vector instructions read whole blocks of LANES entries, so each row has spare ones at its end.
    padded = (min(n, LONG_PAST) // LANES + 2) * LANES + LANES // 2
    nodes = nodes_needed(n) if is_kept and n >= LONG_PAST else 0
    return aligned_zeros((count, padded * is_kept), np.float64), aligned_zeros((count, nodes), NODE)


def with_room_for_past(games: Games) -> Games:
    """Return the same games with room for their past, which is not filled in yet."""
    past, tree = _blank_past(len(games.status), games.n, games.metric == LINE)
    return games._replace(keeps_past=True, past=past, past_tree=tree)


def copy_games(games: Games) -> Games:
    """Copy all that play changes. The k-d trees are only caches, and start empty."""
    # NumPy copies records field by field, and plain bytes many times as fast.
    # The 7 is SHARED, written out because mypy can follow only a literal slice of a tuple.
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


def game_type(metric: int) -> numba.types.NamedTuple:
    """Return numba's type for a `Game`."""
    members = list(numba.typeof(no_games(Problem(2, metric=Metric(metric)))))
    status, *arrays = members[SHARED:]
    rows = [each.copy(ndim=each.ndim - 1) for each in arrays]
    return numba.types.NamedTuple([*members[:SHARED], status.dtype, *rows], Game)


def instances_of(games: Games) -> Instances:
    """Return the arrays that hold the episodes, without copying them."""
    return Instances(games.requests, games.sides)


def make_room(games: Games, instances: Instances) -> tuple[Games, Instances]:
    """Return both as they are: in the paper's game, all episodes of a problem have one shape."""
    return games, instances


def steps_taken(games: Games) -> np.ndarray:
    """Return the number of steps that each game has played."""
    return games.status["t"]


def are_finished(games: Games) -> np.ndarray:
    """Return whether each game has ended, which it does after its n-th request."""
    return games.status["t"] == games.n


def mark_finished(games: Games, rows: Rows) -> None:
    """Make some games count as ended, whatever they hold."""
    games.status["t"][rows] = games.n


def history_of(problem: Problem, games: Games, row: int) -> History:
    """Copy what has happened so far in one game."""
    t, cost = games.status["t"][row], float(games.status["cost"][row])
    sides = games.sides[row, : t + 1].copy() if problem.bipartite else None
    requests, partners = games.requests[row, : t + 1].copy(), games.partners[row, :t].copy()
    return History(problem, requests, sides, partners, cost)


@expanded
def game_at(games: Games, index: int) -> Game:
    """Return one game of a batch. Only compiled code can call it: in Python, use `game_of`.

    Args:
        games: The batch.
        index: The game's row, which is not checked and must not be negative.

    Returns:
        A `Game` whose arrays are views, so writing to them changes the batch.

    Example:
        >>> from linematch_env.toolkit import kernel, remaining
        >>> @kernel
        ... def remaining_in(games, row):
        ...     return remaining(game_at(games, row))
        >>> remaining_in(blank_games(Problem(n=4), count=3, keeps_past=False), 2)
        4
    """
    row = np.uint64(index)  # an unsigned index spares numba's check for a negative one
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
    """Return the same games with two fields as constants, so the compiler drops the other cases.

    The games must keep their pools, as those of an env do.
    """
    # True is `keeps_pool`, and the slice has the fields from `keeps_past` on.
    return Games(games.n, bipartite, metric, games.wait_cost, True, *games[5:])
