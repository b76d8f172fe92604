"""What every agent may know of a queue, and the instances that it may not."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from ...support.errors import (
    LineMatchError,
    UnsupportedError,
    as_floats,
    check_integer,
    check_nonnegative,
    check_positive,
)
from ..definition import Problem

DEFAULTS = {"wait_cost": 2.0, "timeout": 60.0, "loss_cost": 300.0}
LATEST = 1e15  # seconds; beyond this, float64 cannot tell one from the next
MAX_POOL_LIMIT = 100_000
MOST_TICKS_IN_A_WAIT = 1e7  # in a minute, or in the timeout if that is shorter


@dataclass(frozen=True, eq=False)
class QueueProblem(Problem):
    """The public facts of a queue. In the copy that an agent is given, `n` is None.

    Attributes:
        wait_cost: The charge for each second that each request waits.
        timeout: The seconds after which a request leaves; infinite if there is none.
        loss_cost: The charge for leaving unmatched, on top of the waiting.
        max_distance: Longer matches are illegal.
        tick: The seconds between the turns of those who wait, or None.
        is_tick_open: Whether an agent may bring its own, as in a comparison and unlike in an env.
        is_endless: Whether it is a live queue, whose arrivals have no last one.
        pool_limit: The most requests that the pool view shows.
    """

    timeout: float = DEFAULTS["timeout"]
    loss_cost: float = DEFAULTS["loss_cost"]
    max_distance: float = math.inf
    tick: float | None = None
    is_tick_open: bool = True
    is_endless: bool = False
    pool_limit: int = 128
    is_queue: ClassVar[bool] = True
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
        return f"{'Bipartite' * self.bipartite}QueueMatch-v0"

    @property
    def label(self) -> str:
        costs = (f"{name} = {getattr(self, name):g}" for name in DEFAULTS)
        return f"{self.env_id} with {', '.join(costs)}"

    @property
    def is_sortable(self) -> bool:
        return False

    @property
    def has_timeout(self) -> bool:
        return self.timeout < math.inf

    @property
    def dearest_loss(self) -> float:
        """The cost of a request that waits until its timeout, and leaves."""
        return self.loss_cost + (self.wait_cost * self.timeout if self.wait_cost else 0.0)

    def rules_text(self, with_wait_cost: bool = True) -> list[str]:
        timeout = f"timeout {self.timeout:g} s" if self.has_timeout else "no timeout"
        texts = [f"wait cost {self.wait_cost:g}", timeout, f"loss cost {self.loss_cost:g}"]
        return texts if with_wait_cost else texts[1:]

    def as_told(self) -> Self:
        return self.with_room_for(None)

    def with_room_for(self, n: Any) -> Self:
        return replace(self, n=n)

    def played_by(self, agent: Any) -> Self:
        """Return the problem with the agent's own `tick`, if it has one. An env's cannot change."""
        tick = getattr(agent, "tick", self.tick)
        if tick == self.tick or (tick is None and not self.is_tick_open):
            return self
        if not self.is_tick_open:
            raise UnsupportedError(
                f"The agent goes by tick={tick!r}, and the env has tick={self.tick}: "
                "make the env with the agent's."
            )
        return replace(self, tick=tick)

    def _rules(self) -> tuple[Any, ...]:
        return self.env_id, self.wait_cost, self.timeout, self.loss_cost, self.max_distance

    def equals(self, other: Any) -> bool:
        setup = ("n", "tick", "pool_limit")
        return self.suits(other) and all(getattr(self, x) == getattr(other, x) for x in setup)

    def checked(self, instances: Any, seeds: Any) -> tuple[Any, np.ndarray]:
        try:
            requests, sides, times, patience = instances
            requests, numbers = as_floats(requests, "requests"), np.array(seeds, np.int64)
        except (TypeError, ValueError, OverflowError) as error:
            raise LineMatchError(
                f"Give a queue's instances and a seed for each: {error}"
            ) from error
        shape = (numbers.size, requests.shape[1] if requests.ndim == 3 else 0)
        if requests.shape != (*shape, self.metric.dim) or not requests.size or numbers.ndim != 1:
            raise LineMatchError("Requests must have the shape (seeds, n, dim).")
        self.metric.check(requests)
        sides = as_queue_sides(sides, (shape[0], shape[1] * self.bipartite))
        checked = requests, sides, as_times(times, shape), as_patience(patience, shape)
        return QueueInstances(*checked), numbers


def _check_timeout(timeout: Any) -> float:
    if isinstance(timeout, Real) and timeout == math.inf:
        return math.inf
    try:
        return check_positive("timeout", timeout, LATEST)
    except LineMatchError as error:
        raise LineMatchError(f"{error} For no timeout, give inf.") from None


class QueueInstances(NamedTuple):
    """Like `Instances`, with each request's time of arrival and its patience, in seconds."""

    requests: np.ndarray
    sides: np.ndarray
    times: np.ndarray
    patience: np.ndarray  # infinite for one that stays until its timeout

    @classmethod
    def blank(cls, problem: Problem, count: int) -> "QueueInstances":
        shape = (count, problem.n)
        sides = np.zeros((count, problem.n * problem.bipartite), np.int8)
        requests = np.zeros((*shape, problem.metric.dim))
        return cls(requests, sides, np.zeros(shape), np.full(shape, np.inf))


def _one_each(values: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    # As floats, these would count nanoseconds or days without a word.
    if getattr(getattr(values, "dtype", None), "kind", "f") in "mM":
        raise LineMatchError(f"{name} must be numbers, not dates or durations: give seconds.")
    numbers = as_floats(values, name)
    if numbers.shape != shape:
        raise LineMatchError(f"{name} must be {shape[-1]} values, not of shape {numbers.shape}.")
    return numbers


def as_times(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    times = _one_each(values, "times", shape)
    if not ((times >= 0) & (times <= LATEST)).all() or (np.diff(times) < 0).any():
        raise LineMatchError(f"times must be seconds from 0 to {LATEST:g}, and never go back.")
    return times


def as_patience(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    patience = _one_each(values, "patience", shape)
    if not (patience >= 0).all():
        found = patience[~(patience >= 0)][0]
        raise LineMatchError(f"patience must be seconds of at least 0, or infinity, not {found:g}.")
    return patience


def as_queue_sides(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    sides = _one_each(values, "sides", shape)
    if not np.isin(sides, (0, 1)).all():
        raise LineMatchError(f"sides must be {shape[-1]} values, each 0 or 1.")
    return sides.astype(np.int8)
