"""The state of the queue, as arrays that compiled code shares with Python.

`Queues` holds a batch, and `queue_at` gives one row of it as a `Queue`. Fields that the paper's
`Game` has too mean the same here, so the functions of `engine/candidates.py` serve both.
"""

from typing import NamedTuple

import numba
import numpy as np

from ...problem.metrics import EUCLIDEAN, LINE, Metric
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.history import NO_TURN, WAITING, QueueHistory
from ..intrinsics import aligned_zeros
from ..jit import expanded
from ..kd_tree import new_trees
from ..pool import NODE, nodes_needed
from ..records import Float64, Int32, Int64, record_dtype
from ..state import RECENT, Rows

NOBODY = -1  # in place of a request's id
NOTES = 40  # numbers that an agent may keep in a queue


class QueueStatus:
    """The clock and the counters of one queue. A request's id is its place in order of arrival.

    Attributes:
        cost: The cost so far.
        now: The time, in seconds.
        horizon: The clock stops here, unless a request arrives later. In an env it is infinite.
        next_tick: The number of the first tick that has not been played.
        quits, waited: How many gave up, and the seconds that all have waited. Both decay at each
            arrival, so their ratio is the recent rate of giving up.
        turns: The turns played so far, which are the env's steps.
        stamp: Rises whenever the requests are replaced, so that caches can tell.
        gap: The current request's slot in `eligible_pool`, or where it would be inserted.
        t: The id of the request whose turn it is.
        turn: The kind of that turn: ARRIVAL, TICK or LAST_CALL. NO_TURN if there is none.
        known: How many requests have been written: n in an env, and those added to a live queue.
        arrived: How many of those the clock has reached.
        waiting: How many requests are in the pools.
        oldest: No request with a lower id waits.
        ticking: During a tick, the next id that may have a turn. Else NOBODY.
        quitter: The request that would give up first, or NOBODY. It may have been matched since.
        departed: The number of entries in `departures`.
    """

    cost: Float64
    now: Float64
    horizon: Float64
    next_tick: Float64
    quits: Float64
    waited: Float64
    turns: Int64
    stamp: Int64
    gap: Int64
    t: Int32
    turn: Int32
    known: Int32
    arrived: Int32
    waiting: Int32
    oldest: Int32
    ticking: Int32
    quitter: Int32
    departed: Int32


STATUS = record_dtype(QueueStatus)


class Queues(NamedTuple):
    """A batch of queues of one problem, which `QueueAgent.plan` receives.

    It has the fields of `Queue`. From `status` on, they have a first axis with a row for each.

    Example:
        >>> queues = blank_queues(QueueProblem(n=5), count=3)
        >>> queues.timeout, queues.times.shape
        (60.0, (3, 5))
    """

    bipartite: bool
    metric: int
    wait_cost: float
    timeout: float
    loss_cost: float
    max_distance: float
    tick: float
    skips_idle_ticks: bool
    matrix: np.ndarray | None
    scratch: np.ndarray
    status: np.ndarray
    requests: np.ndarray
    sides: np.ndarray
    times: np.ndarray
    patience: np.ndarray
    partners: np.ndarray
    ends: np.ndarray
    departures: np.ndarray
    pools: np.ndarray
    trees: np.ndarray
    buckets: np.ndarray
    links: np.ndarray
    is_idle: np.ndarray
    notes: np.ndarray
    memos: np.ndarray


class Queue(NamedTuple):
    """One queue, as the compiled `decide` of a `QueueAgent` receives it.

    Read no request from `status.arrived` on, and never `patience`: they are the future.

    Attributes:
        bipartite, wait_cost, timeout, loss_cost, max_distance: As in `QueueProblem`.
        metric, matrix, sides, pools, trees: As in `Game`.
        requests: As in `Game`. If it has more columns than a location, those say who may meet whom.
        tick: The seconds between ticks, or 0 for none.
        skips_idle_ticks: Whether ticks leave out those who plainly could not be matched.
        scratch: Room for the distances to the recent arrivals.
        status: The clock and the counters.
        times: When each request arrives.
        patience: The seconds after which each gives up.
        partners: For each that has arrived, its partner's id, or WAIT, TIMED_OUT or GAVE_UP.
        ends: When each was matched or left.
        departures: The ids of those who left, in order. A match has one entry, for the request
            whose turn it was.
        buckets, links: The waiting requests by group. See `engine/queue/groups.py`.
        is_idle: Who is known to have nobody in reach, if that is tracked. See `is_alone`.
        notes: Numbers for an agent's own use. They start at zero, and a live queue saves them.
        memos: Likewise, one for each request, which starts as NaN. A live queue keeps those of the
            waiting requests and the last 256 arrivals, until its clock is reset.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3)
        >>> _ = env.reset(options={"requests": [10, 50, 40], "times": [0, 2, 5]})
        >>> _ = env.step(0)  # the first request waits, and the clock runs on to the second
        >>> queue = game_of(env)
        >>> print(queue.status.t, queue.status.now, queue.status.waiting)
        1 2.0 1
    """

    bipartite: bool
    metric: int
    wait_cost: float
    timeout: float
    loss_cost: float
    max_distance: float
    tick: float
    skips_idle_ticks: bool
    matrix: np.ndarray | None
    scratch: np.ndarray
    status: QueueStatus
    requests: np.ndarray
    sides: np.ndarray
    times: np.ndarray
    patience: np.ndarray
    partners: np.ndarray
    ends: np.ndarray
    departures: np.ndarray
    pools: np.ndarray
    trees: np.ndarray
    buckets: np.ndarray
    links: np.ndarray
    is_idle: np.ndarray
    notes: np.ndarray
    memos: np.ndarray


OWN = Queues._fields.index("scratch")  # a copy shares the fields before it


def new_queues(
    problem: QueueProblem, instances: QueueInstances, skips_idle_ticks: bool = False
) -> Queues:
    """Allocate queues before their first arrival. They use `instances` without copying them."""
    count, n = instances.times.shape
    status = aligned_zeros((count,), STATUS)
    status["known"], status["horizon"] = n, np.inf
    has_reach = problem.max_distance < np.inf and not problem.on_line
    tracks_idle = bool(skips_idle_ticks and problem.tick and has_reach)
    return Queues(
        # The rules are compiled for these very types.
        bool(problem.bipartite),
        problem.metric.kind,
        float(problem.wait_cost),
        float(problem.timeout),
        float(problem.loss_cost),
        float(problem.max_distance),
        float(problem.tick or 0),
        skips_idle_ticks,
        problem.metric.table,
        aligned_zeros((RECENT,), np.float64),
        status,
        *instances,
        np.empty((count, n), np.int32),
        np.empty((count, n)),
        np.empty((count, n), np.int32),
        aligned_zeros((count, 1 + problem.bipartite, nodes_needed(n)), NODE),
        new_trees(problem.metric, count, 1 + problem.bipartite, n),
        *blank_groups(count, n * (instances.requests.shape[-1] > problem.metric.dim)),
        np.zeros((count, n * tracks_idle), bool),
        np.zeros((count, NOTES)),
        np.empty((count, n)),
    )


def blank_groups(count: int, n: int) -> tuple[np.ndarray, np.ndarray]:
    """Allocate `buckets` and `links`. The buckets are a power of two, and mostly empty."""
    buckets = 2 << n.bit_length() if n else 0
    return np.zeros((count, buckets, 2), np.int32), np.zeros((count, n, 2), np.int32)


def blank_queues(problem: QueueProblem, count: int, keeps_past: bool = False) -> Queues:
    """Allocate queues whose requests are yet to be loaded. No queue keeps a sorted past."""
    return new_queues(problem, QueueInstances.blank(problem, count))


def no_queues(on_line: bool) -> Queues:
    """Return a batch with no rows. Off the line, all queues have the same types."""
    return blank_queues(QueueProblem(1, metric=Metric(LINE if on_line else EUCLIDEAN)), 0)


def queue_type(on_line: bool) -> numba.types.NamedTuple:
    """Return numba's type for a `Queue`."""
    members, shared = list(numba.typeof(no_queues(on_line))), Queues._fields.index("status")
    status, *arrays = members[shared:]
    rows = [each.copy(ndim=each.ndim - 1) for each in arrays]
    return numba.types.NamedTuple([*members[:shared], status.dtype, *rows], Queue)


def copy_queues(queues: Queues) -> Queues:
    """Copy all that play changes."""
    # NumPy copies records field by field, and plain bytes many times as fast.
    own = (np.ndarray(x.shape, x.dtype, bytearray(x.tobytes())) for x in queues[OWN:])  # type: ignore[union-attr]
    return Queues._make((*queues[:OWN], *own))


def instances_of(queues: Queues) -> QueueInstances:
    """Return the arrays that hold the episodes, without copying them."""
    return QueueInstances(queues.requests, queues.sides, queues.times, queues.patience)


def steps_taken(queues: Queues) -> np.ndarray:
    """Return the number of turns that each queue has played."""
    return queues.status["turns"]


def are_finished(queues: Queues) -> np.ndarray:
    """Return whether each episode has ended, which it does when the clock finds no further turn."""
    return queues.status["turn"] == NO_TURN


def mark_finished(queues: Queues, rows: Rows) -> None:
    """Make some queues count as ended, whatever they hold."""
    queues.status["turn"][rows] = NO_TURN


def history_of(problem: QueueProblem, queues: Queues, row: int) -> QueueHistory:
    """Copy what has happened so far in one queue."""
    status = queues.status[row]
    arrived, now, turn = slice(status["arrived"]), float(status["now"]), int(status["turn"])
    partners = queues.partners[row, arrived].copy()
    return QueueHistory(
        problem,
        queues.requests[row, arrived, : problem.metric.dim].copy(),
        queues.sides[row, arrived].copy() if problem.bipartite else None,
        queues.times[row, arrived].copy(),
        np.where(partners == WAITING, now, queues.ends[row, arrived]),
        partners,
        queues.departures[row, : status["departed"]].copy(),
        None if turn == NO_TURN else int(status["t"]),
        turn,
        now,
        float(status["cost"]),
    )


@expanded
def queue_at(queues: Queues, index: int) -> Queue:
    """Return one queue of a batch. Its arrays are views, so writing to them changes the batch."""
    row = np.uint64(index)  # an unsigned index spares numba's check for a negative one
    return Queue(
        queues.bipartite,
        queues.metric,
        queues.wait_cost,
        queues.timeout,
        queues.loss_cost,
        queues.max_distance,
        queues.tick,
        queues.skips_idle_ticks,
        queues.matrix,
        queues.scratch,
        queues.status[row],
        queues.requests[row],
        queues.sides[row],
        queues.times[row],
        queues.patience[row],
        queues.partners[row],
        queues.ends[row],
        queues.departures[row],
        queues.pools[row],
        queues.trees[row],
        queues.buckets[row],
        queues.links[row],
        queues.is_idle[row],
        queues.notes[row],
        queues.memos[row],
    )


@expanded
def with_constants(queues: Queues, bipartite: bool, metric: int) -> Queues:
    """Return the same queues with two fields as constants, so the compiler drops other cases."""
    return Queues(bipartite, metric, *queues[2:])
