"""The record of one episode, finished or not."""

from dataclasses import dataclass

import numpy as np

from .definition import Problem
from .state import Games


@dataclass(frozen=True, eq=False)
class History:
    """What has happened so far. It holds no request that is yet to come.

    Attributes:
        problem: The public facts of the episode.
        requests: (arrived, dim) locations: the settled requests, then the current one, if any.
        sides: The side of each of those, or None.
        partners: For each settled request, its partner's index, or -1 while it waits.
        cost: The cost so far.
    """

    problem: Problem
    requests: np.ndarray
    sides: np.ndarray | None
    partners: np.ndarray
    cost: float

    @classmethod
    def of(cls, problem: Problem, games: Games, row: int) -> "History":
        t, cost = games.status["t"][row], float(games.status["cost"][row])
        sides = games.sides[row, : t + 1].copy() if problem.bipartite else None
        requests, partners = games.requests[row, : t + 1].copy(), games.partners[row, :t].copy()
        return cls(problem, requests, sides, partners, cost)

    @property
    def matching(self) -> np.ndarray:
        """(matches, 2) indices of the earlier and the later request, in order of matching."""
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
