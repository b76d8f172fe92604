"""Reading the restrictions of a queue's requests, for an agent's work in Python."""

import numpy as np

from ..problem.queue.definition import QueueProblem
from ..problem.restrictions import (
    FIRST_AVOIDED,
    GROUP,
    HIGHEST,
    LOWEST,
    NO_CODE,
    PLAYER,
    UNBOUNDED,
)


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


def have_limits(problem: QueueProblem, requests: np.ndarray) -> np.ndarray:
    """Return whether each request limits the ratings that it `accepts`.

    Args:
        problem, requests: As in `groups_of`.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=2, accepts=([1200, -np.inf], None))
        >>> _ = env.reset(seed=0)
        >>> have_limits(env.unwrapped.problem, game_of(env).requests).tolist()
        [True, False]
    """
    columns = requests[..., problem.metric.dim :]
    if not columns.shape[-1]:
        return np.zeros(requests.shape[:-1], bool)
    return (columns[..., LOWEST] > -UNBOUNDED) | (columns[..., HIGHEST] < UNBOUNDED)


def differ_only_by_group(problem: QueueProblem, requests: np.ndarray) -> bool:
    """Return whether no restriction but their groups can keep any of these requests apart.

    Args:
        problem: The queue.
        requests: A table of whole rows of `Queues.requests`.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("QueueMatch-v0", n=2, player=["ann", "ann"])
        >>> _ = env.reset(seed=0)
        >>> differ_only_by_group(env.unwrapped.problem, game_of(env).requests)
        False
    """
    columns = requests[:, problem.metric.dim :]
    if not columns.shape[1]:
        return True
    players = columns[columns[:, PLAYER] != NO_CODE, PLAYER]
    do_avoid = columns[:, FIRST_AVOIDED : FIRST_AVOIDED + 1].any()
    are_distinct = len(np.unique(players)) == len(players)
    return bool(are_distinct and not do_avoid and not have_limits(problem, requests).any())
