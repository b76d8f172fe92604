"""Running an agent of the queue on an endless stream."""

import difflib
import inspect
import math
import threading
import time
import warnings
from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...problem.arguments import ArrivalsLike, MetricLike, PatienceLike, RateLike, SidesLike
from ...problem.queue.definition import LATEST
from ...support.atomic import write_atomically
from ...support.errors import LineMatchError, check_positive
from ..matchmaker import check_id, checked_location
from ..registry import caveats_of, warn_of_caveats
from ..types import AgentLike
from . import saving, waits
from .clock import Clock, as_seconds
from .configuration import Configuration, is_built_in
from .events import Cancellation, Event
from .restrictions import Names, code_of_group
from .segment import Segment
from .snapshot import Snapshot

MOST_TICKS, TRIED_TICKS = 10_000_000, 50_000  # in one call; and before it is refused
GRACE = 2.0  # seconds, by default
SETTABLE = ("timeout", "wait_cost", "loss_cost", "max_distance", "pool_limit", "grace")
Events = TypeVar("Events", bound=list[Event])


class _Rule:
    """A cost or a limit of a `LiveQueue`, which can be read and set as its attribute."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, queue: "LiveQueue", owner: type | None = None) -> float:
        return self if queue is None else getattr(queue._config.problem, self._name)

    def __set__(self, queue: "LiveQueue", value: float) -> None:
        if hasattr(queue, "_segment"):  # else a subclass notes it, before it calls `__init__`
            queue._change_rule(self._name, value)


class LiveQueue:
    """Matches an endless stream with any agent, under the rules of `QueueMatch-v0`.

    Calls take `now` in seconds, by default the system's time, and return the events up to then.
    A bad call raises `LineMatchError` and changes nothing. Any thread may call at any time.
    After any other exception, such as Ctrl-C, the call's request has been added or removed whole or
    not at all. The next call plays the turns that are left, and returns the events that were held.

    Args:
        agent: Anything that `make_agent` takes, such as the constants that `compare` prints.
        timeout, wait_cost, loss_cost, max_distance, pool_limit: As in the env. They are attributes
            too, and can be set while the queue runs. `timeout=math.inf` lets requests wait until
            they are matched or cancelled. `radius`, `ppo` and `delay-greedy` need the costs that
            they weigh, or else `arrivals`.
        metric, dim: As in the env.
        tick: For an agent that has none of its own.
        grace: On the system's clock, whoever is overdue by more than these seconds times out with
            no last call. By default it is 2.
        env: `"BipartiteQueueMatch-v0"` for two sides.
        arrivals, rate, patience, sides: The traffic to expect, for an agent that is to tune itself.
            Costs that are not given follow its spread.
        seed: The agent's seed.

    Example:
        >>> queue = LiveQueue("greedy", timeout=60)
        >>> queue.add("first", 1500, now=0.0), queue.add("second", 1540, now=2.0)
        ([], [Event(kind='match', ids=('first', 'second'), time=2.0)])
    """

    timeout = _Rule()
    wait_cost = _Rule()
    loss_cost = _Rule()
    max_distance = _Rule()
    pool_limit = _Rule()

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
        grace: float | None = None,
    ) -> None:
        self.grace = grace
        self._config = config = Configuration.of(
            agent,
            env,
            arrivals,
            seed,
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
        warn_of_caveats(config.agent)
        self._lock, self._save_lock = threading.Lock(), threading.Lock()
        self._clock, self._names = Clock(), Names()
        self._start_segment(Snapshot.blank(config.problem))

    @property
    def spec(self) -> str | None:
        """A built-in agent's name with all its constants, which spares the tuning next time."""
        return self._config.spec

    @property
    def now(self) -> float:
        """The time of the latest call."""
        with self._lock:
            self._mend()
            return self._clock.now

    @property
    def waiting(self) -> list[Hashable]:
        """The ids of those who wait, the longest wait first."""
        with self._lock:
            self._mend()
            return self._segment.waiting_in_order()

    def __contains__(self, id: Hashable) -> bool:
        with self._lock:
            self._mend()
            return id in self._segment.waiting

    @property
    def grace(self) -> float:
        """The seconds for which a last call may be late, on the system's clock."""
        return self._grace or GRACE

    @grace.setter
    def grace(self, seconds: float | None) -> None:
        self._grace = None if seconds is None else check_positive("grace", seconds, LATEST)

    def add(
        self,
        id: Hashable,
        location: ArrayLike,
        side: int | None = None,
        *,
        now: float | None = None,
        since: float | None = None,
        group: Hashable | None = None,
        accepts: tuple[float | None, float | None] | None = None,
        avoid: Iterable[Hashable] | None = None,
        player: Hashable | None = None,
    ) -> list[Event]:
        """Take a request, and play every turn before `now` and then its own.

        Args:
            id: Anything hashable that names it. It may be the id of one who has left.
            location: A number, or coordinates.
            side: 0 or 1, if the queue has sides.
            now: The time in seconds.
            since: When its wait began, for one who returns. Its place among those who wait, its
                timeout and the wait that the agent sees all count from then.
            group: It meets only requests of the same group. Those with none form one too.
            accepts: The least and the most that its partner's first coordinate may be.
            avoid: The players whom it never meets.
            player: Whose request it is, by default its id. Nobody meets themself.

        Returns:
            The matches and timeouts since the last call, in order.

        Example:
            >>> queue = LiveQueue("greedy")
            >>> queue.add("ann", 1500, now=0), queue.add("bob", 1500, now=1, avoid=["ann"])
            ([], [])
            >>> queue.add("cy", 1600, now=2, accepts=(1400, None))[0].ids
            ('ann', 'cy')
        """
        problem, columns = self._config.problem, None
        check_id(id)
        point = checked_location(problem, location, side, id)
        if not (group is None and accepts is None and avoid is None and player is None):
            columns = self._names.columns_of(id, group, accepts, avoid, player)
        return self._call([], self._add, id, point, side, columns, now, since)

    def _add(
        self,
        id: Hashable,
        point: Any,
        side: int | None,
        columns: list[float] | None,
        given: float | None,
        since: float | None,
    ) -> float:
        segment, now, is_read = self._segment, self._checked(given), given is None
        since = now if since is None else self._clock.start_of_wait(since, now, is_read)
        if id in segment.waiting and segment.deadline_of(id) >= now:
            raise LineMatchError(f"The id {id!r} is waiting already.")
        if self._config.problem.metric.function is not None:
            segment.check_costs(point)
        if columns is None and segment.restriction_columns:
            columns = self._names.columns_of(id)

        before = self._approach(now, is_read)
        lacks_room = segment.is_full or (columns and len(columns) > segment.restriction_columns)
        if lacks_room or since < now or id in segment.waiting:
            segment.run(before)
        if lacks_room:
            self._start_segment(segment.snapshot(), len(columns or ()))
        if since < now:
            self._segment.readmit(id, point, side, columns, since, now)
        else:
            self._segment.admit(id, point, side, columns, now)
        self._segment.run(before)
        return now

    def cancel(self, id: Hashable, now: float | None = None) -> Cancellation:
        """Play every turn before `now`, and then let a request give up.

        Args:
            id: The request's. If it was matched or timed out first, that stands.
            now: The time in seconds.

        Returns:
            The list of events since the last call. Its attribute `cancelled` tells whether the
            request was still there.

        Example:
            >>> queue = LiveQueue("greedy")
            >>> _ = queue.add("ann", 1500, now=0)
            >>> queue.cancel("ann", now=1).cancelled, queue.cancel("ann", now=2).cancelled
            (True, False)
        """
        check_id(id)
        outcome = Cancellation()
        return self._call(outcome, self._cancel, id, now, outcome)

    def _cancel(self, id: Hashable, given: float | None, outcome: Cancellation) -> float:
        now = self._checked(given)
        self._segment.run(self._approach(now, given is None))
        if id in self._segment.waiting:
            self._segment.remove(id, now, gives_up=True)
            outcome.cancelled = True
        return now

    def withdraw(self, id: Hashable) -> bool:
        """Take a request out at once, before any turn that has fallen due since the last call.

        Use it for a player who has got a game elsewhere, or who changes a ticket. Unlike `cancel`,
        it does not count as giving up. The clock does not move.

        Args:
            id: The request's.

        Returns:
            Whether it was waiting. If so, no later event names it.

        Example:
            >>> queue = LiveQueue("batch:tick=5,cap=100")
            >>> queue.add("ann", 1500, now=1), queue.add("bob", 1510, now=2)
            ([], [])
            >>> queue.withdraw("ann"), queue.advance(now=6)
            (True, [])
        """
        check_id(id)
        with self._lock:
            self._mend()
            segment, was_torn = self._segment, self._segment.is_torn
            if is_there := id in segment.waiting:
                segment.is_torn = True
                segment.remove(id, self._clock.now, gives_up=False)
                segment.is_torn = was_torn
            return is_there

    def advance(self, now: float | None = None) -> list[Event]:
        """Play the ticks and last calls up to and including `now`, and return the events.

        Call it often, as nothing happens between calls.
        """
        return self._call([], self._advance, now)

    def _advance(self, given: float | None) -> float:
        now = self._checked(given)
        self._approach(now, given is None)
        self._segment.run(now)
        return now

    def _call(self, events: Events, work: Callable[..., float], *arguments: Any) -> Events:
        """Do a call's `work`, which returns the new time, and fill `events`."""
        try:
            with self._lock:
                self._mend()
                self._segment.is_torn = True
                self._clock.now = work(*arguments)
                self._segment.hand_out(events)
                self._segment.is_torn = False
            return events
        except BaseException:
            if events:
                with self._lock:
                    self._segment.take_back(events)
            raise

    def _mend(self) -> None:
        """Bring what we know up to what has happened, if the last call may have been cut short."""
        if self._segment.is_torn:
            self._segment.mend()
            self._clock.now = max(self._clock.now, self._segment.latest)

    def estimate_wait(
        self, location: ArrayLike, side: int | None = None, *, group: Hashable | None = None
    ) -> waits.WaitEstimate | None:
        """Estimate how long a new request would wait, from the recent waits of those nearest to it.

        Args:
            location, side, group: As in `add`.

        Returns:
            The `mean`, `median` and `p90` of the wait in seconds, the `match_chance` and the number
            of `samples`. None until ten of its side and group have been matched or timed out under
            the present rules, and for a location that is far from all of them.

        Example:
            >>> queue = LiveQueue("greedy")
            >>> _ = [queue.add(id, 1500, now=4.0 * id) for id in range(20)]
            >>> queue.estimate_wait(1500).p90  # every other one waits for 4 s
            4.0
        """
        problem, code = self._config.problem, code_of_group(group)
        point = np.ravel(checked_location(problem, location, side))
        with self._lock:
            self._mend()
            stays = self._segment.stays(self._clock.now)
        return waits.estimate_wait(stays, problem.metric, point, side or 0, code, problem.timeout)

    def reset_clock(self, now: float | None = None) -> None:
        """Set the clock to any time, as after a call with a wrong one. Waits keep their length.

        Args:
            now: The time in seconds, by default the system's.

        Example:
            >>> queue = LiveQueue("greedy", timeout=60)
            >>> _ = queue.add("ann", 1500, now=5000)
            >>> queue.reset_clock(now=5)
            >>> queue.advance(now=70)
            [Event(kind='timeout', ids=('ann',), time=65.0)]
        """
        now = time.time() if now is None else as_seconds("now", now)
        with self._lock:
            segment = Segment(self._config, self._present().moved_to(now))
            vars(self).update(_segment=segment, _clock=Clock(now))  # both or neither

    def __setattr__(self, name: str, value: object) -> None:
        """Refuse to set what looks like a rule, but would have no effect."""
        # A subclass may have attributes of any name, and the caller may attach others.
        if type(self) is LiveQueue and not (name.startswith("_") or hasattr(LiveQueue, name)):
            keywords = inspect.signature(LiveQueue).parameters
            if name in keywords or difflib.get_close_matches(name, SETTABLE, cutoff=0.8):
                raise LineMatchError(
                    f"Setting {name} would have no effect. On a running queue you can set "
                    f"{', '.join(SETTABLE)}."
                )
        super().__setattr__(name, value)

    def _change_rule(self, name: str, value: object) -> None:
        """Let a new cost or limit hold from the latest call on, also for those who wait."""
        with self._lock:
            old, snapshot = self._config, self._present()
            new = old.with_rule(name, value)
            for caveat in set(caveats_of(new.agent)) - set(caveats_of(old.agent)):
                warnings.warn(caveat, stacklevel=4)
            if getattr(old.problem, name) != value:  # earlier waits say little of those to come
                snapshot = snapshot._replace(stays=snapshot.stays[:0])
            segment = Segment(new, snapshot)
            vars(self).update(_config=new, _segment=segment)  # both or neither

    def _checked(self, now: object) -> float:
        clock = self._clock
        return clock.read() if now is None else clock.checked(now, self._config.problem.timeout)

    def _approach(self, now: float, is_read: bool) -> float:
        """Get ready for a call at `now`, and return the last moment before it."""
        latest, problem = self._clock.now, self._config.problem
        if is_read and now - latest > self.grace:
            # After an outage, those who have long gone must leave before a turn could match them.
            self._segment.time_out_before(now - self.grace, latest)
        if problem.tick and min(now - latest, problem.timeout) > MOST_TICKS * problem.tick:
            # Mostly those who wait are soon matched, and the other ticks are skipped.
            self._segment.run(tried := latest + TRIED_TICKS * problem.tick)
            if self._segment.is_ticking:
                self._clock.now = tried
                raise LineMatchError(
                    f"Those who wait would have a turn at each of over {MOST_TICKS:,} ticks before "
                    f"now={now:g}. Cancel them, or give a shorter timeout or a longer tick. The "
                    f"clock has gone on to {tried!r}."
                )
        return math.nextafter(now, -math.inf)

    def _start_segment(self, snapshot: Snapshot, restriction_columns: int = 0) -> None:
        dim = self._config.problem.metric.dim
        snapshot = snapshot.widened(dim, dim + restriction_columns, self._names)
        segment = Segment(self._config, snapshot)
        segment.is_torn = True  # a call may be under way
        self._segment = segment

    def _snapshot(self) -> Snapshot:
        """Take one, after playing any turns that a call which was cut short has left."""
        self._mend()
        if self._segment.is_busy:
            self._segment.run(math.nextafter(self._clock.now, -math.inf))
        return self._segment.snapshot()

    def _present(self) -> Snapshot:
        """Return a snapshot at the time of the latest call, which may be after the latest turn."""
        return self._snapshot().at(self._clock.now, self.wait_cost)

    def to_json(self) -> str:
        """Return the state, from which `from_json` goes on to the same matches."""
        with self._lock:
            config, snapshot = self._config, self._snapshot()
            clock = {"clock": self._clock.now, "clock_offset": self._clock.offset}
        return saving.write_document(
            config.problem, snapshot, config.spec, self._names, **clock, grace=self._grace
        )

    @classmethod
    def from_json(
        cls, text: str | bytes, agent: AgentLike | None = None, *, metric: MetricLike | None = None
    ) -> Self:
        """Restore a queue. A saved state holds no code, so some things must be given again.

        Args:
            text: What `to_json` returned.
            agent: The agent, unless it is built in.
            metric: The cost, if it is a function.
        """
        saved = saving.read_document(text)
        try:
            if agent is None and not is_built_in(saved["agent"]):
                raise LineMatchError("its agent is not built in, so pass agent=... again")
            rules = saving.read_rules(saved, metric)
            queue = cls(saved["agent"] if agent is None else agent, env=saved["env"], **rules)
            snapshot = saving.read_snapshot(saved, queue._config.problem)
            saving.check_function(saved, queue._config.problem.metric, snapshot)
            offset = as_seconds("clock_offset", saved.get("clock_offset", 0.0))
        except (AttributeError, KeyError, TypeError, RecursionError, ValueError) as error:
            cause = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
            raise LineMatchError(f"Cannot restore the queue: {cause}.") from error
        queue._clock, queue._names = Clock(float(saved["clock"]), offset), saving.read_names(saved)
        queue._start_segment(snapshot)
        return queue

    def save(self, path: str | Path) -> None:
        """Write the state to a file, atomically. Other calls need not wait for the disk."""
        with self._save_lock:  # else an older state could be written over a newer one
            write_atomically(path, self.to_json())

    @classmethod
    def load(
        cls, path: str | Path, agent: AgentLike | None = None, *, metric: MetricLike | None = None
    ) -> Self:
        """Restore a queue from the file that `save` wrote. The rest is as in `from_json`."""
        try:
            return cls.from_json(Path(path).read_bytes(), agent, metric=metric)
        except OSError as error:
            raise LineMatchError(f"Cannot read {path}: {error.strerror or error}.") from error
