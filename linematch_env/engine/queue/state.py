"""The state of a batch of queues, as arrays that compiled code shares with Python.

Fields that the paper's games have too mean the same here, so the two share their helpers.
"""

from typing import Any, NamedTuple

import numpy as np

from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.history import NO_TURN, WAITING, QueueHistory
from ..density import RECENT
from ..intrinsics import aligned_zeros
from ..jit import expanded
from ..kd_tree import new_trees
from ..pool import NODE, nodes_needed
from ..state import matrix_of

NOBODY = -1
NOTES = 40
STATUS = np.dtype(
    [
        ("cost", "f8"),
        ("now", "f8"),
        ("horizon", "f8"),  # the clock stops here, unless a request arrives later
        ("next_tick", "f8"),  # no tick with a lower number is left
        ("quits", "f8"),  # those who gave up, and the seconds that all have waited; both fade
        ("waited", "f8"),
        ("turns", "i8"),  # settled so far
        ("stamp", "i8"),  # rises whenever requests are loaded or resampled
        ("gap", "i8"),  # where the current request falls, or stands, among those that it may match
        ("t", "i4"),  # the request whose turn it is
        ("turn", "i4"),  # its kind
        ("known", "i4"),  # requests that have been written
        ("arrived", "i4"),
        ("waiting", "i4"),
        ("oldest", "i4"),  # nobody before this request waits
        ("ticking", "i4"),  # where a tick goes on, or NOBODY
        ("quitter", "i4"),  # nobody who waits gives up sooner than this request would
        ("departed", "i4"),
        ("padding", "i4", 5),
    ]
)


class Queues(NamedTuple):
    """Queues of one problem. The arrays from `status` on have a row for each."""

    bipartite: bool
    metric: int
    wait_cost: float
    timeout: float
    loss_cost: float
    max_distance: float
    tick: float  # 0 for none
    skips_idle_ticks: bool  # those at which no two could be matched
    matrix: Any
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
    notes: np.ndarray  # for an agent's own use; zero at first, and saved with a live queue


class Queue(NamedTuple):
    """One row of `Queues`."""

    bipartite: bool
    metric: int
    wait_cost: float
    timeout: float
    loss_cost: float
    max_distance: float
    tick: float
    skips_idle_ticks: bool
    matrix: Any
    scratch: np.ndarray
    status: Any
    requests: np.ndarray
    sides: np.ndarray
    times: np.ndarray
    patience: np.ndarray
    partners: np.ndarray
    ends: np.ndarray
    departures: np.ndarray
    pools: np.ndarray
    trees: np.ndarray
    notes: np.ndarray


OWN = Queues._fields.index("scratch")  # a copy shares the fields before it


def new_queues(
    problem: QueueProblem, instances: QueueInstances, skips_idle_ticks: bool = False
) -> Queues:
    """Allocate queues before their first arrival. They use `instances` without copying them."""
    count, n = instances.times.shape
    status = aligned_zeros((count,), STATUS)
    status["known"], status["horizon"] = n, np.inf
    return Queues(
        problem.bipartite,
        problem.metric.kind,
        problem.wait_cost,
        problem.timeout,
        problem.loss_cost,
        problem.max_distance,
        problem.tick or 0.0,
        skips_idle_ticks,
        matrix_of(problem),
        aligned_zeros((RECENT,), np.float64),
        status,
        *instances,
        np.empty((count, n), np.int32),
        np.empty((count, n)),
        np.empty((count, n), np.int32),
        aligned_zeros((count, 1 + problem.bipartite, nodes_needed(n)), NODE),
        new_trees(problem.metric, count, 1 + problem.bipartite, n),
        np.zeros((count, NOTES)),
    )


def copy_of(queues: Queues) -> Queues:
    # NumPy copies records field by field, and plain bytes many times as fast.
    own = (np.ndarray(x.shape, x.dtype, bytearray(x.tobytes())) for x in queues[OWN:])  # type: ignore[union-attr]
    return Queues._make((*queues[:OWN], *own))


def instances_of(queues: Queues) -> QueueInstances:
    return QueueInstances(queues.requests, queues.sides, queues.times, queues.patience)


def history_of(problem: QueueProblem, queues: Queues, row: int) -> QueueHistory:
    status = queues.status[row]
    arrived, now, turn = slice(status["arrived"]), float(status["now"]), int(status["turn"])
    partners = queues.partners[row, arrived].copy()
    return QueueHistory(
        problem,
        queues.requests[row, arrived].copy(),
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
    row = np.uint64(index)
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
        queues.notes[row],
    )
