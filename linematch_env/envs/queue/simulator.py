"""Queues shown through a view."""

from typing import Any, ClassVar

import numpy as np

from ...engine.jit import expanded, inlined
from ...engine.queue import state
from ...engine.queue.rules import Queue, empty, end_turn, has_turn, resume
from ...engine.queue.traffic import warm
from ...engine.state import WAIT
from ...problem.definition import Problem
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.history import NO_TURN, QueueHistory
from ..simulator import Simulator


@inlined
def _play(queue: Queue, choice: int) -> float:
    return 0.0 - end_turn(queue, max(choice, WAIT))


@inlined
def _go_on(queue: Queue) -> None:
    if not has_turn(queue):  # mostly `end_turn` has gone on already, and the call is spared
        resume(queue)


@inlined
def _is_over(queue: Queue, limit: int) -> bool:
    return not has_turn(queue) or queue.status.turns >= limit


@expanded
def _with_constants(queues: state.Queues, bipartite: bool, metric: int) -> state.Queues:
    return state.Queues(bipartite, metric, *queues[2:])


class QueueSimulator(Simulator):
    problem: QueueProblem
    rules: ClassVar[dict[str, Any]] = {
        "game_at": state.queue_at,
        "with_constants": _with_constants,
        "restart": empty,
        "go_on": _go_on,
        "play": _play,
        "is_over": _is_over,
        "look_ahead": warm,
    }
    _copy_of = staticmethod(state.copy_of)  # type: ignore[assignment]

    def _new_games(self) -> Any:
        return state.new_queues(self.problem, QueueInstances.blank(self.problem, self.count))

    def _stop(self, rows: np.ndarray | slice) -> None:
        self.games.status["turn"][rows] = NO_TURN

    def steps(self) -> np.ndarray:
        return self.games.status["turns"]

    def are_finished(self) -> np.ndarray:
        return self.games.status["turn"] == NO_TURN

    def _all_instances(self) -> Any:
        return state.instances_of(self.games)

    def history(self, row: int = 0) -> QueueHistory:  # type: ignore[override]
        return state.history_of(self.problem, self.games, row)


def make_simulator(problem: Problem, view: str, count: int = 1) -> Simulator:
    return (QueueSimulator if problem.is_queue else Simulator)(problem, view, count)
