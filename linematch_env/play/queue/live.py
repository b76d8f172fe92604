"""Running an agent of the queue on an endless stream."""

import math
import threading
import time
from collections.abc import Hashable
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike

from ...problem.arguments import ArrivalsLike, MetricLike, PatienceLike, RateLike, SidesLike
from ...problem.arrivals.named import make_arrivals
from ...problem.env_ids import make_scenario, parse_env_id
from ...problem.metrics import FINITE
from ...problem.queue.definition import LATEST, QueueProblem
from ...support.atomic import write_atomically
from ...support.errors import LineMatchError
from ...support.plugins import plugins
from ...variants import variant_of_env
from ...variants.queue import QUEUE
from ..matchmaker import Undisclosed, check_id, checked_request
from ..registry import build_agent, warn_of_caveats
from ..types import AgentLike
from .segment import Event, Segment
from .snapshot import Snapshot, read_document

RULES = ("timeout", "wait_cost", "loss_cost", "max_distance", "tick", "pool_limit")
NO_TIMEOUT = "none"
MOST_TICKS, TRIED_TICKS = 10_000_000, 50_000  # in one call; and before it is refused


class LiveQueue:
    """Matches an endless stream with any agent, under the rules of `QueueMatch-v0`.

    Every call takes `now` in seconds, by default `time.time()`, and returns the events up to then.
    A bad call raises `LineMatchError` and changes nothing. Any thread may call at any time.

    Args:
        agent: Anything that `make_agent` takes, such as the constants that `compare` prints.
        timeout, wait_cost, loss_cost, max_distance, metric, dim, pool_limit: As in the env.
            `timeout=math.inf` lets requests wait until they are matched or cancelled.
        tick: For an agent that has none of its own.
        env: `"BipartiteQueueMatch-v0"` for two sides.
        arrivals, rate, patience, sides: The traffic to expect, for an agent that is to tune itself.
        seed: The agent's seed.

    Example:
        >>> queue = LiveQueue("greedy", timeout=60)
        >>> queue.add("first", 1500, now=0.0), queue.add("second", 1540, now=2.0)
        ([], [Event(kind='match', ids=('first', 'second'), time=2.0)])
    """

    def __init__(
        self,
        agent: AgentLike,
        *,
        env: str = "QueueMatch-v0",
        arrivals: ArrivalsLike | None = None,
        seed: int | None = None,
        timeout: float | None = None,
        wait_cost: float | None = None,
        loss_cost: float | None = None,
        max_distance: float | None = None,
        tick: float | None = None,
        pool_limit: int | None = None,
        metric: MetricLike | None = None,
        dim: int | None = None,
        rate: RateLike | None = None,
        patience: PatienceLike | None = None,
        sides: SidesLike | None = None,
    ) -> None:
        if variant_of_env(env) is not QUEUE:
            raise LineMatchError(f"{env} has no clock: use Matchmaker, or a QueueMatch env.")
        expected = Undisclosed("LiveQueue") if arrivals is None else make_arrivals(arrivals)
        if arrivals is not None and not (rate or getattr(expected, "times", None)):
            raise LineMatchError("With arrivals, give their rate too, or a log with a time column.")
        scenario: Any = make_scenario(
            env,
            None,
            expected,
            timeout=timeout,
            wait_cost=wait_cost,
            loss_cost=loss_cost,
            max_distance=max_distance,
            tick=tick,
            pool_limit=pool_limit,
            metric=metric,
            dim=dim,
            rate=rate,
            patience=patience,
            sides=sides,
        )
        scenario = replace(scenario, problem=replace(scenario.problem, is_endless=True))
        self._agent = build_agent(agent, scenario, parse_env_id(env).view_for_agents)
        warn_of_caveats(self._agent)
        self._agent.reset(seed=seed)
        self._problem: QueueProblem = scenario.problem.played_by(self._agent)
        self._spec = getattr(self._agent, "spec", str(agent) if _is_built_in(agent) else None)
        self._lock, self._now = threading.Lock(), 0.0
        self._events: list[Event] = []  # those not handed out yet
        self._start_segment(Snapshot.blank(self._problem))

    @property
    def spec(self) -> str | None:
        """A built-in agent's name with all its constants, which spares the tuning next time."""
        return self._spec

    @property
    def now(self) -> float:
        """The time of the latest call."""
        return self._now

    @property
    def waiting(self) -> list[Hashable]:
        """The ids of those who wait, in order of arrival."""
        with self._lock:
            return list(self._segment.waiting)

    def __contains__(self, id: Hashable) -> bool:
        with self._lock:
            return id in self._segment.waiting

    def add(
        self,
        id: Hashable,
        location: ArrayLike,
        side: int | None = None,
        *,
        now: float | None = None,
    ) -> list[Event]:
        """Take a request, and play every turn before `now` and then its own.

        Args:
            id: Anything hashable that names it. It may be the id of one who has left.
            location: A number, or coordinates.
            side: 0 or 1, if the queue has sides.
            now: The time in seconds.

        Returns:
            The matches and timeouts since the last call, in order.
        """
        point = checked_request(self._problem, id, location, side)
        with self._lock:
            now, segment = self._checked(now), self._segment
            if id in segment.waiting and segment.deadline_of(id) >= now:
                raise LineMatchError(f"The id {id!r} is waiting already.")
            before = self._move_clock(now)
            if id in segment.waiting or segment.is_full:
                self._run(before)
                if segment.is_full:
                    self._start_segment(segment.snapshot())
            self._segment.admit(id, point, side, now)
            return self._events_until(before)

    def cancel(self, id: Hashable, now: float | None = None) -> list[Event]:
        """Let the request `id` leave at `now`, and return the events until then.

        If it was matched or timed out first, that stands.
        """
        check_id(id)
        with self._lock:
            now = self._checked(now)
            before = self._move_clock(now)
            self._run(before)
            self._segment.cancel(id, now)
            return self._events_until(before)

    def advance(self, now: float | None = None) -> list[Event]:
        """Play the ticks and last calls up to and including `now`, and return the events.

        Call it often, as nothing happens between calls.
        """
        with self._lock:
            self._move_clock(self._checked(now))
            return self._events_until(self._now)

    def _checked(self, now: Any) -> float:
        if now is None:
            return max(time.time(), self._now)  # the system's clock may be set back
        is_number = type(now) is float or (isinstance(now, Real) and not isinstance(now, bool))
        if not (is_number and 0 <= now <= LATEST):
            raise LineMatchError(f"now must be seconds from 0 to {LATEST:g}, not {now!r}.")
        if now < self._now:
            raise LineMatchError(f"Time cannot go back: now is {now}, after a call at {self._now}.")
        return float(now)

    def _move_clock(self, now: float) -> float:
        """Set the clock, and return the last moment before it. Refuse a jump that would not end."""
        tick = self._problem.tick
        if tick and min(now - self._now, self._problem.timeout) > MOST_TICKS * tick:
            # Mostly those who wait are soon matched, and the other ticks are skipped.
            self._run(tried := self._now + TRIED_TICKS * tick)
            if self._segment.is_ticking:
                self._now = tried
                raise LineMatchError(
                    f"Those who wait would have a turn at each of over {MOST_TICKS:,} ticks before "
                    f"now={now:g}. Cancel them, or give a shorter timeout or a longer tick. The "
                    f"clock has gone on to {tried!r}."
                )
        self._now = now
        return math.nextafter(now, -math.inf)

    def _run(self, horizon: float) -> None:
        try:
            self._segment.run(horizon)
        finally:  # if the agent fails, the next call returns what happened before
            self._segment.collect(self._events)

    def _events_until(self, horizon: float) -> list[Event]:
        self._run(horizon)
        events, self._events = self._events, []
        return events

    def _start_segment(self, snapshot: Snapshot) -> None:
        self._segment = Segment(self._agent, self._problem, snapshot)

    def to_json(self) -> str:
        """Return the state, from which `from_json` goes on to the same matches."""
        problem, metric = self._problem, self._problem.metric
        rules = {name: x for name in RULES if (x := getattr(problem, name)) != math.inf}
        if not problem.has_timeout:  # JSON has no infinity, and a missing timeout means 60 s
            rules["timeout"] = NO_TIMEOUT
        if not problem.on_line:
            space = metric.matrix.tolist() if metric.kind == FINITE else metric.name
            rules |= {"metric": space, "dim": metric.dim}
        with self._lock:
            if self._events or self._segment.is_busy:
                raise LineMatchError("The last call was cut short. Call advance(), then save.")
            settings = {"agent": self._spec, "env": problem.env_id, "rules": rules}
            snapshot, clock = self._segment.snapshot(), {"clock": self._now}
        return snapshot.to_json(settings | clock)

    @classmethod
    def from_json(cls, text: str | bytes, agent: AgentLike | None = None) -> Self:
        """Restore a queue. An `agent` that is not built in must be given again."""
        saved = read_document(text)
        try:
            if agent is None and not _is_built_in(saved["agent"]):
                raise LineMatchError("its agent is not built in, so pass agent=... again")
            rules = {name: saved["rules"].get(name) for name in (*RULES, "metric", "dim")}
            if rules["timeout"] == NO_TIMEOUT:
                rules["timeout"] = math.inf
            queue = cls(saved["agent"] if agent is None else agent, env=saved["env"], **rules)
            snapshot = Snapshot.from_document(saved, queue._problem)
        except (AttributeError, KeyError, TypeError, RecursionError, LineMatchError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise LineMatchError(f"Cannot restore the queue: {cause}.") from error
        queue._now = float(saved["clock"])
        queue._start_segment(snapshot)
        return queue

    def save(self, path: str | Path) -> None:
        """Write the state to a file, atomically."""
        write_atomically(path, self.to_json())

    @classmethod
    def load(cls, path: str | Path, agent: AgentLike | None = None) -> Self:
        """Restore a queue from the file that `save` wrote."""
        try:
            return cls.from_json(Path(path).read_bytes(), agent)
        except OSError as error:
            raise LineMatchError(f"Cannot read {path}: {error.strerror or error}.") from error


def _is_built_in(spec: Any) -> bool:
    """A file must not choose code to import, as `module:name` would."""
    name, _, options = str(spec).partition(":")
    return (
        isinstance(spec, str) and name in plugins(QUEUE.agent_group) and not options.isidentifier()
    )
