"""The strong simple baseline: match the nearest request if a better one is unlikely to come."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from linematch_env import LineMatchError
from linematch_env.toolkit import (
    NONE,
    WAIT,
    CompiledAgent,
    Game,
    Games,
    NoSamplesError,
    Plan,
    Practice,
    Problem,
    check_nonnegative,
    cost_dimension,
    distance_at,
    inlined,
    local_unit,
    nearest_slot,
    new_projections,
    partner_at,
    remaining,
    unit_along_line,
)

from .dimension import lower_dimension
from .tuning import practice_instances, tune

RESERVE = 3  # added to the requests left; a stricter bar in the last steps saves about 2%
# (c, growth) for each env, from benchmarks/tune_threshold.py.
DEFAULTS = {
    "LineMatch-v0": (1.25, 0.01),
    "BipartiteLineMatch-v0": (2.0, 0.1),
    "MetricMatch-v0": (0.8, 0.0),
    "BipartiteMetricMatch-v0": (1.0, 0.0),
}


class Constants(NamedTuple):
    """The options of `Threshold`, in the form that its compiled decision reads."""

    c: float
    growth: float
    haste: float
    dimension: float


@inlined
def _limit(constants: Constants, game: Game, unit: float) -> float:
    m = float(remaining(game))
    limit = constants.c * unit * m / (m + RESERVE)
    if constants.growth:
        limit *= m**constants.growth
    if game.wait_cost:
        # The distance that equals the price of waiting for someone that near.
        power = 1 / ((constants.dimension or cost_dimension(game)) + 1)
        limit += constants.haste * unit * (game.wait_cost * m / unit) ** power
    return limit


@inlined
def _decide(constants: Constants, row: int, game: Game) -> int:
    slot = nearest_slot(game)
    if slot == NONE:
        return WAIT
    limit = _limit(constants, game, local_unit(game, constants.dimension))
    return partner_at(game, slot) if distance_at(game, slot) <= limit else WAIT


@inlined
def _decide_along_line(state: tuple[Constants, Any], row: int, game: Game) -> int:
    slot = nearest_slot(game)
    limit = _limit(state[0], game, unit_along_line(state[1], row, game))
    return partner_at(game, slot) if distance_at(game, slot) <= limit else WAIT


class Threshold(CompiledAgent):
    """Matches the nearest if distance × estimated density × requests left ≤ c.

    Args:
        c: The bar. With a wait cost, or a cost that is no metric, it is tuned unless given.
        growth: Raises the bar to c × (requests left) ** growth.
        haste: How much a wait cost raises the bar; tuned, unless given.
        dimension: 1 for requests that lie along a straight line, or 2 for a surface, in a space
            that has more. Unless `c` is given, practice requests show that.
    """

    is_thread_safe = True
    views = ("pool", "nearest")
    reads_past = True
    is_random = False

    def __init__(
        self,
        problem: Problem,
        practice: Practice,
        c: float | None = None,
        haste: float | None = None,
        growth: float | None = None,
        dimension: int | None = None,
    ) -> None:
        super().__init__(problem)
        for name, value in {"c": c, "haste": haste, "growth": growth}.items():
            check_nonnegative(name, 0 if value is None else value)
        if dimension not in (None, 1, 2):
            raise LineMatchError(f"dimension must be 1 or 2, not {dimension!r}.")
        metric = problem.metric
        if metric.is_metric and metric.cost_dimension == 1 and metric.name != "finite":
            dimension = 1
        elif dimension is None and c is None:
            with suppress(NoSamplesError):
                dimension = lower_dimension(problem, practice)
            self.knows_distribution = dimension is not None
        self.is_projected = dimension == 1 and not problem.on_line
        env_id = problem.env_id.replace("Metric", "Line") if dimension == 1 else problem.env_id
        usual_c, usual_growth = DEFAULTS[env_id]
        build = partial(Threshold, problem, practice, growth=growth, dimension=dimension)
        if problem.wait_cost > 0 and None in (c, haste):
            self.knows_distribution = True
            c, haste = tune(
                build, practice, practice_instances(problem, practice), (c, haste), (usual_c, 1)
            )
        elif c is None and not (metric.is_metric or dimension):  # the defaults are for a metric
            haste = 0.0
            with suppress(NoSamplesError):  # a matchmaker may have nothing to tune on
                (c,) = tune(
                    build, practice, practice_instances(problem, practice), [None], [usual_c]
                )
                self.knows_distribution = True
        self.constants = Constants(
            float(usual_c if c is None else c),
            float(usual_growth if growth is None else growth),
            float(haste or 0),
            float(dimension or 0),
        )
        if self.knows_distribution:
            self.tuned = f"threshold:c={self.constants.c:.3g},haste={self.constants.haste:.3g}"
            self.tuned += "" if growth is None else f",growth={growth:g}"
            self.tuned += f",dimension={dimension:g}" if dimension and not problem.on_line else ""

    @property
    def decision(self) -> Callable[..., int]:
        return _decide_along_line if self.is_projected else _decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        return Plan(
            (self.constants, new_projections(games)) if self.is_projected else self.constants
        )
