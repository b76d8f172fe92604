"""The agent `window`, which accepts a longer match the longer a request has waited."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    LINE,
    NONE,
    WAIT,
    CompiledAgent,
    Game,
    Games,
    Plan,
    Practice,
    Problem,
    check_nonnegative,
    distance_at,
    eligible_pool,
    inlined,
    left_of,
    partner_at,
    right_of,
)

from .tuning import practice_instances, tune


class Constants(NamedTuple):
    """The options of `Window`, in the form that its compiled decision reads."""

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

    is_thread_safe = True
    is_random = False

    def __init__(
        self,
        problem: Problem,
        practice: Practice,
        gap: float | None = None,
        widening: float | None = None,
    ) -> None:
        super().__init__(problem)
        for name, value in {"gap": gap, "widening": widening}.items():
            check_nonnegative(name, 0 if value is None else value)
        if gap is None or widening is None:
            instances = practice_instances(problem, practice)
            sample = instances.requests.reshape(-1, problem.metric.dim)[:200]
            typical = problem.metric.distances(sample, sample).mean()
            guess = typical / problem.n ** (1 / problem.metric.cost_dimension)
            guesses = (guess + np.sqrt(problem.wait_cost * typical), guess / 10)
            build = partial(Window, problem, practice)
            gap, widening = tune(build, practice, instances, (gap, widening), guesses)
            self.knows_distribution = True
            self.tuned = f"window:gap={gap:.3g},widening={widening:.3g}"
        self.constants = Constants(float(gap), float(widening))
        if problem.on_line and not widening:  # else it may pass a newcomer over for an older one
            self.views = ("pool", "nearest")

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        return Plan(self.constants)
