"""Requests for an agent to tune its constants on."""

import copy
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from ..problem.queue.folds import NO_FOLD
from ..problem.queue.runs import Run, practice_runs
from ..problem.queue.scenario import QueueScenario
from ..problem.scenario import Scenario
from ..support.errors import NoSamplesError, UnsupportedError
from ..support.randomness import Stream, generator
from ..support.threads import task_threads
from ..variants import practice_episodes, variant_of

T = TypeVar("T")
R = TypeVar("R")


class Practice:
    """A source of requests to tune on.

    An agent gets one by having a parameter named `practice`, which `make_agent` and `compare` fill
    in. The same call always returns the same requests. Made-up ones are drawn apart from those that
    are scored, and held-out rows are never part of them. If a whole log is replayed, `compare`
    builds the agent once more for each fifth of it, whose costs `cost_in` then leaves out. An agent
    that uses the requests in any other way gets a star in the table.

    Args:
        scenario: The problem and its arrivals.
        threads: How many `map` may use.

    Attributes:
        has_handed_out: Whether any requests have been asked for.

    Example:
        >>> from linematch_env import make_env
        >>> practice = Practice(make_env("LineMatch-v0", n=10).scenario)
        >>> practice(3).requests.shape
        (3, 10, 1)
    """

    def __init__(self, scenario: Scenario, threads: int = 1) -> None:
        self._scenario, self._threads = scenario, threads
        self._runs: dict[int, list[Run]] = {}
        self._left_out, self.has_handed_out = NO_FOLD, False

    @property
    def has_tuned_on_scored_rows(self) -> bool:
        """Whether `cost_in` has played the very rows that a replay of the log scores."""
        return any(run.folds and run.folds.known for runs in self._runs.values() for run in runs)

    def without(self, fold: int) -> "Practice":
        """Return one in whose runs `cost_in` leaves out a fold of the log's rows.

        Args:
            fold: Which fifth, from 0 to 4.
        """
        twin = copy.copy(self)
        twin._left_out = fold
        return twin

    def map(self, trial: Callable[[T], R], candidates: Iterable[T]) -> list[R]:
        """Try several candidates, side by side if the caller has cores to spare.

        Args:
            trial: Plays one candidate. It must be safe to call from several threads.
            candidates: Such as values of a constant.

        Returns:
            What `trial` gives for each, in order.

        Example:
            >>> from linematch_env import make_env
            >>> Practice(make_env("LineMatch-v0").scenario).map(abs, [-1, 2])
            [1, 2]
        """
        with task_threads(self._threads, None) as start:
            results = [start(True, lambda each, _: trial(each), each) for each in candidates]
            return [result() for result in results]

    def __call__(self, count: int) -> Any:
        """Generate whole episodes, such as `CompiledAgent.play` takes.

        Args:
            count: How many.

        Returns:
            `Instances`, or for a queue `QueueInstances`.
        """
        self.has_handed_out = True
        return practice_episodes(self._scenario, count)

    def runs(self, requests: int) -> list[Run]:
        """Generate long runs of a queue, such as `QueueAgent.cost_in` takes.

        Args:
            requests: About how many requests are to be scored, in all the runs together.

        Returns:
            One or more runs.

        Raises:
            UnsupportedError: If the problem is not a queue.

        Example:
            >>> from linematch_env import make_env
            >>> practice = Practice(make_env("QueueMatch-v0").scenario)
            >>> sum(run.scored_count for run in practice.runs(500))
            500
        """
        if variant_of(self._scenario.problem).scored_on != "runs":
            raise UnsupportedError("Only a queue has long runs: call practice(count) for episodes.")
        scenario, self.has_handed_out = cast(QueueScenario, self._scenario), True
        if requests not in self._runs:
            self._runs[requests] = practice_runs(scenario, requests, generator(0, Stream.TUNING))
        return [run.without(self._left_out) for run in self._runs[requests]]


class NoPractice(Practice):
    """Has no requests, so that an agent is made without tuning itself, or else not at all."""

    def __call__(self, count: int) -> Any:
        raise NoSamplesError("There are no requests to tune on.")

    def runs(self, requests: int) -> list[Run]:
        return list(self(requests))
