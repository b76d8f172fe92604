"""Choosing a tick for a trained queue agent: the interval at which waiting requests get a turn.

On steady traffic a network does as well with no ticks, since the next arrival is never far off.
After a clump nobody comes, and with no tick the next turn of those who wait is their last call.
With no timeout there is not even that, and an outlier whom newcomers pass over gets no turn.
"""

import copy
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from linematch_env import UnsupportedError
from linematch_env.toolkit import NoSamplesError, Practice, queues

PRACTICE_REQUESTS = 5000
NEIGHBOURS = 10  # intervals on each side, with whose median an interval is compared
LULL = 8  # times that median
# The share of the time that clumped traffic spends in lulls. Poisson traffic has under 0.1.
CLUMPED = 0.25
SHARES = (1 / 8, 1 / 16, 1 / 32, 1 / 64, 1 / 128)  # of the longest useful wait: the ticks to try
LEAST_SAVING = 0.02
NO_SECOND_TURN = "an outlier would otherwise have no second turn for very long"


def give_tick(agent: queues.QueueAgent, trained_with: Sequence[float], practice: Practice) -> None:
    """Choose the tick of a network that was trained with these ticks, where 0 is none.

    The queue's own tick comes first. Else a network of one tick keeps it, and a network of several
    takes one where the traffic calls for it. Any other takes one only if the timeout is very long.
    """
    problem = agent.problem
    if problem.tick is not None:
        return
    if len(trained_with) == 1 and trained_with[0]:
        if not problem.is_tick_open:
            raise UnsupportedError(
                f"it was trained with tick={trained_with[0]:g}, and this env has no tick. Make the "
                "env with that one."
            )
        agent.tick, agent.reason_for_tick = trained_with[0], "it was trained with that"
    elif problem.is_tick_open:
        if problem.slow_tick:
            agent.tick, agent.reason_for_tick = problem.slow_tick, NO_SECOND_TURN
        if any(trained_with):
            with suppress(NoSamplesError):
                _fit_tick(agent, practice.runs(PRACTICE_REQUESTS))


def share_in_lulls(runs: Sequence[queues.Run]) -> float:
    """Return the share of the time that passes in intervals far longer than those around them."""
    intervals = queues.intervals_of(runs)
    if len(intervals) <= 2 * NEIGHBOURS or not intervals.any():
        return 0.0
    medians = np.median(sliding_window_view(intervals, 2 * NEIGHBOURS + 1), axis=1)
    inner = intervals[NEIGHBOURS:-NEIGHBOURS]
    return float(inner[inner > LULL * medians].sum() / intervals.sum())


def _fit_tick(agent: queues.QueueAgent, runs: Sequence[queues.Run]) -> None:
    agent.knows_distribution = False  # a look at steady traffic changes nothing
    if share_in_lulls(runs) >= CLUMPED and (tick := _tick_for_clumps(agent, runs)):
        agent.tick, agent.knows_distribution = tick, True
        agent.reason_for_tick = "the requests come in clumps"


def _power_of_two(seconds: float) -> float:
    return float(2 ** np.round(np.log2(seconds)))


def _tick_for_clumps(agent: queues.QueueAgent, runs: Sequence[queues.Run]) -> float | None:
    """Return the tick that serves the agent best, if ticks save much."""
    problem, trial = agent.problem, copy.copy(agent)
    costs: dict[float | None, float] = {None: agent.cost_in(runs)}
    # A tick should be short beside the timeout, and beside the wait that costs a whole match.
    longest = min(problem.timeout, costs[None] / problem.wait_cost if problem.wait_cost else np.inf)
    for share in SHARES if 0 < longest < np.inf else ():
        trial.tick = _power_of_two(share * longest)
        with suppress(UnsupportedError):  # too many ticks to play
            costs[trial.tick] = trial.cost_in(runs) / (1 - LEAST_SAVING)
    return min(costs, key=costs.__getitem__)
