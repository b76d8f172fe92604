"""Random numbers that depend only on a seed and a position, so no state is carried."""

import numpy as np

from .jit import inlined, kernel


@inlined
def _scramble(bits: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform_at(seed: int, position: int) -> float:
    """Return entry `position` of the seed's sequence of uniform numbers in [0, 1)."""
    stride = np.uint64(position + 1) * np.uint64(0x9E3779B97F4A7C15)
    return float(np.int64(_scramble(_scramble(np.uint64(seed)) + stride) >> np.uint64(11))) / 2**53


@kernel
def _fill(seeds: np.ndarray, start: int, values: np.ndarray) -> None:
    for row in range(len(seeds)):
        for column in range(values.shape[1]):
            values[row, column] = uniform_at(seeds[row], start + column)


def uniforms_at(seeds: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return entries `start` to `stop` of each seed's sequence, one row a seed."""
    values = np.empty((len(seeds), stop - start))
    _fill(seeds, start, values)
    return values
