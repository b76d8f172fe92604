"""PPO's episodes of a queue.

*Twins* are episodes with the same arrivals, which differ only by the actions drawn. Their turns
fall at different times, so their costs are compared from arrival to arrival.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from linematch_env.toolkit import Plan, inlined, kernel, queues, uniform_at

from ..policy import QueuePolicyAgent
from ..policy import State as PolicyState
from .rollouts import Explorer, Record, new_record, sample

PRICE = 0.8  # what a waiting request is taken to owe, in the view's units at its arrival
MEMORY = 4  # the arrivals over which a choice is felt, for each request that waits
LONGEST_MEMORY = 120  # the most arrivals over which it is felt
PACE = 150  # arrivals, over which the usual time between two is measured

# The two counters of an episode.
DEPARTURES = 0  # those whose price has been taken off the pool's
LATER_TURNS = 1  # the turns so far that were not arrivals


class State(NamedTuple):
    """What the compiled decision reads and writes while it explores a queue."""

    policy: PolicyState
    seeds: np.ndarray
    record: Record
    prices: np.ndarray  # of each request, as of its arrival
    counters: np.ndarray  # DEPARTURES and LATER_TURNS
    pools: np.ndarray  # the price of all who wait


@inlined
def _explore(state: State, row: int, queue: queues.Queue, unit: float) -> int:
    """Keep the pool's price up to date, then draw this turn's action and record it."""
    status = queue.status
    record = state.record
    counters = state.counters[row]
    n = len(queue.times)
    for departure in range(counters[DEPARTURES], status.departed):
        request = queue.departures[departure]
        partner = queue.partners[request]
        state.pools[row] -= state.prices[row, request]
        state.pools[row] -= state.prices[row, partner] if partner >= 0 else 0.0
    counters[DEPARTURES] = status.departed
    entry = np.int64(status.t)
    if status.turn == queues.ARRIVAL:
        record.debts[row, entry] = status.cost + state.pools[row]
        record.crowds[row] += status.waiting / n
        state.prices[row, entry] = PRICE * unit
        state.pools[row] += PRICE * unit
    else:  # a uniform sample of these is kept; the last entry is a place for the others
        place = counters[LATER_TURNS]
        counters[LATER_TURNS] += 1
        if place >= n:
            place = min(int(uniform_at(state.seeds[row] + 1, place) * (place + 1)), n)
        entry = n + place
    record.moments[row, entry] = status.arrived - 1 if entry < 2 * n else -1
    draw = status.t if status.turn == queues.ARRIVAL else n + counters[LATER_TURNS]
    return sample(state, row, entry, draw)  # type: ignore[arg-type]


@inlined
def _on_line(state: State, row: int, queue: queues.Queue) -> int:
    unit = queues.observe_queue_line(queue, state.policy.buffers, row)
    return _explore(state, row, queue, unit)


@inlined
def _in_metric(state: State, row: int, queue: queues.Queue) -> int:
    unit = queues.observe_queue_metric(queue, state.policy.buffers, row)
    return _explore(state, row, queue, unit)


class QueueExplorer(Explorer, QueuePolicyAgent):  # type: ignore[misc]
    """The `Explorer` of a queue: it draws its actions, and records a sample of its turns."""

    is_endless = True  # if not, episodes are played out until everyone has left

    @property
    def decision(self) -> Callable[..., int]:
        return _on_line if self.problem.on_line else _in_metric

    def plan(self, games: queues.Queues, seeds: np.ndarray) -> Plan:  # type: ignore[override]
        count, n = games.times.shape
        self.record = new_record(self, count, n, 2 * n + 1, False)
        self.prices = np.zeros((count, n))
        state = State(
            policy=self.new_state(count),
            seeds=seeds,
            record=self.record,
            prices=self.prices,
            counters=np.zeros((count, 2), np.int64),
            pools=np.zeros(count),
        )
        return Plan(state)

    def roll_out(self, instances: Any, rng: np.random.Generator) -> Record:
        """Stop at the last arrival, as a real queue would go on. Those who wait owe their price.

        That price is far too low for the surplus of one of two sides, so there they wait on.
        """
        seeds = rng.integers(2**62, size=len(instances.requests))
        ending = bounded_ending(self.problem, instances) if self.problem.bipartite else 0.0
        games = self.play_queues(instances, seeds, ending if self.is_endless else np.inf)
        owed = (self.prices * (games.partners == queues.WAIT)).sum(axis=1)
        self.record.debts[:, -1] = games.status["cost"] + owed
        return self.record


def bounded_ending(problem: queues.QueueProblem, instances: Any) -> float:
    """Return the seconds to play on after the last arrival, so that a long timeout swamps nothing.

    That is until waiting has cost as much as a loss, but at least a small part of the episode.
    """
    duration = float(np.ptp(instances.times, axis=1).mean())
    if not problem.wait_cost:
        return problem.timeout if problem.has_timeout else duration
    return min(problem.timeout, max(problem.loss_cost / problem.wait_cost, duration / 20))


def fadings(crowds: np.ndarray, times: np.ndarray, by_time: bool) -> np.ndarray:
    """Return how much of the costs after each arrival still counts at the one before.

    A choice is felt until the pool has turned over a few times. That goes `by_time`, as nothing
    is settled within a clump and nearly everything in the lull after it.
    """
    each = 1 - 1 / np.minimum(MEMORY * (crowds + 2), LONGEST_MEMORY)
    if not by_time:
        return np.broadcast_to(each[:, None], times.shape).copy()
    intervals = np.diff(times, append=times[:, -1:])
    usual = uniform_filter1d(intervals, PACE, mode="reflect")
    paces = np.divide(intervals, usual, out=np.ones_like(usual), where=usual > 0)
    return each[:, None] ** paces


@kernel
def accumulate(rewards: np.ndarray, fadings: np.ndarray) -> None:
    """Add to each reward the faded sum of those after it."""
    for row in range(len(rewards)):
        for t in range(rewards.shape[1] - 2, -1, -1):
            rewards[row, t] += fadings[row, t] * rewards[row, t + 1]
