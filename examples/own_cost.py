"""A variant of the problem in ten lines: rating gaps hurt more and more, and lag hurts the pair."""

import numpy as np

import linematch_env


def cost(a: np.ndarray, b: np.ndarray) -> float:
    """A location is a rating and a latency, each between 0 and 1."""
    return (a[0] - b[0]) ** 2 + 0.01 * max(a[1], b[1])


agents = ["ppo", "threshold", "greedy"]
table = linematch_env.compare(agents, n=50, episodes=100, env="MetricMatch-v0", metric=cost)
print(table[["agent", "ratio", "ratio_ci"]])
