"""A compiled agent deciding in queues that somebody else steps."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...engine.jit import closure_kernel, current, entry_point
from ...engine.queue.rollout import ASK, QueueDecision
from ...engine.queue.rules import has_turn, may_match
from ...engine.queue.state import Queues, queue_at
from ...engine.state import WAIT
from ...envs.simulator import Simulator
from ...support.errors import LineMatchError
from ..binding import (
    EPISODE_OVER,
    EVERY_ROW,
    ILLEGAL_PARTNER,
    NO_SUCH_ACTION,
    Binding,
    action_for,
)
from ..plan import renew_memory

if TYPE_CHECKING:
    from .agent import QueueAgent

# Status codes in place of an action. They lie below the errors of `play/binding.py`, so the lowest
# entry of a batch reports them first.
NEEDS_ANSWER, NEEDS_NEW_MEMORY = -9, -10


@cache
def _build_choose(decide: QueueDecision) -> Callable[..., int]:
    def choose(
        queues: Queues,
        state: Any,
        choices: np.ndarray,
        stamps: np.ndarray,
        actions: np.ndarray,
        only: int,
    ) -> int:
        """Decide in row `only`, or in EVERY_ROW. Fill in `actions`, and return the lowest."""
        rows = range(max(only, 0), len(actions) if only == EVERY_ROW else only + 1)
        for row in rows:
            if queues.status[row].turns == 0 and queues.status[row].stamp != stamps[row]:
                return NEEDS_NEW_MEMORY
        lowest = choices.shape[1]
        for row in rows:
            queue = queue_at(queues, row)
            if not has_turn(queue):  # in a batch, a queue that has ended takes any action
                action = 0 if only == EVERY_ROW else EPISODE_OVER
            else:
                partner = decide(state, row, queue)
                if partner == WAIT or may_match(queue, partner):
                    action = action_for(choices, row, partner)
                else:
                    action = NEEDS_ANSWER if partner == ASK else ILLEGAL_PARTNER
            actions[row], lowest = action, min(lowest, action)
        return lowest

    return closure_kernel(choose, holds_gil=True)


class QueueBinding(Binding[Queues]):
    """A binding to queues. It renews the agent's memory when an episode begins, and only then."""

    def __init__(self, agent: "QueueAgent", simulator: Simulator[Queues], seed: int) -> None:
        simulator.problem.played_by(agent)  # refuses an agent with another tick than the env's
        super().__init__(agent, simulator, seed)
        self.plan = agent.plan(simulator.games, self.seeds)
        self._actions = np.zeros(simulator.count, np.int64)
        # For each row, the stamp of the episode that the agent's memory was made for.
        self._stamps = simulator.games.status["stamp"].copy()

    def act(self) -> Any:
        games, choices = self.simulator.games, self.simulator.buffers.choices
        arguments = games, self.plan.state, choices, self._stamps, self._actions, self._row
        while (lowest := self._choose(*arguments)) < 0:
            if lowest == NEEDS_NEW_MEMORY:
                self._renew_memory()
            elif lowest == NEEDS_ANSWER:
                self._answer()
            elif lowest == NO_SUCH_ACTION and self.simulator.view.name == "pool":
                raise LineMatchError("The agent's partner is not in the view: raise pool_limit.")
            else:
                raise self._refusal(lowest)
        # Nothing is negative now, so the lowest entry of a single row is simply its action.
        return self._actions.copy() if self._row == EVERY_ROW else lowest

    def _renew_memory(self) -> None:
        games = self.simulator.games
        stamps = games.status["stamp"]
        starting = np.flatnonzero((games.status["turns"] == 0) & (stamps != self._stamps))
        renew_memory(self.agent, self.plan, games, self.seeds, starting)
        self.plan.catch_up(starting)
        self._stamps[starting] = stamps[starting]

    def _answer(self) -> None:
        """Let the plan do its work in Python, in each row where `decide` returned ASK."""
        asking = [self._row]
        if self._row == EVERY_ROW:
            asking = np.flatnonzero(self._actions == NEEDS_ANSWER).tolist()
        for row in asking:
            self.plan.answer(row)

    @cached_property
    def _choose(self) -> Callable[..., int]:
        games, choices = self.simulator.games, self.simulator.buffers.choices
        arguments = games, self.plan.state, choices, self._stamps, self._actions, EVERY_ROW
        return entry_point(_build_choose(current(self.agent.decision)), *arguments)
