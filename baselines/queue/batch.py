"""The agent `batch`, which is the usual rule of ride-hailing."""

import numpy as np

from linematch_env import UnsupportedError
from linematch_env.toolkit import Practice, queues

from .pairs import neighbours
from .rounds import InRounds
from .rule import Options, as_last_call, as_switch
from .scales import Scales
from .small_rounds import SMALL_POOL

MOST_TICKS = 16  # in a usual wait, when the tick is tuned


class Batch(InRounds):
    """At every tick, matches as many of the pool as it can within a cap, at the least distance.

    Args:
        tick: The seconds between batches; tuned, unless given here or by the queue.
        cap: The longest match; tuned, unless given.
        last_call: 1 to take anyone within the loss cost at the last call, past the cap too;
            `capped` stays within the cap. It is tuned with the cap, and else 0.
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
        last_call: int | str | None = None,
        worthwhile: int | None = None,
    ) -> None:
        super().__init__(problem, tick)
        if self.tick is None and not (tick is None and problem.is_tick_open):
            raise UnsupportedError("it matches only at ticks: give the env one, such as tick=5.")
        self.options = {
            "cap": cap,
            "last_call": as_last_call(last_call, default=0),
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

    def fitted(self, constants: Options, scales: Scales) -> Options:
        """Ever shorter ticks keep saving a little, and take ever longer to play."""
        return constants | {"tick": max(constants["tick"], scales.brief_wait / MOST_TICKS)}

    def schedule(self) -> tuple[float, float, float]:
        return float(self.tick or 0), np.inf, self.options["cap"]

    def reach(self, requests: np.ndarray) -> float:
        return self.options["cap"]

    def candidate_pairs(self, games: queues.Queues, row: int, pool: np.ndarray) -> np.ndarray:
        """On the line, where all of a group may meet, some best plan pairs only neighbours."""
        if self.problem.on_line and not games.bipartite and len(pool) > SMALL_POOL:
            requests = games.requests[row, pool]
            if queues.differ_only_by_group(self.problem, requests):
                return neighbours(requests[:, 0], queues.groups_of(self.problem, requests))
        return super().candidate_pairs(games, row, pool)

    def score_pairs(
        self,
        games: queues.Queues,
        row: int,
        pool: np.ndarray,
        pairs: np.ndarray,
        distances: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        return distances, distances <= self.options["cap"]
