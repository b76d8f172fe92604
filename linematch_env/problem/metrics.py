"""Where requests live and how far apart they are."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..support.errors import LineMatchError, as_floats, check_choice, check_integer

LINE, EUCLIDEAN, MANHATTAN, GREAT_CIRCLE, FINITE = range(5)
NAMES = {"euclidean": EUCLIDEAN, "manhattan": MANHATTAN, "great-circle": GREAT_CIRCLE}
EARTH_RADIUS_KM = 6371.0088
MAX_NODES = 5000
TOLERANCE = 1e-6  # forgives a matrix that was rounded to float32
BLOCK = 16  # rows of a matrix that stay in the CPU's cache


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

    @cached_property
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
        elif _largest_magnitude(locations) <= self.bound:
            return
        else:
            valid = np.abs(locations) <= self.bound
            rule = f"finite (no NaN or infinity) and within ±{self.bound:g}"
        if not valid.all():
            index = tuple(np.argwhere(~valid)[0][:-1])
            found = ", ".join(f"{value:g}" for value in locations[index])
            which = f"request {index[-1]}" if index else "the request"
            raise LineMatchError(f"Locations must be {rule}, but {which} is at {found}.")

    def locations(self, values: Any, what: str) -> np.ndarray:
        """Return `values` as rows of coordinates, if they are locations in this space."""
        points = as_floats(values, what)
        if points.size % self.dim or (self.dim > 1 < points.ndim and points.shape[-1] != self.dim):
            raise LineMatchError(
                f"{what} must have {self.dim} coordinate(s) a location, not shape {points.shape}."
            )
        points = points.reshape(-1, self.dim)
        if points.size:
            self.check(points)
        return points

    def distances(self, rows: Any, columns: Any) -> np.ndarray:
        """Return the distance from each location in `rows` to each in `columns`."""
        return self.between(
            self.locations(rows, "rows")[:, None], self.locations(columns, "columns")
        )

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Measure between checked locations, pair by pair. Coordinates are on the last axis."""
        if self.kind == FINITE:
            return self.matrix[a[..., 0].astype(int), b[..., 0].astype(int)]
        if self.kind == GREAT_CIRCLE:
            north, east = (np.sin(np.radians(a[..., axis] - b[..., axis]) / 2) for axis in (0, 1))
            narrowing = np.cos(np.radians(a[..., 0])) * np.cos(np.radians(b[..., 0]))
            chord = np.sqrt(north * north + narrowing * east * east)
            return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord, 1.0))
        total = np.zeros(np.broadcast_shapes(a.shape, b.shape)[:-1])
        for axis in range(self.dim):
            differences = a[..., axis] - b[..., axis]
            total += (np.square if self.kind == EUCLIDEAN else np.abs)(differences, out=differences)
        return np.sqrt(total, out=total) if self.kind == EUCLIDEAN else total


def _largest_magnitude(values: np.ndarray) -> float:
    """Any NaN gives NaN."""
    if values.size > 4096:  # no copy of a large array
        return np.maximum(-values.min(), values.max())
    sizes = np.abs(values).ravel()
    return sizes[sizes.argmax()]  # a quarter of the time of `max`


def make_metric(metric: Any, dim: int | None, dim_of_arrivals: int | None) -> Metric:
    """Build a metric from a name or a distance matrix."""
    dim = None if dim is None else check_integer("dim", dim, 1)
    if not isinstance(metric, str):
        made = Metric(FINITE, 1, _checked_matrix(metric))
    elif NAMES[check_choice("metric", metric, NAMES)] == GREAT_CIRCLE:
        made = Metric(GREAT_CIRCLE, 2)
    else:
        made = Metric(NAMES[metric], dim or dim_of_arrivals or 2)
    if dim is not None and dim != made.dim:
        raise LineMatchError(f"The {made.name} metric has dim={made.dim}, not {dim}.")
    return made


def _checked_matrix(values: Any) -> np.ndarray:
    matrix = as_floats(values, "A metric that is no name")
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
    refuse(~np.isclose(matrix, matrix.T, rtol=TOLERANCE, atol=0), "it must be symmetric")
    matrix = np.minimum(matrix, matrix.T, order="C")
    i, via, j = _shortcut(matrix)
    if i >= 0:
        raise LineMatchError(
            f"The matrix is not a metric: d({i}, {j}) = {matrix[i, j]:g} breaks the triangle "
            f"inequality, as the way through {via} is {matrix[i, via] + matrix[via, j]:g}. "
            "scipy.sparse.csgraph.shortest_path turns edge lengths into a metric."
        )
    return matrix


def _shortcut(matrix: np.ndarray) -> tuple[int, int, int]:
    """Find i, via and j that break the triangle inequality, or give three times -1."""
    # float32 is twice as quick. It only points out suspects, so its rounding does no harm.
    scaled = np.ldexp(matrix, 100 - np.frexp(matrix.max())[1]).astype(np.float32)
    for first in range(0, len(matrix), BLOCK):
        block = scaled[first : first + BLOCK]
        ways = np.empty_like(block)
        for i in range(first + 1, len(matrix)):
            shortest, direct = np.add(block, scaled[i], out=ways).min(axis=1), block[:, i]
            suspects = (shortest < direct * (1 - TOLERANCE / 2)) | (direct < 1e-30)
            for j in first + np.flatnonzero(suspects):
                via = int(np.argmin(matrix[i] + matrix[j]))
                if matrix[i, via] + matrix[j, via] < matrix[i, j] * (1 - TOLERANCE):
                    return i, via, int(j)
    return -1, -1, -1
