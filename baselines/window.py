"""The usual rule of production matchmakers."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from linematch_env.play.compiled import CompiledAgent, Plan
from linematch_env.problem.definition import Problem
from linematch_env.problem.metrics import LINE
from linematch_env.problem.pool import NONE, left_of, right_of
from linematch_env.problem.rules import distance_at, eligible_pool, partner_at
from linematch_env.problem.state import WAIT, Game, Games
from linematch_env.support.errors import check_nonnegative
from linematch_env.support.jit import inlined

from .tuning import Practice, practice_instances, tune


class Constants(NamedTuple):
    gap: float
    widening: float


@inlined
def _decide(constants: Constants, row: int, game: Game) -> int:
    pool, t = eligible_pool(game), game.status.t
    widest = constants.gap + constants.widening * t
    best, least = WAIT, np.inf
    for leftwards in (True, False):
        slot = left_of(pool, game.status.gap) if leftwards else right_of(pool, game.status.gap)
        while slot != NONE:
            length, request = distance_at(game, slot), partner_at(game, slot)
            if game.metric == LINE and (length >= least or length > widest):
                break
            if length < least and length <= constants.gap + constants.widening * (t - request):
                best, least = request, length
            slot = left_of(pool, slot) if leftwards else right_of(pool, slot + 1)
    return best


class Window(CompiledAgent):
    """Matches the nearest request whose allowed gap, which widens as it waits, is wide enough.

    Args:
        gap: The distance that a new request accepts; tuned, unless given.
        widening: How much that grows with each step of waiting; tuned, unless given.
    """

    def __init__(
        self,
        problem: Problem,
        practice: Practice,
        gap: float | None = None,
        widening: float | None = None,
    ) -> None:
        super().__init__(problem)
        for name, value in {"gap": gap, "widening": widening}.items():
            check_nonnegative(name, value or 0)
        if gap is None or widening is None:
            instances = practice_instances(problem, practice)
            sample = instances.requests.reshape(-1, problem.metric.dim)[:200]
            typical = problem.metric.distances(sample, sample).mean()
            guess = typical / problem.n ** (1 / problem.metric.dim)
            guesses = (guess + np.sqrt(problem.wait_cost * typical), guess / 10)
            build = partial(Window, problem, practice)
            gap, widening = tune(build, instances, (gap, widening), guesses)
            self.knows_distribution = True
            self.tuned = f"window:gap={gap:.3g},widening={widening:.3g}"
        self.constants = Constants(float(gap), float(widening))

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        return Plan(self.constants)
