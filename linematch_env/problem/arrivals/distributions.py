"""Distributions for i.i.d. arrivals."""

from collections.abc import Iterable, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import LineMatchError
from .base import Distribution, as_locations, dim_of

MAX_ATOMS = 100_000

GUIDED = 300  # from so many draws on, a lookup table is quicker than a binary search
MOST_CELLS = 2**22  # in that table


def _probabilities(weights: ArrayLike | None, count: int) -> np.ndarray:
    values = np.ones(count) if weights is None else as_locations(weights, "weights")
    if values.shape != (count,) or values.min() < 0 or values.sum() == 0:
        raise LineMatchError(f"weights must be {count} numbers, none negative and not all zero.")
    return values / values.sum()


def _pick(uniforms: np.ndarray, cumulative: np.ndarray) -> np.ndarray:
    return np.searchsorted(cumulative[:-1], uniforms, side="right")


class Uniform(Distribution):
    """Uniform between `low` and `high`."""

    def __init__(self, low: float = 0.0, high: float = 1.0) -> None:
        if not -np.inf < low < high < np.inf:
            raise LineMatchError(f"uniform needs finite low < high, not {low} and {high}.")
        self.low, self.width = low, high - low
        self.is_unit = (low, high) == (0, 1)

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.low + self.width * rng.random(size)

    def fill(
        self, rngs: Sequence[np.random.Generator], episodes: Iterable[int], rows: np.ndarray
    ) -> list[np.ndarray]:
        for rng, row in zip(rngs, rows, strict=True):
            rng.random(None, np.float64, row)
        if not self.is_unit:
            rows *= self.width
            rows += self.low
        return []

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return np.clip((x - self.low) / self.width, 0, 1)


class Normal(Distribution):
    """Normal with mean `loc` and standard deviation `scale`."""

    def __init__(self, loc: float = 0.0, scale: float = 1.0) -> None:
        if not (np.isfinite(loc) and 0 < scale < np.inf):
            raise LineMatchError(f"normal needs a finite loc and scale > 0, not {loc}, {scale}.")
        self.loc, self.scale = loc, scale

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return rng.normal(self.loc, self.scale, size)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        from scipy.special import ndtr

        return ndtr((x - self.loc) / self.scale)


class _StandardForm(NamedTuple):
    """A SciPy distribution taken apart, so that it can be drawn from without SciPy's checks.

    Those checks take ten times as long as 100 draws. `fill` does what `rvs` does after them: it
    draws from `family` with these `shapes`, multiplies by `scale` and adds `loc`.
    """

    family: Any
    shapes: Any
    loc: float
    scale: float

    def fill(self, rngs: Sequence[np.random.Generator], rows: np.ndarray) -> list[np.ndarray]:
        draw = partial(self.family._rvs, *self.shapes, size=rows.shape[1:])
        for row, rng in enumerate(rngs):
            rows[row] = draw(random_state=rng)
        rows *= self.scale
        rows += self.loc
        return []


class Scipy(Distribution):
    """An adapter for any `scipy.stats` distribution: frozen, multivariate or a random variable."""

    def __init__(self, scipy_object: Any) -> None:
        self.scipy_object = scipy_object
        self.name = getattr(
            getattr(scipy_object, "dist", scipy_object), "name", type(scipy_object).__name__
        )
        try:
            trial = self.sample(np.random.default_rng(0), 2)
        except (TypeError, ValueError) as error:
            raise LineMatchError(f"Cannot draw from {self.name!r}: {error}") from error
        self.dim = dim_of(trial) if trial.ndim > 1 else None
        self.is_discrete = (
            trial.ndim == 1 and hasattr(scipy_object, "pmf") and scipy_object.pmf(trial[0]) > 0
        )

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        if hasattr(self.scipy_object, "rvs"):
            return np.asarray(self.scipy_object.rvs(size=size, random_state=rng), dtype=np.float64)
        return np.asarray(self.scipy_object.sample(size, rng=rng), dtype=np.float64)

    def fill(
        self, rngs: Sequence[np.random.Generator], episodes: Iterable[int], rows: np.ndarray
    ) -> list[np.ndarray]:
        if self._standard_form is None:
            return super().fill(rngs, episodes, rows)
        return self._standard_form.fill(rngs, rows)

    @cached_property
    def _standard_form(self) -> "_StandardForm | None":
        """Return the shortcut past `rvs`, if a trial shows that it draws just the same."""
        theirs, ours = np.random.default_rng(0), np.random.default_rng(0)
        rows = np.empty((2, 50))
        try:
            shapes, loc, scale, _ = self.scipy_object.dist._parse_args_rvs(
                *self.scipy_object.args, **self.scipy_object.kwds, size=None
            )
            form = _StandardForm(self.scipy_object.dist, shapes, float(loc), float(scale))
            form.fill([ours, ours], rows)
        except Exception:  # these are SciPy's private parts, and not every distribution has them
            return None
        is_same = all(np.array_equal(row, self.sample(theirs, len(row))) for row in rows)
        return form if is_same and ours.random() == theirs.random() else None

    def cdf(self, x: np.ndarray) -> np.ndarray:
        return self.scipy_object.cdf(x)

    def mass(self, x: np.ndarray) -> np.ndarray | float:
        return self.scipy_object.pmf(x) if self.is_discrete else 0.0

    def atoms(self) -> tuple[np.ndarray, np.ndarray] | None:
        if not self.is_discrete:
            return None
        low, high = self.scipy_object.support()
        listed = getattr(getattr(self.scipy_object, "dist", self.scipy_object), "xk", None)
        if listed is not None:
            points = listed + (low - listed[0])
        elif high - low < MAX_ATOMS:
            points = np.arange(low, high + 1)
        else:
            return None
        return points.astype(np.float64), self.scipy_object.pmf(points)


class Empirical(Distribution):
    """A distribution on the given values: each request is an independent draw of one of them.

    Args:
        values: Numbers, or rows of coordinates. A value that is repeated is that much more likely.
        weights: How likely each entry of `values` is, in proportion. By default all are equal.

    Attributes:
        points: The distinct values, sorted.
        probabilities: The probability of each point.

    Example:
        >>> ratings = Empirical([1500, 1200, 1500, 1800])
        >>> ratings.atoms()
        (array([1200., 1500., 1800.]), array([0.25, 0.5 , 0.25]))
    """

    name = "empirical"

    def __init__(self, values: ArrayLike, weights: ArrayLike | None = None) -> None:
        locations = as_locations(values, "An empirical distribution")
        axis = 0 if locations.ndim > 1 else None
        self.points, which = np.unique(locations, axis=axis, return_inverse=True)
        self.probabilities = np.bincount(which.ravel(), _probabilities(weights, len(locations)))
        self.cumulative = np.cumsum(self.probabilities)
        self.dim = dim_of(locations) if locations.ndim > 1 else None

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draw `size` of the points from `rng`, with replacement."""
        return self._points_at(rng.random(size))

    def fill(
        self, rngs: Sequence[np.random.Generator], episodes: Iterable[int], rows: np.ndarray
    ) -> list[np.ndarray]:
        """Draw an episode into each of `rows`, looking up all their points at once."""
        uniforms = np.empty(rows.shape[:2])
        Uniform().fill(rngs, episodes, uniforms)
        rows[:] = self._points_at(uniforms.ravel()).reshape(rows.shape)
        return []

    def _points_at(self, uniforms: np.ndarray) -> np.ndarray:
        if len(uniforms) < GUIDED or len(self.points) > MOST_CELLS // 4:
            return self.points[_pick(uniforms, self.cumulative)]
        picks = self._guide.take((uniforms * len(self._guide)).astype(np.intp))
        unsure = np.flatnonzero(picks < 0)
        picks[unsure] = _pick(uniforms[unsure], self.cumulative)
        return self.points.take(picks, axis=0)

    @cached_property
    def _guide(self) -> np.ndarray:
        """For each of many equal cells of [0, 1), the point that all of it picks, or else -1."""
        cells = min(2 ** (len(self.points).bit_length() + 5), MOST_CELLS)
        ends = _pick(np.arange(cells + 1) / cells, self.cumulative).astype(np.int32)
        return np.where(ends[:-1] == ends[1:], ends[:-1], -1)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """Return the probability of the points at or below each of `x`."""
        count = np.searchsorted(self.points, x, side="right")
        return np.where(count > 0, self.cumulative[count - 1], 0.0)

    def mass(self, x: np.ndarray) -> np.ndarray:
        """Return the probability of each of `x`, which is 0 unless it is one of the points."""
        index = np.minimum(np.searchsorted(self.points, x), len(self.points) - 1)
        return np.where(self.points[index] == x, self.probabilities[index], 0.0)

    def atoms(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the distinct points, sorted, and their probabilities."""
        return self.points, self.probabilities


class Blend(Distribution):
    """A weighted mixture of `Distribution` objects. Its subclass `Mixture` also takes names."""

    name = "mixture"

    def __init__(
        self, components: Sequence[Distribution], weights: ArrayLike | None = None
    ) -> None:
        self.components = components
        dims = {component.dim for component in self.components}
        if len(dims) != 1:
            raise LineMatchError("A mixture needs one or more components of the same dimension.")
        self.dim = dims.pop()
        self.weights = _probabilities(weights, len(self.components))

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Choose a component for each of `size` locations, and draw the location from it."""
        chosen = _pick(rng.random(size), np.cumsum(self.weights))
        locations = np.empty(size if self.dim is None else (size, self.dim))
        for index, component in enumerate(self.components):
            rows = np.flatnonzero(chosen == index)
            if len(rows):
                locations[rows] = component.sample(rng, len(rows))
        return locations

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """Return P(X ≤ x) for each of `x`: the weighted mean over the components."""
        return np.asarray(sum(weight * part.cdf(x) for weight, part in self._parts()))

    def mass(self, x: np.ndarray) -> np.ndarray | float:
        """Return P(X = x) for each of `x`: the weighted mean over the components."""
        return sum(weight * part.mass(x) for weight, part in self._parts())

    def atoms(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return all components' points and probabilities, or None if any has infinitely many."""
        points, masses = [], []
        for weight, part in self._parts():
            if (atoms := part.atoms()) is None:
                return None
            points.append(atoms[0])
            masses.append(weight * atoms[1])
        return Empirical(np.concatenate(points), np.concatenate(masses)).atoms()

    def _parts(self) -> list[tuple[float, Distribution]]:
        return list(zip(self.weights, self.components, strict=True))


class Coordinates(Distribution):
    """Points whose coordinates are independent draws from one distribution."""

    def __init__(self, coordinate: Distribution, dim: int) -> None:
        self.coordinate = coordinate
        self.name = coordinate.name
        self.dim = self.axes = dim

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return self.coordinate.sample(rng, size * self.axes).reshape(size, self.axes)

    def fill(
        self, rngs: Sequence[np.random.Generator], episodes: Iterable[int], rows: np.ndarray
    ) -> list[np.ndarray]:
        return self.coordinate.fill(rngs, episodes, rows.reshape(len(rows), -1))


class Globe(Distribution):
    """Uniform on the sphere, as (latitude, longitude) in degrees."""

    name = "uniform"
    dim = 2

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        height, turn = rng.uniform(-1, 1, (2, size))
        return np.column_stack([np.degrees(np.arcsin(height)), 180 * turn])
