"""The `steps` of the queue's `window`: the gaps that are allowed from stated waits on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Self

import numpy as np

from linematch_env import LineMatchError
from linematch_env.toolkit import check_nonnegative, subroutine

AGE, GAP, WIDEST = range(3)  # the columns of `Steps.table`
HAIR = 1e-9  # of a step's age, by which rounding may make a tick early
HOW_TO_WRITE = (
    "For a gap of 50 after 5 s and 100 after 15 s, write steps=50@5/100@15, or in Python "
    "steps={5: 50, 15: 100}."
)


@dataclass(frozen=True, repr=False)
class Steps:
    """Allowed gaps, each of which replaces the last once the wait reaches its age.

    Attributes:
        ages: Seconds above 0, in rising order.
        gaps: The gap from each age on. Infinity allows any distance.
    """

    ages: tuple[float, ...]
    gaps: tuple[float, ...]

    @classmethod
    def read(cls, given: str | Mapping[float, float]) -> Self:
        """Read `"gap@age/gap@age"`, or a mapping from each age to its gap."""
        try:
            pairs = list(given.items()) if isinstance(given, Mapping) else _pairs_in(given)
        except (AttributeError, ValueError):
            raise LineMatchError(f"Cannot read steps={given!r}. {HOW_TO_WRITE}") from None
        ages = tuple(check_nonnegative("A step's age", age) for age, _ in pairs)
        gaps = tuple(_checked_gap(gap) for _, gap in pairs)
        if not ages or any(earlier >= later for earlier, later in pairwise((0.0, *ages))):
            raise LineMatchError(
                f"steps need ages above 0 in rising order, unlike {given!r}. {HOW_TO_WRITE} "
                "Before the first step, `gap` holds."
            )
        return cls(ages, gaps)

    def __repr__(self) -> str:
        """Return the text that `read` takes, which is how an agent's `spec` shows the steps."""
        steps = zip(self.gaps, self.ages, strict=True)
        return "/".join("@".join(repr(x).removesuffix(".0") for x in step) for step in steps)

    @property
    def shortest(self) -> float:
        """The seconds for which the briefest gap holds, that before the first step included."""
        return min(later - earlier for earlier, later in pairwise((0.0, *self.ages)))

    def table(self, first_gap: float) -> np.ndarray:
        """Return a row for age 0 and for each step: its AGE, its GAP, and the WIDEST so far."""
        gaps = (first_gap, *self.gaps)
        return np.column_stack([(0.0, *self.ages), gaps, np.maximum.accumulate(gaps)])


def _pairs_in(text: str) -> list[tuple[float, float]]:
    steps = (step.split("@") for step in text.split("/"))
    return [(float(age), float(gap)) for gap, age in steps]


def _checked_gap(gap: object) -> float:
    if isinstance(gap, Real) and gap == math.inf:
        return math.inf
    return check_nonnegative("A step's gap, unless it is inf,", gap)


@subroutine
def gaps_after(table: np.ndarray, wait: float, interpolates: int) -> tuple[float, float]:
    """Return the gap that is allowed after `wait` seconds, and the widest up to then."""
    last = 0
    while last + 1 < len(table) and wait >= table[last + 1, AGE] * (1 - HAIR):
        last += 1
    gap = table[last, GAP]
    if interpolates and last + 1 < len(table):
        rise = table[last + 1, GAP] - gap
        seconds = table[last + 1, AGE] - table[last, AGE]
        gap += rise * max(wait - table[last, AGE], 0.0) / seconds
    return gap, max(gap, table[last, WIDEST])
