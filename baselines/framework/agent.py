"""The agents `framework` and `framework-known`."""

from collections.abc import Callable
from functools import partial
from typing import cast

import numpy as np

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.toolkit import CompiledAgent, Distribution, Games, Plan, Problem, check_integer

from .buckets import FindInitialBuckets, known_buckets, one_bucket, ordinal_buckets
from .phases import Phases, decide
from .schedule import make_schedule


class Framework(CompiledAgent):
    """The paper's Algorithm 1, learning its buckets from the first requests by order alone.

    The line is cut into buckets, and a request is matched if another waits in its bucket. The
    episode has phases. After each, groups of β neighbouring buckets merge, so that longer matches
    are allowed as the end nears. It plays only LineMatch-v0.

    Args:
        problem: The problem to play. `make_agent` passes the env's.
        beta: How many buckets merge into one after each phase. By default 2.
        constants: `"measured"` takes `beta`. `"paper"` takes the printed β = ⌊400 ln n⌋, which
            needs n ≥ 238,084,900.
        find_initial_buckets: The function that cuts the line into the first phase's buckets.
            `framework/buckets.py` says what it must do.
        t0: How many requests wait at the start, for that function to learn from. By default it
            follows from n and β.

    Raises:
        UnsupportedError: For a problem with sides, or off the line.

    Example:
        >>> from linematch_env import make_env
        >>> env = make_env(n=100)
        >>> agent = Framework(env.unwrapped.problem, beta=2)
        >>> agent.schedule.buckets, agent.schedule.phase_ends
        (8, [76, 88, 94])
        >>> observation, info = env.reset(seed=0)
        >>> int(agent.act(observation))  # the first request waits
        0
    """

    is_thread_safe = True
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
        self.find_initial_buckets = find_initial_buckets if schedule.rho else one_bucket
        if 2 * self.t0 > problem.n:
            raise LineMatchError(f"at most n/2 requests can wait, not t0 = {self.t0}.")
        if self.find_initial_buckets is ordinal_buckets and (
            self.t0 == 0 or self.t0 % schedule.buckets
        ):
            raise LineMatchError(f"t0 must be a positive multiple of {schedule.buckets} buckets.")

    @property
    def decision(self) -> Callable[..., int]:
        """The compiled function that decides on one request."""
        return decide

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        """Return the agent's memory for a batch of `games`, whose `seeds` break their ties."""
        return Phases(games, seeds, self.schedule, self.t0, self.find_initial_buckets)

    def buckets_at(self, locations: np.ndarray, t: int) -> np.ndarray | None:
        """Say which bucket each location falls into, in the episode last played with `act`.

        Args:
            locations: Points on the line.
            t: The step whose buckets are wanted.

        Returns:
            A bucket number for each location, or None if step t is in no phase. Pictures draw a
            border wherever the number changes.
        """
        if self.binding is None:
            raise LineMatchError("The agent has played no episode with act since its last reset.")
        width, mapping = self.schedule.width_at(t), cast(Phases, self.binding.plan).mapping
        if t < self.t0 or not width or mapping is None:
            return None
        line = self.problem.metric.locations(locations, "locations").T
        initial = mapping(line, np.full(line.shape, 0.5))[0]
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
