"""Arrivals whose distribution changes within an episode.

A pattern is a function of `(rng, noise, n)` that returns an episode's n locations. `noise(size)`
gives draws of mean 0 and spread 1, and the result is in the same units. The docstring of each
function that makes a pattern is its line in `linematch list`.
"""

from collections.abc import Callable
from copy import copy

import numpy as np

from ...support.errors import LineMatchError, check_integer
from .base import Arrivals, Distribution, Draw

Noise = Callable[[int], np.ndarray]
Pattern = Callable[[np.random.Generator, Noise, int], np.ndarray]
MEASURED = 100_000  # draws from which a distribution's centre and spread are taken


def trend(size: float = 6.0) -> Pattern:
    """A distribution that moves steadily, by `size` of its spreads in an episode."""
    return lambda rng, noise, n: noise(n) + size * np.linspace(0, 1, n)


def walk(step: float = 1.0, jitter: float = 0.0) -> Pattern:
    """A random walk: the running sum of a distribution's draws, plus `jitter` times another."""
    return lambda rng, noise, n: step * np.cumsum(noise(n)) + jitter * noise(n)


def regimes(count: int = 4, size: float = 2.0) -> Pattern:
    """A distribution that jumps at random times, to `count` places about `size` spreads out."""
    if check_integer("count", count, 1) > 10**6:
        raise LineMatchError(f"regimes takes a count of at most 1,000,000, not {count:,}.")

    def pattern(rng: np.random.Generator, noise: Noise, n: int) -> np.ndarray:
        regime = np.searchsorted(np.sort(rng.random(count - 1)), np.linspace(0, 1, n))
        return noise(n) + rng.normal(0, abs(size), count)[regime]

    return pattern


def cycles(count: float = 3.0, size: float = 2.0, phase: float = 0.0) -> Pattern:
    """A distribution that swings `count` times in an episode, by `size` spreads each way."""
    return lambda rng, noise, n: (
        noise(n) + size * np.sin(2 * np.pi * (count * np.linspace(0, 1, n) + phase))
    )


def bursts(length: float = 8.0, width: float = 0.05, share: float = 1.0) -> Pattern:
    """Runs of about `length` near one place, as of one player; a `share` of requests joins in."""
    if not (length >= 1 and 0 <= share <= 1):
        raise LineMatchError("bursts needs a length of at least 1, and a share from 0 to 1.")

    def pattern(rng: np.random.Generator, noise: Noise, n: int) -> np.ndarray:
        runs = np.cumsum(rng.random(n) < 1 / length)
        places = noise(n + 1)[runs] + width * rng.standard_normal(n)
        return np.where(rng.random(n) < share, places, noise(n))

    return pattern


PATTERNS: dict[str, Callable[..., Pattern]] = {
    each.__name__: each for each in (trend, walk, regimes, cycles, bursts)
}


class InTime(Arrivals):
    """The base of made-up arrivals that change over time, and so are not i.i.d.

    In several dimensions, each coordinate is drawn as a sequence of its own.
    """

    is_ordered = True

    def in_space(self, dim: int) -> "InTime":
        """Return a copy whose locations have `dim` coordinates."""
        lifted = copy(self)
        lifted.dim = dim
        return lifted

    def _stacked(self, axis: Callable[[], np.ndarray]) -> Draw:
        if (self.dim or 1) == 1:
            return axis(), None
        return np.column_stack([axis() for _ in range(self.dim or 1)]), None


class Patterned(InTime):
    """Arrivals made by moving a base distribution along one of the `PATTERNS`.

    The base's draws are standardised, passed through the pattern, and scaled back. No agent is told
    the pattern or the base.
    """

    def __init__(self, name: str, options: dict[str, float], base: Distribution) -> None:
        if base.dim is not None and base.dim > 1:
            raise LineMatchError(f"{name} needs a base distribution of single numbers.")
        PATTERNS[name](**options)  # bad options fail now, not at the first draw
        self.name = self.kind = name  # `name` may later become the whole spec
        self.options = options
        self.base = base
        sample = base.sample(np.random.default_rng(0), MEASURED)
        low, high = np.quantile(sample, [0.1587, 0.8413])
        # Two digits make these exactly 1 and 0 for the standard normal.
        self.spread = float(f"{(high - low) / 2 or sample.std() or 1:.2g}")
        self.centre = round(sample.mean() / self.spread, 2) * self.spread

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        """Return `n` locations that run through the pattern once, and None for their sides."""

        def noise(size: int) -> np.ndarray:
            return (self.base.sample(rng, size) - self.centre) / self.spread

        pattern = PATTERNS[self.kind](**self.options)
        return self._stacked(lambda: self.centre + self.spread * pattern(rng, noise, n))
