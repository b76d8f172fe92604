"""The record of one episode, finished or not."""

from dataclasses import dataclass

import numpy as np

from .definition import Problem


@dataclass(frozen=True, eq=False)
class History:
    """What has happened so far. It holds no request that is yet to come.

    Attributes:
        problem: The public facts of the episode.
        requests: The locations, of shape (arrived, dim): those of the requests whose turn has
            ended, and then that of the current one, if there is one.
        sides: The side of each of those, or None.
        partners: For each request whose turn has ended, its partner's index, or -1 while it waits.
        cost: The cost so far.
    """

    problem: Problem
    requests: np.ndarray
    sides: np.ndarray | None
    partners: np.ndarray
    cost: float

    @property
    def matching(self) -> np.ndarray:
        """The earlier and the later request of each match, in order of matching: (matches, 2)."""
        later = np.flatnonzero(
            (self.partners >= 0) & (self.partners < np.arange(len(self.partners)))
        )
        return np.column_stack([self.partners[later], later])

    @property
    def pool_sizes(self) -> np.ndarray:
        """The size of the pool before each step, and after the last one played."""
        changes = np.ones(len(self.partners), np.int64)
        changes[self.matching[:, 1]] = -1
        return np.r_[0, np.cumsum(changes)]

    @property
    def forced(self) -> np.ndarray:
        """For each row of `matching`, whether the rules forced it."""
        later = self.matching[:, 1]
        return self.pool_sizes[later] == self.problem.n - later
