"""One distance at a time, for compiled code. `Metric.between` gives the same in NumPy.

Every function here takes a game's `metric` as `kind`, and its `matrix`. That is None on the line,
where numba then compiles only the line's case. `Metric.table` says what it holds elsewhere.
"""

import math

import numpy as np

from ..problem.cost_function import ADDRESS, FAULT, FIRST, MAY_FORBID, SECOND
from ..problem.metrics import (
    CHEBYSHEV,
    EARTH_RADIUS_KM,
    EUCLIDEAN,
    FINITE,
    FUNCTION,
    GREAT_CIRCLE,
    MANHATTAN,
)
from ..problem.restrictions import FIRST_AVOIDED, GROUP, HIGHEST, LOWEST, NO_CODE, PLAYER
from .intrinsics import flattened, keep_small
from .jit import inlined, subroutine
from .pointers import call_on_arrays

FAULTY_COST = 1e100  # stands in for a faulty value of the user's function, until Python raises


@inlined
def coordinates_in(kind: int, matrix: np.ndarray | None) -> int:
    """Return how many columns of a request are its location. Any others are its restrictions."""
    if matrix is None:
        return 1
    return 1 if kind == FINITE else matrix.shape[1]


@subroutine
def _avoids(own: np.ndarray, player: float, dim: int) -> bool:
    keep_small()
    for column in range(dim + FIRST_AVOIDED, len(own)):
        if own[column] == NO_CODE or own[column] == player:  # the rest is padding
            return own[column] != NO_CODE
    return False


@inlined
def _accepts(own: np.ndarray, other: np.ndarray, dim: int) -> bool:
    """Return whether one request's limits and list let it meet another."""
    has_list = len(own) > dim + FIRST_AVOIDED and own[dim + FIRST_AVOIDED] != NO_CODE
    is_within = own[dim + LOWEST] <= other[0] <= own[dim + HIGHEST]
    return is_within and not (has_list and _avoids(own, other[dim + PLAYER], dim))


@inlined
def may_meet(a: np.ndarray, b: np.ndarray, dim: int) -> bool:
    """Return whether the restrictions of two requests, which must have some, allow a match."""
    if a[dim + GROUP] != b[dim + GROUP] or NO_CODE != a[dim + PLAYER] == b[dim + PLAYER]:
        return False
    return _accepts(a, b, dim) and _accepts(b, a, dim)


@inlined
def _own_cost(table: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    """Call the user's function. A faulty value is noted, for `Metric.raise_noted_fault`."""
    cost = call_on_arrays(np.int64(table[ADDRESS, 0]), a, b)
    if cost < np.inf or (cost == np.inf and table[MAY_FORBID, 0]):
        return cost
    if not table[FAULT, 0]:
        table[FAULT, 0] = 1
        for axis in range(table.shape[1]):
            table[FIRST, axis], table[SECOND, axis] = a[axis], b[axis]
    return FAULTY_COST


@subroutine
def _general_distance(kind: int, matrix: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    """Return the distance off the line. On the globe, this is the haversine formula."""
    keep_small()
    dim = coordinates_in(kind, matrix)
    if len(a) > dim and not may_meet(a, b, dim):
        return np.inf
    if kind == FINITE:
        return matrix[int(a[0]), int(b[0])]
    if kind == FUNCTION:
        return _own_cost(matrix, a, b)
    if kind == GREAT_CIRCLE:
        north = math.sin(math.radians(a[0] - b[0]) / 2)
        east = math.sin(math.radians(a[1] - b[1]) / 2)
        narrowing = math.cos(math.radians(a[0])) * math.cos(math.radians(b[0]))
        chord = math.sqrt(north * north + narrowing * east * east)
        return 2 * EARTH_RADIUS_KM * math.asin(min(chord, 1.0))
    total = 0.0
    for axis in range(dim):
        difference = abs(a[axis] - b[axis])
        total = with_difference(kind, total, difference * weight_of(matrix, axis))
    return math.sqrt(total) if kind == EUCLIDEAN else total


@inlined
def weight_of(matrix: np.ndarray, axis: int) -> float:
    """Return the weight of a coordinate in a named metric."""
    return matrix[0, axis] if len(matrix) else 1.0


@inlined
def with_difference(kind: int, total: float, difference: float) -> float:
    """Add one coordinate's difference to a distance, of which a Euclidean one takes the root."""
    if kind == MANHATTAN:
        return total + difference
    return max(total, difference) if kind == CHEBYSHEV else total + difference * difference


@inlined
def distance(kind: int, matrix: np.ndarray | None, a: np.ndarray, b: np.ndarray) -> float:
    """Return the cost of matching two requests, given their rows; infinity if they may not meet."""
    if matrix is None:
        return abs(a[0] - b[0]) if len(a) == 1 or may_meet(a, b, 1) else np.inf
    if kind == EUCLIDEAN and len(a) == 2 and not len(matrix):  # the plane is worth sparing a call
        return math.sqrt((a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]))
    return _general_distance(kind, matrix, a, b)


@inlined
def fill_distances(
    kind: int, matrix: np.ndarray | None, rows: np.ndarray, own: int, first: int, out: np.ndarray
) -> None:
    """Fill `out` with the distances from the row `own` to those from `first` on.

    All but the last of these loops run in vector instructions.
    """
    here, flat, count = rows[own], flattened(rows[first:]), np.uint64(len(out))
    if matrix is None:
        if len(here) == 1:
            x = here[0]
            for index in range(count):
                out[index] = abs(flat[index] - x)
            return
    elif kind == EUCLIDEAN and not len(matrix) and len(here) == matrix.shape[1]:
        if len(here) == 2:
            x, y = here[0], here[1]
            for index in range(count):
                east, north = flat[index + index] - x, flat[index + index + np.uint64(1)] - y
                out[index] = math.sqrt(east * east + north * north)
            return
        out[:] = 0.0
        for axis in range(np.uint64(len(here))):
            x = here[axis]
            for index in range(count):
                out[index] += (rows[np.uint64(first) + index, axis] - x) ** 2
        for index in range(count):
            out[index] = math.sqrt(out[index])
        return
    for index in range(count):
        out[index] = distance(kind, matrix, here, rows[np.uint64(first) + index])
