"""Random generators that are independent of each other, although they come from one seed."""

import hashlib
from enum import IntEnum

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike


class Stream(IntEnum):
    """What random numbers are for. One seed gives each purpose an independent stream.

    This keeps an agent from being tuned or trained on the very episodes that it is scored on.
    """

    SCORED = 1
    AGENT = 2
    TUNING = 3
    TRAINING = 4
    VALIDATION = 5


def generator(seed: int, stream: Stream, *position: int) -> np.random.Generator:
    """Return an independent generator for each combination of the arguments."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *position)))


def agent_generator(seed: int) -> np.random.Generator:
    """Make the random generator for an agent's own choices.

    Use it in `reset(seed)`. An env draws its arrivals from `default_rng(seed)`, so an agent that
    did the same would draw the very numbers that place the requests.

    Args:
        seed: A whole number of at least 0.

    Returns:
        A generator that is fixed by `seed`, and independent of the env's.

    Example:
        >>> agent_generator(7).random() == agent_generator(7).random()
        True
        >>> agent_generator(7).random() == np.random.default_rng(7).random()
        False
    """
    return generator(seed, Stream.AGENT)


class _Hashed(ISeedSequence):
    """A seed sequence that takes its state from one hash, which is quicker than NumPy's own."""

    def __init__(self, seed: int) -> None:
        self.seed = seed

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> np.ndarray:
        return np.frombuffer(hashlib.blake2b(b"%x" % self.seed).digest(), dtype, n_words)


def branch_generator(seed: int) -> np.random.Generator:
    """Return a generator that is quicker to make than `default_rng(seed)`, and unrelated to it."""
    return np.random.Generator(np.random.SFC64(_Hashed(seed)))  # type: ignore[arg-type]
