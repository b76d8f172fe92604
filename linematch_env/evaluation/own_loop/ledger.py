"""Which of the scored episodes one policy has played, and what came of each.

An episode is claimed by the first env that takes a step in it, and counts only there. Until then it
may be given to any number of envs, as libraries reset envs that they never step. Once all are
claimed, envs are given repeats that do not count, since an automatic reset needs an episode.
"""

from abc import ABC, abstractmethod
from collections import deque
from typing import Any

import numpy as np

from ...problem.definition import Instances, Problem, taken
from ...problem.queue.definition import QueueInstances, QueueProblem
from ...problem.queue.runs import Run
from ...scoring.audit import Matchings, Scores
from ...scoring.queue import audit as queue_scores
from ...scoring.queue.outcome import WIDENING, Outcome, first_margin, needs_wider_margin
from ...support.errors import LineMatchError
from ...variants import variant_of


class Ledger(ABC):
    """The account of one policy. Episodes are known by their numbers.

    Attributes:
        under_way: The episodes that are claimed, and not finished.
        abandoned: Those that were claimed, and will never be finished.
        steps: How many calls of `step` have gone into claimed episodes.
    """

    def __init__(self, label: str, problem: Any, count: int) -> None:
        self.label, self.problem = label, problem
        self._fresh, self._offered = deque(range(count)), dict[int, None]()
        self.under_way: set[int] = set()
        self.abandoned: set[int] = set()
        self.steps = self._repeated = 0

    @property
    def remaining(self) -> int:
        return len(self._fresh) + len(self._offered) + len(self.under_way)

    def is_unclaimed(self, episode: int) -> bool:
        return episode in self._offered

    def next_episode(self) -> int:
        """Offer a new episode; or else one that is offered already; or else a repeat."""
        if not (self._fresh or self._offered):
            return self._repeated
        episode = self._fresh.popleft() if self._fresh else next(iter(self._offered))
        self._offered.pop(episode, None)
        self._offered[episode] = None  # it goes to the back, so that the others are offered first
        return episode

    def claim(self, episode: int) -> bool:
        """Return whether the caller's play of this episode is the one that counts."""
        if episode not in self._offered:
            return False
        del self._offered[episode]
        self.under_way.add(episode)
        return True

    def abandon(self, episode: int) -> None:
        self.under_way.discard(episode)
        self.abandoned.add(episode)

    def finish(self, episode: int, games: Any, row: int, overridden: int) -> None:
        self._keep(episode, games, row, overridden)
        self.under_way.discard(episode)
        self._repeated = episode

    def simulated_problem(self, problem: Problem) -> Problem:
        """Return what the simulator of an env with this problem must play, to hold the episodes."""
        return problem

    @abstractmethod
    def instances_for(self, episodes: list[int], games: Any, rows: np.ndarray) -> Any:
        """Return these episodes, to be given into `rows` of `games`."""

    @abstractmethod
    def _keep(self, episode: int, games: Any, row: int, overridden: int) -> None: ...

    @abstractmethod
    def scores(self) -> Any:
        """Check and measure the finished episodes, as `compare` does any agent's."""


class EpisodeLedger(Ledger):
    """The account of a policy on episodes of the paper's game."""

    def __init__(self, label: str, problem: Problem, instances: Instances) -> None:
        count = len(instances.requests)
        super().__init__(label, problem, count)
        self._instances = instances
        self._partners = np.zeros((count, problem.n), np.int32)
        self._costs, self._overridden = np.zeros(count), 0

    def instances_for(self, episodes: list[int], games: Any, rows: np.ndarray) -> Instances:
        return taken(self._instances, episodes)

    def _keep(self, episode: int, games: Any, row: int, overridden: int) -> None:
        self._partners[episode] = games.partners[row]
        self._costs[episode] = games.status["cost"][row]
        self._overridden += overridden

    def scores(self) -> Scores:
        matchings = Matchings(self._instances, self._partners, self._costs.copy())
        scores: Scores = variant_of(self.problem).audit(self.problem, matchings)
        return scores._replace(overridden=self._overridden)


class RunLedger(Ledger):
    """The account of a policy on a queue, where an episode is a long run with its margins.

    If the policy's waits outlast the margins, the run comes again as a new episode with wider ones,
    just as `compare` would play it again.
    """

    def __init__(self, label: str, problem: QueueProblem, runs: list[Run]) -> None:
        super().__init__(label, problem, len(runs))
        self._runs = runs
        for run in runs:
            run.with_margin(0).check_ticks(problem)
        self._attempts = [(index, first_margin(run)) for index, run in enumerate(runs)]
        self._scores: dict[int, queue_scores.QueueScores] = {}
        self.capacity = max(len(run.times) for run in runs)

    def simulated_problem(self, problem: Any) -> QueueProblem:
        if problem.tick != self.problem.tick:
            raise LineMatchError(f"{self.label!r} has another tick: give this one its own label.")
        return self.problem.with_room_for(self.capacity)

    def _part(self, episode: int) -> Run:
        index, margin = self._attempts[episode]
        return self._runs[index].with_margin(margin)

    def instances_for(self, episodes: list[int], games: Any, rows: np.ndarray) -> Any:
        """Runs differ in length, so each is padded, and its row is told where it ends."""
        parts = list(map(self._part, episodes))
        width = self._runs[0].instances.requests.shape[-1]
        padded = QueueInstances.blank(self.problem.with_room_for(self.capacity), len(rows), width)
        for place, (row, part) in enumerate(zip(rows, parts, strict=True)):
            for room, values in zip(padded, part.instances, strict=True):
                room[place, : values.shape[1]] = values[0]
            games.status["known"][row], games.status["horizon"][row] = len(part.times), part.horizon
        return padded

    def _keep(self, episode: int, games: Any, row: int, overridden: int) -> None:
        index, margin = self._attempts[episode]
        outcome = Outcome.of(self._part(episode), games, overridden, row)
        if needs_wider_margin(self._runs[index], margin, outcome):
            self._fresh.append(len(self._attempts))
            self._attempts.append((index, margin * WIDENING))
        else:
            self._scores[index] = variant_of(self.problem).audit(self.problem, outcome)

    def scores(self) -> queue_scores.QueueScores:
        return queue_scores.merge([self._scores[index] for index in range(len(self._runs))])
