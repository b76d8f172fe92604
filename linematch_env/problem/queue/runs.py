"""Long runs of a queue, on which agents are scored, tuned and validated.

An episode starts empty and ends with everyone stranded, which a real queue never does. A *run* has
a *margin* of unscored requests on each side of those that are scored. The first margin fills the
queue to its usual level, and the second keeps the arrivals coming until the scored requests have
left.

Some traffic has a *cycle*, after which it repeats: a day's pattern, or a log that starts over. A
*phase* is a point of that cycle, from 0 to 1.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...support.errors import UnsupportedError
from ...support.randomness import Stream, generator
from ..arrivals.base import Distribution
from ..arrivals.composed import Unknown
from ..arrivals.sequences import FixedSequence
from ..arrivals.varied import Varied
from ..definition import taken
from .clocks import Clock, Periodic
from .definition import QueueInstances, QueueProblem
from .folds import Folds, folds_of
from .log import Log
from .patience import Varied as VariedPatience
from .patience import draw_patience
from .scenario import QueueScenario

SHORTEST_RUN, LONGEST_RUN = 250, 200_000  # scored requests, where there are several runs
WIDEST_MARGIN = 200_000  # requests
MOST_EPISODES_IN_A_MARGIN = 1000  # where they are generated one by one
# If the scored requests cover fewer cycles than this, they are split into as many runs, which start
# at evenly spaced phases.
STARTS_IN_A_CYCLE = 20
WORKED_EXAMPLE = 200  # rows; a log this short is played as one episode of the env
LONG_LOG = 20  # timeouts; the end of a log this long hardly changes its figures
TICKS_IN_ANY_RUN, TICKS_FOR_EACH_REQUEST = 10_000_000, 200


class Run(NamedTuple):
    """One unbroken stream of requests, such as `Practice.runs` returns.

    Attributes:
        instances: The stream, as a batch of one.
        scored: The requests that count. Those before and after them are the margins.
        is_cut: Whether the clock stops at the last arrival, as more would have come. If not, the
            run ends as an episode does.
        lap: If the stream is a log that starts over, the number of its rows.
        folds: The folds of its scored requests, if it is of a log that is both tuned on and scored.

    Example:
        >>> instances = QueueInstances.blank(QueueProblem(4), count=1)
        >>> instances.times[0] = [0, 2, 5, 9]
        >>> run = Run(instances, scored=slice(1, 3), is_cut=True)
        >>> run.times.tolist(), run.scored_count, run.horizon
        ([0.0, 2.0, 5.0, 9.0], 2, 9.0)
    """

    instances: QueueInstances
    scored: slice
    is_cut: bool
    lap: int | None = None
    folds: Folds | None = None

    def without(self, fold: int) -> "Run":
        """Return the same run, in whose mean cost this fold does not count."""
        return self._replace(folds=self.folds and self.folds._replace(left_out=fold))

    @property
    def times(self) -> np.ndarray:
        """When each request arrives, in seconds, the margins included."""
        return self.instances.times[0]

    @property
    def scored_count(self) -> int:
        """The number of requests that count."""
        return int(self.scored.stop - self.scored.start)

    @property
    def horizon(self) -> float:
        """The time at which the clock stops: that of the last arrival if cut, and else infinity."""
        return float(self.times[-1]) if self.is_cut else math.inf

    def leaving_times(self, problem: QueueProblem) -> np.ndarray:
        """Return when each request would leave if nobody matched it, in seconds.

        Args:
            problem: The queue, for its timeout.

        Example:
            >>> problem = QueueProblem(2, timeout=60.0)
            >>> run = Run(QueueInstances.blank(problem, 1), slice(0, 2), is_cut=True)
            >>> run.leaving_times(problem).tolist()
            [60.0, 60.0]
        """
        leaves = self.times + np.minimum(self.instances.patience[0], problem.timeout)
        return leaves if self.is_cut or problem.has_timeout else np.minimum(leaves, self.times[-1])

    def return_times(self) -> np.ndarray:
        """Return when each request's row of the log comes again, or infinity if it does not.

        Example:
            >>> instances = QueueInstances.blank(QueueProblem(3), count=1)
            >>> instances.times[0] = [0, 2, 5]
            >>> Run(instances, slice(0, 2), is_cut=True, lap=2).return_times().tolist()
            [5.0, inf, inf]
        """
        returns = np.full(len(self.times), np.inf)
        if self.lap is not None:
            again = self.times[self.lap :]
            returns[: len(again)] = again
        return returns

    def with_margin(self, margin: int) -> "Run":
        """Return a run with the same scored requests, and narrower margins.

        Args:
            margin: The most requests to keep before the scored ones, and after them.

        Example:
            >>> run = Run(QueueInstances.blank(QueueProblem(10), 1), slice(4, 6), is_cut=True)
            >>> narrow = run.with_margin(1)
            >>> len(narrow.times), narrow.scored
            (4, slice(1, 3, None))
        """
        first = max(self.scored.start - margin, 0)
        stop = min(self.scored.stop + margin, len(self.times))
        kept = taken(self.instances, np.s_[:, first:stop])
        return Run(
            QueueInstances(*map(np.ascontiguousarray, kept)),
            slice(self.scored.start - first, self.scored.stop - first),
            self.is_cut or stop < len(self.times),
            self.lap,
        )

    def check_ticks(self, problem: QueueProblem) -> None:
        """Refuse a tick so short, or a last wait so long, that playing would not finish.

        Args:
            problem: The queue, for its tick and its timeout.

        Raises:
            UnsupportedError: If the run would have too many ticks.

        Example:
            >>> problem = QueueProblem(2, tick=1.0)
            >>> run = Run(QueueInstances.blank(problem, 1), slice(0, 2), is_cut=False)
            >>> run.check_ticks(problem)
        """
        if problem.tick is None:
            return
        seconds = np.minimum(np.diff(self.times), problem.timeout).sum()
        remedy = "Give a longer tick"
        if not self.is_cut and problem.has_timeout:
            seconds += problem.timeout
            remedy += ", or timeout=inf for none" * bool(problem.timeout > seconds / 2)
        ticks = seconds / problem.tick
        if ticks > max(TICKS_IN_ANY_RUN, TICKS_FOR_EACH_REQUEST * len(self.times)):
            raise UnsupportedError(
                f"With tick={problem.tick:g} there are {ticks:.1g} ticks for {len(self.times):,} "
                f"requests, which would take too long. {remedy}."
            )


def intervals_of(runs: Sequence[Run]) -> np.ndarray:
    """Return the seconds between consecutive scored requests.

    Args:
        runs: Such as `Practice.runs` returns.

    Returns:
        One array for all the runs, with no interval from one run to the next.

    Example:
        >>> instances = QueueInstances.blank(QueueProblem(4), count=1)
        >>> instances.times[0] = [0, 2, 5, 9]
        >>> intervals_of([Run(instances, slice(1, 4), is_cut=True)]).tolist()
        [3.0, 4.0]
    """
    return np.concatenate([np.diff(run.times[run.scored]) for run in runs])


def scored_runs(
    scenario: QueueScenario, count: int, seed: int, spreads: bool = True
) -> Iterator[Run]:
    """Generate the runs in which a comparison scores `count` requests.

    Args:
        scenario: The queue and its traffic.
        count: The number of scored requests, in all the runs together.
        seed: The comparison's seed.
        spreads: Whether to split them into more runs, so that they cover a cycle evenly.
    """
    log, rng = scenario.log, generator(seed, Stream.SCORED)
    if isinstance(scenario.arrivals, FixedSequence):
        for episode in range(count // scenario.problem.n):
            yield Run(
                scenario.generate([rng], [episode]), slice(0, scenario.problem.n), is_cut=False
            )
    elif log is not None and log.is_ordered:
        yield _replay(scenario, log, count, rng)
    else:
        yield from _sampled_runs(scenario, count, WIDEST_MARGIN, rng, spreads)


def practice_runs(scenario: QueueScenario, count: int, rng: np.random.Generator) -> list[Run]:
    """Generate endless runs to tune or validate on, with about `count` scored requests."""
    is_scored_too = scenario.is_replay and scenario.arrivals.earlier is None
    runs = _practice_runs(scenario.for_practice(), count, rng)
    return runs if is_scored_too else [run._replace(folds=None) for run in runs]


def _practice_runs(scenario: QueueScenario, count: int, rng: np.random.Generator) -> list[Run]:
    log = scenario.log
    if log is not None and log.is_ordered:
        rows = len(log.locations)
        if rows <= WORKED_EXAMPLE:  # these are too few to choose by
            scenario = replace(scenario, arrivals=Log(log.data, "resample"))
        elif rows <= 1.5 * count:
            return [_twice_through(scenario, log, rows, rng)]
    return list(_sampled_runs(scenario, count, count, rng))


def _replay(scenario: QueueScenario, log: Log, count: int, rng: np.random.Generator) -> Run:
    """Replay a log from its first row. If its end would distort the figures, start it over."""
    rows, problem = len(log.locations), scenario.problem
    run = _twice_through(scenario, log, count, rng)
    is_long = run.times[rows - 1] - run.times[0] >= LONG_LOG * problem.timeout
    # What is left of one side is a surplus, which an endless queue would time out as well.
    has_surplus = problem.bipartite and problem.has_timeout and not scenario.has_patience
    if rows <= WORKED_EXAMPLE or is_long or has_surplus:
        return Run(taken(run.instances, np.s_[:, :rows]), run.scored, False, folds=run.folds)
    return run


def _twice_through(scenario: QueueScenario, log: Log, count: int, rng: np.random.Generator) -> Run:
    """Return a run of a log whose first `count` rows are scored, with a second lap as margin."""
    rows = len(log.locations)
    length = rows + min(rows, _margin_that_fits(scenario, WIDEST_MARGIN))
    instances, played = _rows_of(scenario, log, 0, length, rng)
    return Run(instances, slice(0, count), True, rows, folds_of(played[:count], rows))


def cycle_length(scenario: QueueScenario) -> float | None:
    """Count the requests after which the traffic repeats itself, if it does."""
    log = scenario.log
    if log is not None and (log.is_ordered or scenario.has_own_times):
        return len(log.locations)
    return float(scenario.clock.expected[-1]) if isinstance(scenario.clock, Periodic) else None


def _sampled_runs(
    scenario: QueueScenario, count: int, margin: int, rng: np.random.Generator, spreads: bool = True
) -> Iterator[Run]:
    """Generate one run if that is fair to the traffic, and else several.

    A mix has a run for each of its episodes. A cycle has runs that start evenly over it, so that no
    hour counts for more than another.
    """
    problem, cycle = scenario.problem, cycle_length(scenario)
    runs = math.ceil(count / LONGEST_RUN)
    if _varies_by_episode(scenario):
        runs = max(runs, count // problem.n)
    if spreads and cycle is not None and count < STARTS_IN_A_CYCLE * cycle:
        runs = max(runs, min(STARTS_IN_A_CYCLE, count // SHORTEST_RUN))
    if count // runs < LONGEST_RUN // 2:  # many short runs share the widest margin
        margin //= runs
    margin = _margin_that_fits(scenario, margin)
    if scenario.log is None and _is_tied_to_n(scenario):
        margin = min(margin, MOST_EPISODES_IN_A_MARGIN * problem.n)
    first_phase = rng.random()
    for index in range(runs):
        size = count // runs + (index < count % runs)
        phase, length = (first_phase + index / runs) % 1, size + 2 * margin
        scored = slice(margin, margin + size)
        if (log := scenario.log) is None:
            yield Run(_generated(scenario, phase, length, rng), scored, is_cut=True)
        else:
            instances, played = _rows_of(scenario, log, phase, length, rng)
            yield Run(instances, scored, True, folds=folds_of(played[scored], len(log.locations)))


def _margin_that_fits(scenario: QueueScenario, margin: int) -> int:
    """Narrow a margin to save memory if locations have many coordinates, but not below 1000."""
    dim = scenario.problem.metric.dim
    return max(min(margin, 4 * WIDEST_MARGIN // max(scenario.width // 4, dim)), 1000)


def _varies_by_episode(scenario: QueueScenario) -> bool:
    """Whether each episode draws its own kind of arrivals, patience or clock."""
    is_varied = isinstance(scenario.arrivals, Varied) or isinstance(
        scenario.patience, VariedPatience
    )
    return is_varied or scenario.is_mix


def _is_tied_to_n(scenario: QueueScenario) -> bool:
    """Whether the length of an episode shapes its requests, as it does the slope of a trend."""
    has_distribution = isinstance(scenario.arrivals, Distribution | Unknown)
    has_lists = scenario.restrictions is not None and scenario.restrictions.has_lists
    if scenario.sides is not None or has_lists:
        return True
    return not (has_distribution or _varies_by_episode(scenario))


def _generated(
    scenario: QueueScenario, phase: float, length: int, rng: np.random.Generator
) -> QueueInstances:
    """Generate one long episode, or else join the env's episodes on a clock that runs on."""
    if not _is_tied_to_n(scenario):
        scenario = replace(scenario, problem=scenario.problem.with_room_for(length))
    episodes = math.ceil(length / scenario.problem.n)
    requests, sides, _, patience = scenario.generate([rng] * episodes, range(episodes))
    if scenario.sides is not None:
        sides = sides_along(scenario, length)
    joined = QueueInstances(
        requests.reshape(1, -1, requests.shape[-1]),
        sides.reshape(1, -1),
        _drawn_times(scenario, phase, length, rng)[None],
        patience.reshape(1, -1),
    )
    return taken(joined, np.s_[:, :length])


def _rows_of(
    scenario: QueueScenario, log: Log, phase: float, length: int, rng: np.random.Generator
) -> tuple[QueueInstances, np.ndarray]:
    """Go through a log from the share `phase` of its rows on, and start over at its end.

    Returns:
        The requests, and the row of each.
    """
    problem, count = scenario.problem.with_room_for(length), len(log.locations)
    positions = int(phase * count) + np.arange(length)
    rows = positions % count
    if log.order == "resample":
        rows = rng.integers(count, size=length)
    elif log.order == "shuffle":
        laps = np.tile(np.arange(count), (math.ceil(length / count), 1))
        rows = rng.permuted(laps, axis=1).ravel()[:length]

    generated = QueueInstances.blank(problem, 1, scenario.width)
    generated.requests[0, :, : problem.metric.dim] = log.locations[rows].reshape(length, -1)
    if log.seconds is None:
        generated.times[0] = _drawn_times(scenario, phase or rng.random(), length, rng)
    else:
        generated.times[0] = log.times_at(positions)
    if log.sides is not None:
        generated.sides[0] = log.sides[rows]
    elif scenario.sides is not None:
        generated.sides[0] = sides_along(scenario, length)
    elif problem.bipartite:
        generated.sides[0] = rng.random(length) < scenario.share
    if log.data.patience is not None:
        generated.patience[0] = log.data.patience[rows]
    elif isinstance(scenario.patience, Distribution):
        generated.patience[0] = draw_patience(scenario.patience, rng, length)
    scenario.restrict(generated.requests[0], rows, rng)
    return generated, rows


def sides_along(scenario: QueueScenario, length: int) -> np.ndarray:
    """Repeat a set order of sides. Sides that alternate go on doing so after an odd n."""
    order = np.asarray(scenario.sides)
    do_alternate = len(order) > 1 and (order[1:] != order[:-1]).all()
    return np.resize(order[:2] if do_alternate else order, length)


def _drawn_times(
    scenario: QueueScenario, phase: float, length: int, rng: np.random.Generator
) -> np.ndarray:
    """Draw `length` times of arrival. A clock that has a cycle starts at `phase`."""
    clock = scenario.clock
    assert isinstance(clock, Clock), "only the options of reset give the times themselves"
    return clock.times(rng, length, clock.time_at(phase) if isinstance(clock, Periodic) else None)
