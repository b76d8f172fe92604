"""The waves that a crowd has set off, as `waves` keeps them in a queue's notes.

The notes are all that a live queue saves of an agent's memory. They list the time of each extra
wave, and then zeros. A wave of a named group has the group's number, negated, after its time.
"""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


class ExtraWave(NamedTuple):
    """A wave outside the schedule, for one group. The group is 0 for requests that have none."""

    time: float
    group: float


def read_waves(notes: np.ndarray) -> list[ExtraWave]:
    """Return the extra waves that the notes list, the earliest first."""
    numbers = notes.tolist()
    followed = zip(numbers, [*numbers[1:], 0.0], strict=True)
    return sorted(ExtraWave(time, max(-after, 0.0)) for time, after in followed if time > 0)


def write_waves(notes: np.ndarray, waves: Sequence[ExtraWave]) -> None:
    """List `waves`, which are in order, in the notes. If there are too many, keep the latest."""
    numbers: list[float] = []
    for time, group in reversed(waves):
        entry = [time, -group] if group else [time]
        if len(numbers) + len(entry) > len(notes):
            warnings.warn(
                f"waves remembers only {len(notes) // 2} extra waves of all groups together, so "
                "here the gap of those who wait longest grows too slowly. For the exact rule, play "
                "each group as a queue of its own.",
                RuntimeWarning,
                stacklevel=1,
            )
            break
        numbers += entry
    notes[:] = numbers + [0.0] * (len(notes) - len(numbers))
