"""The agent `waves`, which follows the pools of Lichess. Each group is a pool with its own timer.

Time is counted in ticks here. Timers run on one schedule until a crowd sets off an extra wave. From
then on, each wave of that group leaves a *memo* with those who were in it: the tick of their first
wave, had all been a period apart. That tells both how many they have missed and when the next is.
"""

import numpy as np

from linematch_env import UnsupportedError
from linematch_env.toolkit import check_integer, check_nonnegative, queues

from .rounds import EXTRA_TIMER, InRounds
from .rule import as_switch, usual_tick

HAIR = 1e-6  # of a tick, by which rounding may move it
# Lichess's constants, in rating points.
BONUS, BONUS_PER_WAVE, MOST_BONUS, BONUS_FOR_RANGES = 30, 12, 400, 200


def _highest_score(ratings: np.ndarray) -> np.ndarray:
    return np.where(ratings < 1000, 130, np.maximum(ratings / 15, 100))


class Waves(InRounds):
    """Lichess's pools: waves of matches, whose allowed gap grows with each wave that is missed.

    Args:
        period: The seconds between waves; a whole number of ticks.
        crowd: If somebody joins a group in which so many then wait, the next tick is a wave for
            that group, and its timer starts again.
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

    def reach(self, requests: np.ndarray) -> float:
        highest = _highest_score(requests[:, 0]).max(initial=0)
        return highest + BONUS + MOST_BONUS + BONUS_FOR_RANGES

    def score_pairs(
        self,
        games: queues.Queues,
        row: int,
        pool: np.ndarray,
        pairs: np.ndarray,
        distances: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        requests, missed = games.requests[row, pool], self._missed(games, row, pool, 0.0)
        bonus = BONUS + np.minimum(BONUS_PER_WAVE * missed, MOST_BONUS)
        have_ranges = queues.have_limits(self.problem, requests)[pairs].all(axis=0)
        scores = distances - np.minimum(*bonus[pairs]) - BONUS_FOR_RANGES * have_ranges
        return scores, scores <= _highest_score(np.minimum(*requests[pairs, 0]))

    def taking_part(self, games: queues.Queues, row: int, pool: np.ndarray) -> np.ndarray:
        """Choose the groups whose timer is due, or that somebody has joined in a crowd."""
        now, period = self._in_ticks(games, row)
        if len(pool) < self.options["crowd"] and not games.notes[row, EXTRA_TIMER]:
            return pool  # only the common schedule can have brought this about
        codes = queues.groups_of(self.problem, games.requests[row, pool])
        codes, groups, counts = np.unique(codes, return_inverse=True, return_counts=True)
        could_match = counts > 1
        if games.bipartite:
            ones = np.bincount(groups, games.sides[row, pool])
            could_match = (ones > 0) & (ones < counts)
        newcomers = np.bincount(groups, games.times[row, pool] > (now - 1) * games.tick)
        is_extra = (counts >= self.options["crowd"]) & (newcomers > 0)
        timers, next_wave = self._timers(games, row, pool, codes)
        is_on = could_match & (is_extra | ((now - timers) % period == 0))

        is_shifted = is_on & (is_extra | (timers != 0))
        members, own_timers = pool[is_shifted[groups]], timers[groups][is_shifted[groups]]
        memos = now - period * self._missed(games, row, members, own_timers)
        games.notes[row, EXTRA_TIMER] = next_wave or (now + period) * is_shifted.any()
        games.memos[row, members] = memos
        return pool[is_on[groups]]

    def _in_ticks(self, games: queues.Queues, row: int) -> tuple[int, int]:
        """Return the present and the period."""
        seconds = games.status["now"][row], self.options["period"]
        return round(seconds[0] / games.tick), round(seconds[1] / games.tick)

    def _timers(
        self, games: queues.Queues, row: int, pool: np.ndarray, codes: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """Return where in a period each of these groups has its wave, by its latest memo.

        Also return the next tick at which any group with a memo has one, or 0 if none has a memo.
        """
        (now, period), arrived = self._in_ticks(games, row), games.status["arrived"][row]
        known = np.union1d(pool, np.arange(max(arrived - queues.RECENT, 0), arrived))
        latest_first = known[~np.isnan(games.memos[row, known])][::-1]
        groups = queues.groups_of(self.problem, games.requests[row, latest_first])
        groups, places = np.unique(groups, return_index=True)
        shifts, timers = games.memos[row, latest_first[places]] % period, np.zeros(len(codes))
        _, wanted, found = np.intersect1d(codes, groups, assume_unique=True, return_indices=True)
        timers[wanted] = shifts[found]
        return timers, (now + period - ((now - shifts) % period).max()) if len(shifts) else 0.0

    def _missed(
        self, games: queues.Queues, row: int, pool: np.ndarray, timers: np.ndarray | float
    ) -> np.ndarray:
        """Count the earlier waves that each has been through."""
        (now, period), memos = self._in_ticks(games, row), games.memos[row, pool]
        joined = np.maximum(np.ceil(games.times[row, pool] / games.tick - HAIR), 1)
        first = np.where(np.isnan(memos), joined + (timers - joined) % period, memos)
        return np.ceil((now - first) / period)
