"""The base classes of all arrivals, and `Sampler`, which makes arrivals of a user's function."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...support.errors import LineMatchError, as_floats
from ..definition import Problem
from ..restrictions import Restrictions

Draw = tuple[np.ndarray, np.ndarray | None]


class Arrivals(ABC):
    """A source of episodes: it says where the requests are, and in what order they come.

    A subclass implements `draw`. The other methods have defaults that suit made-up requests.
    """

    name = "custom"
    dim: int | None = None  # coordinates of a location, where the source fixes them
    is_ordered = False  # whether the order of an episode tells anything
    is_mix = False  # whether episodes differ so much that their costs do not compare
    locations: np.ndarray | None = None  # the rows, if these are data
    column_names: Sequence[str] = ()  # the names of the data's location columns
    restrictions: Restrictions | None = None  # who may meet whom, if the data's rows say so
    earlier: "Arrivals | None" = None  # the rows before these, if these are the held-out ones

    @abstractmethod
    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        """Draw the requests of one episode.

        Args:
            rng: The only source of randomness, so that a seed fixes the episode.
            n: The number of requests.
            episode: The episode's number. Data in file order takes its rows by it.

        Returns:
            The locations in order of arrival, of shape (n,) or (n, dim), and the side of each
            request, or None if the source has no sides.
        """

    def fill(
        self, rngs: Sequence[np.random.Generator], episodes: Iterable[int], rows: np.ndarray
    ) -> list[np.ndarray]:
        """Draw a batch of episodes in place, exactly as `draw` would one by one.

        Args:
            rngs: A generator for each episode.
            episodes: The number of each episode.
            rows: Receives the locations. Its shape is (episodes, n) or (episodes, n, dim).

        Returns:
            The sides of each episode, or an empty list if the source has no sides.
        """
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
        """Raise `LineMatchError` if this source cannot serve `problem`, as with too few rows."""

    def suggested_n(self) -> int:
        """Return the number of requests in an episode, for a user who gave no n."""
        return 100

    def distinct_episodes(self, n: int) -> int | None:
        """Count the episodes of `n` requests before the source starts over, or return None."""
        return None

    def notes(self, n: int) -> list[str]:
        """Return the remarks to print under results on episodes of `n` of these requests."""
        return []

    def for_practice(self) -> "Arrivals":
        """Return similar arrivals, on which an agent may tune its constants before it is scored."""
        return self

    def for_training(self, n: int) -> "Arrivals":
        """Return the arrivals to train on in episodes of `n`. Data leaves out its held-out rows."""
        return self.for_practice()


class Distribution(Arrivals):
    """Arrivals whose requests are independent draws from one distribution that agents may know.

    An agent receives this object if its constructor has an argument called `distribution`. To make
    your own, implement `sample`. Some baselines and bounds also need `cdf`, `mass` or `atoms`.

    Example:
        >>> class Triangle(Distribution):
        ...     def sample(self, rng, size):
        ...         return np.sqrt(rng.random(size))
        ...     def cdf(self, x):
        ...         return np.clip(x, 0, 1) ** 2
        >>> Triangle().sample(np.random.default_rng(0), 3).shape
        (3,)
        >>> Triangle().quantile_of(np.array([0.5]), tags=np.array([0.9]))
        array([0.25])
    """

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Draw `size` independent locations from `rng`, of shape (size,) or (size, dim)."""

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        """Return `n` independent locations, and None for their sides."""
        return self.sample(rng, n), None

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """Return P(X ≤ x) for each of the locations `x` on the line.

        Raises:
            LineMatchError: If the subclass does not implement it.
        """
        raise LineMatchError(f"The distribution {self.name!r} has no cumulative distribution.")

    def mass(self, x: np.ndarray) -> np.ndarray | float:
        """Return P(X = x) for each of the locations `x` on the line. By default it is 0."""
        return 0.0

    def atoms(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Return the sorted points and their probabilities, or None if there are too many."""
        return None

    def quantile_of(self, x: np.ndarray, tags: np.ndarray) -> np.ndarray:
        """Map draws to numbers that are uniform on [0, 1] and in the same order.

        Args:
            x: Locations on the line, drawn from this distribution.
            tags: A uniform random number for each. It breaks ties, by spreading the draws at one
                point over that point's share of [0, 1].

        Returns:
            The quantile of each location.
        """
        return self.cdf(x) - self.mass(x) * (1 - tags)


class Sampler(Arrivals):
    """Arrivals that your own function draws. No agent is told their distribution.

    A function passed as `arrivals` is wrapped in this class for you.

    Args:
        function: Called as `function(rng, n)` for each episode. It returns n locations in order of
            arrival, and must take all its randomness from `rng`.

    Example:
        >>> rising = Sampler(lambda rng, n: np.arange(n) + rng.random(n))
        >>> locations, sides = rising.draw(np.random.default_rng(0), n=4, episode=0)
        >>> locations.astype(int)
        array([0, 1, 2, 3])
    """

    def __init__(self, function: Callable[[np.random.Generator, int], ArrayLike]) -> None:
        if not callable(function):
            raise LineMatchError(f"A sampler is a function of (rng, n), not {function!r}.")
        self.function = function
        self.name = getattr(function, "__name__", "sampler")

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        """Return the function's locations, checked to be finite, and None for their sides."""
        return as_locations(self.function(rng, n), f"The sampler {self.name!r}"), None


def check_unrestricted(part: Arrivals, whole: str) -> None:
    """Refuse to build `whole`, which takes only locations, from rows that hold more."""
    if part.restrictions is not None:
        raise LineMatchError(
            f"{whole} takes only the locations of {part.name}, and would lose who may meet whom. "
            "Play that data itself, or load it without its groups, limits and players."
        )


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
