"""What users of `SyncVectorEnv` ask of each env in a batch, answered by the native one."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.utils import seeding
from gymnasium.vector import VectorEnv

from ..support.errors import LineMatchError
from . import single
from .base import BaseEnv
from .row import Row

SHARED_WITH_A_COPY = ("variant", "scenario", "render_mode", "_source", "_arguments", "_make_viewer")


class PerEnv(BaseEnv, VectorEnv):
    """The parent of `MatchVectorEnv` that gives it `call`, `get_attr` and `set_attr`.

    The native batch has no env objects inside it, so a `Row` answers for each.
    """

    # `MatchVectorEnv` fills these in, with an entry for each row.
    _seeded: list[Any]  # the generator and its seed, or None until they are needed
    _episode_scenarios: np.ndarray  # the scenario of the episode that is under way
    _next_episodes: np.ndarray  # the number of the episode after it

    def action_masks(self) -> np.ndarray:
        """Return the legal actions, as bools of shape (num_envs, actions)."""
        raise NotImplementedError

    def reset_each(
        self, rows: Sequence[int], seeds: Sequence[Any], options: Sequence[Any]
    ) -> list[tuple[Any, dict[str, Any]]]:
        """Reset some envs, each with its own seed and options. Return what each env would."""
        raise NotImplementedError

    def call_in(
        self, rows: Sequence[int], name: str, *arguments: Any, **keywords: Any
    ) -> list[Any]:
        """Do what `call` does, in some of the envs."""
        if name == "reset":
            seed, options = _reset_keywords(*arguments, **keywords)
            return self.reset_each(rows, [seed] * len(rows), [options] * len(rows))
        if name == "action_masks":
            return list(self.action_masks(*arguments, **keywords)[list(rows)])
        found = [getattr(Row(self, row), name) for row in rows]
        is_method = callable(getattr(Row, name, None))  # and not an argument such as `metric`
        return [method(*arguments, **keywords) for method in found] if is_method else found

    def call(self, name: str, *arguments: Any, **keywords: Any) -> tuple[Any, ...]:
        """Call a method of each env, or get an attribute, as `SyncVectorEnv.call` does."""
        return tuple(self.call_in(range(self.num_envs), name, *arguments, **keywords))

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

    def _single_class(self) -> type[single.MatchEnv]:
        return getattr(single, self.env_id.partition("-")[0])

    def _as_single_env(self, row: int) -> single.MatchEnv:
        """Return a single env with a copy of one row's episode."""
        env = object.__new__(self._single_class())
        vars(env).update({name: vars(self)[name] for name in SHARED_WITH_A_COPY})
        env.simulator, env._viewer = self.simulator.copy_of_row(row), None
        env._set_up()
        env._episode_scenario = self._episode_scenarios[row]
        env._next_episode = int(self._next_episodes[row])
        return env

    def _generator_and_seed(self, row: int) -> tuple[np.random.Generator, int]:
        self._seeded[row] = self._seeded[row] or seeding.np_random()
        return self._seeded[row]


def _reset_keywords(*, seed: Any = None, options: Any = None) -> tuple[Any, Any]:
    return seed, options
