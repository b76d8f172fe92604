"""The env ids, and making the scenario of any of them."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import LineMatchError, check_choice
from .arrivals.base import Arrivals, Distribution
from .arrivals.composed import Unknown
from .arrivals.distributions import Coordinates, Empirical, Globe, Uniform
from .arrivals.drifting import InTime
from .arrivals.named import make_arrivals
from .definition import Problem
from .metrics import FINITE, GREAT_CIRCLE, Metric, make_metric
from .queue.scenario import make_queue_scenario
from .scenario import Scenario
from .sides import fixed_sides

QUEUE_ARGUMENTS = ("rate", "timeout", "patience", "loss_cost", "max_distance", "tick", "pool_limit")


class Variant(NamedTuple):
    bipartite: bool
    family: str
    view: str  # by default

    @property
    def plain_id(self) -> str:
        return f"{'Bipartite' * self.bipartite}{self.family}Match-v0"

    @property
    def is_queue(self) -> bool:
        return self.family == "Queue"

    @property
    def view_for_agents(self) -> str | None:
        """The plain ids leave an agent's view open: a torch module may turn out to fit either."""
        return None if self.view == "pool" else self.view

    def usual_arrivals(self, metric: Any) -> str:
        """Ratings are neither places on the globe nor nodes."""
        is_free = metric is None or (isinstance(metric, str) and metric != "great-circle")
        return "ratings" if self.is_queue and is_free else "uniform"


VARIANTS = {
    variant.plain_id.replace("-", "Nearest-" if view == "nearest" else "-"): variant
    for view, family, sided in product(("pool", "nearest"), ("Line", "Metric", "Queue"), (0, 1))
    for variant in [Variant(bool(sided), family, view)]
}


def variant_of(env: str) -> Variant:
    name = env.removeprefix("linematch_env:") if isinstance(env, str) else env
    return VARIANTS[check_choice("env", name, VARIANTS)]


def make_scenario(
    env: str = "LineMatch-v0",
    n: int | None = None,
    arrivals: Any = None,
    *,
    sides: Any = None,
    metric: Any = None,
    dim: int | None = None,
    wait_cost: float | None = None,
    **queue: Any,
) -> Scenario:
    """Check the arguments that envs, `compare` and `train` share, and put them together."""
    if unknown := queue.keys() - set(QUEUE_ARGUMENTS):
        raise TypeError(f"{env} got an unexpected keyword argument {min(unknown)!r}")
    variant = variant_of(env)
    source = make_arrivals(variant.usual_arrivals(metric) if arrivals is None else arrivals)
    if sides is not None and not variant.bipartite:
        raise LineMatchError(f"{env} has no sides: use a Bipartite env, or leave out `sides`.")
    is_placed = metric is not None or dim is not None
    if variant.family == "Line" and is_placed:
        raise LineMatchError(f"{env} is on the line: use a MetricMatch env to choose a metric.")
    space = Metric()
    if variant.family == "Metric" or is_placed or (variant.is_queue and (source.dim or 1) > 1):
        space = make_metric("euclidean" if metric is None else metric, dim, source.dim)
    given = {name: value for name, value in queue.items() if value is not None}
    price = {} if wait_cost is None else {"wait_cost": wait_cost}
    if variant.is_queue:
        source = _spread_over(space, source)
        return make_queue_scenario(variant.bipartite, n, source, space, sides, **given | price)
    if getattr(source, "patience", None) is not None:
        given["patience column"] = True
    if given:
        raise LineMatchError(
            f"{env} has no clock, and so no {next(iter(given))}: use "
            f"{variant._replace(family='Queue').plain_id}."
        )
    problem = Problem(source.suggested_n() if n is None else n, variant.bipartite, space, **price)
    order = None if sides is None else fixed_sides(sides, problem.n)
    return Scenario(problem, _spread_over(space, source), order)


def _spread_over(metric: Metric, arrivals: Arrivals) -> Arrivals:
    """Lift a distribution of numbers to one of locations in `metric`."""
    if isinstance(arrivals, Unknown):
        return Unknown(_spread_over(metric, arrivals.hidden))
    if isinstance(arrivals, InTime):
        return arrivals.in_space(metric.dim)
    if not isinstance(arrivals, Distribution) or arrivals.dim is not None:
        return arrivals
    if isinstance(arrivals, Uniform) and arrivals.is_unit:
        if metric.kind == GREAT_CIRCLE:
            return Globe()
        if metric.kind == FINITE:
            nodes = Empirical(np.arange(len(metric.matrix)))
            nodes.name = "uniform"
            return nodes
    return arrivals if metric.dim == 1 else Coordinates(arrivals, metric.dim)
