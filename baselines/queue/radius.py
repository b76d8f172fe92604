"""The Radius algorithm of Mari, Pawłowski, Ren and Sankowski, with estimated traffic."""

from collections.abc import Callable
from typing import NamedTuple

from linematch_env.toolkit import NoSamplesError, inlined, queues, subroutine

from ..tuning import Practice
from .rule import Rule, as_switch, or_last_resort

TOLERANCE = 0.06  # of the count of arrivals, which makes a radius good to a few percent
USUAL_FACTOR = 0.85  # about what tuning finds; it serves where there is nothing to tune on


class Constants(NamedTuple):
    factor: float
    last_call: int


@subroutine
def radius_of(queue: queues.Queue, request: int) -> float:
    if queue.wait_cost == 0:
        return 0.0
    side = queues.partner_side(queue, request)
    return queues.reach(queue, request, queue.wait_cost, 0.0, side, TOLERANCE)[0]


@inlined
def _decide(constants: Constants, row: int, queue: queues.Queue) -> int:
    partner, length, second, its_length = queues.two_nearest(queue)
    own = 0.0 if partner == queues.WAIT else radius_of(queue, queue.status.t)
    while partner != queues.WAIT and length > constants.factor * own:
        if length <= constants.factor * (own + radius_of(queue, partner)):
            break
        partner, length, second = second, its_length, queues.WAIT
    return or_last_resort(queue, partner, constants.last_call)


class Radius(Rule):
    """Matches two whose radii reach: within a radius, the wait for someone costs that radius.

    Args:
        factor: On the radii; tuned, unless given. The paper has 1.
        last_call: 1 to take anyone within the loss cost at the last call. The paper has none.
    """

    name = "radius"
    factors = ((1.4,), (1.1,), (1.04,))

    def __init__(
        self,
        problem: queues.QueueProblem,
        practice: Practice,
        factor: float | None = None,
        last_call: int = 1,
        tick: float | None = None,
    ) -> None:
        super().__init__(problem, tick)
        self.options = {"factor": factor, "last_call": as_switch("last_call", last_call)}
        try:
            self.settle({"factor": factor}, practice, lambda _: [USUAL_FACTOR])
        except NoSamplesError:
            self.options["factor"] = USUAL_FACTOR

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def constants(self) -> Constants:
        return Constants(**self.options)
