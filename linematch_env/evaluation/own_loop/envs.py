"""Envs that play the scored episodes, and enter what happens in a ledger."""

import os
import warnings
from typing import Any

import numpy as np

from ...envs import fixed_info, single, vector
from ...envs.base import BaseEnv
from ...envs.batching import StepResults
from ...envs.simulator import make_simulator
from ...problem.scenario import Scenario
from ...support.errors import LineMatchError
from .ledger import Ledger

NO_EPISODE = -1
SPARE_LAPS = 5  # repeats in each row, after which a loop is probably waiting for something else
ELSEWHERE = (
    "An Evaluation's env cannot be copied, or played in another process, where its play would not "
    "be recorded. Use its make_vec or make_sb3_vec_env for many envs, and branch() to plan."
)


class Recorder:
    """Follows which episode each row of one env plays, and whether it counts.

    Args:
        home: The id of the process in which the `Evaluation` was made.
    """

    def __init__(self, ledger: Ledger, count: int, home: int) -> None:
        self.ledger, self._home = ledger, home
        self._episodes = np.full(count, NO_EPISODE)
        self._is_new, self._is_scored = np.zeros(count, bool), np.zeros(count, bool)
        self._overridden = np.zeros(count, np.int64)
        self._repeats, self._steps_at_last_repeat = 0, -1

    def next_instances(self, rows: np.ndarray, games: Any) -> Any:
        self._check_is_at_home()
        ledger = self.ledger
        if self.leave(rows):
            warnings.warn(
                f"An episode of {ledger.label!r} was reset before its end. It cannot be played "
                "again, so this Evaluation will give no score for that label.",
                RuntimeWarning,
                stacklevel=5,
            )
        for row in rows.tolist():
            if not (self._is_new[row] and ledger.is_unclaimed(self._episodes[row])):
                self._episodes[row] = ledger.next_episode()
        is_repeat = not any(map(ledger.is_unclaimed, self._episodes[rows]))
        if is_repeat and not self._is_new[rows].all():
            self._refuse_if_stalled(rows)
            self._warn_of_spare_repeats(rows)
        self._is_new[rows], self._overridden[rows] = True, 0
        return ledger.instances_for(self._episodes[rows].tolist(), games, rows)

    def _check_is_at_home(self) -> None:
        """This waits for the first reset, as only then does a worker's error reach its parent."""
        if os.getpid() != self._home:
            raise LineMatchError(ELSEWHERE)

    def leave(self, rows: np.ndarray | slice) -> int:
        """Abandon the episodes that are under way in these rows, and count them."""
        episodes = self._episodes[rows][self._is_scored[rows]].tolist()
        self._is_scored[rows] = False
        for episode in episodes:
            self.ledger.abandon(episode)
        return len(episodes)

    def _refuse_if_stalled(self, rows: np.ndarray) -> None:
        """Keep a loop from waiting for ever on episodes that nobody plays."""
        ledger = self.ledger
        if not ledger.remaining or self._is_scored.any():
            return
        if self._steps_at_last_repeat == ledger.steps:
            raise LineMatchError(
                f"The last episodes of {ledger.label!r} were begun in another env, which is not "
                "being stepped. Finish them there, or start again with a new Evaluation."
            )
        self._steps_at_last_repeat = ledger.steps if len(rows) == len(self._episodes) else -1

    def _warn_of_spare_repeats(self, rows: np.ndarray) -> None:
        label, most = self.ledger.label, SPARE_LAPS * len(self._episodes)
        if self.ledger.remaining:
            return
        before, self._repeats = self._repeats, self._repeats + len(rows)
        if before <= most < self._repeats:
            warnings.warn(
                f"All episodes of {label!r} have been played, and these repeats do not count. "
                f"evaluation.remaining({label!r}) tells when to stop.",
                RuntimeWarning,
                stacklevel=6,
            )

    def note(self, games: Any, stepped: Any, overridden: Any, ended: Any) -> None:
        """Enter one call of `step`. The last three have a flag for each row, or one for all."""
        self._check_is_at_home()
        ledger = self.ledger
        for row in (self._is_new & stepped).nonzero()[0].tolist():
            self._is_new[row], self._is_scored[row] = False, ledger.claim(int(self._episodes[row]))
        self._overridden += overridden
        ledger.steps += bool(self._is_scored.any())
        for row in (self._is_scored & ended).nonzero()[0].tolist():
            ledger.finish(int(self._episodes[row]), games, row, int(self._overridden[row]))
            self._is_scored[row] = False


class _Scored(BaseEnv):
    """What the single and the batched env share. A branch has no recorder, and records nothing."""

    _recorder: Recorder | None = None

    def attach(self, ledger: Ledger, home: int) -> None:
        """Play the ledger's episodes from now on."""
        simulated = ledger.simulated_problem(self.problem)
        if simulated is not self.problem:
            self.simulator = make_simulator(simulated, self.view, self._count)
        self._recorder = Recorder(ledger, self._count, home)

    def _instances_for(
        self, rows: np.ndarray, scenario: Scenario, rngs: list[Any], episodes: list[int]
    ) -> Any:
        if self._recorder is None:
            return super()._instances_for(rows, scenario, rngs, episodes)
        if scenario is not self.scenario:
            raise LineMatchError("An Evaluation's env plays the scored episodes: give no options.")
        return self._recorder.next_instances(rows, self.simulator.games)

    @property
    def _is_simulator_outdated(self) -> bool:
        return self._recorder is None and super()._is_simulator_outdated

    def _change(self, name: str, value: Any) -> None:
        if self._recorder is not None and name not in ("illegal_action", "optimum"):
            raise LineMatchError(
                f"An Evaluation's env cannot change {name}: make a new Evaluation."
            )
        super()._change(name, value)

    def _resample_future(self, scenario: Scenario, row: int, rng: np.random.Generator) -> None:
        if self._recorder is None:  # a new generator must not change a scored episode
            super()._resample_future(scenario, row, rng)

    def _close_viewer(self) -> None:
        if self._recorder is not None:
            self._recorder.leave(slice(None))
        super()._close_viewer()

    def __getstate__(self) -> dict[str, Any]:
        return super().__getstate__() | {"_recorder": None}

    def __reduce_ex__(self, protocol: Any) -> Any:
        if self._recorder is not None:
            raise LineMatchError(ELSEWHERE)
        return super().__reduce_ex__(protocol)


class ScoredEnv(_Scored, single.MatchEnv):
    """The single env of an `Evaluation`, which records each step."""

    def __init__(self, env_id: str, **arguments: Any) -> None:
        vars(self)["env_id"] = env_id
        super().__init__(**arguments)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        outcome = super().step(action)
        if self._recorder is not None:
            self._recorder.note(self.simulator.games, True, outcome[4]["overridden"], outcome[2])
        return outcome


class ScoredVectorEnv(_Scored, vector.MatchVectorEnv):
    """The batched env of an `Evaluation`, which records each step."""

    def __init__(self, env_id: str, num_envs: int, **arguments: Any) -> None:
        vars(self)["env_id"] = env_id
        vector.MatchVectorEnv.__init__(self, num_envs, **arguments)

    def _play(self, actions: Any, limit: int, refuses_finished: bool) -> StepResults:
        played = super()._play(actions, limit, refuses_finished)
        if self._recorder is not None:
            ended = played.ended & self.simulator.are_finished()  # and not merely cut off
            self._recorder.note(self.simulator.games, played.stepped, played.overridden, ended)
        return played


class ScoredNearestEnv(ScoredEnv, fixed_info.FixedInfoKeys):
    """With the infos of the `Nearest` ids."""


class ScoredNearestVectorEnv(ScoredVectorEnv, fixed_info.VectorFixedInfoKeys):
    """With the infos of the `Nearest` ids."""
