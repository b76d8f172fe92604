"""What every agent may know in advance, and the instances that it may not."""

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np

from ..support.errors import LineMatchError, check_integer, check_nonnegative
from ..support.memory import memory_limit
from .metrics import LINE, Metric

MAX_N = 2_000_000_000  # request ids are 32-bit
BYTES_PER_REQUEST = 40  # with no pool kept; the sorted pool and past add up to 50 more
BYTES_OFF_THE_LINE = 8  # more, for the spatial index of a usual pool
BYTES_PER_GAME = 3000  # its first nodes, and its generator


def check_n(n: Any) -> int:
    """Return `n` as an int if that many requests can be paired."""
    count = check_integer("n", n, 2)
    if count % 2:
        raise LineMatchError(
            f"n must be even, so that everyone is matched: use {count - 1} or {count + 1}."
        )
    return count


def too_large_for_optimum(subject: str, n: int, limit: int) -> LineMatchError:
    """Build the error for an episode of `subject` that is too long for its optimum."""
    return LineMatchError(
        f"The exact optimum of {subject} is computed up to n = {limit:,}, not {n:,}. "
        "Lower n, or do without it: optimum=False (--no-optimum)."
    )


@dataclass(frozen=True, eq=False)
class Problem:
    """The public facts of an episode.

    Attributes:
        n: The number of requests, of both sides together.
        bipartite: Whether only opposite sides match.
        metric: The space; `metric.distances(a, b)` gives a table of distances.
        wait_cost: The charge for each waiting request at each step.
    """

    n: int
    bipartite: bool = False
    metric: Metric = field(default_factory=Metric)
    wait_cost: float = 0.0
    is_queue: ClassVar[bool] = False
    settings_text: ClassVar[str] = "n, metric or wait cost"  # what `suits` compares, for errors

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_n(self.n))
        object.__setattr__(self, "wait_cost", check_nonnegative("wait_cost", self.wait_cost))
        self._check_size()

    def _check_size(self) -> None:
        if self.n > MAX_N:
            raise LineMatchError(f"n = {self.n:,} is too large: the limit is {MAX_N:,}.")
        self.check_memory(1)

    @property
    def on_line(self) -> bool:
        return self.metric.kind == LINE

    @property
    def is_sortable(self) -> bool:
        """Whether sorting the requests gives the offline optimum, which is quick at any n."""
        return self.on_line and not self.wait_cost

    @property
    def env_id(self) -> str:
        space = "Line" if self.on_line else "Metric"
        return f"{'Bipartite' if self.bipartite else ''}{space}Match-v0"

    @property
    def label(self) -> str:
        return f"{self.env_id} with n = {self.n}"

    def rules_text(self, with_wait_cost: bool = True) -> list[str]:
        """Return the costs and limits that a table's title names."""
        return [f"wait cost {self.wait_cost:g}"] if with_wait_cost and self.wait_cost else []

    def as_told(self) -> Self:
        """Return what an agent is given."""
        return self

    def played_by(self, agent: Any) -> Self:
        return self

    def _rules(self) -> tuple[Any, ...]:
        return self.env_id, self.n, self.wait_cost

    def suits(self, other: "Problem") -> bool:
        """Whether an agent that was made for the one can play the other."""
        if self is other:
            return True
        facts = [(p._rules(), p.metric.kind, p.metric.dim) for p in (self, other)]
        return facts[0] == facts[1] and np.array_equal(self.metric.matrix, other.metric.matrix)

    def equals(self, other: "Problem") -> bool:
        return self.suits(other)

    def checked(self, instances: "Instances", seeds: Any) -> "tuple[Instances, np.ndarray]":
        """Return whole episodes of this problem, and a seed for each, in the engine's types."""
        try:
            requests = np.ascontiguousarray(instances.requests, np.float64)
            sides, numbers = np.asarray(instances.sides), np.array(seeds, np.int64, order="C")
        except (AttributeError, TypeError, ValueError, OverflowError) as error:
            raise LineMatchError(f"Give instances and a seed for each: {error}") from error
        count, n = numbers.size, self.n
        shapes = ((count, n, self.metric.dim), (count, n * self.bipartite), (count,))
        if (requests.shape, sides.shape, numbers.shape) != shapes or not count:
            raise LineMatchError(f"Requests, sides and seeds must have the shapes {shapes}.")
        self.metric.check(requests)
        if self.bipartite and not (
            sides.dtype.kind in "biu"
            and 0 <= sides.min() <= sides.max() <= 1
            and all(np.count_nonzero(row) == n // 2 for row in sides)
        ):
            raise LineMatchError(f"Each instance must have {n // 2} of side 0, and as many of 1.")
        return Instances(np.require(requests, None, "W"), sides.astype(np.int8, "C")), numbers

    def _bytes_per_game(self, more_per_request: int = 0) -> int:
        more_per_request += 8 * (self.metric.dim - 1) + BYTES_OFF_THE_LINE * (not self.on_line)
        return self.n * (BYTES_PER_REQUEST + more_per_request) + BYTES_PER_GAME

    def games_in_memory(self) -> int:
        return int(memory_limit() // self._bytes_per_game())

    def check_memory(self, num_envs: int, more_per_request: int = 0) -> None:
        """Refuse games that the machine has no memory for, naming the argument to lower."""
        dim, memory = self.metric.dim, memory_limit()
        each = self._bytes_per_game(more_per_request)
        if num_envs * each <= memory:
            return
        if each <= memory and num_envs > 1:
            fault = f"num_envs = {num_envs:,} is too large at n = {self.n:,}"
        elif dim > self.n:
            fault = f"dim = {dim:,} is too large at n = {self.n:,}"
        else:
            fault = f"n = {self.n:,} is too large" + f" at dim = {dim:,}" * (dim > 1)
        raise LineMatchError(
            f"{fault}: that needs about {num_envs * each // 10**9:,} GB, and this process can "
            f"have {memory / 1e9:,.1f} GB."
        )


class Instances(NamedTuple):
    """Whole episodes: `requests` is (episodes, n, dim), and `sides` is (episodes, n) or empty."""

    requests: np.ndarray
    sides: np.ndarray


SomeInstances = TypeVar(
    "SomeInstances", bound=tuple[np.ndarray, ...]
)  # `Instances`, or those of a queue


def joined(parts: list[SomeInstances]) -> SomeInstances:
    whole = map(np.concatenate, zip(*parts, strict=True))
    return parts[0] if len(parts) == 1 else type(parts[0])(*whole)


def taken(instances: SomeInstances, rows: Any) -> SomeInstances:
    return type(instances)(*(each[rows] for each in instances))
