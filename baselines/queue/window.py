"""The agents `window` and `delay-greedy`, whose allowed gap widens with the wait."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from linematch_env import LineMatchError
from linematch_env.toolkit import Practice, check_choice, check_nonnegative, queues

from .rule import CAPPED, Options, Rule, as_last_call, as_switch, usual_tick
from .scales import Scales
from .steps import Steps
from .widening import PARTNERS, WAITS, Constants, decide

FEWEST_TICKS, MOST_TICKS = 4, 50  # in a usual wait, when the rule is tuned
TICKS_IN_A_STEP = 5  # at least, unless that takes ticks of under a second


class _Widening(Rule):
    """The base of rules that match within a limit that changes with the wait."""

    views = ("pool",)  # it may pass over the nearest, and then the nearest view has no action
    implied: ClassVar[Options] = Rule.implied | {"interpolate": 0, "partner": "nearest"}

    @property
    def decision(self) -> Callable[..., int]:
        return decide

    def _constants_of(self, options: Options) -> Constants:
        options = self.implied | {"widening": 0, "cap": np.inf, "step": 0} | options
        gap, steps = float(options["gap"]), options.get("steps")
        return Constants(
            gap=gap,
            widening=float(options["widening"]),
            cap=float(options["cap"]),
            step=float(options["step"]),
            steps=np.zeros((0, 3)) if steps is None else steps.table(gap),
            interpolate=options["interpolate"],
            wait_of=WAITS.index(options["wait_of"]),
            partner=PARTNERS.index(options["partner"]),
            overrides=self.overrides,
        )


class Window(_Widening):
    """Matches within a gap that widens with the wait, steadily or in steps.

    Args:
        gap: The distance that is allowed at once; tuned, unless given. `steps` need it.
        widening: How much that grows in a second; tuned, unless it or `steps` are given.
        cap: The most that it grows to. By default there is none.
        step: The wait is rounded down to a multiple of so many seconds, unless this is 0.
        wait_of: Whose wait counts: that of the `older`, of the `newer`, the sum of `both`, or
            their `average`. Tuning tries the first two; with given constants it is `older`.
        last_call: 1 to take the nearest within the loss cost at the last call, if nobody fits.
            `capped` keeps that within the cap and the widest step, and is the default with either.
        worthwhile: 1 to make no match that costs more than losing both. It is on if anything is
            tuned.
        steps: In place of `widening`, the gap from each age on. `"50@5/100@15"` and
            `{5: 50, 15: 100}` both allow 50 after 5 s, and 100 after 15 s. A gap may be infinite.
        interpolate: 1 to go from each step's gap to the next in a straight line.
        partner: Whom to take of those who fit: the `nearest`, or the `first` to have arrived.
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
        last_call: int | str | None = None,
        tick: float | None = None,
        worthwhile: int | None = None,
        steps: str | Mapping[float, float] | None = None,
        interpolate: int = 0,
        partner: str = "nearest",
    ) -> None:
        schedule = None if steps is None else Steps.read(steps)
        interpolate = as_switch("interpolate", interpolate)
        _check_steps(schedule, gap, widening, interpolate)
        super().__init__(problem, tick, _tick_for(problem, schedule))
        self.chooses_tick = tick is None and problem.tick is None and problem.is_tick_open

        tunable = {"gap": gap} if schedule else {"gap": gap, "widening": widening}
        self.options = tunable | {"steps": schedule, "interpolate": interpolate}
        if cap is not None:
            self.options["cap"] = cap = check_nonnegative("cap", cap)
        if step := check_nonnegative("step", step):
            self.options["step"] = step
        self.options |= {
            "wait_of": wait_of,
            "partner": check_choice("partner", partner, PARTNERS),
            "last_call": as_last_call(last_call, 1 if cap is None and not schedule else CAPPED),
            "worthwhile": as_switch("worthwhile", worthwhile, None in tunable.values()),
        }
        waits = WAITS[:2] if wait_of is None else [check_choice("wait_of", wait_of, WAITS)]
        self.take_or_tune(
            tunable,
            practice,
            lambda usual: (usual.distance, usual.distance / usual.wait),
            [{"wait_of": each} for each in waits],
        )

    @property
    def cap(self) -> float:
        steps = self.options["steps"]
        return min(super().cap, max(self.options["gap"], *steps.gaps) if steps else np.inf)

    def fitted(self, constants: Options, scales: Scales) -> Options:
        """Keep the usual tick, unless a long timeout or slow traffic puts it out of scale."""
        if not self.chooses_tick:
            return constants
        shortest, longest = scales.brief_wait / MOST_TICKS, max(scales.wait / FEWEST_TICKS, 1.0)
        return constants | {"tick": min(max(usual_tick(self.problem), shortest), longest)}

    def constants(self) -> Constants:
        return self._constants_of(self.options)


def _check_steps(
    steps: Steps | None, gap: float | None, widening: float | None, interpolate: int
) -> None:
    """Refuse options that do not go with these steps, or with having none."""
    if steps is None:
        if interpolate:
            raise LineMatchError("interpolate=1 joins steps, so give those too.")
    elif gap is None:
        raise LineMatchError("With steps, give the gap that holds before the first: gap=...")
    elif widening:
        raise LineMatchError(
            "Give either steps or widening. For a gap that grows between steps, add interpolate=1."
        )
    elif interpolate and np.inf in steps.gaps:
        raise LineMatchError("interpolate=1 needs steps whose gaps are finite.")


def _tick_for(problem: queues.QueueProblem, steps: Steps | None) -> float:
    """Return the usual tick, or a shorter one if that would notice the steps late."""
    if steps is None:
        return usual_tick(problem)
    return min(usual_tick(problem), max(steps.shortest / TICKS_IN_A_STEP, 1.0), steps.shortest)


class DelayGreedy(_Widening):
    """Matches two once their waiting has cost as much as their distance.

    Args:
        last_call: 1 to take anyone within the loss cost at the last call. The paper has none.
        worthwhile: 1 to make no match that costs more than losing both; on, unless `last_call` is
            given.
    """

    name = "delay-greedy"
    costs_weighed = ("wait_cost",)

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
        return self._constants_of({"gap": 0, "widening": self.problem.wait_cost, "wait_of": "both"})
