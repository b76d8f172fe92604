"""Choosing an agent's constants on instances that are not scored."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np

from linematch_env.toolkit import CompiledAgent, Instances, Problem

Practice = Callable[[int], Any]
# Long jumps come first: a constant that is far too small has no effect, and so no slope.
FACTORS = ((4.0, 16.0, 64.0, 256.0), (2.0,), (1.4,), (1.15,))
MAX_MOVES = 12  # at each stage


def practice_instances(problem: Problem, practice: Practice) -> Instances:
    requests = 100_000 if problem.on_line else 10_000
    return practice(max(requests // problem.n, 1))


def tune(
    build: Callable[..., CompiledAgent],
    instances: Instances,
    given: Sequence[float | None],
    guesses: Sequence[float],
    stages: Sequence[Sequence[float]] = FACTORS,
) -> list[float]:
    """Fill in the constants not `given`, by a pattern search from `guesses` on the mean cost."""
    seeds = np.arange(len(instances.requests))

    @cache  # each move's neighbours include the point that it came from
    def cost(*constants: float) -> float:
        return float(build(*constants).play(instances, seeds).status["cost"].mean())

    best = [guess if value is None else value for value, guess in zip(given, guesses, strict=True)]
    free = [index for index, value in enumerate(given) if value is None]
    least = cost(*best)
    for factors in stages:
        for _ in range(MAX_MOVES):
            trials = [
                [value * step if index == moved else value for index, value in enumerate(best)]
                for moved in free
                for factor in factors
                for step in (factor, 1 / factor)
            ]
            lowest, trial = min((cost(*trial), trial) for trial in trials)
            if lowest >= least:
                break
            least, best = lowest, trial
    return best
