"""What users of `SyncVectorEnv` ask of each env in a batch, answered by the native one."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium.utils.seeding import np_random

from ..support.errors import LineMatchError

# For each name that differs from env to env, or from the batch's own: its value for one row.
_OWN: dict[str, Callable[[Any, int], Any]] = {
    "observation_space": lambda batch, row: batch.single_observation_space,
    "action_space": lambda batch, row: batch.single_action_space,
    "action_masks": lambda batch, row: partial(_row_of_masks, batch, row),
    "render": lambda batch, row: partial(_picture, batch, row),
    "history": lambda batch, row: _history(batch, row),
    "matching": lambda batch, row: _history(batch, row).matching,
    "np_random": lambda batch, row: _seeded(batch, row)[0],
    "np_random_seed": lambda batch, row: _seeded(batch, row)[1],
}


def _row_of_masks(batch: Any, row: int) -> np.ndarray:
    return batch.action_masks()[row]


def _picture(batch: Any, row: int) -> Any:
    return None if batch.render_mode is None else batch._render_row(row)


def _history(batch: Any, row: int) -> Any:
    batch._check_started()
    return batch.simulator.history(row)


def _seeded(batch: Any, row: int) -> tuple[np.random.Generator, int]:
    batch._seeded[row] = batch._seeded[row] or np_random()
    return batch._seeded[row]


class PerEnv:
    """A part of `MatchVectorEnv`."""

    def each(self: Any, name: str) -> list[Any]:
        """Return an attribute of each env, without calling it."""
        if name in _OWN:
            return [_OWN[name](self, row) for row in range(self.num_envs)]
        return [getattr(self, name)] * self.num_envs

    def call(self: Any, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Call a method of each env, or get an attribute, as `SyncVectorEnv.call` does."""
        if name == "action_masks":
            return tuple(self.action_masks(*arguments, **keywords))
        if name == "render":
            return tuple(method(*arguments, **keywords) for method in self.each(name))
        if callable(getattr(type(self), name, None)):
            raise AttributeError(f"The batched env has no per-env method {name!r}.")
        return tuple(self.each(name))

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self: Any, name: str, values: Any) -> None:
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
    def np_random_seed(self: Any) -> Any:
        """Each env's seed, as in `SyncVectorEnv`."""
        return self.call("np_random_seed")

    @property
    def np_random(self: Any) -> Any:
        """A generator for wrappers to use. Setting it gives every env a new one."""
        self._np_random = self._np_random or np_random()[0]
        return self._np_random

    @np_random.setter
    def np_random(self: Any, value: Any) -> None:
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
