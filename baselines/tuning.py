"""Choosing an agent's constants on instances that are not scored."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache

import numpy as np

from linematch_env.toolkit import CompiledAgent, Instances, Practice, Problem

# Long jumps come first: a constant that is far too small has no effect, and so no slope.
FACTORS = ((4.0, 16.0, 64.0, 256.0), (2.0,), (1.4,), (1.15,))
MAX_MOVES = 12  # with each group of factors


def practice_instances(problem: Problem, practice: Practice) -> Instances:
    requests = 100_000 if problem.on_line else 10_000
    return practice(max(requests // problem.n, 1))


def tune(
    build: Callable[..., CompiledAgent],
    practice: Practice,
    instances: Instances,
    given: Sequence[float | None],
    guesses: Sequence[float],
) -> list[float]:
    """Fill in the constants not `given`, for the least mean cost on these episodes."""
    seeds = np.arange(len(instances.requests))

    def mean_cost(*constants: float) -> float:
        return float(build(*constants).play(instances, seeds).status["cost"].mean())

    return pattern_search(mean_cost, given, guesses, FACTORS, practice.map)


def pattern_search(
    objective: Callable[..., float],
    given: Sequence[float | None],
    guesses: Sequence[float],
    factor_groups: Sequence[Sequence[float]],
    map_trials: Callable[..., Iterable[float]] = map,
) -> list[float]:
    """Scale one free constant at a time by each group's factors, while that lowers `objective`."""
    cost = cache(objective)  # each move's neighbours include the point that it came from
    best = [guess if value is None else value for value, guess in zip(given, guesses, strict=True)]
    free = [index for index, value in enumerate(given) if value is None]
    least = cost(*best)
    for factors in factor_groups:
        for _ in range(MAX_MOVES):
            trials = [
                [value * step if index == moved else value for index, value in enumerate(best)]
                for moved in free
                for factor in factors
                for step in (factor, 1 / factor)
            ]
            costs = map_trials(lambda trial: cost(*trial), trials)
            lowest, trial = min(zip(costs, trials, strict=True))
            if lowest >= least:
                break
            least, best = lowest, trial
    return best
