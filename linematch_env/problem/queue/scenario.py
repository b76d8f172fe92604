"""A queue together with its traffic: everything that it takes to generate episodes."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any, Self

import numpy as np

from ...support.errors import LineMatchError, check_choice, check_integer
from ...support.formatting import flag_of
from ...support.notes import Reading, Remark
from ...support.randomness import Stream, generator
from ..arrivals.base import Arrivals, Distribution, as_locations
from ..arrivals.sequences import Data, FixedSequence, RandomOrder, Resampled
from ..metrics import Metric
from ..restrictions import FIRST_AVOIDED, Restrictions
from ..scenario import Scenario, check_reset_options
from ..sides import ORDERS
from . import scale
from .clocks import Clock, Steady, make_clock
from .definition import (
    DEFAULTS,
    QueueInstances,
    QueueProblem,
    as_patience,
    as_queue_sides,
    as_times,
)
from .log import USUAL_N, Log, outlasts_default_timeout
from .patience import draw_patience, make_patience
from .restricting import NAMES as RESTRICTIONS
from .restricting import RestrictionRules

LONGEST_ENDING = 1e8  # ticks, after an episode's last arrival


@dataclass(frozen=True, eq=False)
class QueueScenario(Scenario):
    """What is played in a queue: its rules, and when and where its requests arrive.

    A log's own sides, times and patience take the place of those given here.

    Attributes:
        clock: Draws the times, or is the times themselves.
        patience: A distribution, a value for each request, or None.
        share: Of side 1, where sides are random.
        restrictions: Who may meet whom, beyond what a log says; or None.
        defaulted: The costs that the user has not given.
        scaled_to: The usual distance to which those were brought, or 0 if they are the defaults.
    """

    problem: QueueProblem
    clock: Clock | np.ndarray = field(default_factory=lambda: Steady(1))
    patience: Distribution | np.ndarray | None = None
    share: float = 0.5
    restrictions: RestrictionRules | None = None
    defaulted: tuple[str, ...] = ()
    scaled_to: float = 0.0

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
    def own_restrictions(self) -> Restrictions | None:
        """Those that the log's rows have."""
        return None if self.log is None else self.log.data.restrictions

    @property
    def is_restricted(self) -> bool:
        """Whether requests have groups, limits, players or others whom they avoid."""
        return self.restrictions is not None or self.own_restrictions is not None

    @property
    def width(self) -> int:
        """The columns of a request: its coordinates, and then any restrictions."""
        own, rules = self.own_restrictions, self.restrictions
        from_log = 0 if own is None else own.columns.shape[1]
        from_rules = 0 if rules is None else FIRST_AVOIDED + rules.most_avoided
        return self.problem.metric.dim + max(from_log, from_rules)

    @property
    def group_names(self) -> dict[float, str]:
        """The label of each group, by its code."""
        own, rules = self.own_restrictions, self.restrictions
        return (rules and rules.group_names) or (own and own.group_names) or {}

    def restrict(
        self, requests: np.ndarray, log_rows: np.ndarray | None, rng: np.random.Generator
    ) -> None:
        """Fill in the restrictions of consecutive requests, which may be these rows of the log."""
        dim, own = self.problem.metric.dim, self.own_restrictions
        columns = None if own is None or log_rows is None else own.columns[log_rows]
        if (rules := self.restrictions) is not None:
            places = np.arange(len(requests)) % self.problem.n
            columns = rules.columns(requests[:, 0], places, columns, rng)
        if columns is not None:
            requests[:, dim:] = columns

    @property
    def is_mix(self) -> bool:
        return self.arrivals.is_mix or getattr(self.clock, "is_mix", False)

    def for_practice(self) -> Self:
        """Fixed requests are resampled for practice, and each must keep its own restrictions."""
        source, rules = self.arrivals, self.restrictions
        if not (isinstance(source, FixedSequence) and rules is not None and rules.has_lists):
            return super().for_practice()
        data, drawn = _with_rules(Resampled(source.locations), rules)
        return replace(self, arrivals=Log(data), restrictions=drawn)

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
        """Apply the `options` of `reset`: requests, times, patience, sides and restrictions."""
        known = ["requests", "times", "patience", *RESTRICTIONS]
        known += ["sides"] if self.problem.bipartite else []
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
        if restricting := {name: given[name] for name in RESTRICTIONS if name in given}:
            own = None if "requests" in given else self.own_restrictions
            rules = (self.restrictions or RestrictionRules()).given(
                self.problem.n, own, **restricting
            )
            changes["restrictions"] = rules
        return replace(self, **changes)

    def generate(
        self, rngs: Sequence[np.random.Generator], episodes: Iterable[int]
    ) -> QueueInstances:
        generated = QueueInstances.blank(self.problem, len(rngs), self.width)
        for row, (rng, episode) in enumerate(zip(rngs, episodes, strict=True)):
            self._fill(generated, row, rng, episode)
        self.problem.metric.check(generated.requests)
        return generated

    def _fill(
        self, generated: QueueInstances, row: int, rng: np.random.Generator, episode: int
    ) -> None:
        n, sides, times, patience = self.problem.n, self.sides, None, None
        dim, rows = self.problem.metric.dim, None
        places = generated.requests[row : row + 1, :, :dim]
        if (log := self.log) is None:
            drawn = np.ascontiguousarray(places)  # a copy, if restrictions lie in between
            own_sides = self.arrivals.fill([rng], [episode], drawn[:, :, 0] if dim == 1 else drawn)
            places[:], sides = drawn, next(iter(own_sides), sides)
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
        self.restrict(generated.requests[row], rows, rng)

    def _distinct_requests(self, most: int) -> np.ndarray:
        """Return some requests, of which none is a copy of another row of a log."""
        rng = generator(0, Stream.TUNING)
        if (log := self.log) is None:
            requests = self.generate([rng], [0]).requests[0]
            return requests[:: len(requests) // most + 1]
        rows = rng.choice(len(log.locations), min(most, len(log.locations)), replace=False)
        requests = np.zeros((len(rows), self.width))
        requests[:, : self.problem.metric.dim] = log.locations[rows].reshape(len(rows), -1)
        self.restrict(requests, rows, rng)
        return requests

    def typical_distance(self) -> float:
        """Return the median distance between requests that differ, or 0 if none do."""
        generated = self.for_practice().generate([generator(0, Stream.TUNING)] * 3, range(3))
        requests = generated.requests.reshape(-1, generated.requests.shape[-1])
        return scale.typical_distance(self.problem.metric, requests, 100)

    def with_costs_in_scale(self, typical: float) -> Self:
        """Let the costs that were not given suit locations which are so far apart."""
        costs: dict[str, Any] = scale.costs_in_scale(typical)
        scaled = {name: costs[name] for name in self.defaulted if name in costs}
        if not scaled:
            return self
        return replace(self, problem=replace(self.problem, **scaled), scaled_to=typical)

    def notes(self) -> list[str]:
        notes = super().notes()
        if self.log and not self.has_own_times and isinstance(self.clock, Clock):
            notes.append(Reading(f"The rows arrive at random, {self.clock.name} a second."))
        return notes + self._restriction_notes() + self.notes_on_costs()

    def check_log(self) -> None:
        """Stop where a log's own times or patience make no sense for this queue."""
        if (log := self.log) is None or not (self.has_own_times or self.has_own_patience):
            return
        from .plausibility import check_is_plausible  # it loads the reader, which few envs need

        times = log.seconds
        if times is None:
            clock, rng = self.clock, generator(0, Stream.TUNING)
            times = clock if isinstance(clock, np.ndarray) else clock.times(rng, len(log.locations))
        check_is_plausible(log, self.problem.timeout, np.diff(times))

    def _restriction_notes(self) -> list[str]:
        """Show back how tight the restrictions are, so that a wrong column or unit is noticed."""
        if not self.is_restricted:
            return []
        requests = self._distinct_requests(1000)
        everyone = np.arange(len(requests))
        distances = self.problem.metric.among(requests, everyone[:, None], everyone)
        allowed = distances[everyone[:, None] < everyone] < np.inf
        if not len(allowed):
            return []
        groups = f" There are {len(self.group_names):,} groups." * (len(self.group_names) > 1)
        if not allowed.any():
            return [Reading(f"The restrictions let hardly any two requests meet.{groups}")]
        return [
            Reading(
                f"The restrictions let about {100 * allowed.mean():.3g}% of pairs meet.{groups}"
            )
        ]

    def notes_on_costs(self) -> list[str]:
        """Show costs that follow the data; or, for a distribution, which ones would suit it."""

        def flags(costs: Mapping[str, float]) -> str:
            return " ".join(f"{flag_of(name)} {costs[name]:g}" for name in self.defaulted)

        if self.scaled_to:
            text = f"The locations are about {self.scaled_to:.3g} apart, so the costs are"
            return [Reading(f"{text} in that scale: {flags(vars(self.problem))}.")]
        typical = self.typical_distance() if self.defaulted and self.log is None else 0.0
        if not (costs := scale.costs_in_scale(typical)):
            return []
        text = f"The default costs suit ratings, and these locations are about {typical:.3g} apart."
        return [Remark(f"{text} In that scale they would be {flags(costs)}.")]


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


def _restricted_rows(data: Data, keywords: dict[str, Any]) -> tuple[Data, RestrictionRules | None]:
    """Attach to rows of data what the keywords say of each. Return them, and any rule left over."""
    count, own = len(data.locations), data.restrictions
    rules = RestrictionRules().given(count, own, **keywords)
    is_by_row = replace(rules, avoided_by={}).has_lists
    if is_by_row and (data.times is not None or data.earlier is not None):
        raise LineMatchError(
            "A time column or held_out may move rows, so a list may not line up with them. Give "
            "load_arrivals a group_column, accepts_columns or a player_column instead."
        )
    data, drawn = _with_rules(data, rules)
    if isinstance(data.earlier, Data):  # agents tune on those rows, under the same restrictions
        data.earlier = _restricted_rows(data.earlier, keywords)[0]
    return data, drawn


def _with_rules(data: Data, rules: RestrictionRules) -> tuple[Data, RestrictionRules | None]:
    """Return a copy of the rows with these restrictions, and the rule of any random groups."""
    count, own = len(data.locations), data.restrictions
    ratings, columns = data.locations.reshape(count, -1)[:, 0], own and own.columns
    fixed, rng = replace(rules, shares={}), generator(0, Stream.TUNING)  # it draws nothing
    columns = fixed.columns(ratings, np.arange(count), columns, rng)
    names = rules.group_names or (own.group_names if own else {})
    data = copy.copy(data)
    data.restrictions = Restrictions(columns, names)
    drawn = RestrictionRules(shares=rules.shares, group_names=names)
    return data, drawn if rules.shares else None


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
    restricting = {name: rules.pop(name) for name in RESTRICTIONS if name in rules}
    restrictions = None
    if restricting and isinstance(source, Data):
        source, restrictions = _restricted_rows(source, restricting)
    source = Log(source) if isinstance(source, Data) else source
    if n is None:
        n = USUAL_N if source.locations is None else source.suggested_n()
    given: dict[str, Any] = DEFAULTS | rules
    problem = QueueProblem(check_integer("n", n, 1), bipartite, space, **given)
    if restricting and not isinstance(source, Log):
        restrictions = RestrictionRules().given(problem.n, None, **restricting)
        if isinstance(source, RandomOrder) and restrictions.has_lists:
            raise LineMatchError(
                "RandomOrder would shuffle the requests and not their restrictions. Use "
                'load_arrivals(requests, order="shuffle").'
            )
    scenario = QueueScenario(
        problem,
        source,
        clock=make_clock(1 if rate is None else rate),
        patience=make_patience(patience),
        restrictions=restrictions,
        defaulted=tuple(name for name in scale.COSTS if name not in rules),
        **{} if sides is None else _sides(sides, problem.n),
    )
    if rate is not None and scenario.has_own_times:
        raise LineMatchError("The time column gives the times: leave out either it or the rate.")
    if patience is not None and scenario.has_own_patience:
        raise LineMatchError("Give either a patience or a patience column, not both.")
    if not isinstance(source, Log):
        return scenario
    if rate is None and source.data.is_a_table and not scenario.has_own_times:
        raise LineMatchError(
            f"A queue must know when the rows of {source.name} arrive. Give their --time-column; "
            "or --rate, in arrivals a second, to have times made up."
        )
    scenario.check_log()
    if "timeout" not in rules and outlasts_default_timeout(source.data):
        raise LineMatchError(
            f"Many in {source.name} stayed for longer than the default timeout of "
            f"{DEFAULTS['timeout']:g} s. Give your service's --timeout, which may be inf."
        )
    # Held-out rows go with the others, so that training and scoring get the same costs.
    rows = np.concatenate([part.locations for part in (source.earlier, source) if part is not None])
    is_enough = scenario.defaulted and len(rows) >= scale.FEWEST
    return scenario.with_costs_in_scale(scale.typical_distance(space, rows) if is_enough else 0)
