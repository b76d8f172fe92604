"""Telling the groups of a queue's requests apart, for an agent's work in Python."""

import numpy as np

from ..problem.queue.definition import QueueProblem
from ..problem.restrictions import GROUP, NO_CODE


def groups_of(problem: QueueProblem, requests: np.ndarray) -> np.ndarray:
    """Return a number for the group of each request. Only those with the same number may meet.

    Args:
        problem: The queue.
        requests: Whole rows of `Queues.requests`, or of a run's instances.

    Returns:
        Floats, in the shape of `requests` without its last axis: 0 for no group, and else above 0.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=3, group=["eu", "us", "eu"])
        >>> _ = env.reset(seed=0)
        >>> groups = groups_of(env.unwrapped.problem, game_of(env).requests)
        >>> (groups == groups[0]).tolist()
        [True, False, True]
    """
    if requests.shape[-1] == problem.metric.dim:
        return np.full(requests.shape[:-1], NO_CODE)
    return requests[..., problem.metric.dim + GROUP]
