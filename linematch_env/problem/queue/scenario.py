"""A queue together with its traffic: everything that it takes to generate episodes."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from ...support.errors import LineMatchError, check_choice, check_integer
from ...support.randomness import Stream, generator
from ..arrivals.base import Arrivals, Distribution, as_locations
from ..arrivals.sequences import Data, FixedSequence
from ..metrics import Metric
from ..scenario import Scenario, check_reset_options
from ..sides import ORDERS
from .clocks import Clock, Steady, make_clock
from .definition import (
    DEFAULTS,
    QueueInstances,
    QueueProblem,
    as_patience,
    as_queue_sides,
    as_times,
)
from .log import USUAL_N, Log
from .patience import draw_patience, make_patience

FITTING = 8  # the default costs suit locations up to this factor nearer or farther than ratings
RATINGS_APART = 300.0
LONGEST_ENDING = 1e8  # ticks, after an episode's last arrival


@dataclass(frozen=True, eq=False)
class QueueScenario(Scenario):
    """What is played in a queue: its rules, and when and where its requests arrive.

    A log's own sides, times and patience take the place of those given here.

    Attributes:
        clock: Draws the times, or is the times themselves.
        patience: A distribution, a value for each request, or None.
        share: Of side 1, where sides are random.
        defaulted: The costs that the user left at their defaults.
    """

    problem: QueueProblem
    clock: Clock | np.ndarray = field(default_factory=lambda: Steady(1))
    patience: Distribution | np.ndarray | None = None
    share: float = 0.5
    defaulted: tuple[str, ...] = ()

    @property
    def log(self) -> Log | None:
        return self.arrivals if isinstance(self.arrivals, Log) else None

    @property
    def distribution(self) -> Distribution | None:
        source = self.log.data if self.log else self.arrivals
        return source if isinstance(source, Distribution) else None

    @property
    def is_replay(self) -> bool:
        """Whether the traffic is a log's rows in their own order."""
        return self.log is not None and self.log.is_ordered

    @property
    def has_own_times(self) -> bool:
        return self.log is not None and self.log.seconds is not None

    @property
    def has_own_patience(self) -> bool:
        return self.log is not None and self.log.data.patience is not None

    @property
    def has_patience(self) -> bool:
        """Whether requests may give up, by a given patience or by the log's own."""
        return self.patience is not None or self.has_own_patience

    @property
    def is_mix(self) -> bool:
        return self.arrivals.is_mix or getattr(self.clock, "is_mix", False)

    def in_an_env(self) -> Self:
        """An env's tick is settled before any agent comes."""
        problem = self.problem
        if problem.tick and problem.has_timeout and problem.timeout / problem.tick > LONGEST_ENDING:
            raise LineMatchError(
                f"With timeout={problem.timeout:g} and tick={problem.tick:g}, one request that is "
                f"left over takes {problem.timeout / problem.tick:.1g} steps. Give timeout=inf for "
                "no timeout, or a longer tick."
            )
        return replace(self, problem=replace(problem, is_tick_open=False))

    def with_options(self, options: Mapping[str, Any] | None) -> Self:
        """Apply the `options` of `reset`: any of `requests`, `times`, `patience` and `sides`."""
        known = ["requests", "times", "patience", "sides"][: 3 + self.problem.bipartite]
        if not (given := check_reset_options(options, known)):
            return self
        shape, changes = (self.problem.n,), dict[str, Any]()
        if "requests" in given:
            locations = as_locations(given["requests"], "The option 'requests'")
            changes["arrivals"] = FixedSequence(locations)
        if "times" in given:
            changes["clock"] = as_times(given["times"], shape)
        if "patience" in given:
            changes["patience"] = as_patience(given["patience"], shape)
        if "sides" in given:
            changes |= _sides(given["sides"], self.problem.n)
        return replace(self, **changes)

    def generate(
        self, rngs: Sequence[np.random.Generator], episodes: Iterable[int]
    ) -> QueueInstances:
        generated = QueueInstances.blank(self.problem, len(rngs))
        for row, (rng, episode) in enumerate(zip(rngs, episodes, strict=True)):
            self._fill(generated, row, rng, episode)
        self.problem.metric.check(generated.requests)
        return generated

    def _fill(
        self, generated: QueueInstances, row: int, rng: np.random.Generator, episode: int
    ) -> None:
        n, sides, times, patience = self.problem.n, self.sides, None, None
        places = generated.requests[row : row + 1]
        if (log := self.log) is None:
            rows = places[:, :, 0] if self.problem.metric.dim == 1 else places
            sides = next(iter(self.arrivals.fill([rng], [episode], rows)), sides)
        else:
            rows, times = log.pick(rng, n, episode)
            places[0] = log.locations[rows].reshape(n, -1)
            sides = sides if log.sides is None else log.sides[rows]
            patience = None if log.data.patience is None else log.data.patience[rows]
        if self.problem.bipartite:
            generated.sides[row] = rng.random(n) < self.share if sides is None else sides
        if isinstance(self.clock, np.ndarray):
            times = self.clock
        generated.times[row] = self.clock.times(rng, n) if times is None else times  # type: ignore[union-attr]
        if isinstance(self.patience, np.ndarray):
            patience = self.patience
        elif self.patience is not None:
            patience = draw_patience(self.patience, rng, n)
        if patience is not None:
            generated.patience[row] = patience

    def typical_distance(self) -> float:
        """Return the median distance between requests that differ, or 0 if none do."""
        generated = self.for_practice().generate([generator(0, Stream.TUNING)] * 3, range(3))
        points = generated.requests.reshape(-1, self.problem.metric.dim)
        points = points[:: len(points) // 100 + 1]
        distances = self.problem.metric.between(points[:, None], points)
        return float(np.median(distances[distances > 0])) if distances.any() else 0.0

    def notes(self) -> list[str]:
        notes = super().notes()
        if self.log and not self.has_own_times and isinstance(self.clock, Clock):
            notes.append(
                f"Without --time-column, the rows arrive at random, {self.clock.name} a second."
            )
        return notes + self.misfits()

    def misfits(self) -> list[str]:
        """Point out default costs that are out of scale with the locations."""
        typical = self.typical_distance() if self.defaulted else 0.0
        if not typical or 1 / FITTING <= typical / RATINGS_APART <= FITTING:
            return []
        flags = {name: f"--{name.replace('_', '-')}" for name in self.defaulted}
        used = " and ".join(f"{flags[name]} {DEFAULTS[name]:g}" for name in flags)
        scaled = (f"{flags[name]} {DEFAULTS[name] * typical / RATINGS_APART:.2g}" for name in flags)
        return [
            f"The defaults ({used}) suit locations about {RATINGS_APART:g} apart, but these are "
            f"about {typical:.3g} apart. In their units, that would be {' '.join(scaled)}."
        ]


def _sides(order: Any, n: int) -> dict[str, Any]:
    """Read the name of an order, the share of side 1, or n sides."""
    if isinstance(order, str) and not order[:1].isalpha():
        try:
            order = float(order)
        except ValueError:
            check_choice("order of sides", order, ORDERS)
    if isinstance(order, Real):
        if not 0 < float(order) < 1:
            raise LineMatchError(f"The share of side 1 must lie between 0 and 1, not {order}.")
        return {"sides": None, "share": float(order)}
    if not isinstance(order, str):
        return {"sides": as_queue_sides(order, (n,))}
    if check_choice("order of sides", order, ORDERS) == "random":
        return {"sides": None, "share": 0.5}
    steps = np.arange(n)
    return {"sides": (steps % 2 if order == "alternating" else 2 * steps >= n).astype(np.int8)}


def make_queue_scenario(
    bipartite: bool,
    n: int | None,
    source: Arrivals,
    space: Metric,
    sides: Any = None,
    rate: Any = None,
    patience: Any = None,
    **rules: Any,
) -> QueueScenario:
    """`rules` are fields of `QueueProblem`, and hold only those that the user gave."""
    source = Log(source) if isinstance(source, Data) else source
    if n is None:
        n = USUAL_N if source.locations is None else source.suggested_n()
    given: dict[str, Any] = DEFAULTS | rules
    problem = QueueProblem(check_integer("n", n, 1), bipartite, space, **given)
    scenario = QueueScenario(
        problem,
        source,
        clock=make_clock(1 if rate is None else rate),
        patience=make_patience(patience),
        defaulted=tuple(name for name in ("wait_cost", "loss_cost") if name not in rules),
        **{} if sides is None else _sides(sides, problem.n),
    )
    if rate is not None and scenario.has_own_times:
        raise LineMatchError("The time column gives the times: leave out either it or the rate.")
    if patience is not None and scenario.has_own_patience:
        raise LineMatchError("Give either a patience or a patience column, not both.")
    return scenario
