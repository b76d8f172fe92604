"""What every agent may know in advance, and the instances that it may not."""

import os
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..support.errors import LineMatchError, check_integer, check_nonnegative
from .metrics import LINE, Metric

MAX_N = 2_000_000_000  # request ids are 32-bit
BYTES_PER_REQUEST = 40  # with no pool kept; the sorted pool and past add up to 50 more


def check_n(n: Any) -> int:
    """Return `n` as an int if that many requests can be paired."""
    count = check_integer("n", n, 2)
    if count % 2:
        raise LineMatchError(
            f"n must be even, so that everyone is matched: use {count - 1} or {count + 1}."
        )
    return count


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

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", check_n(self.n))
        object.__setattr__(self, "wait_cost", check_nonnegative("wait_cost", self.wait_cost))
        if self.n > MAX_N:
            raise LineMatchError(f"n = {self.n:,} is too large: the limit is {MAX_N:,}.")
        self.check_memory(1)

    @property
    def on_line(self) -> bool:
        return self.metric.kind == LINE

    @property
    def env_id(self) -> str:
        space = "Line" if self.on_line else "Metric"
        return f"{'Bipartite' if self.bipartite else ''}{space}Match-v0"

    def equals(self, other: "Problem") -> bool:
        facts = [(p.n, p.env_id, p.wait_cost, p.metric.kind, p.metric.dim) for p in (self, other)]
        return facts[0] == facts[1] and np.array_equal(self.metric.matrix, other.metric.matrix)

    def check_memory(self, episodes: int) -> None:
        """Refuse to hold more episodes at once than the machine has memory for."""
        needed = episodes * self.n * (BYTES_PER_REQUEST + 8 * (self.metric.dim - 1))
        if not hasattr(os, "sysconf"):
            return
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        if needed > memory:
            space = f" at dim = {self.metric.dim:,}" if self.metric.dim > 1 else ""
            raise LineMatchError(
                f"n = {self.n:,} is too large{space}: {episodes:,} episode(s) need about "
                f"{needed / 1e9:,.0f} GB, and this machine has {memory / 1e9:,.0f} GB."
            )


class Instances(NamedTuple):
    """Whole episodes: `requests` is (episodes, n, dim), and `sides` is (episodes, n) or empty."""

    requests: np.ndarray
    sides: np.ndarray
