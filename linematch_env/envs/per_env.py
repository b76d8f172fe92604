"""What users of `SyncVectorEnv` ask of each env in a batch, answered by the native one."""

from functools import partial
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import VectorEnv

from ..engine.any_game import AnyHistory
from ..support.errors import LineMatchError
from .base import BaseEnv


class PerEnv(BaseEnv, VectorEnv):
    """The parent of `MatchVectorEnv` that gives it `call`, `get_attr` and `set_attr`.

    The native batch has no env objects inside it, so this answers for each row as if it were one.
    """

    # `MatchVectorEnv` fills these in, with an entry for each row.
    _seeded: list[Any]  # the generator and its seed, or None until they are needed
    _episode_scenarios: np.ndarray  # the scenario of the episode that is under way

    def action_masks(self) -> np.ndarray:
        """Return the legal actions, as bools of shape (num_envs, actions)."""
        raise NotImplementedError

    def each(self, name: str) -> list[Any]:
        """Return an attribute of each env, without calling it."""
        rows = range(self.num_envs)
        match name:
            case "observation_space":
                return [self.single_observation_space for _ in rows]
            case "action_space":
                return [self.single_action_space for _ in rows]
            case "action_masks":
                return [partial(self._mask_of, row) for row in rows]
            case "render":
                return [partial(self._picture_of, row) for row in rows]
            case "history":
                return [self._history_of(row) for row in rows]
            case "matching":
                return [self._history_of(row).matching for row in rows]
            case "np_random":
                return [self._generator_and_seed(row)[0] for row in rows]
            case "np_random_seed":
                return [self._generator_and_seed(row)[1] for row in rows]
            case _:  # the envs share all else
                return [getattr(self, name)] * self.num_envs

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Call a method of each env, or get an attribute, as `SyncVectorEnv.call` does."""
        if name == "action_masks":
            return tuple(self.action_masks(*arguments, **keywords))
        if name == "render":
            return tuple(method(*arguments, **keywords) for method in self.each(name))
        if callable(getattr(type(self), name, None)):
            raise AttributeError(f"The batched env has no per-env method {name!r}.")
        return tuple(self.each(name))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """Return an attribute of each env. As in `SyncVectorEnv`, a method is called."""
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Set an attribute, such as `n`, to one value. A list gives it once for each env."""
        if isinstance(values, list | tuple) and name != "np_random":
            if len(values) != self.num_envs or not all(
                each is values[0] or np.array_equal(each, values[0]) for each in values
            ):
                raise LineMatchError(
                    f"The envs of a batch share {name}: give one value, or {self.num_envs} equal."
                )
            values = values[0]
        setattr(self, name, values)

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """Each env's seed, as in `SyncVectorEnv`."""
        return self.call("np_random_seed")

    @property
    def np_random(self) -> np.random.Generator:
        """A generator for wrappers to use. Setting it gives every env a new one."""
        self._np_random = self._np_random or seeding.np_random()[0]
        return self._np_random

    @np_random.setter
    def np_random(self, value: Any) -> None:
        rngs = value
        if isinstance(value, np.random.Generator):
            self._np_random, rngs = value, value.spawn(self.num_envs)
        is_list = isinstance(rngs, list | tuple) and len(rngs) == self.num_envs
        if not (is_list and all(isinstance(rng, np.random.Generator) for rng in rngs)):
            raise LineMatchError(f"np_random must be one Generator, or {self.num_envs} of them.")
        if len({id(rng) for rng in rngs}) < self.num_envs:
            raise LineMatchError("Each env needs a generator of its own.")
        for row, rng in enumerate(rngs):
            self._seeded[row] = (rng, -1)
            if self.simulator.has_started:
                self._resample_future(self._episode_scenarios[row], row, rng)

    def _mask_of(self, row: int) -> np.ndarray:
        return self.action_masks()[row]

    def _picture_of(self, row: int) -> object:
        return None if self.render_mode is None else self._render_row(row)

    def _history_of(self, row: int) -> AnyHistory:
        self._check_started()
        return self.simulator.history(row)

    def _generator_and_seed(self, row: int) -> tuple[np.random.Generator, int]:
        self._seeded[row] = self._seeded[row] or seeding.np_random()
        return self._seeded[row]
