"""The Radius algorithm of Mari, Pawłowski, Ren and Sankowski, with estimated traffic."""

from collections.abc import Callable
from typing import ClassVar, NamedTuple

from linematch_env.toolkit import NoSamplesError, Practice, inlined, queues, subroutine

from .rule import Options, Overrides, Rule, apply_overrides, as_switch

TOLERANCE = 0.06  # of the count of arrivals, which makes a radius good to a few percent
USUAL_FACTOR = 0.85  # about what tuning finds; it serves where there is nothing to tune on
PRIOR_WAIT = 60.0  # seconds without a loss, so that the first to give up does not look like many


class Constants(NamedTuple):
    """The options of `Radius`, in the form that its compiled decision reads."""

    factor: float
    prices_quitting: int
    overrides: Overrides


@inlined
def _price_of_waiting(constants: Constants, queue: queues.Queue) -> float:
    """Return the cost of a second's wait, which may include the risk that the request gives up."""
    if not constants.prices_quitting:
        return queue.wait_cost
    quitting_rate = queue.status.quits / (queue.status.waited + min(queue.timeout, PRIOR_WAIT))
    return queue.wait_cost + quitting_rate * queue.loss_cost


@subroutine
def radius_of(queue: queues.Queue, request: int, price: float) -> float:
    if price == 0:
        return 0.0
    side = queues.partner_side(queue, request)
    return queues.search_radius(queue, request, price, 0.0, side, TOLERANCE)[0]


@inlined
def _decide(constants: Constants, row: int, queue: queues.Queue) -> int:
    """Take the nearest, or else the second choice, if within `factor` times both radii."""
    partner, length, second, second_length = queues.two_nearest(queue)
    price = _price_of_waiting(constants, queue)
    own_radius = 0.0 if partner == queues.WAIT else radius_of(queue, queue.status.t, price)
    # Within the request's own radius, the partner's need not be estimated.
    while partner != queues.WAIT and length > constants.factor * own_radius:
        if length <= constants.factor * (own_radius + radius_of(queue, partner, price)):
            break
        partner, length, second = second, second_length, queues.WAIT
    return apply_overrides(queue, partner, constants.overrides)


class Radius(Rule):
    """Matches two requests that are no farther apart than the sum of their radii.

    A request's radius is the least distance u at which the expected wait for an arrival within u
    costs no more than u. So it is small where traffic is dense. The traffic is estimated from the
    recent arrivals.

    Args:
        factor: On the radii; tuned, unless given. The paper has 1.
        last_call: 1 to take anyone within the loss cost at the last call. The paper has none.
        quits: 1 to add the risk of giving up to the cost of waiting; on, unless `factor` is given.
        worthwhile: 1 to make no match that costs more than losing both; likewise.
    """

    name = "radius"
    costs_weighed = ("wait_cost", "loss_cost")
    implied: ClassVar[Options] = {"quits": 0, "worthwhile": 0}
    factors = ((1.4,), (1.1,), (1.04,))

    def __init__(
        self,
        problem: queues.QueueProblem,
        practice: Practice,
        factor: float | None = None,
        last_call: int = 1,
        tick: float | None = None,
        quits: int | None = None,
        worthwhile: int | None = None,
    ) -> None:
        super().__init__(problem, tick, problem.slow_tick)
        self.options = {
            "factor": factor,
            "last_call": as_switch("last_call", last_call),
            "quits": as_switch("quits", quits, default=factor is None),
            "worthwhile": as_switch("worthwhile", worthwhile, default=factor is None),
        }
        try:
            self.take_or_tune({"factor": factor}, practice, lambda _: [USUAL_FACTOR])
        except NoSamplesError:
            self.options["factor"] = USUAL_FACTOR

    @property
    def decision(self) -> Callable[..., int]:
        return _decide

    def constants(self) -> Constants:
        return Constants(self.options["factor"], self.options["quits"], self.overrides)
