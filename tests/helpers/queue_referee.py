"""The queue's rules in plain Python, event by event. It shares no code with the product."""

import math
from functools import cache
from typing import Any, NamedTuple

ARRIVAL, GIVING_UP, LAST_CALL, TICK = range(4)  # in their order at equal times


class Queue(NamedTuple):
    places: list
    times: list
    distance: Any
    sides: list | None = None
    patience: list | None = None
    timeout: float = 60
    wait_cost: float = 2
    loss_cost: float = 300
    max_distance: float = math.inf
    tick: float | None = None
    may_meet: Any = lambda i, j: True

    def stay(self, i):
        return min(self.timeout, self.patience[i]) if self.patience else self.timeout

    def gap(self, i, j):
        return self.distance(self.places[i], self.places[j])

    def may_pair(self, i, j):
        is_same_side = self.sides is not None and self.sides[i] == self.sides[j]
        if i == j or is_same_side or not self.may_meet(i, j):
            return False
        return self.gap(i, j) <= self.max_distance and self.gap(i, j) < math.inf


class Turn(NamedTuple):
    now: float
    request: int
    kind: int
    pool: list  # the others who wait, oldest first


class Result(NamedTuple):
    cost: float
    events: list  # (kind, requests, time), without those who give up
    turns: list


def referee(queue, choose):
    """Play with `choose(turn)`, which gives a partner or None."""
    agenda = [(time, ARRIVAL, i) for i, time in enumerate(queue.times)]
    for i, time in enumerate(queue.times):
        agenda.append((time + queue.stay(i), GIVING_UP + (queue.stay(i) == queue.timeout), i))
    ticks = int(max(agenda)[0] / queue.tick) + 1 if queue.tick else 0
    agenda += [(k * queue.tick, TICK, -1) for k in range(1, ticks + 1)]
    pool, cost, events, turns = [], 0.0, [], []
    for now, kind, who in sorted(agenda):
        pool += [who] * (kind == ARRIVAL)
        for i in list(pool) if kind == TICK else [who]:
            if i not in pool:
                continue
            partner = None
            if kind != GIVING_UP:
                turns.append(Turn(now, i, kind, [j for j in pool if j != i]))
                partner = choose(turns[-1])
            if partner is not None:
                assert partner in pool
                assert queue.may_pair(i, partner)
                leaving, cost = sorted((i, partner)), cost + queue.gap(i, partner)
                events.append(("match", tuple(leaving), now))
            elif kind in (GIVING_UP, LAST_CALL):
                leaving, cost = [i], cost + queue.loss_cost
                events += [("timeout", (i,), now)] * (kind == LAST_CALL)
            else:
                continue
            for j in leaving:
                pool.remove(j)
                cost += queue.wait_cost * (now - queue.times[j])
    return Result(cost, events, turns)


def brute_force(queue):
    @cache
    def least(rest):
        if not rest:
            return 0.0
        i, others = rest[0], rest[1:]
        options = [queue.loss_cost + queue.wait_cost * queue.stay(i) + least(others)]
        for j in others:
            if queue.may_pair(i, j) and queue.times[j] <= queue.times[i] + queue.stay(i):
                own = queue.gap(i, j) + queue.wait_cost * (queue.times[j] - queue.times[i])
                options.append(own + least(tuple(k for k in others if k != j)))
        return min(options)

    return least(tuple(range(len(queue.times))))


def nearest(queue, turn, is_allowed=lambda other: True):
    """The nearest legal partner that is allowed; among equals the oldest."""
    legal = [j for j in turn.pool if queue.may_pair(turn.request, j) and is_allowed(j)]
    return min(legal, key=lambda j: queue.gap(turn.request, j), default=None)
