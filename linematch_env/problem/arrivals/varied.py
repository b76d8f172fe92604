"""A new random distribution for every episode: what the shipped agents train on."""

import numpy as np

from .base import Arrivals, Draw


def _shape(rng: np.random.Generator, size: int) -> np.ndarray:
    """Draw from one random family, at a width of about 1."""
    match int(rng.integers(14)):
        case 0 | 1:
            return rng.normal(0.5, 0.2, size)
        case 2:
            a, b = np.exp(rng.uniform(-0.9, 1.8, 2))
            return rng.beta(a, b, size)
        case 3:
            shape = np.exp(rng.uniform(-0.5, 2.5))
            return rng.gamma(shape, 0.2 / np.sqrt(shape), size)
        case 4:
            sigma = rng.uniform(0.2, 1.0)
            return rng.lognormal(0, sigma, size) * 0.2 / (sigma * np.exp(sigma))
        case 5:
            return 0.5 + 0.1 * rng.standard_t(rng.uniform(2.5, 8), size)
        case 6:
            alpha = rng.uniform(2.2, 5)
            return 0.04 * alpha * rng.pareto(alpha, size)
        case _:
            return rng.random(size)


def _picks(rng: np.random.Generator, count: int, evenness: float, n: int) -> np.ndarray:
    """Choose among `count` by random odds, as `rng.choice` does after its slow checks."""
    odds = rng.dirichlet(np.full(count, evenness)).cumsum()
    return (odds / odds[-1]).searchsorted(rng.random(n), "right")


def _clustered(rng: np.random.Generator, n: int) -> np.ndarray:
    count = int(rng.integers(2, 9))
    chosen = _picks(rng, count, 1.5, n)
    widths = np.exp(rng.uniform(-5, -0.5) + rng.normal(0, 0.5, count))
    return rng.uniform(0, 1.3, count)[chosen] + widths[chosen] * _shape(rng, n)


def _tied(rng: np.random.Generator, n: int) -> np.ndarray:
    count = int(np.exp(rng.uniform(1, 4.5)))
    return _shape(rng, count)[_picks(rng, count, 2.0, n)]


class Varied(Arrivals):
    """Another distribution in each episode: flat, skewed, heavy-tailed, clustered or tied."""

    dim = 1

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        kind, rounding, spike, mirror = rng.random(4).tolist()
        if kind < 0.75:
            locations = _shape(rng, n)
        elif kind < 0.92:
            locations = _clustered(rng, n)
        else:
            locations = _tied(rng, n)
        if rounding < 0.2:
            steps = np.exp(rng.uniform(1.5, 8))
            locations = np.rint(locations * steps) / steps
        if spike < 0.08:
            locations[rng.random(n) < rng.uniform(0.02, 0.4)] = locations[0]
            rng.shuffle(locations)
        return -locations if mirror < 0.5 else locations, None
