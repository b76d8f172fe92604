"""One moment of an episode, as every render mode shows it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..problem.history import History
from ..problem.queue.history import LAST_CALL, WAITING, QueueHistory
from ..support.formatting import number
from .projection import Projection, project

TURNS = ("the end", "arrival of", "tick for", "last call for")


@dataclass(frozen=True, eq=False)
class Scene:
    """All that a rendered frame shows of one moment of an episode. Requests are given by index.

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
    def of(cls, history: Any) -> "Scene":
        """Return the latest moment of a history of any variant."""
        kind = SCENES[type(history)]
        new = kind.current_in(history)
        return kind(
            history,
            project(history.problem.metric, history.requests),
            np.setdiff1d(np.flatnonzero(history.partners == WAITING), new),
            new,
            last_match=history.matching[-1:].ravel(),
        )

    @staticmethod
    def current_in(history: Any) -> np.ndarray:
        """Return the request whose turn it is, as an array that is empty at the end."""
        return np.arange(len(history.partners), len(history.requests))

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
        return self._with_costs(step)

    def _with_costs(self, step: str) -> str:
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


class QueueScene(Scene):
    """The `Scene` of a queue, in which `new` is the request whose turn it is.

    It does not show n, because a queue's agent is not told how many requests will come.
    """

    history: Any

    @staticmethod
    def current_in(history: QueueHistory) -> np.ndarray:
        return np.array([] if history.current is None else [history.current], int)

    @property
    def pressure(self) -> float:
        """The share of its timeout that the current request has waited."""
        if self.history.turn == LAST_CALL:
            return 1.0
        return min(float(self.history.waits[self.new].sum()) / self.history.problem.timeout, 1.0)

    def progress_text(self) -> str:
        step = f"{self.history.now:,.1f} s: {TURNS[self.history.turn]}"
        if len(self.new):
            step += f" {self.new[0] + 1:,}"
            if self.history.sides is not None:
                step += f" (side {self.sides_of(self.new)[0]})"
        return self._with_costs(step)

    def forcing_text(self) -> str:
        counts = f"{len(self.waiting):,} other(s) waiting, {len(self.history.lost):,} lost"
        problem = self.history.problem
        waited = min(float(self.history.waits[self.new].sum()), problem.timeout)
        own = f"waited {waited:.3g}{f' of {problem.timeout:g}' * problem.has_timeout} s; "
        return own * len(self.new) + counts


SCENES: dict[type, type[Scene]] = {History: Scene, QueueHistory: QueueScene}
