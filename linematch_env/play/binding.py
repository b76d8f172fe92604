"""A compiled agent deciding in games that somebody else steps."""

from functools import cached_property
from typing import Any

import numpy as np

from ..engine.jit import entry_point, specialise
from ..engine.rollout import illegal_partner
from ..engine.rules import is_eligible, repaired
from ..engine.state import WAIT, Games, game_at
from ..envs.simulator import Simulator
from ..support.errors import LineMatchError
from ..views.base import ALL
from .plan import horizon, renew_memory

# The columns of `cursors`: the last decision in each game, and what must precede the next.
STAMP, STEP, PARTNER, ACTION, READY, NEED = range(6)
PREPARING, CATCHING_UP, A_NEW_SEED = 1, 2, 3  # each need includes those before it
NOT_YET, NO_SUCH_ACTION, ILLEGAL_PARTNER, OVER = -1, -2, -3, -4  # in place of an action
decide: Any = None  # each agent's kernel sees its own function under this name


def _choose(games: Games, state: Any, choices: np.ndarray, cursors: np.ndarray, only: int) -> int:
    """Decide in row `only`, or in all if that is -1. Return the lowest of the actions."""
    lowest = choices.shape[1]
    for row in range(max(only, 0), only + 1 if only >= 0 else len(cursors)):
        game, cursor = game_at(games, row), cursors[row]
        t, is_same = game.status.t, cursor[STAMP] == game.status.stamp
        if game.status.seen != t + 1:
            cursor[ACTION] = 0 if only < 0 else OVER
        elif not (is_same and cursor[STEP] == t and cursor[NEED] == 0):  # else it is asked again
            if not (
                is_same
                and cursor[STEP] == t - 1
                and (t == 0 or game.partners[t - 1] == cursor[PARTNER])
            ):
                need = A_NEW_SEED if t == 0 and cursor[STEP] > 0 else CATCHING_UP
                cursor[NEED] = max(cursor[NEED], need)
                cursor[STAMP], cursor[STEP] = game.status.stamp, t - 1
                cursor[PARTNER] = game.partners[max(t - 1, 0)]
            elif t >= cursor[READY]:
                cursor[NEED] = max(cursor[NEED], PREPARING)
            cursor[ACTION] = NOT_YET
            if cursor[NEED] == 0:
                partner = repaired(game, decide(state, row, game))
                cursor[STEP], cursor[PARTNER], cursor[ACTION] = t, partner, ILLEGAL_PARTNER
                if partner == WAIT or is_eligible(game, partner):
                    action = 0
                    while action < choices.shape[1] and choices[row, action] != partner:
                        action += 1
                    cursor[ACTION] = action if action < choices.shape[1] else NO_SUCH_ACTION
        lowest = min(lowest, cursor[ACTION])
    return lowest


def refusal(outcome: int, simulator: Simulator) -> LineMatchError:
    if outcome == OVER:
        return LineMatchError("The episode has ended: there is no request to act on.")
    if outcome == NO_SUCH_ACTION:
        return LineMatchError(f"The {simulator.view.name} view has no action for the agent's move.")
    return illegal_partner()


def next_seeds(seed: int | None, count: int) -> np.ndarray:
    return np.random.default_rng(seed).integers(2**63, size=count)


class BaseSeat:
    """Where an agent sits at a simulator.

    Attributes:
        rows: The game that was last asked about, or all of them.
        is_sure: Whether an observation that those show can only be theirs.
    """

    simulator: Simulator

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_kernel"}

    def turn_to(self, rows: int | slice) -> None:
        self.rows, self._only = rows, rows if isinstance(rows, int) else -1
        self.is_sure = rows is ALL or self.simulator.count == 1


class Seat(BaseSeat):
    """An agent's memory of a simulator. It reads the games themselves, so it is never misled."""

    def __init__(
        self, agent: Any, simulator: Simulator, seed: int, last: "Seat | None" = None
    ) -> None:
        if agent.reads_past:
            simulator.keep_past()
        self.agent, self.simulator = agent, simulator
        self.cursors: np.ndarray = np.zeros((simulator.count, NEED + 1), np.int64)
        self.cursors[:, STAMP] = -1
        if last is not None:  # its episode may go on here, or a new one may need a new seed
            seed, self.cursors[:, STEP] = int(last.seeds[0]), last.cursors[0, STEP]
        self.seeds: np.ndarray = np.arange(simulator.count) + np.int64(seed)
        self.seeds &= 2**63 - 1
        self.plan = agent.plan(simulator.games, self.seeds)
        self._state = self.plan.state
        self.rows: int | slice = 0
        self.is_sure = False
        self._only = 0

    def act(self) -> Any:
        """Return the action for `rows`, or an array of them."""
        simulator = self.simulator
        lowest = self._kernel(
            simulator.games, self._state, simulator.buffers.choices, self.cursors, self._only
        )
        if lowest < 0 and (lowest := self._try_again(lowest)) < 0:
            raise refusal(lowest, simulator)
        return self.cursors[:, ACTION].copy() if self._only < 0 else lowest

    def partner(self) -> int:
        """Return the first game's move, whether or not the view has an action for it."""
        self._try_again(self._decide())
        return int(self.cursors[0, PARTNER])

    def _decide(self) -> int:
        simulator = self.simulator
        return self._kernel(
            simulator.games, self._state, simulator.buffers.choices, self.cursors, self._only
        )

    def _try_again(self, lowest: int) -> int:
        if lowest == NOT_YET:
            self._meet_needs()
            lowest = self._decide()
        if lowest < 0 and lowest != NO_SUCH_ACTION:
            raise refusal(lowest, self.simulator)
        return lowest

    def _meet_needs(self) -> None:
        games, needs = self.simulator.games, self.cursors[:, NEED]
        rows = needs.nonzero()[0]
        needed, steps = needs[rows], games.status["t"][rows]
        if len(lost := rows[needed >= CATCHING_UP]):
            if self.agent.is_random and len(new := rows[needed == A_NEW_SEED]):
                self.seeds[new] = next_seeds(int(self.seeds[new[0]]), len(new))
            starting = lost[games.status["t"][lost] == 0]
            renew_memory(self.agent, self.plan, games, self.seeds, starting)
            self.plan.catch_up(lost)
        for start in set(steps.tolist()) - {games.n}:
            group = rows[steps == start]
            stop = start + 1 if self.simulator.is_live else horizon(games, start)
            self.cursors[group, READY] = self.plan.prepare(group, start, stop)
            needs[group] = 0

    @cached_property
    def _kernel(self) -> Any:
        kernel = specialise(_choose, holds_gil=True, decide=self.agent.decision)
        arguments = (
            self.simulator.games,
            self._state,
            self.simulator.buffers.choices,
            self.cursors,
            -1,
        )
        return entry_point(kernel, *arguments)
