"""Rules that match the whole pool at once, from time to time.

At a round's first turn the agent finds the pairs, and its other turns carry them out. It asks
Python for them, unless `small_rounds` can do without.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linematch_env.toolkit import Plan, inlined, queues

from .pairs import pairs_within
from .rule import Overrides, Rule, apply_overrides
from .small_rounds import Scratch, new_scratch, plan_small_round

STAMP, TIME, IS_ON = range(3)  # of the last tick that each queue was seen at
EXTRA_TIMER = 0  # the entry of a queue's notes with the next tick that is a round off the schedule


class State(NamedTuple):
    """What the compiled decision of `Batch` and `Waves` reads and writes, for a batch of queues.

    Attributes:
        period: The seconds between rounds.
        crowd: With so many waiting, the tick after an arrival may be a round.
        cap: The longest match, if that is the rule's only condition on a pair. Else -1.
        overrides: The options of `apply_overrides`.
        ticks: For each queue, the STAMP and TIME of the last tick seen, and whether a round IS_ON.
        partners: For each queue and waiting request, its partner in this round, or WAIT.
        scratch: For `plan_small_round`.
    """

    period: float
    crowd: float
    cap: float
    overrides: Overrides
    ticks: np.ndarray
    partners: np.ndarray
    scratch: Scratch


@inlined
def _may_be_a_round(state: State, queue: queues.Queue) -> bool:
    status, number = queue.status, np.rint(queue.status.now / queue.tick)
    has_newcomer = queue.times[status.arrived - 1] > (number - 1) * queue.tick
    is_extra = (has_newcomer and status.waiting >= state.crowd) or (
        0 < queue.notes[EXTRA_TIMER] <= number
    )
    is_due = is_extra or number % np.rint(state.period / queue.tick) == 0
    return is_due and queues.could_match_two(queue)


@inlined
def _decide(state: State, row: int, queue: queues.Queue) -> int:
    status, tick, partner = queue.status, state.ticks[row], queues.WAIT
    if status.turn == queues.TICK:
        if tick[STAMP] != status.stamp or tick[TIME] != status.now:
            is_on = _may_be_a_round(state, queue)
            if is_on and not (
                state.cap >= 0
                and plan_small_round(state.cap, queue, state.scratch, state.partners[row])
            ):
                return queues.ASK
            tick[STAMP], tick[TIME], tick[IS_ON] = status.stamp, status.now, is_on
        if tick[IS_ON] and queues.may_match(queue, state.partners[row, status.t]):
            partner = state.partners[row, status.t]
    return apply_overrides(queue, partner, state.overrides)


class _Rounds(Plan):
    """The Python side of a rule that plays in rounds: it finds a round's pairs when asked."""

    def __init__(self, agent: "InRounds", games: queues.Queues) -> None:
        count, n = games.times.shape
        period, crowd, cap = agent.schedule()
        ticks = np.zeros((count, 3))
        partners = np.empty((count, n), np.int32)
        super().__init__(State(period, crowd, cap, agent.overrides, ticks, partners, new_scratch()))
        self.agent, self.games = agent, games

    def answer(self, row: int) -> None:
        games, status = self.games, self.games.status[row]
        first = status["oldest"]
        pool = first + np.flatnonzero(games.partners[row, first : status["arrived"]] == queues.WAIT)
        partners = self.state.partners[row]
        partners[pool] = queues.WAIT
        if games.is_idle.size:
            pool = pool[~games.is_idle[row, pool]]
        pool = self.agent.taking_part(games, row, pool)
        pairs = self.agent.candidate_pairs(games, row, pool)
        distances = self.agent.problem.metric.among(games.requests[row], *pool[pairs])
        scores, is_allowed = self.agent.score_pairs(games, row, pool, pairs, distances)
        is_allowed &= (distances <= games.max_distance) & (distances < np.inf)
        sides = games.sides[row, pool] if games.bipartite else None
        for a, b in queues.most_pairs(
            pairs.compress(is_allowed, axis=1), scores[is_allowed], sides
        ):
            partners[pool[a]], partners[pool[b]] = pool[b], pool[a]
        self.state.ticks[row] = status["stamp"], status["now"], True


class InRounds(Rule):
    """The base of rules that match the whole pool at once. A subclass says when, and how."""

    views = ("pool",)

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def plan(self, games: Any, seeds: np.ndarray) -> Plan:
        return _Rounds(self, games)

    def compile_all(self) -> None:
        queues.compile_most_pairs()

    @abstractmethod
    def schedule(self) -> tuple[float, float, float]:
        """Return the `period`, `crowd` and `cap` of the state."""

    def taking_part(self, games: queues.Queues, row: int, pool: np.ndarray) -> np.ndarray:
        """Return the ids of those in `pool` whom this round is for."""
        return pool

    def candidate_pairs(self, games: queues.Queues, row: int, pool: np.ndarray) -> np.ndarray:
        """Return the (2, pairs) places in `pool` among which the round's best pairs are."""
        requests = games.requests[row, pool]
        sides = games.sides[row, pool] if games.bipartite else None
        reach = min(self.reach(requests), games.max_distance) if self.problem.on_line else np.inf
        return pairs_within(reach, requests[:, 0], queues.groups_of(self.problem, requests), sides)

    @abstractmethod
    def reach(self, requests: np.ndarray) -> float:
        """Return a distance beyond which no two of these requests are allowed."""

    @abstractmethod
    def score_pairs(
        self,
        games: queues.Queues,
        row: int,
        pool: np.ndarray,
        pairs: np.ndarray,
        distances: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return a score for each candidate pair, where lower is better, and whether it is allowed.

        `pool` has the ids of those who wait, and `pairs`, of shape (2, count), indexes it.
        """
