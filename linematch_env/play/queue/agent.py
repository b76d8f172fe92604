"""Compiled agents of the queue. Each decision rests on the queue alone, so none keeps a past."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...engine.jit import current, entry_point
from ...engine.queue.rollout import (
    ASKING,
    DONE,
    REFUSED,
    address_of_rules,
    build_play_kernel,
    fill_pools,
)
from ...engine.queue.state import Queues, new_queues
from ...engine.rollout import illegal_partner
from ...envs.simulator import Simulator
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.runs import Run
from ...scoring.queue.outcome import Outcome, play_with_margins
from ...support.errors import check_nonnegative
from ...support.threads import Advance
from ..compiled import CompiledAgent
from ..plan import Plan
from .binding import QueueBinding

TURNS_BETWEEN_PAUSES = 50_000  # for Ctrl-C


class QueueAgent(CompiledAgent):
    """The base of a queue's compiled agents. Its `decision` takes a `Queue` for its game.

    Args:
        problem: The queue. `make_agent`, `compare` and `LiveQueue` pass it.
        tick: The seconds between the turns of those who wait, or 0 for none. By default the
            queue's own, or else `usual_tick`.
        usual_tick: The tick that a subclass wants where nobody has chosen one.

    Attributes:
        reason_for_tick: Why it has a tick that nobody gave it, for `compare` to say.
        costs_weighed: The names of the queue's costs that decide its matches. `LiveQueue` does not
            leave those at their defaults unless it is shown arrivals.

    Example:
        >>> import linematch_env
        >>> from linematch_env.toolkit import inlined, queues
        >>> @inlined
        ... def decide(state, row, queue):
        ...     return queues.two_nearest(queue)[0]
        >>> class Nearest(QueueAgent):
        ...     decision = property(lambda self: decide)
        >>> live = linematch_env.LiveQueue(Nearest)
        >>> _ = live.add("first", 1500, now=0)
        >>> live.add("second", 1540, now=2)[0].ids
        ('first', 'second')
    """

    views: tuple[str, ...] = ("pool", "nearest")
    is_random = False
    reason_for_tick: str | None = None
    costs_weighed: tuple[str, ...] = ()
    problem: QueueProblem

    def __init__(
        self, problem: QueueProblem, tick: float | None = None, usual_tick: float | None = None
    ) -> None:
        CompiledAgent.__init__(self, problem)
        if tick is None:
            tick = usual_tick if problem.is_tick_open and not problem.tick else problem.tick
        self.tick = check_nonnegative("tick", tick or 0) or None
        problem.played_by(self)  # refuses another tick than an env's

    def plan(self, games: Any, seeds: np.ndarray) -> Plan:
        """Return the memory for a batch of `Queues`, given a seed for each."""
        return super().plan(games, seeds)

    def bind(self, simulator: Simulator[Queues]) -> QueueBinding:
        return QueueBinding(self, simulator, self._seed)

    def play(self, instances: Any, seeds: ArrayLike, advance: Advance | None = None) -> Any:
        """Play `QueueInstances` until everyone has left, and return the finished `Queues`."""
        queues = self.play_queues(instances, seeds, math.inf, advance)
        if advance:
            advance(queues.times.size)
        return queues

    def play_queues(
        self,
        instances: QueueInstances,
        seeds: ArrayLike,
        ending: float,
        advance: Advance | None = None,
    ) -> Queues:
        """Play each row until `ending` seconds after its last arrival; infinity plays it out."""
        instances, seeds = self.problem.checked(instances, seeds)
        runner = Runner(self, instances, seeds)
        Run(instances, slice(0), is_cut=ending < math.inf).check_ticks(runner.problem)
        fill_pools(runner.queues, 0)
        runner.queues.status["horizon"] = instances.times[:, -1] + ending
        runner.run(advance)
        return runner.queues

    def play_run(self, run: Run, seed: int = 0, advance: Advance | None = None) -> Outcome:
        """Play a long run, with as much of its margins as this agent's waits call for."""

        def play(part: Run) -> Outcome:
            ending = 0.0 if part.is_cut else math.inf
            return Outcome.of(part, self.play_queues(part.instances, [seed], ending, advance))

        return play_with_margins(run, play)

    def cost_in(self, runs: Sequence[Run]) -> float:
        """Return the mean cost of a request in the long runs that `practice.runs` gives."""
        totals, counts = np.transpose([self._total_in(run, seed) for seed, run in enumerate(runs)])
        return float(totals.sum() / max(counts.sum(), 1))

    def _total_in(self, run: Run, seed: int) -> tuple[float, int]:
        """Return the cost of the requests that count in a run, and their number."""
        if (folds := run.folds) is None:
            return self.play_run(run, seed).costs(self.problem).sum(), run.scored_count
        key, counted = self.identity or object(), folds.is_counted
        if key not in folds.known:
            folds.known[key] = folds.totals(self.play_run(run, seed).costs(self.problem))
        return folds.known[key][counted].sum(), int(counted[folds.of_request].sum())

    @property
    def identity(self) -> str | None:
        """Text that is equal only for agents that play alike, so that one's results serve all."""
        return None

    def compile(self) -> None:
        """Get the code for whole episodes ready."""
        nothing = QueueInstances.blank(self.problem.with_room_for(1), 0)
        with suppress(Exception):  # a user's code may not take empty arrays; real faults come again
            queues = new_queues(self.problem.played_by(self), nothing)
            _loop_of(current(self.decision), queues, self.plan(queues, np.zeros(0, np.int64)))

    def compile_all(self) -> None:
        """Get ready any code that `Plan.answer` calls. `LiveQueue` calls this when it is made."""


def _loop_of(decision: Any, queues: Queues, plan: Plan) -> Callable[..., tuple[int, int]]:
    return entry_point(build_play_kernel(decision), queues, plan.state, 0, 0, 0)


class Runner:
    """Plays queues of its own with a compiled agent, as far as their requests and horizons go.

    A live queue passes the `decision` that it began with, so that no global changes it later.
    """

    def __init__(
        self, agent: QueueAgent, instances: QueueInstances, seeds: np.ndarray, decision: Any = None
    ) -> None:
        self.problem = agent.problem.played_by(agent)
        self.queues = new_queues(self.problem, instances, skips_idle_ticks=True)
        self.plan: Plan = agent.plan(self.queues, seeds)
        loop = _loop_of(decision or current(agent.decision), self.queues, self.plan)
        self._play = self.problem.metric.raising_faults(loop)
        self._rules = address_of_rules(self.problem.on_line)

    def run(self, advance: Advance | None = None) -> None:
        """Play on, and come back to Python for the agent's questions and for Ctrl-C."""
        row, outcome = 0, None
        while outcome != DONE:
            outcome, row = self._play(
                self.queues, self.plan.state, row, TURNS_BETWEEN_PAUSES, self._rules
            )
            if outcome == ASKING:
                self.plan.answer(row)
            elif outcome == REFUSED:
                raise illegal_partner()
            if advance:
                advance(0)  # a chance to be stopped
