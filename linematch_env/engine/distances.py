"""One distance at a time, for compiled code. `Metric.distances` gives the same in NumPy."""

import math

import numpy as np

from ..problem.metrics import EARTH_RADIUS_KM, EUCLIDEAN, FINITE, GREAT_CIRCLE
from .intrinsics import keep_small
from .jit import inlined, subroutine


@subroutine
def _general_distance(kind: int, matrix: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    """Return the distance in any metric. On the globe, this is the haversine formula."""
    keep_small()
    if kind == FINITE:
        return matrix[int(a[0]), int(b[0])]
    if kind == GREAT_CIRCLE:
        north = math.sin(math.radians(a[0] - b[0]) / 2)
        east = math.sin(math.radians(a[1] - b[1]) / 2)
        narrowing = math.cos(math.radians(a[0])) * math.cos(math.radians(b[0]))
        chord = math.sqrt(north * north + narrowing * east * east)
        return 2 * EARTH_RADIUS_KM * math.asin(min(chord, 1.0))
    total = 0.0
    for axis in range(len(a)):
        difference = abs(a[axis] - b[axis])
        total += difference * difference if kind == EUCLIDEAN else difference
    return math.sqrt(total) if kind == EUCLIDEAN else total


@inlined
def distance(kind: int, matrix: np.ndarray | None, a: np.ndarray, b: np.ndarray) -> float:
    """Return the distance between two locations.

    Args:
        kind: The game's `metric`.
        matrix: The game's `matrix`. It is None on the line, where numba then compiles only the
            first case.
        a, b: Locations, of shape (dim,).
    """
    if matrix is None:
        return abs(a[0] - b[0])
    if kind == EUCLIDEAN and len(a) == 2:  # the plane is worth sparing a call
        return math.sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]))
    return _general_distance(kind, matrix, a, b)
