"""The interfaces of arrivals, and those that only wrap something else."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import LineMatchError, as_floats
from ..definition import Problem

Draw = tuple[np.ndarray, np.ndarray | None]


class Arrivals(ABC):
    """A source of request sequences."""

    name = "custom"
    dim: int | None = None  # coordinates of a location, where the source fixes them
    is_ordered = False  # whether the order of an episode tells anything
    is_mix = False  # whether episodes differ so much that their costs do not compare
    locations: np.ndarray | None = None  # the rows, if these are data
    column_names: Sequence[str] = ()  # the names of the data's location columns
    earlier: "Arrivals | None" = None  # the rows before these, if these are the held-out ones

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        """Return n locations in order of arrival, and their sides if the source has them."""

    def fill(
        self, rngs: Sequence[np.random.Generator], episodes: Iterable[int], rows: np.ndarray
    ) -> list[np.ndarray]:
        """Draw an episode into each of `rows`. Return their sides, if the source has them."""
        all_sides = []
        for rng, episode, row in zip(rngs, episodes, rows, strict=True):
            locations, sides = self.draw(rng, len(row), episode)
            if locations.shape != row.shape:
                raise LineMatchError(
                    f"The arrivals must give locations of shape {row.shape}, not {locations.shape}."
                )
            row[:] = locations
            if sides is not None:
                all_sides.append(sides)
        return all_sides

    def check(self, problem: Problem) -> None:  # noqa: B027
        """Refuse a problem that this source cannot serve."""

    def suggested_n(self) -> int:
        return 100

    def distinct_episodes(self, n: int) -> int | None:
        """Count the episodes before the source repeats itself, if it does."""
        return None

    def notes(self, n: int) -> list[str]:
        """Say what a reader of results on these arrivals should know."""
        return []

    def for_practice(self) -> "Arrivals":
        """Return arrivals of the same kind to tune on."""
        return self

    def for_training(self, n: int) -> "Arrivals":
        """Return the arrivals that a run learns from."""
        return self.for_practice()


class Distribution(Arrivals):
    """Known i.i.d. arrivals. Agents that declare it receive this object."""

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draw `size` independent locations."""

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        return self.sample(rng, n), None

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """Return P(X ≤ x), on the line."""
        raise LineMatchError(f"The distribution {self.name!r} has no cumulative distribution.")

    def mass(self, x: np.ndarray) -> np.ndarray | float:
        """Return P(X = x), on the line."""
        return 0.0

    def atoms(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the sorted points and their probabilities, if there are finitely many."""
        return None

    def quantile_of(self, x: np.ndarray, tags: np.ndarray) -> np.ndarray:
        """Map draws to uniform numbers in order, spreading each atom by uniform `tags`."""
        return self.cdf(x) - self.mass(x) * (1 - tags)


class Sampler(Arrivals):
    """Your own `function(rng, n)`, which returns n locations. No agent is told its law."""

    def __init__(self, function: Callable[[np.random.Generator, int], ArrayLike]) -> None:
        if not callable(function):
            raise LineMatchError(f"A sampler is a function of (rng, n), not {function!r}.")
        self.function = function
        self.name = getattr(function, "__name__", "sampler")

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        return as_locations(self.function(rng, n), f"The sampler {self.name!r}"), None


def as_locations(values: object, what: str) -> np.ndarray:
    """Copy `values` into finite floats of shape (count,) or (count, dim)."""
    locations = as_floats(values, what)
    if locations.ndim not in (1, 2) or locations.size == 0:
        raise LineMatchError(
            f"{what} must give a list of locations, not an array of shape {locations.shape}."
        )
    if not np.isfinite(locations).all():
        index = np.argwhere(~np.isfinite(locations))[0][0]
        raise LineMatchError(
            f"{what} must give finite locations (no NaN or infinity), "
            f"but entry {index} is {locations[index]}."
        )
    return locations[:, 0] if locations.shape[1:] == (1,) else locations


def dim_of(locations: np.ndarray) -> int:
    return 1 if locations.ndim == 1 else locations.shape[1]
