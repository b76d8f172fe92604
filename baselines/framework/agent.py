"""The agents `framework` and `framework-known`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from linematch_env.play.compiled import CompiledAgent, Plan
from linematch_env.problem.arrivals.base import Distribution
from linematch_env.problem.definition import Problem
from linematch_env.problem.state import Games
from linematch_env.support.errors import LineMatchError, UnsupportedError, check_integer

from .buckets import FindInitialBuckets, Mapping, known_buckets, ordinal_buckets
from .phases import Phases, decide
from .schedule import make_schedule


def _one_bucket(locations: np.ndarray, tags: np.ndarray, b: int) -> Mapping:
    return lambda x, _: np.ones(len(x), np.int32)


class Framework(CompiledAgent):
    """The paper's Algorithm 1, learning its buckets from the first requests by order alone.

    Args:
        problem: Given by `make_agent`.
        beta: How many buckets merge into one after each phase.
        constants: `"paper"` takes the printed β = ⌊400 ln n⌋.
        find_initial_buckets: The subroutine; `framework/buckets.py` says what it must do.
        t0: How many requests wait for the subroutine to learn from.
    """

    reads_pool = False

    def __init__(
        self,
        problem: Problem,
        beta: int | None = None,
        constants: str = "measured",
        find_initial_buckets: FindInitialBuckets = ordinal_buckets,
        t0: int | None = None,
    ) -> None:
        if problem.bipartite or not problem.on_line:
            raise UnsupportedError(f"it plays only LineMatch-v0, not {problem.env_id}.")
        if not callable(find_initial_buckets):
            raise LineMatchError("find_initial_buckets must be a function, passed from Python.")
        super().__init__(problem)
        self.schedule = schedule = make_schedule(problem.n, beta, constants)
        self.t0 = schedule.samples if t0 is None else check_integer("t0", t0, 0)
        self.find_initial_buckets = find_initial_buckets if schedule.rho else _one_bucket
        if 2 * self.t0 > problem.n:
            raise LineMatchError(f"at most n/2 requests can wait, not t0 = {self.t0}.")
        if self.find_initial_buckets is ordinal_buckets and (
            self.t0 == 0 or self.t0 % schedule.buckets
        ):
            raise LineMatchError(f"t0 must be a positive multiple of {schedule.buckets} buckets.")

    @property
    def decision(self) -> Callable[..., int]:
        return decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        return Phases(games, seeds, self.schedule, self.t0, self.find_initial_buckets)

    def buckets_at(self, locations: np.ndarray, t: int) -> np.ndarray | None:
        """Give the buckets of `locations` at step t of the episode last played with `act`.

        Returns None outside the phases. Pictures draw a border wherever the number changes.
        """
        width = self._plan.width_at(t)
        if t < self.t0 or not width or not self._plan.mappings:
            return None
        initial = self._plan.mappings[0](locations, np.full(len(locations), 0.5))
        return np.where(initial > self.schedule.buckets, initial, -(-initial // width))


class KnownFramework(Framework):
    """The paper's Algorithm 1, with buckets of equal probability under the known distribution."""

    knows_distribution = True

    def __init__(
        self,
        problem: Problem,
        distribution: Distribution | None,
        beta: int | None = None,
        constants: str = "measured",
    ) -> None:
        if distribution is None:
            raise UnsupportedError(
                "it needs known i.i.d. arrivals: a distribution, or data with --order resample. "
                "'framework' needs none."
            )
        super().__init__(problem, beta, constants, partial(known_buckets, distribution), t0=0)
