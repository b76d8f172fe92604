"""Compiled agents of the queue. Each decision rests on the queue alone, so none keeps a past."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ...engine.jit import entry_point, specialise
from ...engine.queue import rollout
from ...engine.queue.rollout import ASK, ASKING, DONE, REFUSED
from ...engine.queue.rules import has_turn, may_match
from ...engine.queue.state import Queues, new_queues, queue_at
from ...engine.rollout import illegal_partner
from ...engine.state import WAIT
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.runs import Run
from ...scoring.queue.outcome import Outcome, play_with_margins
from ...support.errors import LineMatchError, check_nonnegative
from ..binding import ILLEGAL_PARTNER, NO_SUCH_ACTION, OVER, BaseSeat, refusal
from ..compiled import CompiledAgent
from ..plan import Plan, renew_memory

TURNS_BETWEEN_PAUSES = 50_000  # for Ctrl-C
HUGE_TIMEOUT = 3e6  # seconds; a millionth of it is added to every span that a rate is taken over
TO_ASK, TO_RENEW = -9, -10  # in place of an action
decide: Any = None  # each agent's kernel sees its own function under this name


class QueueAgent(CompiledAgent):
    """Subclasses give `decision`, which takes a `Queue` for its game, and `plan`.

    Args:
        problem: The queue.
        tick: The agent's own; 0 for none. By default the queue's, or else `usual_tick`.

    Attributes:
        caveats: What its user should be told. `compare` prints these, and elsewhere they warn.
        reason_for_tick: Why it has a tick that nobody gave it, for `compare` to say.
    """

    views: tuple[str, ...] = ("pool", "nearest")
    is_random = False
    caveats: tuple[str, ...] = ()
    reason_for_tick: str | None = None
    problem: QueueProblem

    def __init__(
        self, problem: QueueProblem, tick: float | None = None, usual_tick: float | None = None
    ) -> None:
        CompiledAgent.__init__(self, problem)
        if tick is None:
            tick = usual_tick if problem.is_tick_open and not problem.tick else problem.tick
        self.tick = check_nonnegative("tick", tick or 0) or None
        problem.played_by(self)

    def warn_of_huge_timeout(self) -> None:
        """For an agent that estimates rates, whose spans of time a huge timeout lengthens."""
        if HUGE_TIMEOUT <= self.problem.timeout < math.inf:
            self.caveats += (
                f"A timeout of {self.problem.timeout:g} s spoils the rates that ppo and radius "
                "estimate. For no timeout, give timeout=inf.",
            )

    def seat_at(self, simulator: Any, last: Any = None) -> Any:
        return QueueSeat(self, simulator, self._seed)

    def play(self, instances: Any, seeds: np.ndarray, advance: Any = None) -> Any:
        queues = self.play_queues(instances, seeds, math.inf, advance)
        if advance:
            advance(queues.times.size)
        return queues

    def play_queues(self, instances: Any, seeds: Any, ending: float, advance: Any = None) -> Queues:
        """Play each row until `ending` seconds after its last arrival; infinity plays it out."""
        instances, seeds = self.problem.checked(instances, seeds)
        runner = Runner(self, instances, seeds)
        Run(instances, slice(0), is_cut=ending < math.inf).check_ticks(runner.problem)
        rollout.fill_pools(runner.queues, 0)
        runner.queues.status["horizon"] = instances.times[:, -1] + ending
        runner.run(advance)
        return runner.queues

    def play_run(self, run: Run, seed: int = 0, advance: Any = None) -> Outcome:
        """Play a long run, with as much of its margins as this agent's waits call for."""

        def play(part: Run) -> Outcome:
            ending = 0.0 if part.is_cut else math.inf
            return Outcome.of(part, self.play_queues(part.instances, [seed], ending, advance))

        return play_with_margins(run, play)

    def cost_in(self, runs: Sequence[Run]) -> float:
        """Return the mean cost of a request in the long runs that `practice.runs` gives."""
        costs = [self.play_run(run, seed).costs(self.problem) for seed, run in enumerate(runs)]
        return float(np.concatenate(costs).mean())

    def compile(self) -> None:
        """Get the code for whole episodes ready."""
        nothing = QueueInstances.blank(self.problem.with_room_for(1), 0)
        with suppress(Exception):  # a user's code may not take empty arrays; real faults come again
            Runner(self, nothing, np.zeros(0, np.int64))


class Runner:
    """An agent with queues of its own, which it plays as far as their requests and horizon go."""

    def __init__(self, agent: QueueAgent, instances: QueueInstances, seeds: np.ndarray) -> None:
        self.problem = agent.problem.played_by(agent)
        self.queues = new_queues(self.problem, instances, skips_idle_ticks=True)
        self.plan: Plan = agent.plan(self.queues, seeds)  # type: ignore[arg-type]
        kernel = specialise(rollout.play, decide=agent.decision)
        self._play = entry_point(kernel, self.queues, self.plan.state, 0, 0)

    def run(self, advance: Any = None) -> None:
        row, outcome = 0, None
        while outcome != DONE:
            outcome, row = self._play(self.queues, self.plan.state, row, TURNS_BETWEEN_PAUSES)
            if outcome == ASKING:
                self.plan.answer(row)
            elif outcome == REFUSED:
                raise illegal_partner()
            if advance:
                advance(0)  # a chance to be stopped


def _choose(
    queues: Queues,
    state: Any,
    choices: np.ndarray,
    stamps: np.ndarray,
    actions: np.ndarray,
    only: int,
) -> int:
    """Decide in row `only`, or in all if that is -1. Return the lowest of the actions.

    `stamps` tells which episode of each row the state was last made ready for.
    """
    lowest, rows = choices.shape[1], range(max(only, 0), only + 1 if only >= 0 else len(actions))
    for row in rows:
        if queues.status[row].turns == 0 and queues.status[row].stamp != stamps[row]:
            return TO_RENEW
    for row in rows:
        queue, action = queue_at(queues, row), 0 if only < 0 else OVER
        if has_turn(queue):
            partner = decide(state, row, queue)
            if partner == WAIT or may_match(queue, partner):
                action = 0
                while action < choices.shape[1] and choices[row, action] != partner:
                    action += 1
                action = action if action < choices.shape[1] else NO_SUCH_ACTION
            else:
                action = TO_ASK if partner == ASK else ILLEGAL_PARTNER
        actions[row], lowest = action, min(lowest, action)
    return lowest


class QueueSeat(BaseSeat):
    """Like `Seat`: an agent deciding in queues that somebody else steps."""

    def __init__(self, agent: QueueAgent, simulator: Any, seed: int) -> None:
        simulator.problem.played_by(agent)
        self.agent, self.simulator = agent, simulator
        self.seeds = (np.arange(simulator.count) + np.int64(seed)) & (2**63 - 1)
        self.plan = agent.plan(simulator.games, self.seeds)
        self.actions = np.zeros(simulator.count, np.int64)
        self.stamps = simulator.games.status["stamp"].copy()
        self.turn_to(0)

    def act(self) -> Any:
        simulator = self.simulator
        arguments = (
            simulator.games,
            self.plan.state,
            simulator.buffers.choices,
            self.stamps,
            self.actions,
        )
        while (lowest := self._kernel(*arguments, self._only)) in (TO_ASK, TO_RENEW):
            if lowest == TO_RENEW:
                self._renew()
                continue
            asking = np.flatnonzero(self.actions == TO_ASK) if self._only < 0 else [self._only]
            for row in asking:
                self.plan.answer(int(row))
        if lowest == NO_SUCH_ACTION and simulator.view.name == "pool":
            raise LineMatchError("The agent's partner is not in the view: raise pool_limit.")
        if lowest < 0:
            raise refusal(lowest, simulator)
        return self.actions.copy() if self._only < 0 else lowest

    def _renew(self) -> None:
        status = self.simulator.games.status
        rows = np.flatnonzero((status["turns"] == 0) & (status["stamp"] != self.stamps))
        renew_memory(self.agent, self.plan, self.simulator.games, self.seeds, rows)
        self.stamps[rows] = status["stamp"][rows]

    @cached_property
    def _kernel(self) -> Callable[..., int]:
        kernel = specialise(_choose, holds_gil=True, decide=self.agent.decision)
        games, choices = self.simulator.games, self.simulator.buffers.choices
        return entry_point(kernel, games, self.plan.state, choices, self.stamps, self.actions, -1)
