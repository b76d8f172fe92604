"""A problem together with its arrivals: everything that it takes to deal episodes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import LineMatchError, check_choice
from .arrivals.base import Arrivals, Distribution, as_locations
from .arrivals.composed import Unknown
from .arrivals.distributions import Coordinates, Empirical, Globe, Uniform
from .arrivals.drifting import InTime
from .arrivals.named import make_arrivals
from .arrivals.sequences import FixedSequence
from .definition import Problem
from .metrics import FINITE, GREAT_CIRCLE, Metric, make_metric
from .sides import fixed_sides


class Variant(NamedTuple):
    bipartite: bool
    on_line: bool
    view: str  # by default

    @property
    def plain_id(self) -> str:
        return f"{'Bipartite' * self.bipartite}{'Line' if self.on_line else 'Metric'}Match-v0"

    @property
    def view_for_agents(self) -> str | None:
        """The plain ids leave an agent's view open: a torch module may turn out to fit either."""
        return None if self.view == "pool" else self.view


VARIANTS = {
    variant.plain_id.replace("-", "Nearest-" if variant.view == "nearest" else "-"): variant
    for view, on_line, bipartite in product(("pool", "nearest"), (True, False), (False, True))
    for variant in [Variant(bipartite, on_line, view)]
}


@dataclass(frozen=True, eq=False)
class Scenario:
    problem: Problem
    arrivals: Arrivals
    sides: np.ndarray | None = None  # None deals them at random, unless the arrivals have them

    def __post_init__(self) -> None:
        dim = self.problem.metric.dim
        if self.arrivals.dim not in (None, dim):
            remedy = " Pick one column, or use a MetricMatch env." if self.problem.on_line else ""
            raise LineMatchError(
                f"The arrivals have {self.arrivals.dim} coordinate(s), but the "
                f"{self.problem.metric.name} metric has {dim}.{remedy}"
            )
        self.arrivals.check(self.problem)
        if self.sides is not None and getattr(self.arrivals, "sides", None) is not None:
            raise LineMatchError("The arrivals have sides of their own: leave out `sides`.")

    @property
    def distribution(self) -> Distribution | None:
        """The law of the arrivals, if they are known i.i.d."""
        return self.arrivals if isinstance(self.arrivals, Distribution) else None

    def for_practice(self) -> "Scenario":
        """Return a scenario to tune or train on, which never replays the scored episodes."""
        return replace(self, arrivals=self.arrivals.for_practice())

    def with_options(self, options: Mapping[str, Any] | None) -> "Scenario":
        """Apply the `options` of `reset`: given `requests`, given `sides`, or both."""
        if options is not None and not isinstance(options, Mapping):
            raise LineMatchError(f"options must be a dict, not {options!r}.")
        if not options:
            return self
        for key in options:
            check_choice("reset option", key, ["requests", "sides"][: 1 + self.problem.bipartite])
        arrivals, sides = self.arrivals, self.sides
        if options.get("requests") is not None:
            arrivals = FixedSequence(as_locations(options["requests"], "The option 'requests'"))
        if options.get("sides") is not None:
            sides = fixed_sides(options["sides"], self.problem.n)
        return Scenario(self.problem, arrivals, sides)


def variant_of(env: str) -> Variant:
    name = env.removeprefix("linematch_env:") if isinstance(env, str) else env
    return VARIANTS[check_choice("env", name, VARIANTS)]


def make_scenario(
    env: str = "LineMatch-v0",
    n: int | None = None,
    arrivals: Any = "uniform",
    *,
    sides: Any = None,
    metric: Any = None,
    dim: int | None = None,
    wait_cost: float = 0.0,
) -> Scenario:
    """Check the arguments that envs, `compare` and `train` share, and put them together."""
    variant, source = variant_of(env), make_arrivals(arrivals)
    if sides is not None and not variant.bipartite:
        raise LineMatchError(f"{env} has no sides: use a Bipartite env, or leave out `sides`.")
    if variant.on_line and (metric is not None or dim is not None):
        raise LineMatchError(f"{env} is on the line: use a MetricMatch env to choose a metric.")
    space = Metric()
    if not variant.on_line:
        space = make_metric("euclidean" if metric is None else metric, dim, source.dim)
    size = source.suggested_n() if n is None else n
    problem = Problem(size, variant.bipartite, space, wait_cost)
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
