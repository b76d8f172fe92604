"""A problem together with its arrivals: everything that it takes to deal episodes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import LineMatchError, check_choice
from .arrivals.base import Arrivals, Distribution, as_locations
from .arrivals.distributions import Coordinates, Empirical, Globe, Uniform, Unknown
from .arrivals.named import make_arrivals
from .arrivals.sequences import FixedSequence
from .definition import Instances, Problem
from .metrics import FINITE, GREAT_CIRCLE, Metric, make_metric
from .sides import deal_sides, fixed_sides
from .state import blank_instances


class Variant(NamedTuple):
    bipartite: bool
    on_line: bool


VARIANTS = {
    "LineMatch-v0": Variant(bipartite=False, on_line=True),
    "BipartiteLineMatch-v0": Variant(bipartite=True, on_line=True),
    "MetricMatch-v0": Variant(bipartite=False, on_line=False),
    "BipartiteMetricMatch-v0": Variant(bipartite=True, on_line=False),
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

    def draw(self, rngs: Sequence[np.random.Generator], episodes: Iterable[int]) -> Instances:
        """Deal one instance from each generator. They are all distinct, or all the same one."""
        problem = self.problem
        if problem.bipartite and len(rngs) > 1 and rngs[0] is rngs[1]:
            # One by one, so that an instance does not depend on how many follow it.
            parts = [self.draw([rng], [each]) for rng, each in zip(rngs, episodes, strict=True)]
            return Instances(*map(np.concatenate, zip(*parts, strict=True)))
        instances = blank_instances(problem, len(rngs))
        rows = instances.requests[:, :, 0] if problem.metric.dim == 1 else instances.requests
        own_sides = self.arrivals.fill(rngs, episodes, rows)
        if own_sides or self.sides is not None:
            instances.sides[:] = own_sides or self.sides
        elif problem.bipartite:
            uniforms = np.empty(instances.sides.shape)
            Uniform().fill(rngs, episodes, uniforms)
            deal_sides(uniforms, instances.sides)
        problem.metric.check(instances.requests)
        return instances

    def with_options(self, options: Mapping[str, Any] | None) -> "Scenario":
        """Apply the `options` of `reset`: given `requests`, given `sides`, or both."""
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
