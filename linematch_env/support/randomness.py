"""Generators whose numbers never overlap."""

import hashlib
from enum import IntEnum

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from numpy.typing import DTypeLike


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


def agent_generator(seed: int) -> np.random.Generator:
    """Return a generator for an agent. `default_rng(seed)` would give an env's very arrivals."""
    return generator(seed, Stream.AGENT)


class _Hashed(ISeedSequence):
    def __init__(self, seed: int) -> None:
        self.seed = seed

    def generate_state(self, n_words: int, dtype: DTypeLike = np.uint32) -> np.ndarray:
        return np.frombuffer(hashlib.blake2b(b"%x" % self.seed).digest(), dtype, n_words)


def branch_generator(seed: int) -> np.random.Generator:
    """Return a generator that is quicker to make than `default_rng(seed)`, and unrelated to it."""
    return np.random.Generator(np.random.SFC64(_Hashed(seed)))  # type: ignore[arg-type]
