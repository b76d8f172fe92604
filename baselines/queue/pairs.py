"""Listing the pairs that a round may choose from, without listing every two who wait.

Pairs are given as an array of shape (2, count), of places in the pool.
"""

from functools import cache

import numpy as np

ROUNDING = 1e-12  # relative; the search goes so much farther, to miss nobody
FEW = 16  # up to so many, every two are listed sooner than those in reach


def _keys(groups: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """NumPy sorts complex numbers by their real parts first, so these sort by group first."""
    keys = groups.astype(complex)
    keys.imag = positions
    return keys


@cache
def _every_two(count: int) -> np.ndarray:
    return np.array(np.triu_indices(count, 1))


def pairs_within(
    reach: float, positions: np.ndarray, groups: np.ndarray, sides: np.ndarray | None
) -> np.ndarray:
    """Return, in sorted order, those of one group whose sides may meet, within `reach`.

    Some others may be among them.
    """
    if sides is None and len(groups) <= FEW:
        return _every_two(len(groups))
    places, keys = np.arange(len(groups)), _keys(groups, positions)
    # One side may be piling up, and its own pairs would then be nearly all of them.
    firsts, seconds = (
        (places, places) if sides is None else (places[sides == 0], places[sides == 1])
    )
    seconds = seconds[np.argsort(keys[seconds])]
    margins = reach + ROUNDING * (reach + np.abs(positions[firsts]))
    lows, highs = (_keys(groups[firsts], positions[firsts] + x) for x in (-margins, margins))
    starts, stops = keys[seconds].searchsorted(lows), keys[seconds].searchsorted(highs, "right")
    if sides is None:  # each pair is listed from its lower end alone
        starts = np.argsort(seconds) + 1
    counts = stops - starts
    first = firsts.repeat(counts)
    second = seconds[np.arange(len(first)) + (stops - counts.cumsum()).repeat(counts)]
    numbers = np.sort(np.minimum(first, second) * len(places) + np.maximum(first, second))
    return np.array(np.divmod(numbers, len(places)))


def neighbours(positions: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return those of one group who are next to each other on the line."""
    order = np.lexsort((positions, groups))
    return np.array([order[:-1], order[1:]])[:, groups[order[:-1]] == groups[order[1:]]]
