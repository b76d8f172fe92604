"""A problem together with its arrivals: everything that it takes to generate episodes."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..support.errors import LineMatchError, check_choice
from .arrivals.base import Arrivals, Distribution, as_locations
from .arrivals.inspection import check_latitude_is_first
from .arrivals.sequences import FixedSequence
from .definition import Problem
from .metrics import GREAT_CIRCLE, Metric
from .queue.restricting import NAMES as RESTRICTIONS
from .sides import fixed_sides


@dataclass(frozen=True, eq=False)
class Scenario:
    """What is played: a problem, and where its requests come from.

    Attributes:
        problem: The facts that every agent may know.
        arrivals: The source of the locations.
        sides: Each request's side. With None they are random, unless the arrivals have their own.
    """

    problem: Problem
    arrivals: Arrivals
    sides: np.ndarray | None = None

    def __post_init__(self) -> None:
        dim = self.problem.metric.dim
        if self.arrivals.dim not in (None, dim):
            remedy = " Pick one column, or use a MetricMatch env." if self.problem.on_line else ""
            raise LineMatchError(
                f"The arrivals have {self.arrivals.dim} coordinate(s), but the "
                f"{self.problem.metric.label} metric has {dim}.{remedy}"
            )
        if self.problem.metric.kind == GREAT_CIRCLE:
            check_latitude_is_first(self.arrivals.column_names)
        self.arrivals.check(self.problem)
        if self.sides is not None and getattr(self.arrivals, "sides", None) is not None:
            raise LineMatchError("The arrivals have sides of their own: leave out `sides`.")

    @property
    def distribution(self) -> Distribution | None:
        """The law of the arrivals, if they are known i.i.d."""
        return self.arrivals if isinstance(self.arrivals, Distribution) else None

    @property
    def is_mix(self) -> bool:
        """Whether episodes differ so much that their costs do not compare."""
        return self.arrivals.is_mix

    @property
    def side_names(self) -> tuple[str, str] | None:
        """What the user's data calls each side."""
        return getattr(self.data, "side_names", None)

    @property
    def data(self) -> Any:
        """The rows that a queue's log wraps, or else the arrivals themselves."""
        return getattr(self.arrivals, "data", self.arrivals)

    def notes(self) -> list[str]:
        """Say what a reader of results should know."""
        return list(self.arrivals.notes(self.problem.n))

    def in_an_env(self) -> Self:
        """Return the scenario as an env plays it, where no agent can change the rules."""
        return self

    def for_practice(self) -> Self:
        """Return a scenario to tune or train on, which never replays the scored episodes."""
        return replace(self, arrivals=self.arrivals.for_practice())

    def with_options(self, options: Mapping[str, Any] | None) -> Self:
        """Apply the `options` of `reset`: given `requests`, given `sides`, or both."""
        known = ["requests", "sides"][: 1 + self.problem.bipartite]
        if not (given := check_reset_options(options, known)):
            return self
        arrivals, sides = self.arrivals, self.sides
        if "requests" in given:
            arrivals = FixedSequence(as_locations(given["requests"], "The option 'requests'"))
        if "sides" in given:
            sides = fixed_sides(given["sides"], self.problem.n)
        return replace(self, arrivals=arrivals, sides=sides)


def make_paper_scenario(
    bipartite: bool,
    n: int | None,
    source: Arrivals,
    space: Metric,
    sides: Any = None,
    wait_cost: float = 0.0,
    **of_a_queue: object,
) -> Scenario:
    """Put together a scenario of the paper's game, and refuse the keywords that need a clock."""
    if getattr(source, "patience", None) is not None:
        of_a_queue["patience column"] = True
    if getattr(source, "restrictions", None) is not None or of_a_queue.keys() & RESTRICTIONS:
        raise LineMatchError(
            "Only a queue can say who may meet whom, as here everyone must be matched: use "
            f"{'Bipartite' if bipartite else ''}QueueMatch-v0."
        )
    if of_a_queue:
        env_id = Problem(2, bipartite, space).env_id
        raise LineMatchError(
            f"{env_id} has no clock, and so no {next(iter(of_a_queue))}: use "
            f"{'Bipartite' if bipartite else ''}QueueMatch-v0."
        )
    problem = Problem(source.suggested_n() if n is None else n, bipartite, space, wait_cost)
    return Scenario(problem, source, None if sides is None else fixed_sides(sides, problem.n))


def check_reset_options(options: Any, known: list[str]) -> dict[str, Any]:
    """Return the options of `reset` that have a value."""
    if options is not None and not isinstance(options, Mapping):
        raise LineMatchError(f"options must be a dict, not {options!r}.")
    for key in options or ():
        check_choice("reset option", key, known)
    return {key: value for key, value in (options or {}).items() if value is not None}
