"""Stepping all of a simulator's games in one compiled call, on one thread or several."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.intrinsics import aligned_zeros
from ..engine.jit import entry_point
from ..engine.workers import WorkerPool, new_work_queue
from . import stepping


class Outcomes(NamedTuple):
    """What a step did to each game. One that was over already is not `stepped`."""

    rewards: np.ndarray
    overridden: np.ndarray
    stepped: np.ndarray
    ended: np.ndarray
    any_idle: bool
    any_ended: bool


class Batch:
    """`kernel` is `stepping.step_all`, specialised for these games and their buffers."""

    def __init__(self, kernel: Any, games: Any, buffers: Any, threads: int) -> None:
        count = self.count = len(games.status)
        threads = min(threads, max(count // stepping.BLOCK, 1))
        self.actions, self.rewards = aligned_zeros((count,), np.int64), np.zeros(count)
        self.flags = np.zeros((3, count), bool)
        shared = self.actions, self.rewards, self.flags, new_work_queue(threads)
        code = entry_point(kernel, games, buffers, *shared, 0, 0, False, False)
        self._play = partial(code, games, buffers, *shared, 0)
        jobs = [
            partial(code, _for_a_thread(games), _for_a_thread(buffers), *shared, k, 0, False, False)
            for k in range(1, threads)
        ]
        self._workers = WorkerPool(jobs) if jobs else None

    def step(
        self, actions: np.ndarray, limit: int, strict: bool, waits_for_all: bool
    ) -> Outcomes | int:
        """Return the outcomes, or else the first row that is refused."""
        if self._workers:
            self._workers.wake()
        self.actions[:] = actions
        row, stepped, ended = self._play(limit, strict, waits_for_all)
        if row >= 0:
            return row
        flags = self.flags.copy()
        is_idle = stepped < self.count
        return Outcomes(self.rewards.copy(), flags[0], flags[1], flags[2], is_idle, ended > 0)

    def restart(self, rows: np.ndarray | slice) -> None:
        self.actions[:] = 0
        self.actions[rows] = stepping.RESTART
        self._play(stepping.RESTARTS_ONLY, False, False)


def _for_a_thread(arrays: Any) -> Any:
    """All but the scratch space is shared, and each row is played by one thread at a time."""
    return arrays._replace(scratch=arrays.scratch.copy()) if hasattr(arrays, "scratch") else arrays
