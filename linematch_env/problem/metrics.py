"""Where requests live, and what it costs to match two of them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..support.errors import LineMatchError, as_floats
from .cost_function import FAULT, FIRST, SECOND, CostFunction, FunctionTable
from .restrictions import SHORT_ROW, avoids_late, may_meet

LINE, EUCLIDEAN, MANHATTAN, GREAT_CIRCLE, FINITE, SQEUCLIDEAN, CHEBYSHEV, FUNCTION = range(8)
NAMES = {
    "euclidean": EUCLIDEAN,
    "sqeuclidean": SQEUCLIDEAN,
    "manhattan": MANHATTAN,
    "chebyshev": CHEBYSHEV,
    "great-circle": GREAT_CIRCLE,
}
EARTH_RADIUS_KM = 6371.0088
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Metric:
    """A space with the cost of each pair, which an agent finds as `problem.metric`.

    That cost is called the pair's distance, whether or not it obeys the triangle inequality.
    A location is a row of `dim` floats. On the globe these are latitude and longitude in degrees,
    and distances are in kilometres. In a finite space, a location is the index of a node.

    Attributes:
        kind: LINE, FINITE, FUNCTION or one of `NAMES`. A game has it as `game.metric`.
        dim: The number of coordinates.
        matrix: The distances between the nodes of a finite space. Else it is empty.
        weights: What the difference in each coordinate is multiplied by, or None.
        function: The user's own cost, or None.
        is_metric: Whether the triangle inequality holds, and a location costs nothing to itself.
        may_forbid: Whether a cost of infinity is allowed, as it is in a queue.

    Example:
        >>> plane = Metric(EUCLIDEAN, dim=2)
        >>> plane.name, plane.bound
        ('euclidean', 1e+150)
    """

    kind: int = LINE
    dim: int = 1
    matrix: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    weights: np.ndarray | None = None
    function: CostFunction | None = None
    is_metric: bool = True
    may_forbid: bool = False

    @property
    def name(self) -> str:
        """One of `NAMES`, or "line", "finite" or "function"."""
        names = {kind: name for name, kind in NAMES.items()}
        return (names | {LINE: "line", FINITE: "finite", FUNCTION: "function"})[self.kind]

    @property
    def label(self) -> str:
        """The name with the weights, or the name of the function, for titles and messages."""
        if self.function is not None:
            return f"cost {self.function.name}"
        if self.weights is None:
            return self.name
        return f"{self.name}:weights={','.join(f'{each:g}' for each in self.weights)}"

    @property
    def cost_dimension(self) -> float:
        """How the share of arrivals within a cost c grows: as c to this power."""
        axes = self.dim if self.weights is None else int(np.count_nonzero(self.weights))
        return axes / 2 if self.kind == SQEUCLIDEAN else axes

    def equals(self, other: "Metric") -> bool:
        """Return whether `other` has the same locations, and the same cost for each pair."""
        digests = [each.function and each.function.digest for each in (self, other)]
        return (
            (self.kind, self.dim, digests[0]) == (other.kind, other.dim, digests[1])
            and np.array_equal(self.matrix, other.matrix)
            and np.array_equal(self.weights, other.weights)  # type: ignore[arg-type]
        )

    @cached_property
    def bound(self) -> float:
        """The largest magnitude of a coordinate: the edge of the space, or where costs overflow."""
        bounds = {GREAT_CIRCLE: 180.0, FINITE: max(len(self.matrix) - 1.0, 1.0)}
        bounds |= {EUCLIDEAN: 1e150, SQEUCLIDEAN: 1e140}
        heaviest = 1.0 if self.weights is None else max(float(self.weights.max()), 1.0)
        return bounds.get(self.kind, 1e300) / heaviest

    @cached_property
    def table(self) -> np.ndarray | None:
        """What compiled code needs to know of this cost, which a game has as `game.matrix`.

        It is None on the line, and the distances of a finite space. Otherwise it has a column for
        each coordinate: with no row, with the weights as one row, or as a `FunctionTable`.
        """
        if self.kind in (LINE, FINITE):
            return None if self.kind == LINE else self.matrix
        if self.function is not None:
            return FunctionTable.of(self.function, self.may_forbid)
        return np.zeros((0, self.dim)) if self.weights is None else self.weights[None].copy()

    def raise_noted_fault(self) -> None:
        """Raise the error for a faulty value of the user's function, if compiled code has met one.

        Compiled code cannot raise. It notes the pair in `table`, and takes it for very costly.
        """
        if self.function is not None and (table := self.table) is not None and table[FAULT, 0]:
            pair = np.array(table[FIRST]), np.array(table[SECOND])
            table[FAULT, 0] = 0
            self.between(*pair)
            # Two threads that note a pair at once may mix up their coordinates.
            raise LineMatchError(f"The cost function {self.function.name} gave a faulty value.")

    def raising_faults(self, kernel: Callable[..., T]) -> Callable[..., T]:
        """Return a kernel that is followed by `raise_noted_fault`, where that may have work."""
        if self.function is None:
            return kernel

        def checked(*arguments: object) -> T:
            result = kernel(*arguments)
            self.raise_noted_fault()
            return result

        return checked

    def check(self, locations: np.ndarray) -> None:
        """Refuse locations that are not in this space.

        Args:
            locations: An array with the coordinates on its last axis.

        Raises:
            LineMatchError: It names the first location at fault.

        Example:
            >>> Metric(GREAT_CIRCLE, dim=2).check(np.array([[51.5, -0.1]]))
        """
        if locations.ndim > 1 and locations.shape[-1] > self.dim:
            locations = locations[..., : self.dim]  # the other columns say who may meet whom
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
            a, b: Arrays of floats that broadcast together, of shape (..., pairs, dim). A queue's
                requests may have further columns, which say who may meet whom.

        Returns:
            The distances, in the broadcast shape without its last axis. They are infinite for
            pairs that may not meet.

        Example:
            >>> plane = Metric(EUCLIDEAN, dim=2)
            >>> plane.between(np.array([[0.0, 0.0]]), np.array([[3.0, 4.0]])).tolist()
            [5.0]
        """
        if min(a.shape[-1], b.shape[-1]) > self.dim:
            distances = self.between(a[..., : self.dim], b[..., : self.dim])
            return np.where(may_meet(a, b, self.dim), distances, np.inf)
        if self.function is not None:
            return self.function.between(a[..., : self.dim], b[..., : self.dim], self.may_forbid)
        if self.kind == FINITE:
            return self.matrix[a[..., 0].astype(int), b[..., 0].astype(int)]
        if self.kind == GREAT_CIRCLE:
            north, east = (np.sin(np.radians(a[..., axis] - b[..., axis]) / 2) for axis in (0, 1))
            narrowing = np.cos(np.radians(a[..., 0])) * np.cos(np.radians(b[..., 0]))
            chord = np.sqrt(north * north + narrowing * east * east)
            return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord, 1.0))
        total = np.zeros(np.broadcast_shapes(a.shape, b.shape)[:-1])
        for axis in range(self.dim):
            differences = np.asarray(a[..., axis] - b[..., axis], np.float64)
            if self.weights is not None:
                differences *= self.weights[axis]
            if self.kind == CHEBYSHEV:
                np.maximum(total, np.abs(differences), out=total)
            elif self.kind in (EUCLIDEAN, SQEUCLIDEAN):
                total += np.square(differences, out=differences)
            else:
                total += np.abs(differences, out=differences)
        return np.sqrt(total, out=total) if self.kind == EUCLIDEAN else total

    def among(self, requests: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Measure between rows of one array, without copying their lists of avoided players.

        Args:
            requests: A row for each, as `between` takes them.
            first, second: The numbers of each pair's two rows. They broadcast.

        Example:
            >>> Metric().among(np.array([[0.0], [3.0], [10.0]]), np.array([0]), np.array([1, 2]))
            array([ 3., 10.])
        """
        first, second, short = np.asarray(first), np.asarray(second), self.dim + SHORT_ROW
        if requests.shape[1] <= short:
            return self.between(requests.take(first, axis=0), requests.take(second, axis=0))
        distances = self.between(requests[first, :short], requests[second, :short])
        is_kept_apart = avoids_late(requests, first, second, self.dim)
        is_kept_apart |= avoids_late(requests, second, first, self.dim)
        return np.where(is_kept_apart, np.inf, distances)


def _largest_magnitude(values: np.ndarray) -> float:
    """Return the greatest absolute value, or NaN if there is any NaN."""
    if values.size > 4096:  # no copy of a large array
        return np.maximum(-values.min(), values.max())
    sizes = np.abs(values).ravel()
    return sizes[sizes.argmax()]  # a quarter of the time of `max`
