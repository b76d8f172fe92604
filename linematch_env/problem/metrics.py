"""Where requests live and how far apart they are."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..support.errors import LineMatchError, check_choice, check_integer
from ..support.jit import allocating_kernel, inlined, subroutine
from ..support.machine import keep_small

LINE, EUCLIDEAN, MANHATTAN, GREAT_CIRCLE, FINITE = range(5)
NAMES = {"euclidean": EUCLIDEAN, "manhattan": MANHATTAN, "great-circle": GREAT_CIRCLE}
EARTH_RADIUS_KM = 6371.0088
MAX_NODES = 5000


@dataclass(frozen=True, eq=False)
class Metric:
    """A metric space. A location is a row of `dim` floats; in a finite one, a node's index."""

    kind: int = LINE
    dim: int = 1
    matrix: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def name(self) -> str:
        names = {kind: name for name, kind in NAMES.items()} | {LINE: "line", FINITE: "finite"}
        return names[self.kind]

    @property
    def bound(self) -> float:
        """The largest magnitude of a coordinate, beyond which costs would overflow."""
        bounds = {EUCLIDEAN: 1e150, GREAT_CIRCLE: 180.0, FINITE: max(len(self.matrix) - 1.0, 1.0)}
        return bounds.get(self.kind, 1e300)

    def check(self, locations: np.ndarray) -> None:
        """Refuse locations, with coordinates on the last axis, that are not in this space."""
        if self.kind == GREAT_CIRCLE:
            valid = np.abs(locations) <= (90.0, 180.0)
            rule = "(latitude, longitude) in degrees, within ±90 and ±180"
        elif self.kind == FINITE:
            valid = (locations >= 0) & (locations < len(self.matrix))
            valid &= locations == np.floor(locations)
            rule = f"node numbers from 0 to {len(self.matrix) - 1}"
        elif -self.bound <= locations.min() and locations.max() <= self.bound:
            return
        else:
            valid = np.abs(locations) <= self.bound
            rule = f"finite (no NaN or infinity) and within ±{self.bound:g}"
        if not valid.all():
            index = tuple(np.argwhere(~valid)[0][:-1])
            found = ", ".join(f"{value:g}" for value in locations[index])
            which = f"request {index[-1]}" if index else "the request"
            raise LineMatchError(f"Locations must be {rule}, but {which} is at {found}.")

    def distances(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Return the distance from each location in `rows` to each in `columns`."""
        a, b = (np.array(x, dtype=np.float64).reshape(-1, self.dim) for x in (rows, columns))
        return _distances(self.kind, self.matrix, a, b)


def make_metric(metric: Any, dim: int | None, dim_of_arrivals: int | None) -> Metric:
    """Build a metric from a name or a distance matrix."""
    if not isinstance(metric, str):
        made = Metric(FINITE, 1, _checked_matrix(metric))
    elif NAMES[check_choice("metric", metric, NAMES)] == GREAT_CIRCLE:
        made = Metric(GREAT_CIRCLE, 2)
    else:
        chosen = (dim_of_arrivals or 2) if dim is None else check_integer("dim", dim, 1)
        made = Metric(NAMES[metric], chosen)
    if dim is not None and dim != made.dim:
        raise LineMatchError(f"The {made.name} metric has dim={made.dim}, not {dim}.")
    return made


def _checked_matrix(values: Any) -> np.ndarray:
    try:
        matrix = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise LineMatchError(f"metric must be a name or a distance matrix: {error}") from error
    if matrix.ndim != 2 or not 1 <= len(matrix) == matrix.shape[1] <= MAX_NODES:
        raise LineMatchError(
            f"A distance matrix must be square, with 1 to {MAX_NODES} rows, "
            f"but this one has shape {matrix.shape}."
        )

    def refuse(faults: np.ndarray, rule: str) -> None:
        if faults.any():
            i, j = np.argwhere(faults)[0]
            raise LineMatchError(
                f"The matrix is not a metric: {rule}, but d({i}, {j}) = {matrix[i, j]:g}."
            )

    refuse(~((matrix >= 0) & (matrix <= 1e300)), "distances must be finite and not negative")
    refuse(np.diag(np.diag(matrix) != 0), "the diagonal must be zero")
    refuse(~np.isclose(matrix, matrix.T, rtol=1e-6, atol=0), "it must be symmetric")
    matrix = np.minimum(matrix, matrix.T)
    i, via, j = _shortcut(matrix)
    if i >= 0:
        raise LineMatchError(
            f"The matrix is not a metric: d({i}, {j}) = {matrix[i, j]:g} breaks the triangle "
            f"inequality, as the way through {via} is {matrix[i, via] + matrix[via, j]:g}. "
            "scipy.sparse.csgraph.shortest_path turns edge lengths into a metric."
        )
    return matrix


@allocating_kernel
def _shortcut(matrix: np.ndarray) -> tuple[int, int, int]:
    for i in range(len(matrix)):
        direct = matrix[i, :i] * (1 - 1e-6)  # forgives float32 rounding
        for via in range(len(matrix)):
            first, second, found = matrix[i, via], matrix[via], False
            for j in range(i):
                found |= first + second[j] < direct[j]
            if found:
                return i, via, int(np.argmin(second[:i] - direct))
    return -1, -1, -1


@subroutine
def _general_distance(kind: int, matrix: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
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
        gap = abs(a[axis] - b[axis])
        total += gap * gap if kind == EUCLIDEAN else gap
    return math.sqrt(total) if kind == EUCLIDEAN else total


@inlined
def distance(kind: int, matrix: np.ndarray, a: np.ndarray, b: np.ndarray) -> float:
    return abs(a[0] - b[0]) if kind == LINE else _general_distance(kind, matrix, a, b)


@allocating_kernel
def _distances(kind: int, matrix: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    table = np.empty((len(rows), len(columns)))
    for i in range(len(rows)):
        for j in range(len(columns)):
            table[i, j] = distance(kind, matrix, rows[i], columns[j])
    return table
