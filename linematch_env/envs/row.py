"""One game of a native batch, which answers as a single env in a `SyncVectorEnv` would."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np
from gymnasium import spaces

from ..engine.any_game import AnyHistory
from .single import MatchEnv

if TYPE_CHECKING:
    from .per_env import PerEnv


class Row:
    """Has the public names of `MatchEnv`, but for `reset` and `step`, which only the batch has."""

    def __init__(self, batch: "PerEnv", index: int) -> None:
        self._batch, self._index = batch, index

    def __getattr__(self, name: str) -> Any:
        """The envs share all that is not defined here, such as their arguments."""
        if callable(getattr(type(self._batch), name, None)):
            raise AttributeError(f"The envs of a native batch have no {name} of their own.")
        return getattr(self._batch, name)

    @property
    def unwrapped(self) -> Self:
        return self

    @property
    def observation_space(self) -> spaces.Space[Any]:
        return self._batch.single_observation_space

    @property
    def action_space(self) -> spaces.Space[Any]:
        return self._batch.single_action_space

    @property
    def np_random(self) -> np.random.Generator:
        return self._batch._generator_and_seed(self._index)[0]

    @property
    def np_random_seed(self) -> int:
        return self._batch._generator_and_seed(self._index)[1]

    @property
    def history(self) -> AnyHistory:
        self._batch._check_started()
        return self._batch.simulator.history(self._index)

    @property
    def matching(self) -> np.ndarray:
        has_started = self._batch.simulator.has_started
        return self.history.matching if has_started else np.zeros((0, 2), np.int64)

    def action_masks(self) -> np.ndarray:
        return self._batch.action_masks()[self._index]

    def render(self) -> object:
        return None if self._batch.render_mode is None else self._batch._render_row(self._index)

    def close(self) -> None:
        self._batch._close_viewer()

    def branch(self, seed: int | np.random.Generator | None = None) -> MatchEnv:
        self._batch._check_started()
        return self._batch._as_single_env(self._index).branch(seed)

    def has_wrapper_attr(self, name: str) -> bool:
        # Asking for `history` would fail before the first reset.
        return hasattr(type(self), name) or hasattr(self, name)

    def get_wrapper_attr(self, name: str) -> Any:
        return getattr(self, name)

    def set_wrapper_attr(self, name: str, value: Any, *, force: bool = True) -> bool:
        if is_set := force or self.has_wrapper_attr(name):
            setattr(self._batch, name, value)
        return is_set
