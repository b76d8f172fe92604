"""PPO's episodes of a queue.

Twins have their turns at other times, so their costs are compared from arrival to arrival.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from linematch_env.toolkit import Plan, inlined, queues, uniform_at

from ..policy import QueuePolicyAgent
from .rollouts import Explorer, Record, new_record, sample

PRICE = 0.8  # of a waiting request, in its units


class State(NamedTuple):
    policy: Any
    seeds: np.ndarray
    record: Record
    prices: np.ndarray  # of each request, as of its arrival
    counters: np.ndarray  # the departures that are accounted for, and the later turns so far
    pools: np.ndarray  # the price of all who wait


@inlined
def _explore(state: State, row: int, queue: queues.Queue, unit: float) -> int:
    status, record, counters, n = queue.status, state.record, state.counters[row], len(queue.times)
    for departure in range(counters[0], status.departed):
        request = queue.departures[departure]
        partner = queue.partners[request]
        state.pools[row] -= state.prices[row, request]
        state.pools[row] -= state.prices[row, partner] if partner >= 0 else 0.0
    counters[0], entry = status.departed, np.int64(status.t)
    if status.turn == queues.ARRIVAL:
        record.debts[row, entry] = status.cost + state.pools[row]
        record.crowds[row] += status.waiting / n
        state.prices[row, entry] = PRICE * unit
        state.pools[row] += PRICE * unit
    else:  # a uniform sample of these is kept; the last entry is a place for the others
        place, counters[1] = counters[1], counters[1] + 1
        if place >= n:
            place = min(int(uniform_at(state.seeds[row] + 1, place) * (place + 1)), n)
        entry = n + place
    record.moments[row, entry] = status.arrived - 1 if entry < 2 * n else -1
    draw = status.t if status.turn == queues.ARRIVAL else n + counters[1]
    return sample(state, row, entry, draw)  # type: ignore[arg-type]


@inlined
def _on_line(state: State, row: int, queue: queues.Queue) -> int:
    return _explore(state, row, queue, queues.observe_line(queue, state.policy.screen, row))


@inlined
def _in_metric(state: State, row: int, queue: queues.Queue) -> int:
    return _explore(state, row, queue, queues.observe_metric(queue, state.policy.screen, row))


class QueueExplorer(Explorer, QueuePolicyAgent):  # type: ignore[misc]
    @property
    def decision(self) -> Callable[..., int]:
        return _on_line if self.problem.on_line else _in_metric

    def plan(self, games: Any, seeds: np.ndarray) -> Plan:
        count, n = games.times.shape
        self.record = new_record(self, count, n, 2 * n + 1, False)
        memory = np.zeros((count, n)), np.zeros((count, 2), np.int64), np.zeros(count)
        return Plan(State(self.new_state(count), seeds, self.record, *memory))
