"""What the two views have in common."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from ..problem.definition import Problem

ILLEGAL = -2  # in place of a partner's id


class View(ABC):
    """Turns games into observations, and says whom each action stands for.

    `observe(game, screen, row)` is compiled. It fills one row of the *screen*, a tuple of
    buffers whose `choices[row, action]` is a partner's id, WAIT or ILLEGAL.
    """

    needs_past: ClassVar[bool]
    observation_space: spaces.Space[Any]
    action_space: spaces.Discrete

    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @property
    @abstractmethod
    def observe(self) -> Callable[..., None]: ...

    @abstractmethod
    def new_screen(self, count: int) -> Any: ...

    @abstractmethod
    def copy_row(self, screen: Any, row: int) -> Any:
        """Return one game's observation, in fresh arrays."""

    @abstractmethod
    def copy_all(self, screen: Any) -> Any:
        """Return the batched observation, in fresh arrays."""

    def _new_choices(self, count: int) -> np.ndarray:
        return np.full((count, int(self.action_space.n)), ILLEGAL, np.int32)
