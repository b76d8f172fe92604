"""Playing a run with margins that are wide enough for whoever plays it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...engine.queue.state import Queues
from ...problem.queue.definition import QueueProblem
from ...problem.queue.history import GAVE_UP, NO_TURN, TIMED_OUT, WAITING, QueueHistory
from ...problem.queue.runs import Run

FIRST_MARGIN = 500  # requests; agents estimate the traffic from the last 256
WIDENING = 4
STAYS_IN_A_WARM_UP = 5


class Outcome(NamedTuple):
    """What became of each request of a run.

    Attributes:
        run: The run, with the margins that were played.
        partners: As in `QueueHistory`. WAITING marks one that was still there at the horizon.
        ends: When each was matched or left; or else the horizon.
        charged: The cost that the rules charged for the whole run, or None if no rules ran.
        turns, overridden: How many actions were played, and how many of them were repaired.
    """

    run: Run
    partners: np.ndarray
    ends: np.ndarray
    charged: float | None
    turns: int = 0
    overridden: int = 0

    @classmethod
    def of(cls, run: Run, queues: Queues, overridden: int = 0, row: int = 0) -> "Outcome":
        """Take what the rules have recorded, which has no end for a request that still waits."""
        count, status = len(run.times), queues.status[row]
        partners = queues.partners[row, :count]
        ends = np.where(partners == WAITING, run.horizon, queues.ends[row, :count])
        return cls(run, partners, ends, float(status["cost"]), int(status["turns"]), overridden)

    @property
    def unfinished(self) -> int:
        """The number of scored requests that were still there at the horizon."""
        return int(np.count_nonzero(self.partners[self.run.scored] == WAITING))

    @property
    def long_stay(self) -> int:
        """The number of arrivals during a stay, for all but 1% of the scored requests."""
        scored, times = self.run.scored, self.run.times
        during = np.searchsorted(times, self.ends[scored], "right") - np.arange(len(times))[scored]
        return int(np.quantile(during, 0.99))

    @property
    def is_warm(self) -> bool:
        """Whether the queue had time to forget that it started empty."""
        return self.run.scored.start >= STAYS_IN_A_WARM_UP * self.long_stay

    def within_one_lap(self, problem: QueueProblem) -> "Outcome":
        """Count a request as unmatched if it waited until its own row of the log came again.

        It has then seen all the others pass, and its own copy is no true partner.
        """
        returns, leaves = self.run.return_times(), self.run.leaving_times(problem)
        is_lapped, does_leave = self.ends >= returns, leaves < np.inf
        return self._replace(
            partners=np.where(is_lapped, np.where(does_leave, TIMED_OUT, WAITING), self.partners),
            ends=np.where(is_lapped, np.where(does_leave, leaves, returns), self.ends),
        )

    def costs(self, problem: QueueProblem) -> np.ndarray:
        """Return each scored request's waiting cost, plus half its distance or else a loss.

        One that still waits counts as lost, so that never matching does not look cheap.
        """
        scored, requests = self.run.scored, self.run.instances.requests[0]
        counted = self if self.run.lap is None else self.within_one_lap(problem)
        own, partners = np.arange(scored.start, scored.stop), counted.partners[scored]
        distances = problem.metric.among(requests, own, np.maximum(partners, 0))
        waits = counted.ends[scored] - self.run.times[scored]
        return problem.wait_cost * waits + np.where(partners < 0, problem.loss_cost, distances / 2)


def scored_history(problem: QueueProblem, outcome: Outcome) -> QueueHistory:
    """Return the stretch in which the scored requests arrive, as if it were an episode so far.

    Those who already wait when it begins are shown as arriving then.
    """
    requests, sides, times, patience = (each[0] for each in outcome.run.instances)
    scored, ends = outcome.run.scored, outcome.ends
    start = times[scored.start]
    now = times[scored.stop - 1] if scored.stop < len(times) else ends.max()
    shown = np.flatnonzero((ends >= start) & (times <= now))
    partners = outcome.partners[shown]
    fates = np.where(patience[shown] < problem.timeout, GAVE_UP, TIMED_OUT)
    partners = np.where(partners < 0, fates, np.searchsorted(shown, partners))
    partners[(ends[shown] > now) | (outcome.partners[shown] == WAITING)] = WAITING
    has_left = np.flatnonzero((partners != WAITING) & (partners < np.arange(len(shown))))
    return QueueHistory(
        problem,
        requests[shown, : problem.metric.dim],
        sides[shown] if problem.bipartite else None,
        np.maximum(times[shown], start),
        np.minimum(ends[shown], now),
        partners,
        departures=has_left[np.argsort(ends[shown][has_left], kind="stable")],
        current=None,
        turn=NO_TURN,
        now=float(now),
        cost=float(outcome.costs(problem).sum()),
    )


def first_margin(run: Run) -> int:
    return max(FIRST_MARGIN, run.scored_count // 20)


def needs_wider_margin(run: Run, margin: int, outcome: Outcome) -> bool:
    """Whether stays outlasted this margin, on a side where the run has more to give."""
    if run.scored.stop + margin < len(run.times) and outcome.unfinished:
        return True
    return margin < run.scored.start and not outcome.is_warm


def play_with_margins(run: Run, play: Callable[[Run], Outcome]) -> Outcome:
    """Play with narrow margins, and again with wider ones for as long as stays outlast them."""
    margin = first_margin(run)
    while needs_wider_margin(run, margin, outcome := play(run.with_margin(margin))):
        margin *= WIDENING
    return outcome
