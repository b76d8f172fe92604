"""The native batched env, which equals `SyncVectorEnv` step for step."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from gymnasium.utils.seeding import np_random
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from ..problem.arguments import EnvArguments
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, check_choice, check_integer
from ..support.memory import blaming
from ..views.base import ALL
from .base import RENDER_MODES, BaseEnv, MakeViewer, first_episode
from .batching import StepResults
from .per_env import PerEnv
from .simulator import Simulator
from .single import MatchEnv
from .stepping import NO_LIMIT

Infos = dict[str, Any]


class BatchArguments(EnvArguments, total=False):
    """The keywords of a batched env, which `MatchVectorEnv` explains."""

    autoreset_mode: AutoresetMode | str
    max_episode_steps: int | None
    threads: int
    viewer: MakeViewer | None


class MatchVectorEnv(PerEnv, BaseEnv, VectorEnv):
    """`num_envs` games stepped by one compiled call. It takes the arguments of `MatchEnv`.

    Args:
        num_envs: The number of games.
        autoreset_mode: `NEXT_STEP`, `SAME_STEP` or `DISABLED`, as the enum or its value.
        max_episode_steps: Truncates episodes at that many steps, as `TimeLimit` does.
        threads: The most that share a step. Results do not depend on it.
        viewer: As in `MatchEnv`.
        **arguments: Those of `MatchEnv`.

    Attributes:
        final_masks: In `SAME_STEP` mode, the masks as they were before the latest automatic reset.

    Example:
        >>> import linematch_env
        >>> envs = linematch_env.make_vec_env("LineMatch-v0", num_envs=2, n=2)
        >>> _ = envs.reset(options={"requests": [1.0, 4.0]})
        >>> envs.step([0, 0])[1].tolist(), envs.step([1, 1])[1].tolist()
        ([0.0, 0.0], [-3.0, -3.0])
    """

    metadata: dict[str, Any] = MatchEnv.metadata | {"render_modes": RENDER_MODES[:2]}

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        threads: int = 1,
        viewer: MakeViewer | None = None,
        **arguments: Unpack[EnvArguments],
    ) -> None:
        self.num_envs = self._count = check_integer("num_envs", num_envs, 1)
        self.autoreset_mode = _as_mode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.max_episode_steps = max_episode_steps
        self._threads = check_integer("threads", threads, 1)
        BaseEnv.__init__(self, viewer=viewer, **arguments)

    @property
    def threads(self) -> int:
        """The most threads that share a step."""
        return self._threads

    def _new_simulator(self) -> Simulator[Any]:
        simulator = super()._new_simulator()
        simulator.threads = self._threads
        return simulator

    def _set_up(self) -> None:
        self.single_observation_space = self.simulator.view.observation_space
        self.single_action_space = self.simulator.view.action_space
        with blaming("num_envs or n"):
            self.observation_space = batch_space(self.single_observation_space, self.num_envs)
            self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._seeded: list[Any] = [None] * self.num_envs  # each game's generator, and its seed
        # What each game's present episode came from, in case its future is to be resampled.
        self._episode_scenarios = np.full(self.num_envs, self.scenario, object)
        self._next_episodes = np.arange(self.num_envs)  # unless they are seeded

    @property
    def max_episode_steps(self) -> int | None:
        """The most steps in an episode: n, unless a limit was given. A queue has no such bound."""
        return self._time_limit or self.variant.most_steps(self.problem)

    @max_episode_steps.setter
    def max_episode_steps(self, steps: int | None) -> None:
        self._time_limit = None if steps is None else check_integer("max_episode_steps", steps, 1)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[Any, Infos]:
        """Reset every game, or those in `options["reset_mask"]`. Game i takes `seed + i`."""
        mask = None
        if isinstance(options, dict) and "reset_mask" in options:
            options = dict(options)
            mask = options.pop("reset_mask")
        rows = self._rows_to_reset(mask)
        self._reset_rows([(rows, self.scenario.with_options(options))], self._seeds(seed))
        return self.simulator.observation(ALL), self._reset_infos(rows)

    def reset_each(
        self, rows: Sequence[int], seeds: Sequence[Any], options: Sequence[Any]
    ) -> list[tuple[Any, Infos]]:
        """Reset some envs, each with its own seed and options. Return what each env would."""
        by_scenario: dict[Scenario, list[int]] = {}
        for row, own in zip(rows, options, strict=True):
            by_scenario.setdefault(self.scenario.with_options(own), []).append(row)
        seed_of = dict(zip(rows, seeds, strict=True))
        groups = [(np.array(group), scenario) for scenario, group in by_scenario.items()]
        self._reset_rows(groups, self._seeds([seed_of.get(row) for row in range(self.num_envs)]))
        infos = self._reset_infos(np.array(rows))
        keys = [key for key in infos if not key.startswith("_")]
        observations = (self.simulator.view.copy(self.simulator.buffers, row) for row in rows)
        return list(
            zip(observations, ({x: infos[x][row] for x in keys} for row in rows), strict=True)
        )

    def _reset_rows(self, groups: list[tuple[np.ndarray, Scenario]], seeds: list[Any]) -> None:
        """Seed each group of rows, and start episodes of its scenario."""
        self._check_all_start_together(sum(len(rows) for rows, _ in groups))
        for rows, scenario in groups:
            for row in rows.tolist():
                if (seed := seeds[row]) is not None:
                    self._seeded[row] = np_random(seed)
                    self._next_episodes[row] = first_episode(seed)
            self._start_episodes(rows, scenario)

    def step(self, actions: ArrayLike) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, Infos]:
        """Play one action in each game, and reset those that end as `autoreset_mode` says.

        Args:
            actions: `num_envs` integers.

        Returns:
            The observations, rewards, terminations, truncations and infos, as in Gymnasium.
        """
        self._check_started()
        mode, limit = self.autoreset_mode, self._time_limit or NO_LIMIT
        played = self._play(actions, limit, refuses_finished=mode is AutoresetMode.DISABLED)
        terminated, truncated = played.ended, np.zeros(self.num_envs, bool)
        if self._time_limit and played.any_ended:
            truncated = terminated & (self.simulator.steps_taken() == limit)
            terminated = terminated & self.simulator.are_finished()
        if played.any_idle:  # in NEXT_STEP mode, those that ended in the last call start now
            self._start_next_episodes(np.flatnonzero(~played.stepped))
        if played.any_ended and mode is AutoresetMode.SAME_STEP:
            infos = self._restart_at_once(played, terminated)
        else:
            infos = self._infos(played, played.stepped, terminated)
        return self.simulator.observation(ALL), played.rewards, terminated, truncated, infos

    def _play(self, actions: ArrayLike, limit: int, refuses_finished: bool) -> StepResults:
        """Step the games. An `Evaluation`'s env overrides this, to record what happens."""
        return self.simulator.step_all(actions, limit, refuses_finished)

    def action_masks(self) -> np.ndarray:
        """Return the legal actions, as bools of shape (num_envs, actions)."""
        self._check_started()
        return self.simulator.masks()

    def render(self) -> tuple[Any, ...] | None:
        """Return a picture of each game, in the env's `render_mode`."""
        if self.render_mode is None:
            return None
        return tuple(map(self._render_row, range(self.num_envs)))

    def close_extras(self, **_: Any) -> None:
        if hasattr(self, "_viewer"):  # Gymnasium also closes an env that could not be made
            self._close_viewer()

    def _check_all_start_together(self, count: int) -> None:
        if self._is_simulator_outdated and count < self.num_envs:
            raise LineMatchError(
                "The games of a batch share n, the metric and the costs, so after a change "
                "they must all start together. Call reset() for the whole batch."
            )

    def _start_next_episodes(self, rows: np.ndarray) -> None:
        self._check_all_start_together(len(rows))
        self._start_episodes(rows, self.scenario)

    def _start_episodes(self, rows: np.ndarray, scenario: Scenario) -> None:
        rngs = [self._generator_and_seed(row)[0] for row in rows.tolist()]
        with blaming("num_envs or n"):
            instances = self._instances_for(
                rows, scenario, rngs, self._next_episodes[rows].tolist()
            )
        self._renew_simulator()
        self._episode_scenarios[rows] = self._without_given_sides(scenario)
        self.simulator.load_episodes(rows, instances)
        self._next_episodes[rows] += 1

    def _reset_infos(self, rows: np.ndarray) -> Infos:
        return {}

    def _infos(self, played: StepResults, rows: np.ndarray, terminated: np.ndarray) -> Infos:
        """Give the infos of a step for those `rows` that took it."""
        if not (played.any_idle or played.any_ended):
            return {"overridden": played.overridden, "_overridden": rows}
        infos = {"overridden": played.overridden & rows, "_overridden": rows} if rows.any() else {}
        if played.any_ended and (ended := terminated & rows).any():
            costs = np.where(ended, self.simulator.games.status["cost"], 0.0)
            infos |= {"total_cost": costs, "_total_cost": ended}
            if self.optimum:
                optima, which = np.zeros(self.num_envs), ALL if ended.all() else ended
                optima[which] = self.simulator.optimal_costs(which)
                infos |= {"optimal_cost": optima, "_optimal_cost": ended.copy()}
        return infos

    def _final_infos(self, played: StepResults, terminated: np.ndarray) -> Infos:
        return self._infos(played, played.ended.copy(), terminated)

    def _restart_at_once(self, played: StepResults, terminated: np.ndarray) -> Infos:
        """In SAME_STEP mode: keep the last observations and infos, and start new episodes."""
        ended, rows = played.ended, np.flatnonzero(played.ended)
        observations = np.full(self.num_envs, None, object)
        self.final_masks = self.simulator.masks()
        for row in rows.tolist():
            observations[row] = self.simulator.view.copy(self.simulator.buffers, row)
        final = {
            "final_obs": observations,
            "_final_obs": ended.copy(),
            "final_info": self._final_infos(played, terminated),
            "_final_info": ended.copy(),
        }
        self._start_next_episodes(rows)
        return self._infos(played, played.stepped & ~ended, terminated) | final

    def _rows_to_reset(self, mask: Any) -> np.ndarray:
        if mask is None:
            return np.arange(self.num_envs)
        self._check_started()
        is_flat = np.iterable(mask) and all(isinstance(x, bool | np.bool_) for x in mask)
        if not is_flat or np.shape(mask) != (self.num_envs,) or not any(mask):
            raise LineMatchError(f"reset_mask must be {self.num_envs} bools, not all false.")
        return np.flatnonzero(mask)

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not np.iterable(seed):
            first = check_integer("seed", seed, 0)
            return list(range(first, first + self.num_envs))
        seeds = [None if each is None else check_integer("seed", each, 0) for each in seed]
        if len(seeds) != self.num_envs:
            raise LineMatchError(f"Give one seed or {self.num_envs}, not {len(seeds)}.")
        return seeds


def _as_mode(mode: AutoresetMode | str) -> AutoresetMode:
    if isinstance(mode, AutoresetMode):
        return mode
    return AutoresetMode(check_choice("autoreset_mode", mode, [m.value for m in AutoresetMode]))


class LineMatch(MatchVectorEnv):
    """A batch of `LineMatch-v0`."""

    env_id = "LineMatch-v0"


class BipartiteLineMatch(MatchVectorEnv):
    """A batch of `BipartiteLineMatch-v0`."""

    env_id = "BipartiteLineMatch-v0"


class MetricMatch(MatchVectorEnv):
    """A batch of `MetricMatch-v0`."""

    env_id = "MetricMatch-v0"


class BipartiteMetricMatch(MatchVectorEnv):
    """A batch of `BipartiteMetricMatch-v0`."""

    env_id = "BipartiteMetricMatch-v0"


class QueueMatch(MatchVectorEnv):
    """A batch of `QueueMatch-v0`."""

    env_id = "QueueMatch-v0"


class BipartiteQueueMatch(MatchVectorEnv):
    """A batch of `BipartiteQueueMatch-v0`."""

    env_id = "BipartiteQueueMatch-v0"
