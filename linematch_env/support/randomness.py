"""Generators whose numbers never overlap."""

from enum import IntEnum

import numpy as np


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
