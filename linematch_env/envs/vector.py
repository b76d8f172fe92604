"""The native batched env, which equals `SyncVectorEnv` step for step."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..problem.history import History
from ..problem.optimum import optimal_costs
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, check_choice, check_integer
from . import single
from .arena import Arena
from .single import RENDER_MODES, EpisodeOverError, MatchEnv

_NO_ROWS = np.zeros(0, np.int64)


class MatchVectorEnv(VectorEnv):
    """`num_envs` games stepped by one compiled call. It takes the arguments of `MatchEnv`.

    Args:
        num_envs: The number of games.
        autoreset_mode: `NEXT_STEP`, `SAME_STEP` or `DISABLED`, as the enum or its value.
    """

    metadata: dict[str, Any] = MatchEnv.metadata | {"render_modes": RENDER_MODES[:2]}
    single_class: ClassVar[type[MatchEnv]]

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        self.num_envs = check_integer("num_envs", num_envs, 1)
        one = self.single_class(**arguments)  # checks the arguments, unknown ones included
        self.scenario, self.problem = one.scenario, one.problem
        self.view, self.optimum, self.render_mode = one.view, one.optimum, one.render_mode
        if self.render_mode is not None:
            check_choice("render_mode", self.render_mode, self.metadata["render_modes"])
        self.autoreset_mode = _as_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.arena = Arena(self.problem, self.view, self.num_envs, one.illegal_action)
        self.single_observation_space = self.arena.view.observation_space
        self.single_action_space = self.arena.view.action_space
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._rngs: list[np.random.Generator] = []
        self._next_episodes = np.zeros(self.num_envs, np.int64)
        self._finished = _NO_ROWS

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, dict[str, Any]]:
        """Reset every game, or those in `options["reset_mask"]`. Game i takes `seed + i`."""
        options = dict(options or {})
        rows = self._rows_to_reset(options.pop("reset_mask", None))
        scenario, seeds = self.scenario.with_options(options), self._seeds(seed)
        if not self._rngs:
            self._rngs = [np_random(seed)[0] for seed in seeds]
        else:
            for row in rows:
                if seeds[row] is not None:
                    self._rngs[row], self._next_episodes[row] = np_random(seeds[row])[0], 0
        self._deal(rows, scenario)
        self._finished = np.setdiff1d(self._finished, rows)
        return self.arena.view.copy_all(self.arena.screen), {}

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        self._check_started()
        arena, idle = self.arena, self._finished
        if len(idle) and self.autoreset_mode is AutoresetMode.DISABLED:
            raise EpisodeOverError(
                f"Env {idle[0]} has ended: call reset(options={{'reset_mask': ...}}) first."
            )
        rewards, overridden, terminated, ended = arena.step_all(actions)
        stepped = np.ones(self.num_envs, bool)
        infos: dict[str, Any] = {"overridden": overridden, "_overridden": stepped}
        self._finished = np.flatnonzero(terminated) if ended else _NO_ROWS
        if len(idle):
            self._deal(idle, self.scenario)
            stepped[idle] = False
        if ended and self.autoreset_mode is AutoresetMode.SAME_STEP:
            infos |= self._final_infos(overridden, terminated)
            stepped[self._finished] = overridden[self._finished] = False
            self._deal(self._finished, self.scenario)
            self._finished = _NO_ROWS
        elif ended:
            infos |= self._costs(terminated)
        if (ended or len(idle)) and not stepped.any():
            del infos["overridden"], infos["_overridden"]
        truncated = np.zeros(self.num_envs, bool)
        return arena.view.copy_all(arena.screen), rewards, terminated, truncated, infos

    def action_masks(self) -> np.ndarray:
        """Return the legal actions, as bools of shape (num_envs, actions)."""
        self._check_started()
        return self.arena.masks()

    def render(self) -> tuple[Any, ...] | None:
        if self.render_mode is None:
            return None
        from ..plots.viewer import Viewer

        self._check_started()
        viewer, games = Viewer(self.render_mode, self.metadata["render_fps"]), self.arena.games
        return tuple(
            viewer.render(History.of(self.problem, games, i)) for i in range(self.num_envs)
        )

    def _deal(self, rows: np.ndarray, scenario: Scenario) -> None:
        rngs = [self._rngs[row] for row in rows.tolist()]
        self.arena.deal(rows, scenario.draw(rngs, self._next_episodes[rows].tolist()))
        self._next_episodes[rows] += 1

    def _costs(self, terminated: np.ndarray) -> dict[str, np.ndarray]:
        costs = np.where(terminated, self.arena.games.status["cost"], 0.0)
        infos = {"total_cost": costs, "_total_cost": terminated.copy()}
        if self.optimum:
            optima = np.zeros(self.num_envs)
            rows = slice(None) if len(self._finished) == self.num_envs else self._finished
            optima[rows] = optimal_costs(self.problem, self.arena.instances(rows))
            infos |= {"optimal_cost": optima, "_optimal_cost": terminated.copy()}
        return infos

    def _final_infos(self, overridden: np.ndarray, terminated: np.ndarray) -> dict[str, Any]:
        observations = np.full(self.num_envs, None, object)
        for row in self._finished.tolist():
            observations[row] = self.arena.view.copy_row(self.arena.screen, row)
        last = {"overridden": overridden & terminated, "_overridden": terminated.copy()}
        return {
            "final_obs": observations,
            "_final_obs": terminated.copy(),
            "final_info": last | self._costs(terminated),
            "_final_info": terminated.copy(),
        }

    def _rows_to_reset(self, mask: Any) -> np.ndarray:
        if mask is None:
            return np.arange(self.num_envs)
        self._check_started()
        mask = np.asarray(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise LineMatchError(f"reset_mask must be {self.num_envs} bools, not all false.")
        return np.flatnonzero(mask)

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if np.ndim(seed) == 0:
            first = check_integer("seed", seed, 0)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise LineMatchError(f"Give one seed or {self.num_envs}, not {len(seed)}.")
        return [None if each is None else check_integer("seed", each, 0) for each in seed]

    def _check_started(self) -> None:
        if not self._next_episodes[0]:
            raise EpisodeOverError("No episode has started: call reset() first.")


def _as_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    return AutoresetMode(check_choice("autoreset_mode", mode, [m.value for m in AutoresetMode]))


class LineMatch(MatchVectorEnv):
    single_class = single.LineMatch


class BipartiteLineMatch(MatchVectorEnv):
    single_class = single.BipartiteLineMatch


class MetricMatch(MatchVectorEnv):
    single_class = single.MetricMatch


class BipartiteMetricMatch(MatchVectorEnv):
    single_class = single.BipartiteMetricMatch
