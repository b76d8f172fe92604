"""What the queue's baselines share: constants, their tuning, and the end of each decision."""

import copy
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, ClassVar, NamedTuple

import numpy as np

from linematch_env import UnsupportedError
from linematch_env.toolkit import Plan, Practice, check_choice, check_nonnegative, inlined, queues

from ..tuning import FACTORS, pattern_search
from .scales import Scales, scales_of

TICKS_IN_A_TIMEOUT = 60
OFF_THE_LINE = 4  # times fewer requests are tuned on, as each turn scans the pool
CAPPED = "capped"  # a value of `last_call`
Options = dict[str, Any]


def usual_tick(problem: queues.QueueProblem) -> float:
    """On the line, where turns are cheap, it is never over a second."""
    if not problem.has_timeout:
        return 1.0
    return min(problem.timeout / TICKS_IN_A_TIMEOUT, 1.0 if problem.on_line else np.inf)


def _as_text(value: object, default: object) -> str:
    """Spell an option's value as a spec does, where True is 1."""
    value = default if value is None else value
    return str(int(value) if isinstance(value, bool) else value)


def as_switch(name: str, value: object, default: bool | None = None) -> int:
    """Read an option that is 0 or 1. With a `default`, it may be None."""
    return int(check_choice(name, _as_text(value, default), "01"))


def as_last_call(value: object, default: int | str) -> int | str:
    """Read the option `last_call` of a rule that can have a cap."""
    text = _as_text(value, default)
    return CAPPED if check_choice("last_call", text, ["0", "1", CAPPED]) == CAPPED else int(text)


class Overrides(NamedTuple):
    """What `apply_overrides` applies to every rule's choice.

    Attributes:
        last_call: A request about to time out takes the nearest up to this far. Negative is nobody.
        worthwhile: Whether to drop a match that costs more than losing both requests.
    """

    last_call: float
    worthwhile: int


@inlined
def apply_overrides(queue: queues.Queue, partner: int, overrides: Overrides) -> int:
    """Drop a match that is not worthwhile. At the last call, take the nearest in reach."""
    if partner != queues.WAIT and overrides.worthwhile and not queues.is_worthwhile(queue, partner):
        partner = queues.WAIT
    is_last_call = queue.status.turn == queues.LAST_CALL
    if partner == queues.WAIT and is_last_call and overrides.last_call >= 0:
        nearest, length, _, _ = queues.two_nearest(queue)
        return nearest if length <= min(overrides.last_call, queue.loss_cost) else partner
    return partner


class Rule(queues.QueueAgent):
    """The base of queue agents that follow a formula. It tunes the constants that are not given.

    Attributes:
        name: The agent's registered name.
        options: The values of the constructor's options, as given or as tuned.
        implied: The values that options take when all constants are given, so `spec` omits them.
        practice_requests: How many requests each trial of the tuning plays, on the line.
        factors: The step sizes of the tuning, from coarse to fine, as `pattern_search` takes them.
    """

    is_thread_safe = True
    name: ClassVar[str]
    implied: ClassVar[Options] = {"worthwhile": 0}
    practice_requests: ClassVar[int] = 30_000
    factors: ClassVar[Sequence[Sequence[float]]] = FACTORS
    options: Options

    @property
    def spec(self) -> str:
        """The name with every constant, as `make_agent`, `--agents` and `LiveQueue` take it."""
        options = self.options | {"tick": self.tick or 0}
        texts = (
            f"{key}={value!r}".replace("'", "").removesuffix(".0")
            for key, value in options.items()
            if value != self.implied.get(key)
        )
        return f"{self.name}:{','.join(texts)}"

    @property
    def identity(self) -> str | None:
        """A user's subclass may have constants that the spec lacks."""
        return self.spec if type(self).__module__.startswith(f"{__package__}.") else None

    @property
    def overrides(self) -> Overrides:
        reaches = {0: -1.0, 1: np.inf, CAPPED: self.cap}
        return Overrides(float(reaches[self.options["last_call"]]), self.options["worthwhile"])

    def constants(self) -> Any:
        """Return the options as the named tuple that the compiled decision receives."""
        raise NotImplementedError

    def plan(self, games: Any, seeds: np.ndarray) -> Plan:
        return Plan(self.constants())

    def with_options(self, options: Options) -> "Rule":
        """Return a copy of the rule with some options changed."""
        twin = copy.copy(self)
        twin.options = self.options | options
        twin.tick = twin.options.pop("tick", self.tick)
        return twin

    @property
    def cap(self) -> float:
        """The widest gap that the rule itself ever allows."""
        return self.options.get("cap", np.inf)

    def fitted(self, constants: Options, scales: Scales) -> Options:
        """Adjust the constants that tuning proposes to traffic of these scales."""
        return constants

    def take_or_tune(
        self,
        given: dict[str, float | None],
        practice: Practice,
        guesses: Callable[[Scales], Sequence[float]],
        variants: Sequence[Options] = ({},),
        simpler: Options | None = None,
    ) -> None:
        """Take the constants that are `given`. Tune the others, in the best of `variants`.

        The `simpler` options are then taken, if they cost no more with those constants.
        """
        given = {key: x if x is None else check_nonnegative(key, x) for key, x in given.items()}
        best = self.with_options(given | variants[0])
        if None in given.values():
            requests = self.practice_requests // (1 if self.problem.on_line else OFF_THE_LINE)
            runs = practice.runs(requests)
            scales = scales_of(self.problem, runs)
            candidates = [
                self._tuned(given, guesses(scales), x, practice, runs, scales) for x in variants
            ]
            cost, best = min(candidates, key=lambda candidate: candidate[0])
            if simpler and best.with_options(simpler).cost_in(runs) <= cost:
                best = best.with_options(simpler)
            self.knows_distribution, self.tuned = True, best.spec
        self.options, self.tick = best.options, best.tick

    def _tuned(
        self,
        given: dict[str, float | None],
        guesses: Sequence[float],
        variant: Options,
        practice: Practice,
        runs: Sequence[queues.Run],
        scales: Scales,
    ) -> tuple[float, "Rule"]:
        """Return the least cost of a request that one variant reaches, and the rule that does."""
        fixed = {key: value for key, value in given.items() if value is not None}

        def rounded(values: Sequence[float]) -> tuple[tuple[str, float], ...]:
            # Three digits are printed, so three digits are played.
            constants = self.fitted(dict(zip(given, values, strict=True)), scales)
            return tuple(({key: float(f"{x:.3g}") for key, x in constants.items()} | fixed).items())

        @cache
        def trial(constants: tuple[tuple[str, float], ...]) -> tuple[float, Rule]:
            rule = self.with_options(dict(constants) | variant)
            try:
                return rule.cost_in(runs), rule
            except UnsupportedError:  # too many ticks; unless they are tuned, all trials have them
                if "tick" in fixed or "tick" not in given:
                    raise
                return np.inf, rule

        found = pattern_search(
            lambda *values: trial(rounded(values))[0],
            list(given.values()),
            guesses,
            self.factors,
            practice.map,
        )
        return trial(rounded(found))
