"""The `Problem`, which every agent may know in advance, and its `Instances`, which none may."""

from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import LineMatchError, check_integer, check_nonnegative
from ..support.memory import memory_limit
from .metrics import LINE, Metric

MAX_N = 2_000_000_000  # request ids are 32-bit
BYTES_PER_REQUEST = 40  # with no pool kept; a pool and the sorted past add up to 50 more
BYTES_OFF_THE_LINE = 8  # more, for the spatial index of a usual pool
BYTES_PER_GAME = 3000  # its first nodes, and its generator
OPTIMUM_REMEDY = "Lower n, or do without it: optimum=False (--no-optimum)."


def check_n(n: object) -> int:
    """Check that `n` requests can be paired.

    Args:
        n: What a user has given as the number of requests.

    Returns:
        `n` as an int.

    Raises:
        LineMatchError: Unless it is an even integer of at least 2.

    Example:
        >>> check_n(np.int32(10))
        10
    """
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
        f"{OPTIMUM_REMEDY}"
    )


@dataclass(frozen=True, eq=False)
class Problem:
    """The facts of an episode that an agent is told: all but the requests and their distribution.

    An agent's constructor receives it as `problem`, and an env has it as `env.problem`.

    Attributes:
        n: The number of requests, of both sides together.
        bipartite: Whether only opposite sides match.
        metric: The space; `metric.distances(a, b)` gives a table of distances.
        wait_cost: The charge for each waiting request at each step.

    Example:
        >>> problem = Problem(n=10, bipartite=True)
        >>> problem.label
        'BipartiteLineMatch-v0 with n = 10'
        >>> problem.on_line, problem.is_sortable
        (True, True)
    """

    n: int
    bipartite: bool = False
    metric: Metric = field(default_factory=Metric)
    wait_cost: float = 0.0
    is_queue: ClassVar[bool] = False
    may_leave: ClassVar[bool] = False  # unmatched, so that a pair may be forbidden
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
        """Whether locations are single numbers on the line, and not in another metric space."""
        return self.metric.kind == LINE

    @property
    def is_sortable(self) -> bool:
        """Whether sorting the requests gives the offline optimum, which is quick at any n."""
        return self.on_line and not self.wait_cost

    @property
    def env_id(self) -> str:
        """The id of the env that plays this problem, such as "LineMatch-v0"."""
        space = "Line" if self.on_line else "Metric"
        return f"{'Bipartite' if self.bipartite else ''}{space}Match-v0"

    @property
    def label(self) -> str:
        """A short description, for messages."""
        return f"{self.env_id} with n = {self.n}"

    def rules_text(self, with_wait_cost: bool = True) -> list[str]:
        """Return the costs and limits that a table's title names, as a phrase for each.

        Args:
            with_wait_cost: Whether to name the wait cost. A wait cost of zero is left out anyway.

        Example:
            >>> Problem(10, wait_cost=0.5).rules_text()
            ['wait cost 0.5']
        """
        wait_cost = [f"wait cost {self.wait_cost:g}"] if with_wait_cost and self.wait_cost else []
        return self._cost_text() + wait_cost

    def _cost_text(self) -> list[str]:
        """Name the cost of a pair, unless it is the usual distance or a matrix."""
        return [] if self.metric.label in ("line", "euclidean", "finite") else [self.metric.label]

    def as_told(self) -> Self:
        """Return the problem as an agent is given it. Only a queue hides something: its `n`.

        Example:
            >>> Problem(10).as_told().n
            10
        """
        return self

    def played_by(self, agent: object) -> Self:
        """Return the problem as `agent` plays it. Only in a queue can an agent change it.

        Example:
            >>> problem = Problem(10)
            >>> problem.played_by(object()) is problem
            True
        """
        return self

    def _rules(self) -> tuple[object, ...]:
        """Return what `suits` compares, besides the metric."""
        return self.env_id, self.n, self.wait_cost

    def suits(self, other: "Problem") -> bool:
        """Return whether an agent that was made for this problem can play `other`.

        Example:
            >>> Problem(10).suits(Problem(10)), Problem(10).suits(Problem(12))
            (True, False)
        """
        if self is other:
            return True
        return self._rules() == other._rules() and self.metric.equals(other.metric)

    def equals(self, other: "Problem") -> bool:
        """Return whether `other` has all the same settings. `==` only compares identity.

        Example:
            >>> Problem(10).equals(Problem(10))
            True
        """
        return self.suits(other)

    def checked(self, instances: "Instances", seeds: ArrayLike) -> "tuple[Instances, np.ndarray]":
        """Check episodes that a user has given, as compiled code checks nothing.

        Args:
            instances: Whole episodes of this problem.
            seeds: An integer for each.

        Returns:
            The episodes and the seeds, as contiguous arrays of the engine's types.

        Raises:
            LineMatchError: If a shape, a location or the sides do not fit this problem.

        Example:
            >>> given = Instances(np.array([[[3], [8]]]), np.zeros((1, 0)))
            >>> instances, seeds = Problem(2).checked(given, [0])
            >>> print(instances.requests.dtype, seeds)
            float64 [0]
        """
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
        """Return about how many games of this problem fit in the memory that the process can have.

        Example:
            >>> Problem(10).games_in_memory() > 1000
            True
        """
        return int(memory_limit() // self._bytes_per_game())

    def check_memory(self, num_envs: int, more_per_request: int = 0) -> None:
        """Refuse games that the machine has no memory for.

        Args:
            num_envs: How many games are wanted at once.
            more_per_request: The bytes that a view needs for each request, on top of the game's.

        Raises:
            LineMatchError: If they do not fit. It names the argument to lower.

        Example:
            >>> Problem(10).check_memory(num_envs=8)
        """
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
    """The requests of whole episodes, in order of arrival.

    Attributes:
        requests: The locations, of shape (episodes, n, dim).
        sides: Each request's side, 0 or 1, of shape (episodes, n). With no sides, (episodes, 0).

    Example:
        >>> one_episode = Instances(np.array([[[3.0], [8.0]]]), np.zeros((1, 0), np.int8))
        >>> one_episode.requests.shape
        (1, 2, 1)
    """

    requests: np.ndarray
    sides: np.ndarray


# `Instances`, or those of a queue.
SomeInstances = TypeVar("SomeInstances", bound=tuple[np.ndarray, ...])


def joined(parts: list[SomeInstances]) -> SomeInstances:
    """Return the episodes of all the parts as one batch."""
    whole = map(np.concatenate, zip(*parts, strict=True))
    return parts[0] if len(parts) == 1 else type(parts[0])(*whole)


def taken(
    instances: SomeInstances, rows: np.ndarray | list[int] | slice | tuple[slice, ...]
) -> SomeInstances:
    """Return the same kind of instances, with each array indexed by `rows`."""
    return type(instances)(*(each[rows] for each in instances))
