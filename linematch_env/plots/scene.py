"""One moment of an episode, as every render mode shows it."""

from dataclasses import dataclass

import numpy as np

from ..evaluation.report import number
from ..problem.history import History
from .projection import Projection, project


@dataclass(frozen=True, eq=False)
class Scene:
    """What a frame holds. Requests are given by their index.

    Attributes:
        history: The episode so far.
        projection: Where each request stands in the picture.
        waiting: Those in the pool.
        new: The one to be decided on; empty once the episode has ended.
        last_match: The latest pair; empty before the first.
    """

    history: History
    projection: Projection
    waiting: np.ndarray
    new: np.ndarray
    last_match: np.ndarray

    @classmethod
    def of(cls, history: History) -> "Scene":
        return cls(
            history,
            project(history.problem.metric, history.requests),
            waiting=np.flatnonzero(history.partners < 0),
            new=np.arange(len(history.partners), len(history.requests)),
            last_match=history.matching[-1:].ravel(),
        )

    @property
    def remaining(self) -> int:
        return self.history.problem.n - len(self.history.partners)

    @property
    def pressure(self) -> float:
        """The pool's size over the requests left. At 1, every match is forced."""
        return len(self.waiting) / max(self.remaining, 1)

    def sides_of(self, requests: np.ndarray) -> np.ndarray:
        sides = self.history.sides
        return np.zeros(len(requests), int) if sides is None else sides[requests]

    def progress_text(self) -> str:
        n = self.history.problem.n
        step = f"Request {n - self.remaining + 1:,} of {n:,}"
        if not self.remaining:
            step = f"All {n:,} matched"
        elif self.history.sides is not None:
            step += f" (side {self.history.sides[-1]})"
        text = f"{step}   cost so far {number(self.history.cost)}"
        if len(self.last_match):
            earlier, later = self.history.requests[self.last_match]
            distance = self.history.problem.metric.distances(earlier, later).item()
            text += f"   last match {number(distance)}"
        return text

    def forcing_text(self) -> str:
        counts = f"{len(self.waiting):,} waiting, {self.remaining:,} left"
        if not self.remaining:
            return counts
        # A wait adds one to the pool and takes one from those left.
        waits = (self.remaining - len(self.waiting)) // 2
        return f"{counts}: " + (f"forced after {waits:,} more wait(s)" if waits else "forced")
