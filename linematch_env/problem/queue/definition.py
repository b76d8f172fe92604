"""The `QueueProblem`, which every agent may know, and its `QueueInstances`, which none may."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import (
    LineMatchError,
    UnsupportedError,
    as_floats,
    check_integer,
    check_nonnegative,
    check_positive,
)
from ..definition import Problem
from ..restrictions import FIRST_AVOIDED, widened

LONG_TIMEOUT, SLOW_TICK = 5000.0, 60.0  # seconds
DEFAULTS = {"wait_cost": 2.0, "timeout": 60.0, "loss_cost": 300.0}
LATEST = 1e15  # seconds; beyond this, float64 cannot tell one from the next
MAX_POOL_LIMIT = 100_000
MOST_TICKS_IN_A_WAIT = 1e7  # in a minute, or in the timeout if that is shorter


@dataclass(frozen=True, eq=False)
class QueueProblem(Problem):
    """The facts of a queue that an agent is told: its costs and limits, but not its traffic.

    It has the methods of `Problem` too, and its `n`, `bipartite` and `metric`. In the copy that an
    agent is given, `n` is None, as a real queue does not know how many will come.

    Attributes:
        wait_cost: The charge for each second that each request waits.
        timeout: The seconds after which a request leaves; infinite if there is none.
        loss_cost: The charge for leaving unmatched, on top of the waiting.
        max_distance: Longer matches are illegal.
        tick: The seconds between the turns of those who wait, or None.
        is_tick_open: Whether an agent may choose the tick, as in a comparison and unlike in an env.
        is_endless: Whether it is a live queue, whose arrivals have no last one.
        pool_limit: The most requests that the pool view shows.

    Example:
        >>> problem = QueueProblem(n=100, wait_cost=2.0, timeout=60.0, loss_cost=300.0)
        >>> problem.env_id, problem.has_timeout, problem.dearest_loss
        ('QueueMatch-v0', True, 420.0)
    """

    timeout: float = DEFAULTS["timeout"]
    loss_cost: float = DEFAULTS["loss_cost"]
    max_distance: float = math.inf
    tick: float | None = None
    is_tick_open: bool = True
    is_endless: bool = False
    pool_limit: int = 128
    is_queue: ClassVar[bool] = True
    may_leave: ClassVar[bool] = True
    settings_text: ClassVar[str] = "metric, cost or limit"

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {
            "wait_cost": check_nonnegative("wait_cost", self.wait_cost),
            "loss_cost": check_nonnegative("loss_cost", self.loss_cost),
            "timeout": _check_timeout(self.timeout),
            "tick": None if self.tick is None else check_positive("tick", self.tick, LATEST),
            "pool_limit": check_integer("pool_limit", self.pool_limit, 1),
        }
        if not (isinstance(self.max_distance, float) and self.max_distance == math.inf):
            checked["max_distance"] = check_nonnegative("max_distance", self.max_distance)
        if self.n is not None:
            checked["n"] = check_integer("n", self.n, 1)
        vars(self).update(checked)
        if self.pool_limit > MAX_POOL_LIMIT:
            raise LineMatchError(f"pool_limit must be at most {MAX_POOL_LIMIT:,}.")
        if not self.loss_cost + self.wait_cost * min(self.timeout, LATEST) < 1e290:
            raise LineMatchError("Costs this large would overflow: lower wait_cost or loss_cost.")
        shortest_tick = min(self.timeout, DEFAULTS["timeout"]) / MOST_TICKS_IN_A_WAIT
        if self.tick is not None and self.tick < shortest_tick:
            raise LineMatchError(
                f"tick must be at least {shortest_tick:g} s, not {self.tick:g}: everyone who waits "
                "has a turn at each tick, so no wait would finish."
            )
        if self.n is not None:
            self._check_size()

    @property
    def env_id(self) -> str:
        """The id of the env that plays this problem, such as "QueueMatch-v0"."""
        return f"{'Bipartite' * self.bipartite}QueueMatch-v0"

    @property
    def label(self) -> str:
        """A short description, for messages."""
        costs = (f"{name} = {getattr(self, name):g}" for name in DEFAULTS)
        return f"{self.env_id} with {', '.join(costs)}"

    @property
    def is_sortable(self) -> bool:
        """False: sorting the requests never gives a queue's offline optimum."""
        return False

    @property
    def has_timeout(self) -> bool:
        """Whether the timeout is finite."""
        return self.timeout < math.inf

    @property
    def slow_tick(self) -> float | None:
        """A tick for an agent that needs none while the last call gives a second turn in time."""
        return SLOW_TICK if self.timeout > LONG_TIMEOUT else None

    @property
    def dearest_loss(self) -> float:
        """The cost of a request that waits until its timeout, and leaves."""
        return self.loss_cost + (self.wait_cost * self.timeout if self.wait_cost else 0.0)

    def rules_text(self, with_wait_cost: bool = True) -> list[str]:
        """Return the costs and limits that a table's title names, as a phrase for each.

        Args:
            with_wait_cost: Whether to name the wait cost.

        Example:
            >>> QueueProblem(100).rules_text(with_wait_cost=False)
            ['timeout 60 s', 'loss cost 300']
        """
        timeout = f"timeout {self.timeout:g} s" if self.has_timeout else "no timeout"
        texts = [f"wait cost {self.wait_cost:g}", timeout, f"loss cost {self.loss_cost:g}"]
        return self._cost_text() + (texts if with_wait_cost else texts[1:])

    def as_told(self) -> Self:
        """Return the problem as an agent is given it, which is without its `n`.

        Example:
            >>> print(QueueProblem(100).as_told().n)
            None
        """
        return self.with_room_for(None)

    def with_room_for(self, n: Any) -> Self:
        """Return the same problem with `n` requests, or with None for an unknown number.

        Example:
            >>> QueueProblem(100).with_room_for(5).n
            5
        """
        return replace(self, n=n)

    def played_by(self, agent: object) -> Self:
        """Return the problem as an agent plays it.

        Args:
            agent: Any agent. If it has an attribute `tick`, that replaces the problem's.

        Raises:
            UnsupportedError: If the agent wants another tick than an env's, which cannot change.

        Example:
            >>> from types import SimpleNamespace
            >>> QueueProblem(100).played_by(SimpleNamespace(tick=5.0)).tick
            5.0
        """
        tick = getattr(agent, "tick", self.tick)
        if tick == self.tick or (tick is None and not self.is_tick_open):
            return self
        if not self.is_tick_open:
            raise UnsupportedError(
                f"The agent goes by tick={tick!r}, and the env has tick={self.tick}: "
                "make the env with the agent's."
            )
        return replace(self, tick=tick)

    def _rules(self) -> tuple[object, ...]:
        return self.env_id, self.wait_cost, self.timeout, self.loss_cost, self.max_distance

    def equals(self, other: Problem) -> bool:
        """Return whether `other` suits this problem, and has its `n`, `tick` and `pool_limit` too.

        Example:
            >>> short, long = QueueProblem(5), QueueProblem(100)
            >>> short.suits(long), short.equals(long)
            (True, False)
        """
        setup = ("n", "tick", "pool_limit")
        return self.suits(other) and all(getattr(self, x) == getattr(other, x) for x in setup)

    def checked(self, instances: Any, seeds: ArrayLike) -> tuple[Any, np.ndarray]:
        """Check episodes that a user has given, as compiled code checks nothing.

        Args:
            instances: `QueueInstances`, whose episodes may have any length.
            seeds: An integer for each episode.

        Returns:
            The episodes and the seeds, as arrays of the engine's types.

        Raises:
            LineMatchError: If a shape, a location, a side, a time or a patience is not valid.

        Example:
            >>> problem = QueueProblem(5)
            >>> instances, seeds = problem.checked(QueueInstances.blank(problem, 2), [0, 1])
            >>> instances.times.shape
            (2, 5)
        """
        try:
            requests, sides, times, patience = instances
            is_ready = type(requests) is np.ndarray and requests.dtype == np.float64
            if not (is_ready and requests.flags.writeable):  # a copy may take longer than playing
                requests = as_floats(requests, "requests")
            numbers = np.array(seeds, np.int64)
        except (TypeError, ValueError, OverflowError) as error:
            raise LineMatchError(
                f"Give a queue's instances and a seed for each: {error}"
            ) from error
        shape = (numbers.size, requests.shape[1] if requests.ndim == 3 else 0)
        dim, width = self.metric.dim, requests.shape[-1] if requests.ndim else 0
        has_columns = width == dim or width >= dim + FIRST_AVOIDED
        if requests.shape[:-1] != shape or not (
            has_columns and requests.size and numbers.ndim == 1
        ):
            raise LineMatchError("Requests must have the shape (seeds, n, dim).")
        self.metric.check(requests)
        sides = as_queue_sides(sides, (shape[0], shape[1] * self.bipartite))
        checked = requests, sides, as_times(times, shape), as_patience(patience, shape)
        return QueueInstances(*map(np.ascontiguousarray, checked)), numbers


def _check_timeout(timeout: object) -> float:
    """Return a positive number of seconds, or infinity."""
    if isinstance(timeout, Real) and timeout == math.inf:
        return math.inf
    try:
        return check_positive("timeout", timeout, LATEST)
    except LineMatchError as error:
        raise LineMatchError(f"{error} For no timeout, give inf.") from None


class QueueInstances(NamedTuple):
    """The requests of whole episodes of a queue, in order of arrival.

    Attributes:
        requests, sides: As in `Instances`. Where there are restrictions on who may meet whom, each
            request has further columns after its coordinates. See `problem/restrictions.py`.
        times: When each arrives, in seconds, of shape (episodes, n).
        patience: The seconds after which each gives up, of the same shape. It is infinite for one
            that stays until its timeout.
    """

    requests: np.ndarray
    sides: np.ndarray
    times: np.ndarray
    patience: np.ndarray

    @classmethod
    def blank(cls, problem: Problem, count: int, width: int = 0) -> "QueueInstances":
        """Return `count` episodes to be filled in: all zeros, but with infinite patience.

        A `width` above the number of coordinates makes room for restrictions.
        """
        shape = (count, problem.n)
        sides = np.zeros((count, problem.n * problem.bipartite), np.int8)
        requests = widened(np.zeros((*shape, problem.metric.dim)), problem.metric.dim, width)
        return cls(requests, sides, np.zeros(shape), np.full(shape, np.inf))


def _one_each(values: object, name: str, shape: tuple[int, ...]) -> np.ndarray:
    """Return one float for each request. `name` is what an error calls them."""
    # As floats, these would count nanoseconds or days without a word.
    if getattr(getattr(values, "dtype", None), "kind", "f") in "mM":
        raise LineMatchError(f"{name} must be numbers, not dates or durations: give seconds.")
    numbers = as_floats(values, name)
    if numbers.shape != shape:
        raise LineMatchError(f"{name} must be {shape[-1]} values, not of shape {numbers.shape}.")
    return numbers


def as_times(values: object, shape: tuple[int, ...]) -> np.ndarray:
    """Return times of arrival as an array of this shape, or refuse them."""
    times = _one_each(values, "times", shape)
    if not ((times >= 0) & (times <= LATEST)).all() or (np.diff(times) < 0).any():
        raise LineMatchError(f"times must be seconds from 0 to {LATEST:g}, and never go back.")
    return times


def as_patience(values: object, shape: tuple[int, ...]) -> np.ndarray:
    """Return each request's patience as an array of this shape, or refuse them."""
    patience = _one_each(values, "patience", shape)
    if not (patience >= 0).all():
        found = patience[~(patience >= 0)][0]
        raise LineMatchError(f"patience must be seconds of at least 0, or infinity, not {found:g}.")
    return patience


def as_queue_sides(values: object, shape: tuple[int, ...]) -> np.ndarray:
    """Return sides as an array of this shape, or refuse them. They need not be equally many."""
    sides = _one_each(values, "sides", shape)
    if not np.isin(sides, (0, 1)).all():
        raise LineMatchError(f"sides must be {shape[-1]} values, each 0 or 1.")
    return sides.astype(np.int8)
