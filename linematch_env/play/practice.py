"""Traffic for an agent to tune itself on."""

from typing import Any

from ..problem.queue.runs import Run, practice_runs
from ..problem.scenario import Scenario
from ..support.errors import UnsupportedError
from ..support.randomness import Stream, generator
from ..variants import practice_episodes, variant_of


class Practice:
    """What a factory's parameter `practice` receives. Held-out rows are never part of it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def __call__(self, count: int) -> Any:
        """Return so many episodes."""
        return practice_episodes(self._scenario, count)

    def runs(self, requests: int) -> list[Run]:
        """Return long runs of a queue for `QueueAgent.cost_in`, with about so many requests."""
        scenario: Any = self._scenario
        if variant_of(scenario.problem).scored_on != "runs":
            raise UnsupportedError("Only a queue has long runs: call practice(count) for episodes.")
        return practice_runs(scenario, requests, generator(0, Stream.TUNING))
