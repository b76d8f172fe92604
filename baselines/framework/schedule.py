"""The constants of Algorithm 1: β, ρ, t₀ and the ends of the phases."""

import math
from dataclasses import dataclass

from linematch_env.support.errors import (
    LineMatchError,
    UnsupportedError,
    check_choice,
    check_integer,
)

DEFAULT_BETA = 2
PAPER_LEAST_N = 238_084_900  # the first n with 4β² ≤ n


@dataclass(frozen=True)
class Schedule:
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
