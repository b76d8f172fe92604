"""Where requests live and how far apart they are."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import LineMatchError, as_floats, check_choice, check_integer

LINE, EUCLIDEAN, MANHATTAN, GREAT_CIRCLE, FINITE = range(5)
NAMES = {"euclidean": EUCLIDEAN, "manhattan": MANHATTAN, "great-circle": GREAT_CIRCLE}
EARTH_RADIUS_KM = 6371.0088
MAX_NODES = 5000  # of a distance matrix
TOLERANCE = 1e-6  # forgives a matrix that was rounded to float32
BLOCK = 16  # rows of a matrix that stay in the CPU's cache


@dataclass(frozen=True, eq=False)
class Metric:
    """A metric space, which an agent finds as `problem.metric`.

    A location is a row of `dim` floats. On the globe these are latitude and longitude in degrees,
    and distances are in kilometres. In a finite space, a location is the index of a node.

    Attributes:
        kind: LINE, EUCLIDEAN, MANHATTAN, GREAT_CIRCLE or FINITE. A game has it as `game.metric`.
        dim: The number of coordinates.
        matrix: The distances between the nodes of a finite space. Else it is empty.

    Example:
        >>> plane = Metric(EUCLIDEAN, dim=2)
        >>> plane.name, plane.bound
        ('euclidean', 1e+150)
    """

    kind: int = LINE
    dim: int = 1
    matrix: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))

    @property
    def name(self) -> str:
        """One of "line", "euclidean", "manhattan", "great-circle" and "finite"."""
        names = {kind: name for name, kind in NAMES.items()} | {LINE: "line", FINITE: "finite"}
        return names[self.kind]

    @cached_property
    def bound(self) -> float:
        """The largest magnitude of a coordinate: the edge of the space, or where costs overflow."""
        bounds = {EUCLIDEAN: 1e150, GREAT_CIRCLE: 180.0, FINITE: max(len(self.matrix) - 1.0, 1.0)}
        return bounds.get(self.kind, 1e300)

    def check(self, locations: np.ndarray) -> None:
        """Refuse locations that are not in this space.

        Args:
            locations: An array with the coordinates on its last axis.

        Raises:
            LineMatchError: It names the first location at fault.

        Example:
            >>> Metric(GREAT_CIRCLE, dim=2).check(np.array([[51.5, -0.1]]))
        """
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

    def locations(self, values: ArrayLike, what: str) -> np.ndarray:
        """Turn what a user has given into checked locations.

        Args:
            values: One location or several.
            what: What to call them in an error.

        Returns:
            An array of floats, of shape (locations, dim).

        Example:
            >>> Metric().locations([3, 8], "requests").tolist()
            [[3.0], [8.0]]
        """
        points = as_floats(values, what)
        if points.size % self.dim or (self.dim > 1 < points.ndim and points.shape[-1] != self.dim):
            raise LineMatchError(
                f"{what} must have {self.dim} coordinate(s) a location, not shape {points.shape}."
            )
        points = points.reshape(-1, self.dim)
        if points.size:
            self.check(points)
        return points

    def distances(self, rows: ArrayLike, columns: ArrayLike) -> np.ndarray:
        """Measure from each of some locations to each of some others.

        Args:
            rows, columns: One location or several. They are checked.

        Returns:
            A table with a row for each location in `rows`, and a column for each in `columns`.

        Example:
            >>> Metric().distances([0, 10], [1, 4, 10]).tolist()
            [[1.0, 4.0, 10.0], [9.0, 6.0, 0.0]]
        """
        return self.between(
            self.locations(rows, "rows")[:, None], self.locations(columns, "columns")
        )

    def between(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """Measure between locations pair by pair, without checking them.

        Args:
            a, b: Arrays of floats that broadcast together, of shape (..., pairs, dim).

        Returns:
            The distances, in the broadcast shape without its last axis.

        Example:
            >>> plane = Metric(EUCLIDEAN, dim=2)
            >>> plane.between(np.array([[0.0, 0.0]]), np.array([[3.0, 4.0]])).tolist()
            [5.0]
        """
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
    """Return the greatest absolute value, or NaN if there is any NaN."""
    if values.size > 4096:  # no copy of a large array
        return np.maximum(-values.min(), values.max())
    sizes = np.abs(values).ravel()
    return sizes[sizes.argmax()]  # a quarter of the time of `max`


def make_metric(metric: str | ArrayLike, dim: int | None, dim_of_arrivals: int | None) -> Metric:
    """Build a metric from an env's arguments.

    Args:
        metric: One of `NAMES`, or a square matrix of distances.
        dim: The number of coordinates, if the user has given it.
        dim_of_arrivals: The number that the arrivals have, if that is known. With neither, it is 2.
    """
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


def _checked_matrix(values: ArrayLike) -> np.ndarray:
    """Return a matrix of distances, made exactly symmetric, or say why it is not a metric."""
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
    # The largest distance is scaled to about 2^100, so that no sum overflows. Entries that are then
    # too small for float32 to judge are suspects anyway.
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
