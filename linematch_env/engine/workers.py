"""Sharing the blocks of one batched step among threads.

A step lasts about as long as waking a thread does. So helpers stay in compiled code for a while,
and watch a work_queue. The caller never waits for one to come: it takes whatever blocks are left.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..support.threads import helpers
from .intrinsics import aligned_zeros, element_pointer
from .jit import inlined

# A work_queue has a row for each thread, on cache lines of its own. Row 0 is the caller's.
LEFT, DONE, LIMIT, COLUMNS = 0, 8, 9, 16
NO_BLOCK = -1
PATIENCE = 1_500_000  # looks at the work_queue before a helper goes to sleep: under a millisecond


def _atomic(operation: str) -> Any:
    def typed(_: Any, values: Any, index: Any, number: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            pointer = element_pointer(context, builder, values, args[0], args[1])
            return builder.atomic_rmw(operation, pointer, args[2], "seq_cst")

        return types.int64(values, types.int64, types.int64), generate

    return intrinsic(typed)


_add, _exchange = _atomic("add"), _atomic("xchg")


@intrinsic
def _look(_: Any, values: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = element_pointer(context, builder, values, args[0], args[1])
        return builder.load_atomic(pointer, "acquire", 8)

    return types.int64(values, types.int64), generate


@inlined
def _start_of(work_queue: np.ndarray, worker: int, blocks: int) -> int:
    return worker * blocks // len(work_queue)


@inlined
def post(work_queue: np.ndarray, blocks: int, limit: int) -> None:
    """Each thread gets the same blocks at every step, so they stay in its core's cache."""
    for worker in range(len(work_queue)):
        work_queue[worker, DONE], work_queue[worker, LIMIT] = 0, limit
    for worker in range(len(work_queue)):
        own = _start_of(work_queue, worker + 1, blocks) - _start_of(work_queue, worker, blocks)
        _exchange(work_queue[worker], LEFT, own)


@inlined
def claim(work_queue: np.ndarray, worker: int, blocks: int) -> int:
    """Return a block to play, or NO_BLOCK: to the caller once all are done, to a helper in time."""
    patience = PATIENCE // len(work_queue)
    while patience > 0 or worker == 0:
        done = 0
        for offset in range(len(work_queue)):
            owner = worker + offset - len(work_queue) * (worker + offset >= len(work_queue))
            left = _add(work_queue[owner], LEFT, -1) if _look(work_queue[owner], LEFT) > 0 else 0
            if left > 0:
                return _start_of(work_queue, owner + 1, blocks) - left
        for other in range(len(work_queue) * (worker == 0)):
            done += _look(work_queue[other], DONE)
        if done == blocks:
            break
        patience -= 1
    return NO_BLOCK


@inlined
def report_done(work_queue: np.ndarray, worker: int) -> None:
    _add(work_queue[worker], DONE, 1)


def new_work_queue(threads: int) -> np.ndarray:
    return aligned_zeros((threads, COLUMNS), np.int64)


class WorkerPool:
    """The helpers of one work_queue. Each of `jobs` watches it, and returns when it stays empty."""

    def __init__(self, jobs: Sequence[Callable[[], object]]) -> None:
        self.jobs, self.process = jobs, -1
        self.shifts: list[Future[object] | None] = []

    def wake(self) -> None:
        if self.process != os.getpid():
            self.process, self.shifts = os.getpid(), [None] * len(self.jobs)
        for index, shift in enumerate(self.shifts):
            if shift is None or shift.done():
                try:
                    self.shifts[index] = helpers().submit(self.jobs[index])
                except RuntimeError:  # no thread can be had, as when Python is exiting
                    return
