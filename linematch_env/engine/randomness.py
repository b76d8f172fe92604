"""Random numbers that depend only on a seed and a position, so no state is carried."""

import numpy as np

from .jit import inlined, kernel

GOLDEN_STEP = 0x9E3779B97F4A7C15  # SplitMix64's step: 2^64 over the golden ratio


@inlined
def _scramble(bits: np.uint64) -> np.uint64:
    """Mix 64 bits. The shifts and factors are those of the generator SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform_at(seed: int, position: int) -> float:
    """Return one entry of a seed's sequence of uniform random numbers.

    An agent that draws by its seed and `game.status.t` makes the same moves however it is played.

    Args:
        seed: An integer, such as `seeds[row]` of those that `plan` receives.
        position: Which entry, from 0. The same arguments always give the same number.

    Returns:
        A number in [0, 1).

    Example:
        >>> 0 <= uniform_at(7, 0) < 1
        True
        >>> uniform_at(7, 0) == uniform_at(7, 0) != uniform_at(7, 1)
        True
    """
    stride = np.uint64(position + 1) * np.uint64(GOLDEN_STEP)
    # Dropping 11 of the 64 bits leaves the 53 that a float holds exactly.
    return float(np.int64(_scramble(_scramble(np.uint64(seed)) + stride) >> np.uint64(11))) / 2**53


@kernel
def _fill(seeds: np.ndarray, start: int, values: np.ndarray) -> None:
    for row in range(len(seeds)):
        for column in range(values.shape[1]):
            values[row, column] = uniform_at(seeds[row], start + column)


def uniforms_at(seeds: np.ndarray, start: int, stop: int) -> np.ndarray:
    """Return what `uniform_at` gives for many seeds and positions. This one is for Python to call.

    Args:
        seeds: A 1-D array of integers.
        start, stop: The positions, as for `range`.

    Returns:
        An array of shape (len(seeds), stop - start).

    Example:
        >>> values = uniforms_at(np.array([7, 8]), 2, 5)
        >>> print(values.shape, values[0, 0] == uniform_at(7, 2))
        (2, 3) True
    """
    values = np.empty((len(seeds), stop - start))
    _fill(seeds, start, values)
    return values
