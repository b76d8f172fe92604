"""Sharing one batched step among threads.

The games are cut into *blocks*. A step lasts about as long as it takes to wake a thread, so a usual
thread pool would gain nothing. Instead, the workers stay in compiled code for a while after each
step, and poll a *work queue* for the blocks of the next. The calling thread is worker 0. It never
waits for another to turn up: it takes whatever blocks are left.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..support.threads import shared_thread_pool
from .intrinsics import aligned_zeros, element_pointer
from .jit import inlined

# A work queue has a row for each worker: how many of its own blocks are unclaimed, how many blocks
# it has finished, and the step limit of this call. The first lies on a cache line of its own.
UNCLAIMED, FINISHED, LIMIT, COLUMNS = 0, 8, 9, 16
CALLER = 0  # the worker that posts the blocks
NO_BLOCK = -1
POLLS = 1_500_000  # before an idle worker goes back to Python: under a millisecond


def _atomic(operation: str) -> Any:
    def typed(_: Any, values: Any, index: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer = element_pointer(context, builder, values, args[0], args[1])
            return builder.atomic_rmw(operation, pointer, args[2], "seq_cst")

        return types.int64(values, types.int64, types.int64), generate

    return intrinsic(typed)


_fetch_and_add, _exchange = _atomic("add"), _atomic("xchg")


@intrinsic
def _load(_: Any, values: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = element_pointer(context, builder, values, args[0], args[1])
        return builder.load_atomic(pointer, "acquire", 8)

    return types.int64(values, types.int64), generate


@inlined
def _first_block_of(work_queue: np.ndarray, worker: int, blocks: int) -> int:
    return worker * blocks // len(work_queue)


@inlined
def post_blocks(work_queue: np.ndarray, blocks: int, limit: int) -> None:
    """Offer a step's blocks. Each worker gets the same ones every time, for its core's cache."""
    for worker in range(len(work_queue)):
        work_queue[worker, FINISHED], work_queue[worker, LIMIT] = 0, limit
    for worker in range(len(work_queue)):
        first = _first_block_of(work_queue, worker, blocks)
        stop = _first_block_of(work_queue, worker + 1, blocks)
        _exchange(work_queue[worker], UNCLAIMED, stop - first)


@inlined
def claim_block(work_queue: np.ndarray, worker: int, blocks: int) -> int:
    """Return a block for this worker to play: one of its own, or else another's.

    The caller gets NO_BLOCK once all blocks are finished, and the others after polling in vain.
    """
    workers = len(work_queue)
    polls_left = POLLS // workers
    while polls_left > 0 or worker == CALLER:
        for offset in range(workers):
            owner = worker + offset if worker + offset < workers else worker + offset - workers
            if _load(work_queue[owner], UNCLAIMED) > 0:
                unclaimed = _fetch_and_add(work_queue[owner], UNCLAIMED, -1)
                if unclaimed > 0:  # else another worker was quicker
                    return _first_block_of(work_queue, owner + 1, blocks) - unclaimed
        if worker == CALLER:
            finished = 0
            for other in range(workers):
                finished += _load(work_queue[other], FINISHED)
            if finished == blocks:
                break
        polls_left -= 1
    return NO_BLOCK


@inlined
def report_finished(work_queue: np.ndarray, worker: int) -> None:
    _fetch_and_add(work_queue[worker], FINISHED, 1)


def new_work_queue(workers: int) -> np.ndarray:
    return aligned_zeros((workers, COLUMNS), np.int64)


class WorkerPool:
    """The threads that help the caller with one work queue.

    Args:
        jobs: One for each thread. A job plays blocks, and returns once no more have come.
    """

    def __init__(self, jobs: Sequence[Callable[[], object]]) -> None:
        self._jobs, self._process = jobs, -1
        self._running: list[Future[object] | None] = []

    def wake(self) -> None:
        """Start each job that is not running."""
        if self._process != os.getpid():  # a forked child has none of its parent's threads
            self._process, self._running = os.getpid(), [None] * len(self._jobs)
        for index, future in enumerate(self._running):
            if future is None or future.done():
                try:
                    self._running[index] = shared_thread_pool().submit(self._jobs[index])
                except RuntimeError:  # no thread can be had, as when Python is exiting
                    return
