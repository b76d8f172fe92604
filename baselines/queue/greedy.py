"""The queue's `greedy` agent, which never waits for a better partner."""

from collections.abc import Callable

import numpy as np

from linematch_env.toolkit import inlined, queues


@inlined
def _nearest(seeds: np.ndarray, row: int, queue: queues.Queue) -> int:
    return queues.two_nearest(queue)[0]


class Greedy(queues.QueueAgent):
    """Matches the nearest waiting request whenever there is one."""

    is_thread_safe = True
    name = spec = "greedy"

    def __init__(self, problem: queues.QueueProblem) -> None:
        super().__init__(problem)

    @property
    def decision(self) -> Callable[..., int]:
        return _nearest
