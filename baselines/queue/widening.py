"""The compiled decision of the rules whose allowed gap changes with the wait.

A waiting request *fits* if it may meet the current one, and lies within the gap that their waits
allow.
"""

from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    LINE,
    NONE,
    distance_at,
    eligible_pool,
    inlined,
    partner_at,
    queues,
    right_of,
    select,
    subroutine,
)

from .rule import Overrides, apply_overrides
from .steps import gaps_after

WAITS = ("older", "newer", "both", "average")
OLDER, NEWER, BOTH, AVERAGE = range(4)
PARTNERS = ("nearest", "first")
NEAREST, FIRST = range(2)
ANY_FINITE = 1e308  # a limit that every distance is within, but not that of a forbidden pair
LARGE_POOL = 64  # off the line, `two_nearest` searches a larger one sooner than a scan does


class Constants(NamedTuple):
    """The options of `Window` or `DelayGreedy`, in the form that the compiled decision reads.

    `Window` explains each field. `steps` is a `Steps.table`, with no rows if there are no steps.
    """

    gap: float
    widening: float
    cap: float
    step: float
    steps: np.ndarray
    interpolate: int
    wait_of: int
    partner: int
    overrides: Overrides


@inlined
def _allowed(rule: Constants, queue: queues.Queue, request: int) -> tuple[float, float]:
    """Return the gap allowed between `request` and the current one, and the widest up to then."""
    own, other = queues.waited_by(queue, queue.status.t), queues.waited_by(queue, request)
    wait = max(own, other) if rule.wait_of == OLDER else min(own, other)
    if rule.wait_of >= BOTH:
        wait = own + other if rule.wait_of == BOTH else (own + other) / 2
    if rule.step:
        wait = np.floor(wait / rule.step + 1e-9) * rule.step  # a tick may be a hair early
    gap = widest = rule.gap + rule.widening * wait
    if len(rule.steps):
        gap, widest = gaps_after(rule.steps, wait, rule.interpolate)
    return min(gap, rule.cap), min(widest, rule.cap)


@inlined
def _nearest_fit(rule: Constants, queue: queues.Queue, widest: float) -> int:
    """Return the nearest request that fits, and of equals the oldest; or WAIT."""
    if queue.metric != LINE and eligible_pool(queue)[0].total > LARGE_POOL:
        nearest, length, _, second_length = queues.two_nearest(queue)
        if length <= widest and length <= _allowed(rule, queue, nearest)[0]:
            return nearest
        if second_length > widest:  # so no other can fit
            return queues.WAIT
    best, least = queues.WAIT, widest
    for direction in range(2):
        slot = queues.first_beside(queue, direction == 1)
        while slot != NONE:
            length, request = distance_at(queue, slot), partner_at(queue, slot)
            if length > least and queue.metric == LINE:
                break
            is_nearer = length < least or (length == least and (best < 0 or request < best))
            if is_nearer and length <= _allowed(rule, queue, request)[0]:
                best, least = request, length
            slot = queues.next_beside(queue, slot, direction == 1)
    return best


@subroutine
def _is_first_fit(rule: Constants, queue: queues.Queue, request: int) -> bool:
    """Return whether a request fits. One that is not worthwhile must not block those behind it."""
    if not queues.may_match(queue, request):
        return False
    if not queues.may_pair(queue, queue.status.t, request, _allowed(rule, queue, request)[0]):
        return False
    return not rule.overrides.worthwhile or queues.is_worthwhile(queue, request)


@subroutine
def _first_fit_on_line(rule: Constants, queue: queues.Queue, widest: float) -> int:
    """Return the oldest request that fits, or WAIT.

    A walk outwards by location is short where few fit, and a scan by age where many do. So the two
    take a step each in turn, and whichever ends first gives the answer.
    """
    best, by_age = queues.WAIT, queue.status.oldest
    for direction in range(2):
        slot = queues.first_beside(queue, direction == 1)
        while distance_at(queue, slot) <= widest:
            request = partner_at(queue, slot)
            if (best == queues.WAIT or request < best) and _is_first_fit(rule, queue, request):
                best = request
            if _is_first_fit(rule, queue, by_age):
                return by_age
            by_age += 1
            slot = queues.next_beside(queue, slot, direction == 1)
    return best


@subroutine
def _first_fit_off_line(rule: Constants, queue: queues.Queue, widest: float) -> int:
    """Return the oldest request that fits, or WAIT. Here the pool is in order of arrival."""
    pool = eligible_pool(queue)
    if pool[0].total > LARGE_POOL:
        nearest, _, _, second_length = queues.two_nearest(queue)
        if second_length > widest:  # so no other can fit
            return nearest if _is_first_fit(rule, queue, nearest) else queues.WAIT
    slot = select(pool, 0) if pool[0].total else NONE
    while slot != NONE:
        request = partner_at(queue, slot)
        if distance_at(queue, slot) <= widest and _is_first_fit(rule, queue, request):
            return request
        slot = right_of(pool, slot + 1)
    return queues.WAIT


@inlined
def decide(rule: Constants, row: int, queue: queues.Queue) -> int:
    """Choose among those who fit, none of whom is beyond what the oldest has ever been allowed."""
    widest = min(_allowed(rule, queue, queue.status.oldest)[1], queue.max_distance, ANY_FINITE)
    if rule.partner == NEAREST:
        partner = _nearest_fit(rule, queue, widest)
    elif queue.metric == LINE:
        partner = _first_fit_on_line(rule, queue, widest)
    else:
        partner = _first_fit_off_line(rule, queue, widest)
    return apply_overrides(queue, partner, rule.overrides)
