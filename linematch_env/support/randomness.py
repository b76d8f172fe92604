"""Random numbers that depend only on a seed and a position, so no state is carried."""

from enum import IntEnum

import numpy as np

from .jit import allocating_kernel, inlined


class Stream(IntEnum):
    """Purposes whose random numbers must never overlap, whatever the seeds."""

    SCORED = 1
    AGENT = 2
    TUNING = 3
    TRAINING = 4
    VALIDATION = 5


def generator(seed: int, stream: Stream, *position: int) -> np.random.Generator:
    """Return an independent generator for each combination of the arguments."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *position)))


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


@allocating_kernel
def uniforms_at(seeds: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return entries `start` to `stop` of each seed's sequence, one row a seed."""
    values = np.empty((len(seeds), stop - start))
    for row in range(len(seeds)):
        for position in range(start, stop):
            values[row, position - start] = uniform_at(seeds[row], position)
    return values
