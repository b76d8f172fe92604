"""Rules that match the whole pool at once, from time to time.

At a round's first turn the agent finds the pairs, and its other turns carry them out. It asks
Python for them, unless `small_rounds` can do without.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linematch_env import UnsupportedError
from linematch_env.toolkit import (
    Plan,
    Practice,
    check_integer,
    check_nonnegative,
    inlined,
    queues,
)

from .extra_waves import ExtraWave, read_waves, write_waves
from .rule import Options, Overrides, Rule, apply_overrides, as_switch, usual_tick
from .scales import Scales
from .small_rounds import SMALL_POOL, Scratch, new_scratch, plan_small_round

STAMP, TIME, IS_ON = range(3)  # of the last tick that each queue was seen at
MOST_TICKS = 16  # in a usual wait, when the tick is tuned
HAIR = 1e-6  # of a tick, by which rounding may move it
# Lichess's constants, in rating points.
BONUS, BONUS_PER_WAVE, MOST_BONUS = 30, 12, 400
MOST_MISSED = -(-MOST_BONUS // BONUS_PER_WAVE)


class State(NamedTuple):
    """What the compiled decision of `Batch` and `Waves` reads and writes, for a batch of queues.

    Attributes:
        period: The seconds between rounds.
        crowd: With so many waiting, any tick may be a round.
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
def _decide(state: State, row: int, queue: queues.Queue) -> int:
    status, tick, partner = queue.status, state.ticks[row], queues.WAIT
    if status.turn == queues.TICK:
        if tick[STAMP] != status.stamp or tick[TIME] != status.now:
            is_due = np.rint(status.now / queue.tick) % np.rint(state.period / queue.tick) == 0
            is_on = queues.could_match_two(queue) and (is_due or status.waiting >= state.crowd)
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

    def __init__(self, agent: "_InRounds", games: queues.Queues) -> None:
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
        pool = self.agent.taking_part(games, row, pool)
        pairs = self.agent.candidate_pairs(games, row, pool)
        places = games.requests[row, pool].take(pairs, axis=0)
        distances = self.agent.problem.metric.between(*places)
        scores, is_allowed = self.agent.score_pairs(games, row, pool, pairs, distances)
        is_allowed &= (distances <= games.max_distance) & (distances < np.inf)
        sides = games.sides[row, pool] if games.bipartite else None
        for a, b in queues.most_pairs(
            pairs.compress(is_allowed, axis=1), scores[is_allowed], sides
        ):
            partners[pool[a]], partners[pool[b]] = pool[b], pool[a]
        self.state.ticks[row] = status["stamp"], status["now"], True


def _all_pairs(games: queues.Queues, row: int, pool: np.ndarray) -> np.ndarray:
    """Return the (2, pairs) places in `pool` of those whose sides may meet, in sorted order."""
    places = np.arange(len(pool))
    if not games.bipartite:
        return np.array((places[:, None] < places).nonzero())
    # One side may be piling up, and its own pairs would then be nearly all of them.
    is_one = games.sides[row, pool] == 1
    zeros, ones = places[~is_one, None], places[is_one]
    keys = np.sort(np.minimum(zeros, ones) * len(pool) + np.maximum(zeros, ones), axis=None)
    return np.array(np.divmod(keys, len(pool)))


class _InRounds(Rule):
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
        return _all_pairs(games, row, pool)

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


class Batch(_InRounds):
    """At every tick, matches as many of the pool as it can within a cap, at the least distance.

    Args:
        tick: The seconds between batches; tuned, unless given here or by the queue.
        cap: The longest match; tuned, unless given.
        last_call: 1 to take anyone within the loss cost at the last call, past the cap too. It is
            tuned with the cap, and else 0.
        worthwhile: 1 to make no match that costs more than losing both; on, unless `cap` is given.
    """

    name = "batch"
    practice_requests = 10_000
    factors = ((2.0, 4.0), (1.4,), (1.15,))

    def __init__(
        self,
        problem: queues.QueueProblem,
        practice: Practice,
        tick: float | None = None,
        cap: float | None = None,
        last_call: int | None = None,
        worthwhile: int | None = None,
    ) -> None:
        super().__init__(problem, tick)
        if self.tick is None and not (tick is None and problem.is_tick_open):
            raise UnsupportedError("it matches only at ticks: give the env one, such as tick=5.")
        self.options = {
            "cap": cap,
            "last_call": as_switch("last_call", last_call, default=False),
            "worthwhile": as_switch("worthwhile", worthwhile, default=cap is None),
        }
        # Two may share no tick at all, as when a log's times are rounded to the timeout.
        tunes_last_call = cap is None and last_call is None
        self.take_or_tune(
            {"tick": self.tick, "cap": cap},
            practice,
            lambda usual: (usual.wait / 4, 3 * usual.distance),
            variants=[{"last_call": 1} if tunes_last_call else {}],
            simpler={"last_call": 0} if tunes_last_call else None,
        )
        self.warn_of_cap(cap)

    def fitted(self, constants: Options, scales: Scales) -> Options:
        """Ever shorter ticks keep saving a little, and take ever longer to play."""
        return constants | {"tick": max(constants["tick"], scales.brief_wait / MOST_TICKS)}

    def schedule(self) -> tuple[float, float, float]:
        return float(self.tick or 0), np.inf, self.options["cap"]

    def candidate_pairs(self, games: queues.Queues, row: int, pool: np.ndarray) -> np.ndarray:
        """On the line, where anyone may meet anyone, some best plan pairs only neighbours."""
        is_plain = self.problem.on_line and not games.bipartite and games.requests.shape[-1] == 1
        if not is_plain or len(pool) <= SMALL_POOL:
            return _all_pairs(games, row, pool)
        order = np.argsort(games.requests[row, pool, 0], kind="stable")
        return np.array([order[:-1], order[1:]])

    def score_pairs(
        self,
        games: queues.Queues,
        row: int,
        pool: np.ndarray,
        pairs: np.ndarray,
        distances: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        return distances, distances <= self.options["cap"]


class Waves(_InRounds):
    """Lichess's pools: waves of matches, whose allowed gap grows with each wave that is missed.

    Args:
        period: The seconds between waves; a whole number of ticks.
        crowd: With so many of a group waiting, the next tick is a wave too, for that group.
        last_call: 1 to take anyone within the loss cost at the last call.
        worthwhile: 1 to make no match that costs more than losing both; on, unless `last_call` is
            given.
    """

    name = "waves"

    def __init__(
        self,
        problem: queues.QueueProblem,
        period: float = 12,
        crowd: int = 40,
        last_call: int | None = None,
        tick: float | None = None,
        worthwhile: int | None = None,
    ) -> None:
        period = check_nonnegative("period", period)
        super().__init__(problem, tick, period / max(round(period / usual_tick(problem)), 1))
        if not problem.on_line:
            raise UnsupportedError("its constants are chess ratings, so it plays on the line only.")
        ticks = period / self.tick if self.tick else 0
        if not (round(ticks) >= 1 and abs(ticks - round(ticks)) < HAIR):
            raise UnsupportedError(
                f"it needs a tick that divides its {period:g} s, such as tick=1."
            )
        self.options = {
            "period": period,
            "crowd": check_integer("crowd", crowd, 2),
            "last_call": as_switch("last_call", last_call, default=False),
            "worthwhile": as_switch("worthwhile", worthwhile, default=last_call is None),
        }

    def schedule(self) -> tuple[float, float, float]:
        return self.options["period"], float(min(self.options["crowd"], 2**62)), -1.0

    def score_pairs(
        self,
        games: queues.Queues,
        row: int,
        pool: np.ndarray,
        pairs: np.ndarray,
        distances: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        bonus = BONUS + np.minimum(BONUS_PER_WAVE * self._missed(games, row, pool), MOST_BONUS)
        scores = distances - np.minimum(*bonus[pairs])
        lower = np.minimum(*games.requests[row, pool, 0][pairs])
        return scores, scores <= np.where(lower < 1000, 130, np.maximum(lower / 15, 100))

    def taking_part(self, games: queues.Queues, row: int, pool: np.ndarray) -> np.ndarray:
        """Each group is a pool of its own, so an extra wave is only for those that are crowded."""
        if self._is_scheduled(games, row):
            return pool
        groups = queues.groups_of(self.problem, games.requests[row, pool])
        _, places, counts = np.unique(groups, return_inverse=True, return_counts=True)
        is_crowded = counts >= self.options["crowd"]
        if games.bipartite:  # with one side alone there is no wave
            ones = np.bincount(places, games.sides[row, pool])
            is_crowded &= (ones > 0) & (ones < counts)
        if is_crowded.any():
            self._note_extra_waves(games, row, pool, np.unique(groups[is_crowded[places]]))
        return pool[is_crowded[places]]

    def _is_scheduled(self, games: queues.Queues, row: int) -> bool:
        tick_number = round(games.status["now"][row] / games.tick)
        return tick_number % round(self.options["period"] / games.tick) == 0

    def _note_extra_waves(
        self, games: queues.Queues, row: int, pool: np.ndarray, crowded: np.ndarray
    ) -> None:
        """Note a wave now for the `crowded` groups. Forget waves that add to nobody's bonus."""
        now, notes = float(games.status["now"][row]), games.notes[row]
        waves = sorted({*read_waves(notes), *(ExtraWave(now, x) for x in crowded.tolist())})
        groups = queues.groups_of(self.problem, games.requests[row, pool])
        kept: list[ExtraWave] = []
        for group in {wave.group for wave in waves}:
            first_joined = games.times[row, pool[groups == group]].min(initial=np.inf)
            own = [wave for wave in waves if wave.group == group and wave.time >= first_joined]
            kept += own[-(MOST_MISSED + 1) :]
        write_waves(notes, sorted(kept))

    def _missed(self, games: queues.Queues, row: int, pool: np.ndarray) -> np.ndarray:
        """Count the earlier waves that each has been through."""
        now, joined = games.status["now"][row], games.times[row, pool]
        period, hair = self.options["period"], HAIR * games.tick
        regular = np.ceil((now - hair) / period) - np.maximum(np.ceil((joined - hair) / period), 1)
        if not (extra_waves := read_waves(games.notes[row])):
            return regular
        times, of_groups = np.transpose(extra_waves)
        groups = queues.groups_of(self.problem, games.requests[row, pool])
        was_there = (joined[:, None] <= times) & (times < now) & (groups[:, None] == of_groups)
        return regular + was_there.sum(axis=1)
