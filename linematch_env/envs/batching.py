"""Stepping all of a simulator's games in one compiled call, on one thread or several."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..engine.any_game import AnyGames
from ..engine.intrinsics import aligned_zeros
from ..engine.jit import entry_point
from ..engine.state import Rows
from ..engine.workers import CALLER, WorkerPool, new_work_queue
from ..views.base import Buffers
from .stepping import BLOCK, ENDED, NO_ROW, OVERRIDDEN, RESTART, RESTARTS_ONLY, STEPPED


class StepResults(NamedTuple):
    """What one step did. Each array has an entry for each game.

    Attributes:
        rewards: Minus the cost of the step.
        overridden: Whether the action was illegal, and so was repaired.
        stepped: Whether the game took the step. One that was over already did not.
        ended: Whether this step ended its episode, or reached the limit of steps.
        any_idle, any_ended: Whether any game did not step, and whether any ended.
    """

    rewards: np.ndarray
    overridden: np.ndarray
    stepped: np.ndarray
    ended: np.ndarray
    any_idle: bool
    any_ended: bool


class BatchStepper:
    """Holds the arrays and the threads with which a batch is stepped.

    Args:
        step_all: The kernel from `stepping.build_step_all`.
        games, buffers: The state that it changes, and where it writes the observations.
        threads: The most that share a step.
    """

    def __init__(
        self,
        step_all: Callable[..., tuple[int, int, int]],
        games: AnyGames,
        buffers: Buffers,
        threads: int,
    ) -> None:
        self._count = count = len(games.status)
        threads = min(threads, max(count // BLOCK, 1))
        self._actions, self._rewards = aligned_zeros((count,), np.int64), np.zeros(count)
        self._flags = np.zeros((3, count), bool)
        self._work_queue = new_work_queue(threads)
        shared = self._actions, self._rewards, self._flags, self._work_queue
        unused = 0, False, False  # only the caller reads the last three arguments
        code = entry_point(step_all, games, buffers, *shared, CALLER, *unused)
        self._step_all = partial(code, games, buffers, *shared, CALLER)
        jobs = [
            partial(code, _own_scratch(games), _own_scratch(buffers), *shared, worker, *unused)
            for worker in range(1, threads)
        ]
        self._workers = WorkerPool(jobs) if jobs else None

    def step(
        self, actions: np.ndarray, limit: int, refuses_illegal: bool, refuses_finished: bool
    ) -> StepResults | int:
        """Play an action in each game. If one is refused, play none and return its row."""
        if self._workers:
            self._workers.wake()
        self._actions[:] = actions
        refused_row, stepped, ended = self._step_all(limit, refuses_illegal, refuses_finished)
        if refused_row != NO_ROW:
            return refused_row
        flags = self._flags.copy()
        return StepResults(
            self._rewards.copy(),
            flags[OVERRIDDEN],
            flags[STEPPED],
            flags[ENDED],
            stepped < self._count,
            ended > 0,
        )

    def restart(self, rows: Rows) -> None:
        """Begin the episodes that have been loaded into `rows`, and leave the others alone."""
        self._actions[:] = 0
        self._actions[rows] = RESTART
        self._step_all(RESTARTS_ONLY, False, False)


def _own_scratch(arrays: Any) -> Any:
    """Threads share all arrays but the scratch space, as each row is played by one at a time."""
    return arrays._replace(scratch=arrays.scratch.copy()) if hasattr(arrays, "scratch") else arrays
