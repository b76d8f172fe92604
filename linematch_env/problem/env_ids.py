"""The env ids, and making the scenario of any of them from a user's arguments."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Unpack

import numpy as np

from ..support.errors import LineMatchError, check_choice
from .arguments import ArrivalsLike, MetricLike, RuleArguments, SidesLike, ViewName
from .arrivals.base import Arrivals, Distribution
from .arrivals.composed import Unknown
from .arrivals.distributions import Coordinates, Empirical, Globe, Uniform
from .arrivals.drifting import InTime
from .arrivals.inspection import is_named_as_a_place
from .arrivals.named import make_arrivals
from .arrivals.sequences import Data
from .costs import has_free_axes, make_metric
from .definition import Problem
from .metrics import FINITE, GREAT_CIRCLE, Metric
from .queue.definition import QueueProblem
from .queue.scenario import make_queue_scenario
from .scenario import Scenario, make_paper_scenario


class Family(NamedTuple):
    """What the ids with one stem, such as `LineMatch`, have in common.

    Attributes:
        name: The stem's first word.
        problem_type: The class of its problems, by which its variant is found.
        make_scenario: Takes `bipartite`, `n`, the arrivals, the metric and the sides, and then the
            other keywords that the user gave.
        space: Where requests are: on the line, in a metric, or either, as the arguments call for.
        default_arrivals: The name of its arrivals on the line and in space.
    """

    name: str
    problem_type: type[Problem]
    make_scenario: Callable[..., Scenario]
    space: Literal["line", "metric", "either"]
    default_arrivals: str


FAMILIES = (
    Family("Line", Problem, make_paper_scenario, "line", "uniform"),
    Family("Metric", Problem, make_paper_scenario, "metric", "uniform"),
    Family("Queue", QueueProblem, make_queue_scenario, "either", "ratings"),
)


class EnvId(NamedTuple):
    """The parts of an id such as `BipartiteLineMatchNearest-v0`. `view` is its default view."""

    bipartite: bool
    family: Family
    view: ViewName

    @property
    def plain_id(self) -> str:
        """The id without `Nearest`."""
        return f"{'Bipartite' if self.bipartite else ''}{self.family.name}Match-v0"

    def id_for(self, view: str | None) -> str:
        """Return the id with `Nearest` for that view, and the plain id for any other."""
        return self.plain_id.replace("-", "Nearest-") if view == "nearest" else self.plain_id

    @property
    def view_for_agents(self) -> ViewName | None:
        """The plain ids leave an agent's view open: a torch module may turn out to fit either."""
        return None if self.view == "pool" else self.view

    def default_arrivals(self, metric: MetricLike | None) -> str:
        """On the globe and on a matrix, where ratings would be no locations, they are uniform."""
        return self.family.default_arrivals if has_free_axes(metric) else "uniform"


_PLAIN = [EnvId(bipartite, family, "pool") for family in FAMILIES for bipartite in (False, True)]
ENV_IDS = {each.plain_id: each for each in _PLAIN} | {
    each.id_for("nearest"): each._replace(view="nearest") for each in _PLAIN
}


def parse_env_id(env: str) -> EnvId:
    name = env.removeprefix("linematch_env:") if isinstance(env, str) else env
    return ENV_IDS[check_choice("env", name, ENV_IDS)]


def make_scenario(
    env: str = "LineMatch-v0",
    n: int | None = None,
    arrivals: ArrivalsLike | None = None,
    **arguments: Unpack[RuleArguments],
) -> Scenario:
    """Check the arguments that envs, `compare` and `train` share, and put them together."""
    if unknown := arguments.keys() - RuleArguments.__annotations__.keys():
        raise TypeError(f"{env} got an unexpected keyword argument {min(unknown)!r}")
    given: dict[str, Any] = {name: x for name, x in arguments.items() if x is not None}
    sides: SidesLike | None = given.pop("sides", None)
    metric, dim = given.pop("metric", None), given.pop("dim", None)
    env_id = parse_env_id(env)
    family = env_id.family
    source = make_arrivals(env_id.default_arrivals(metric) if arrivals is None else arrivals)
    if sides is not None and not env_id.bipartite:
        raise LineMatchError(f"{env} has no sides: use a Bipartite env, or leave out `sides`.")
    names_a_space = metric is not None or dim is not None
    if family.space == "line" and names_a_space:
        raise LineMatchError(f"{env} is on the line: use a MetricMatch env to choose a metric.")

    lacks_sides = isinstance(source, Data) and source.is_a_table and source.sides is None
    if env_id.bipartite and sides is None and lacks_sides:
        raise LineMatchError(
            f"{env} must know the side of each row of {source.name}. Give its --side-column; or "
            "--sides random, to have them made up."
        )

    space = Metric()
    has_coordinates = family.space == "either" and (source.dim or 1) > 1
    if family.space == "metric" or names_a_space or has_coordinates:
        metric = _usual_metric(source) if metric is None else metric
        space = make_metric(metric, dim, source.dim, family.problem_type.may_leave)
    source = _spread_over(space, source)
    return family.make_scenario(env_id.bipartite, n, source, space, sides, **given)


def _usual_metric(source: Arrivals) -> str:
    names, places = source.column_names, source.locations
    is_a_map = places is not None and source.dim == 2 and is_named_as_a_place(names, places)
    return "great-circle" if is_a_map else "euclidean"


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
