"""Named arrivals that stress an algorithm. Each docstring is its line in `linematch list`."""

import numpy as np

from ...support.errors import LineMatchError, check_integer
from ..definition import Problem
from .base import Arrivals, Distribution, Draw
from .distributions import Blend, Empirical, Normal, Scipy


def clusters(count: int = 4, width: float = 0.001) -> Distribution:
    """Tight normal clusters of standard deviation `width`, one unit apart."""
    if check_integer("count", count, 1) > 10_000:
        raise LineMatchError(f"clusters takes a count of at most 10,000, not {count:,}.")
    return Blend([Normal(centre, width) for centre in range(count)])


def heavy_tail(alpha: float = 2.5) -> Distribution:
    """A Pareto tail of index `alpha`; at 2 or below, costs have no variance."""
    from scipy.stats import pareto

    return Scipy(pareto(alpha))


def point_masses() -> Distribution:
    """Five unevenly spaced points with unequal probabilities."""
    return Empirical([0.0, 0.1, 0.5, 0.55, 1.0], [0.3, 0.1, 0.25, 0.3, 0.05])


def grid(points: int = 8) -> Distribution:
    """Equally likely, equally spaced points from 0 to 1."""
    if check_integer("points", points, 1) > 10**7:
        raise LineMatchError("A grid has at most 10,000,000 points; use 'uniform' instead.")
    return Empirical(np.linspace(0, 1, points))


def ratings(mean: float = 1500.0, sd: float = 300.0) -> Distribution:
    """Bell-shaped whole-number ratings, with many ties."""
    if not 1 <= sd <= 10**5:
        raise LineMatchError(f"ratings needs an sd from 1 to 100,000, not {sd}.")
    if not abs(mean) <= 1e15:  # beyond it, floats skip whole numbers
        raise LineMatchError(f"ratings needs a mean within ±1e15, not {mean}.")
    points = np.arange(round(mean - 6 * sd), round(mean + 6 * sd) + 1)
    return Empirical(points, np.exp(-0.5 * ((points - mean) / sd) ** 2))


class _Impossibility(Arrivals):
    """The hard instances of the paper's Theorem 2: four requests and n - 4 zeros, shuffled."""

    dim = 1

    def __init__(self, epsilon: float, last_two: tuple[float, float]) -> None:
        if not 0 < epsilon < 0.25:
            raise LineMatchError(f"epsilon must lie between 0 and 1/4, not {epsilon}.")
        self.four = [0.5, 0.5 + epsilon, *last_two]

    def check(self, problem: Problem) -> None:
        if problem.n < 4:
            raise LineMatchError(f"{self.name} needs n of at least 4.")

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        locations = np.zeros(n)
        locations[rng.choice(n, 4, replace=False)] = self.four
        return locations, None


def i1(epsilon: float = 0.01) -> Arrivals:
    """Theorem 2's I₁ in random order: zeros, and two each of 1/2 and 1/2 + ε."""
    return _Impossibility(epsilon, (0.5, 0.5 + epsilon))


def i2(epsilon: float = 0.01) -> Arrivals:
    """Theorem 2's I₂ in random order: zeros, 1/2, 1/2 + ε, 1 − ε and 1."""
    return _Impossibility(epsilon, (1 - epsilon, 1.0))
