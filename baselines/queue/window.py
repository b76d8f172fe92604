"""Rules whose allowed gap widens with the wait."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import (
    LINE,
    NONE,
    Practice,
    check_choice,
    check_nonnegative,
    distance_at,
    inlined,
    partner_at,
    queues,
)

from .rule import Options, Overrides, Rule, apply_overrides, as_switch, usual_tick
from .scales import Scales

WAITS = ("older", "newer", "both")
OLDER, NEWER, BOTH = range(3)
FEWEST_TICKS, MOST_TICKS = 4, 50  # in a usual wait, when the rule is tuned


class Constants(NamedTuple):
    """The options of `Window` or `DelayGreedy`, in the form that the compiled decision reads.

    A match may be as long as `gap + widening * wait`, up to `cap`. `Window` explains each field.
    """

    gap: float
    widening: float
    cap: float
    step: float
    wait_of: int
    overrides: Overrides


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
    return apply_overrides(queue, best, rule.overrides)


class _Widening(Rule):
    """The base of rules that match the nearest request within a limit that grows with time."""

    views = ("pool",)  # it may pass a newcomer over for an older one

    @property
    def decision(self) -> Callable[..., int]:
        return _decide


class Window(_Widening):
    """Matches the nearest request within a gap that widens with the wait, up to a cap.

    Args:
        gap: The distance that is allowed at once; tuned, unless given.
        widening: How much that grows in a second; tuned, unless given.
        cap: The most that it grows to. By default there is none. The last call goes past it;
            the queue's `max_distance` is a limit that always holds.
        step: The seconds between its steps, or 0 to grow smoothly.
        wait_of: Whose wait counts: that of the `older`, of the `newer`, or the sum of `both`.
            Tuning tries the first two; with given constants the default is `older`.
        last_call: 1 to take anyone within the loss cost at the last call.
        worthwhile: 1 to make no match that costs more than losing both. It is on, unless both
            `gap` and `widening` are given.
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
        worthwhile: int | None = None,
    ) -> None:
        super().__init__(problem, tick, usual_tick(problem))
        self.chooses_tick = tick is None and problem.tick is None and problem.is_tick_open
        self.options = {"gap": gap, "widening": widening}
        if cap is not None:
            self.options["cap"] = check_nonnegative("cap", cap)
        if check_nonnegative("step", step):
            self.options["step"] = step
        self.options |= {"wait_of": wait_of, "last_call": as_switch("last_call", last_call)}
        self.options["worthwhile"] = as_switch("worthwhile", worthwhile, None in (gap, widening))
        self.warn_of_cap(cap)
        waits = WAITS[:2] if wait_of is None else [check_choice("wait_of", wait_of, WAITS)]
        self.take_or_tune(
            {"gap": gap, "widening": widening},
            practice,
            lambda usual: (usual.distance, usual.distance / usual.wait),
            [{"wait_of": each} for each in waits],
        )

    def fitted(self, constants: Options, scales: Scales) -> Options:
        """Keep the usual tick, unless a long timeout or slow traffic puts it out of scale."""
        if not self.chooses_tick:
            return constants
        shortest, longest = scales.brief_wait / MOST_TICKS, max(scales.wait / FEWEST_TICKS, 1.0)
        return constants | {"tick": min(max(usual_tick(self.problem), shortest), longest)}

    def constants(self) -> Constants:
        options = {"cap": np.inf, "step": 0} | self.options
        gap, widening, cap, step = (float(options[name]) for name in Constants._fields[:4])
        wait_of = WAITS.index(options["wait_of"])
        return Constants(gap, widening, cap, step, wait_of, self.overrides)


class DelayGreedy(_Widening):
    """Matches two once their waiting has cost as much as their distance.

    Args:
        last_call: 1 to take anyone within the loss cost at the last call. The paper has none.
        worthwhile: 1 to make no match that costs more than losing both; on, unless `last_call` is
            given.
    """

    name = "delay-greedy"

    def __init__(
        self,
        problem: queues.QueueProblem,
        last_call: int | None = None,
        tick: float | None = None,
        worthwhile: int | None = None,
    ) -> None:
        super().__init__(problem, tick, usual_tick(problem))
        self.options = {
            "last_call": as_switch("last_call", last_call, default=False),
            "worthwhile": as_switch("worthwhile", worthwhile, default=last_call is None),
        }

    def constants(self) -> Constants:
        return Constants(0.0, self.problem.wait_cost, np.inf, 0.0, BOTH, self.overrides)
