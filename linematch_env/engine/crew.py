"""Sharing the blocks of one batched step among threads.

A step lasts about as long as waking a thread does. So helpers stay in compiled code for a while,
and watch a board. The caller never waits for one to come: it takes whatever blocks are left.
"""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..support.threads import helpers
from .jit import inlined
from .machine import aligned_zeros, element_pointer

# A board has a row for each thread, on cache lines of its own. Row 0 is the caller's.
LEFT, DONE, LIMIT, COLUMNS = 0, 8, 9, 16
NO_BLOCK = -1
PATIENCE = 1_500_000  # looks at the board before a helper goes to sleep: under a millisecond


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
def _start_of(board: np.ndarray, member: int, blocks: int) -> int:
    return member * blocks // len(board)


@inlined
def post(board: np.ndarray, blocks: int, limit: int) -> None:
    """Each thread gets the same blocks at every step, so they stay in its core's cache."""
    for member in range(len(board)):
        board[member, DONE], board[member, LIMIT] = 0, limit
    for member in range(len(board)):
        own = _start_of(board, member + 1, blocks) - _start_of(board, member, blocks)
        _exchange(board[member], LEFT, own)


@inlined
def claim(board: np.ndarray, member: int, blocks: int) -> int:
    """Return a block to play, or NO_BLOCK: to the caller once all are done, to a helper in time."""
    patience = PATIENCE // len(board)
    while patience > 0 or member == 0:
        done = 0
        for offset in range(len(board)):
            owner = member + offset - len(board) * (member + offset >= len(board))
            left = _add(board[owner], LEFT, -1) if _look(board[owner], LEFT) > 0 else 0
            if left > 0:
                return _start_of(board, owner + 1, blocks) - left
        for other in range(len(board) * (member == 0)):
            done += _look(board[other], DONE)
        if done == blocks:
            break
        patience -= 1
    return NO_BLOCK


@inlined
def report_done(board: np.ndarray, member: int) -> None:
    _add(board[member], DONE, 1)


def new_board(threads: int) -> np.ndarray:
    return aligned_zeros((threads, COLUMNS), np.int64)


class Crew:
    """The helpers of one board. Each of `jobs` watches it, and returns when it stays empty."""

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
