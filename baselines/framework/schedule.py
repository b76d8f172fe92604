"""The constants of Algorithm 1: β, ρ, t₀ and the ends of the phases."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.toolkit import check_choice, check_integer

DEFAULT_BETA = 2
PAPER_LEAST_N = 238_084_900  # the first n with 4β² ≤ n


@dataclass(frozen=True)
class Schedule:
    """The Framework's timetable for an episode of `n` requests: its phases and their buckets.

    After each phase, `beta` neighbouring buckets merge into one.
    """

    n: int
    beta: int

    @property
    def rho(self) -> int:
        """The number of phases: the largest ρ with β^ρ ≤ n / 4β, or 0."""
        rho = 0
        while 4 * self.beta ** (rho + 2) <= self.n:
            rho += 1
        return rho

    @property
    def buckets(self) -> int:
        return self.beta**self.rho

    @property
    def samples(self) -> int:
        """t₀ of the unknown-i.i.d. setting: β^(ρ+1) / 8, as a whole number for each bucket."""
        return self.buckets * max(1, self.beta // 8) if self.rho else 0

    @property
    def phase_ends(self) -> list[int]:
        """t₁ to t_ρ."""
        return [self.n - 3 * self.beta ** (self.rho + 1 - k) for k in range(1, self.rho + 1)]

    @cached_property
    def widths(self) -> np.ndarray:
        """A row for each phase: its end, and the initial buckets in each of its buckets.

        What follows the last phase has a row too, with a width of 0.
        """
        rows = [(end, self.beta**merges) for merges, end in enumerate(self.phase_ends)]
        return np.array([*rows, (self.n, 0)], np.int64)

    def width_at(self, t: int) -> int:
        return int(self.widths[np.searchsorted(self.widths[:-1, 0], t, "right"), 1])


def make_schedule(n: int, beta: int | None, constants: str) -> Schedule:
    if check_choice("constants", constants, ["measured", "paper"]) == "measured":
        beta = DEFAULT_BETA if beta is None else check_integer("beta", beta, 2)
        return Schedule(n, min(beta, n))  # from there on, no β gives a phase
    if beta is not None:
        raise LineMatchError("constants=paper fixes β: give one of constants and beta.")
    schedule = Schedule(n, math.floor(400 * math.log(n)))
    if not schedule.rho:
        raise UnsupportedError(
            f"the paper's β = ⌊400 ln n⌋ = {schedule.beta} gives no phase at n = {n:,}; it needs "
            f"n ≥ {PAPER_LEAST_N:,}. Leave out constants=paper, or set a small beta."
        )
    return schedule
