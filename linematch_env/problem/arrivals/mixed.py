"""The arrivals `mixed`: a random distribution in each episode, which sometimes drifts too.

The shipped agents train on them.
"""

import numpy as np

from ...support.errors import LineMatchError
from . import drifting
from .base import Draw
from .drifting import InTime, Noise, Pattern
from .varied import Varied

SPREAD = 0.25  # about that of `varied`


def _between(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _bursts(rng: np.random.Generator) -> Pattern:
    return drifting.bursts(_between(rng, 2, 80), _between(rng, 0.01, 0.6), rng.uniform(0.3, 1))


def _curved(size: float, power: float) -> Pattern:
    return lambda _, noise, n: noise(n) + size * np.linspace(0, 1, n) ** power


def _teeth(count: float, size: float, rise: float) -> Pattern:
    def pattern(rng: np.random.Generator, noise: Noise, n: int) -> np.ndarray:
        phases = (np.linspace(0, count, n) + rng.random()) % 1
        return noise(n) + size * np.interp(phases, [0, rise, 1], [0, 1, 0])

    return pattern


def _tethered(memory: float, jitter: float) -> Pattern:
    """A walk that is drawn back, and forgets where it was in about `memory` steps."""

    def pattern(rng: np.random.Generator, noise: Noise, n: int) -> np.ndarray:
        from scipy.signal import lfilter

        walked = lfilter([np.sqrt(2 / memory)], [1, 1 / memory - 1], noise(n))
        return walked + jitter * noise(n)

    return pattern


def _drift(rng: np.random.Generator, n: int) -> Pattern:
    match rng.integers(31):
        case 0 | 1 | 2:
            return drifting.trend(_between(rng, 0.3, 15))
        case 3 | 4 | 5:
            return drifting.trend(_between(rng, 15, 150))
        case 6 | 7 | 8 | 9:
            return drifting.walk(1, rng.random() ** 3 * 2)
        case 10:
            return drifting.walk(_between(rng, 0.3, 10) / np.sqrt(n), 1)
        case 11 | 12:
            return drifting.regimes(int(_between(rng, 2, 16)), _between(rng, 0.3, 5))
        case 13 | 14 | 15 | 16:
            return drifting.cycles(_between(rng, 0.7, 16), _between(rng, 0.4, 6), rng.random())
        case 17 | 18 | 19 | 20:
            power = _between(rng, 1.5, 4) if rng.random() < 0.8 else rng.uniform(0.4, 1.5)
            return _curved(_between(rng, 4, 40), power)
        case 21 | 22 | 23:
            return _teeth(_between(rng, 0.8, 8), _between(rng, 2, 10), rng.choice([0.5, 0.99]))
        case 24 | 25:
            return _tethered(_between(rng, 4, 100), rng.random() ** 2)
        case 26 | 27 | 28 | 29:  # neither slight nor plain at once, so the hardest to time
            return drifting.trend(_between(rng, 4, 12))
        case _:
            growth = rng.normal(0, 1.2)
            return lambda _, noise, n: noise(n) * np.exp(growth * np.linspace(-0.5, 0.5, n))


class Mixed(InTime):
    """A random distribution in each episode, some with a trend, walk, regimes, cycles or bursts.

    Args:
        share: The share of episodes that have such a pattern.
        plain: The share that are just uniform or normal. The rest are like `varied`.
    """

    is_mix = True

    def __init__(self, share: float = 0.4, plain: float = 0.0) -> None:
        if not (min(share, plain) >= 0 and share + plain <= 1):
            raise LineMatchError(
                f"mixed needs shares of at most 1 in all, not {share} and {plain}."
            )
        self.share, self.plain = share, plain

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        if (chance := rng.random()) >= 1 - self.plain:
            if rng.random() < 0.7:
                return self._stacked(lambda: rng.random(n))
            return self._stacked(lambda: rng.normal(0.5, SPREAD, n))
        if chance >= self.share:
            if (self.dim or 1) > 1 and rng.random() < 0.8:  # one distribution for all coordinates
                return Varied().draw(rng, n * (self.dim or 1), episode)[0].reshape(n, -1), None
            return self._stacked(lambda: Varied().draw(rng, n, episode)[0])
        kind = rng.random()
        # Both are drawn even if unused: skipping one would change what a seed gives.
        bursts, drift = _bursts(rng), _drift(rng, n)
        layers = []
        if kind < 0.3:
            layers.append(bursts)
        if kind > 0.18:
            layers.append(drift)
        return self._stacked(lambda: SPREAD * rng.choice([-1, 1]) * _layered(rng, layers, n))


def _layered(rng: np.random.Generator, layers: list[Pattern], n: int) -> np.ndarray:
    stock = Varied().draw(rng, 2 * n + 8, 0)[0]  # one distribution for the whole episode
    stock = (stock - stock.mean()) / (stock.std() or 1)

    def noise_under(count: int) -> Noise:
        if count == 0:
            return lambda size: rng.choice(stock, size, replace=False)
        return lambda size: layers[count - 1](rng, noise_under(count - 1), size)

    return noise_under(len(layers))(n)
