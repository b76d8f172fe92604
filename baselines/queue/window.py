"""Rules whose allowed gap widens with the wait."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    LINE,
    NONE,
    check_choice,
    check_nonnegative,
    distance_at,
    inlined,
    partner_at,
    queues,
)

from ..tuning import Practice
from .rule import Rule, as_switch, or_last_resort, usual_tick

WAITS = ("older", "newer", "both")
OLDER, NEWER, BOTH = range(3)


class Constants(NamedTuple):
    gap: float
    widening: float
    cap: float
    step: float
    wait_of: int
    last_call: int


@inlined
def _allowed(rule: Constants, own: float, other: float) -> float:
    wait = max(own, other) if rule.wait_of == OLDER else min(own, other)
    wait = own + other if rule.wait_of == BOTH else wait
    if rule.step:
        wait = np.floor(wait / rule.step + 1e-9) * rule.step  # a tick may be a hair early
    return min(rule.gap + rule.widening * wait, rule.cap)


@inlined
def _decide(rule: Constants, row: int, queue: queues.Queue) -> int:
    own, best = queues.waited_by(queue, queue.status.t), queues.WAIT
    least = _allowed(rule, own, queues.waited_by(queue, queue.status.oldest))
    least = min(least, queue.max_distance)
    for direction in range(2):
        slot = queues.first_beside(queue, direction == 1)
        while slot != NONE:
            length, request = distance_at(queue, slot), partner_at(queue, slot)
            if length > least and queue.metric == LINE:
                break
            is_nearer = length < least or (length == least and (best < 0 or request < best))
            if is_nearer and length <= _allowed(rule, own, queues.waited_by(queue, request)):
                best, least = request, length
            slot = queues.next_beside(queue, slot, direction == 1)
    return or_last_resort(queue, best, rule.last_call)


class _Widening(Rule):
    views = ("pool",)  # it may pass a newcomer over for an older one

    @property
    def decision(self) -> Callable[..., int]:
        return _decide


class Window(_Widening):
    """Matches the nearest request within a gap that widens with the wait, up to a cap.

    Args:
        gap: The distance that is allowed at once; tuned, unless given.
        widening: How much that grows in a second; tuned, unless given.
        cap: The most that it grows to. By default there is none.
        step: The seconds between its steps, or 0 to grow smoothly.
        wait_of: Whose wait counts: that of the `older`, of the `newer`, or the sum of `both`.
            Tuning tries the first two; with given constants the default is `older`.
        last_call: 1 to take anyone within the loss cost at the last call.
    """

    name = "window"
    factors = ((3.0, 9.0), (1.7,), (1.25,), (1.1,))

    def __init__(
        self,
        problem: queues.QueueProblem,
        practice: Practice,
        gap: float | None = None,
        widening: float | None = None,
        cap: float | None = None,
        step: float = 0,
        wait_of: str | None = None,
        last_call: int = 1,
        tick: float | None = None,
    ) -> None:
        super().__init__(problem, tick, usual_tick(problem))
        self.options = {"gap": gap, "widening": widening}
        self.options |= {} if cap is None else {"cap": check_nonnegative("cap", cap)}
        self.options |= {"step": step} if check_nonnegative("step", step) else {}
        self.options |= {"wait_of": wait_of, "last_call": as_switch("last_call", last_call)}
        waits = WAITS[:2] if wait_of is None else [check_choice("wait_of", wait_of, WAITS)]
        self.settle(
            {"gap": gap, "widening": widening},
            practice,
            lambda usual: (usual.gap, usual.gap / usual.wait),
            [{"wait_of": each} for each in waits],
        )

    def constants(self) -> Constants:
        options = {"cap": np.inf, "step": 0} | self.options
        gap, widening, cap, step = (float(options[name]) for name in Constants._fields[:4])
        wait_of = WAITS.index(options["wait_of"])
        return Constants(gap, widening, cap, step, wait_of, self.options["last_call"])


class DelayGreedy(_Widening):
    """Matches two once their waiting has cost as much as their distance.

    Args:
        last_call: 1 to take anyone within the loss cost at the last call. The paper has none.
    """

    name = "delay-greedy"

    def __init__(
        self, problem: queues.QueueProblem, last_call: int = 0, tick: float | None = None
    ) -> None:
        super().__init__(problem, tick, usual_tick(problem))
        self.options = {"last_call": as_switch("last_call", last_call)}

    def constants(self) -> Constants:
        return Constants(0.0, self.problem.wait_cost, np.inf, 0.0, BOTH, self.options["last_call"])
