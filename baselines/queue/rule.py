"""What the queue's baselines share: constants, their tuning, and the last call."""

import copy
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from linematch_env.toolkit import Plan, check_choice, check_nonnegative, inlined, queues

from ..tuning import FACTORS, Practice, tune

TICKS_IN_A_TIMEOUT = 60
OFF_THE_LINE = 8  # times fewer requests are tuned on, as each turn scans the pool


class Scales(NamedTuple):
    """About what a good policy's matches are like."""

    gap: float
    wait: float


def usual_tick(problem: queues.QueueProblem) -> float:
    """On the line, where turns are cheap, it is never over a second."""
    return min(problem.timeout / TICKS_IN_A_TIMEOUT, 1.0 if problem.on_line else np.inf)


def as_switch(name: str, value: Any) -> int:
    return int(check_choice(name, str(int(value) if isinstance(value, bool) else value), "01"))


@inlined
def or_last_resort(queue: queues.Queue, partner: int, uses_last_call: int) -> int:
    """At the last call, take anyone within the loss cost rather than leave."""
    if partner == queues.WAIT and uses_last_call and queue.status.turn == queues.LAST_CALL:
        nearest, length, _, _ = queues.two_nearest(queue)
        return nearest if length <= queue.loss_cost else partner
    return partner


class Rule(queues.QueueAgent):
    """A baseline whose `options` are its constructor's, and whose state is made of them."""

    is_thread_safe = True
    name: ClassVar[str]
    practice_requests: ClassVar[int] = 30_000
    factors: ClassVar[Sequence[Sequence[float]]] = FACTORS
    least_share: ClassVar[float] = 0.0  # of its guess, that a tuned constant may be
    options: dict[str, Any]

    @property
    def spec(self) -> str:
        """The name with every constant, as `make_agent`, `--agents` and `LiveQueue` take it."""
        options = self.options | {"tick": self.tick or 0}
        texts = (f"{key}={x!r}".replace("'", "").removesuffix(".0") for key, x in options.items())
        return f"{self.name}:{','.join(texts)}"

    def constants(self) -> Any:
        raise NotImplementedError

    def plan(self, games: Any, seeds: np.ndarray) -> Plan:
        return Plan(self.constants())

    def with_options(self, options: dict[str, Any]) -> "Rule":
        twin = copy.copy(self)
        twin.options = self.options | options
        twin.tick = twin.options.pop("tick", self.tick)
        return twin

    def settle(
        self,
        given: dict[str, float | None],
        practice: Practice,
        guesses: Callable[[Scales], Sequence[float]],
        variants: Sequence[dict[str, Any]] = ({},),
    ) -> None:
        """Take the constants that are `given`. Tune the others, in the best of `variants`."""
        values = [x if x is None else check_nonnegative(key, x) for key, x in given.items()]
        best = self.with_options(dict(zip(given, values, strict=True)) | variants[0])
        if None in values:
            requests = self.practice_requests // (1 if self.problem.on_line else OFF_THE_LINE)
            instances = practice(max(requests // practice(1).times.size, 1))
            instances = instances._make(each[:, :requests] for each in instances)
            start, seeds = guesses(self._scales(instances)), np.arange(len(instances.times))

            def tuned(variant: dict[str, Any]) -> Rule:
                def build(*constants: float) -> Rule:
                    # Three digits are printed, so three digits are played.
                    bounded = np.maximum(constants, np.multiply(start, self.least_share))
                    short = (float(f"{x:.3g}") for x in bounded)
                    own = [
                        new if old is None else old for old, new in zip(values, short, strict=True)
                    ]
                    return self.with_options(dict(zip(given, own, strict=True)) | variant)

                return build(*tune(build, instances, values, start, self.factors))

            rivals = map(tuned, variants)
            best = min(rivals, key=lambda rule: rule.play(instances, seeds).status["cost"].sum())
            self.knows_distribution, self.tuned = True, best.spec
        self.options, self.tick = best.options, best.tick

    def _scales(self, instances: Any) -> Scales:
        problem, dim = self.problem, self.problem.metric.dim
        points = instances.requests.reshape(-1, dim)[:200]
        typical = problem.metric.distances(points, points).mean()
        between = np.diff(instances.times).mean() if instances.times.shape[1] > 1 else 0.0
        between = between or problem.timeout / 1000
        # Waiting this long costs as much as the gap to the nearest who comes meanwhile.
        wait = problem.timeout / 2
        if problem.wait_cost:
            balanced = (typical / problem.wait_cost) ** (dim / (dim + 1)) * between ** (
                1 / (dim + 1)
            )
            wait = min(max(balanced, between), wait)
        return Scales(typical * min(between / wait, 1) ** (1 / dim), wait)
