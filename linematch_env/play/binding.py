"""A compiled agent deciding in games that somebody else steps, such as those of an env.

A *binding* joins an agent to one simulator, and holds the agent's memory of its games. The agent's
`decide` reads the games themselves, and the binding turns the partner that it picks into an action.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Generic

import numpy as np

from ..engine.jit import closure_kernel, current, entry_point, inlined
from ..engine.past import keeping_past
from ..engine.records import Int64, record_dtype
from ..engine.rollout import Decision, illegal_partner
from ..engine.rules import may_match, repaired
from ..engine.state import WAIT, Game, Games, game_at
from ..envs.simulator import Simulator
from ..support.errors import LineMatchError
from ..variants.record import GamesT
from .plan import Plan, horizon, renew_memory

if TYPE_CHECKING:
    from .compiled import CompiledAgent

EVERY_ROW = -1  # in place of a row, for a kernel
# In place of an action. They are negative, so the lowest of a batch's actions tells of any trouble.
NEEDS_PYTHON, NO_SUCH_ACTION, ILLEGAL_PARTNER, EPISODE_OVER = -1, -2, -3, -4
# What Python must do before the next decision in a game. Each includes those before it.
NOTHING, PREPARE, CATCH_UP, NEW_SEED = range(4)


def next_seeds(seed: int | None, count: int) -> np.ndarray:
    """Return the seeds that follow on from `seed`, or random ones for None."""
    return np.random.default_rng(seed).integers(2**63, size=count)


@inlined
def action_for(choices: np.ndarray, row: int, partner: int) -> int:
    """Return the action that stands for a partner or for WAIT, or else NO_SUCH_ACTION."""
    for action in range(choices.shape[1]):
        if choices[row, action] == partner:
            return action
    return NO_SUCH_ACTION


class Binding(ABC, Generic[GamesT]):
    """An agent's memory of the games of one simulator.

    Attributes:
        seeds: The agent's seed in each game.
        plan: What the agent's `plan` made for these games.
        rows: The game that `act` decides in, or ALL.
    """

    plan: Plan

    def __init__(self, agent: "CompiledAgent", simulator: Simulator[GamesT], seed: int) -> None:
        self.agent, self.simulator = agent, simulator
        self.seeds: np.ndarray = (np.arange(simulator.count) + np.int64(seed)) & (2**63 - 1)
        self.select(0)

    def select(self, rows: int | slice) -> None:
        """Say which game the next `act` is about."""
        self.rows = rows
        self._row = rows if isinstance(rows, int) else EVERY_ROW

    @abstractmethod
    def act(self) -> Any:
        """Return the action for the selected game, or an array of them for ALL."""

    def _refusal(self, code: int) -> LineMatchError:
        if code == EPISODE_OVER:
            return LineMatchError("The episode has ended: there is no request to act on.")
        if code == NO_SUCH_ACTION:
            view = self.simulator.view.name
            return LineMatchError(f"The {view} view has no action for the agent's move.")
        return illegal_partner()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_choose"}


class LastDecision:
    """What a binding remembers of one game, to tell whether the agent's memory is up to date.

    Attributes:
        stamp: The game's own at that decision. Another means another episode.
        step, partner, action: When it was, and what was chosen.
        prepared_until: The step before which the plan needs no further `prepare`.
        need: NOTHING, or what Python must do before the next decision.
    """

    stamp: Int64
    step: Int64
    partner: Int64
    action: Int64
    prepared_until: Int64
    need: Int64


LAST_DECISION = record_dtype(LastDecision)


@inlined
def _note_need(game: Game, last: LastDecision) -> None:
    """Raise `last.need` if the agent's memory is not ready for this turn."""
    t = game.status.t
    is_next_step = last.stamp == game.status.stamp and last.step == t - 1
    if is_next_step and (t == 0 or game.partners[t - 1] == last.partner):
        if t >= last.prepared_until:
            last.need = max(last.need, PREPARE)
        return
    # A new episode has begun, steps were skipped, or the agent's move was overruled.
    last.need = max(last.need, NEW_SEED if t == 0 and last.step > 0 else CATCH_UP)
    last.stamp, last.step = game.status.stamp, t - 1
    last.partner = game.partners[max(t - 1, 0)]


@cache
def _build_choose(decide: Decision) -> Callable[..., int]:
    def choose(
        games: Games, state: Any, choices: np.ndarray, last_decisions: np.ndarray, only: int
    ) -> int:
        """Decide in row `only`, or in EVERY_ROW. Note each action, and return the lowest."""
        lowest = choices.shape[1]
        for row in range(max(only, 0), len(last_decisions) if only == EVERY_ROW else only + 1):
            game, last = game_at(games, row), last_decisions[row]
            t = game.status.t
            # Asking twice about one turn must not change the agent's memory twice.
            is_decided = last.stamp == game.status.stamp and last.step == t and last.need == NOTHING
            if game.status.seen != t + 1:  # in a batch, a game that has ended takes any action
                last.action = 0 if only == EVERY_ROW else EPISODE_OVER
            elif not is_decided:
                _note_need(game, last)
                last.action = NEEDS_PYTHON
                if last.need == NOTHING:
                    partner = repaired(game, decide(state, row, game))
                    last.step, last.partner, last.action = t, partner, ILLEGAL_PARTNER
                    if partner == WAIT or may_match(game, partner):
                        last.action = action_for(choices, row, partner)
            lowest = min(lowest, last.action)
        return lowest

    return closure_kernel(choose, holds_gil=True)


class GameBinding(Binding[Games]):
    """A binding to games of the paper. It notices new episodes, and moves that others have made.

    Args:
        earlier: The agent's last binding, if it has had one since `reset`. Its episode may go on
            here, and if a new one begins here, that gets the next seed.
    """

    def __init__(
        self,
        agent: "CompiledAgent",
        simulator: Simulator[Games],
        seed: int,
        earlier: "GameBinding | None" = None,
    ) -> None:
        if agent.reads_past:
            simulator.replace_games(keeping_past(simulator.games))
        super().__init__(agent, simulator, seed if earlier is None else int(earlier.seeds[0]))
        self.last_decisions = np.zeros(simulator.count, LAST_DECISION)
        self.last_decisions["stamp"] = -1
        if earlier is not None:
            self.last_decisions["step"] = earlier.last_decisions["step"][0]
        self.plan = agent.plan(simulator.games, self.seeds)

    def act(self) -> Any:
        lowest = self._decide()
        if lowest == NEEDS_PYTHON:
            self._meet_needs()
            lowest = self._decide()
        if lowest < 0:
            raise self._refusal(lowest)
        return self.last_decisions["action"].copy() if self._row == EVERY_ROW else lowest

    def partner(self) -> int:
        """Return the first game's partner or WAIT, whether or not the view has an action for it."""
        lowest = self._decide()
        if lowest == NEEDS_PYTHON:
            self._meet_needs()
            lowest = self._decide()
        if lowest < 0 and lowest != NO_SUCH_ACTION:
            raise self._refusal(lowest)
        return int(self.last_decisions["partner"][0])

    def _decide(self) -> int:
        simulator = self.simulator
        return self._choose(
            simulator.games,
            self.plan.state,
            simulator.buffers.choices,
            self.last_decisions,
            self._row,
        )

    def _meet_needs(self) -> None:
        """Do in Python what the kernel has asked for: new seeds, `catch_up` and `prepare`."""
        games, needs = self.simulator.games, self.last_decisions["need"]
        rows = needs.nonzero()[0]
        needed, steps = needs[rows], games.status["t"][rows]
        if len(behind := rows[needed >= CATCH_UP]):
            if self.agent.is_random and len(new := rows[needed == NEW_SEED]):
                self.seeds[new] = next_seeds(int(self.seeds[new[0]]), len(new))
            starting = behind[games.status["t"][behind] == 0]
            renew_memory(self.agent, self.plan, games, self.seeds, starting)
            self.plan.catch_up(behind)
        for start in set(steps.tolist()) - {games.n}:
            group = rows[steps == start]
            stop = start + 1 if self.simulator.is_live else horizon(games, start)
            self.last_decisions["prepared_until"][group] = self.plan.prepare(group, start, stop)
            needs[group] = NOTHING

    @cached_property
    def _choose(self) -> Callable[..., int]:
        games, choices = self.simulator.games, self.simulator.buffers.choices
        arguments = games, self.plan.state, choices, self.last_decisions, EVERY_ROW
        return entry_point(_build_choose(current(self.agent.decision)), *arguments)
