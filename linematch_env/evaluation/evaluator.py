"""Making one table: what is the same for every variant, and what each way of scoring must give."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from ..problem.definition import Problem
from ..problem.scenario import Scenario
from ..scoring.statistics import repairs
from ..scoring.summary import Entry, Row
from ..support.errors import LineMatchError, check_integer
from ..support.progress import activity
from ..support.threads import Advance
from ..variants import variant_of
from .agents import is_any_starred, remarks_on, split_recorded
from .breakdown import Breakdown
from .own_loop.ledger import Ledger
from .report import TextTable
from .results import Comparison, EpisodeCosts, Options
from .training_seeds import add_spread, members_of

MAX_EPISODES = 100_000_000
Agents = dict[str, Any]  # by label: a built agent, several training seeds, or a recorded policy


def check_episodes(episodes: int) -> int:
    if check_integer("episodes", episodes, 1) > MAX_EPISODES:
        raise LineMatchError(f"episodes must be at most {MAX_EPISODES:,}, not {episodes:,}.")
    return int(episodes)


class Evaluator(ABC):
    """Scores agents on one scenario. A variant's `scored_on` says which subclass serves it.

    Attributes:
        requests: How many requests each agent is scored on.
        notes: What a reader should know of those requests, and of any agents that were left out.
        place: Opens a note that is about this table alone, as "At n = 100, " does.
        has_episode_optimum: Whether the optimum of an env's episode is the one that is scored.
        legend: Explains the columns that only its tables have.
    """

    requests: int
    place: str
    has_episode_optimum: ClassVar[bool]
    legend: ClassVar[str]

    def __init__(self, scenario: Scenario, options: Options) -> None:
        self.scenario, self.options = scenario, options
        self.variant = variant_of(scenario.problem)
        self.notes: list[str] = []

    def playable(self, agents: Agents, may_leave_out: bool) -> Agents:
        """Refuse an agent that would not finish; or, if allowed, leave it out with a note."""
        return agents

    @abstractmethod
    def compilations(self) -> list[Callable[[], object]]:
        """Return calls that compile what playing needs, apart from the agents' own loops."""

    @abstractmethod
    def scored_instances(self) -> Sequence[Any]:
        """Generate all that is scored at once, in parts that are each instances."""

    @abstractmethod
    def new_ledger(self, label: str, problem: Problem) -> Ledger:
        """Return the account of a policy that plays, in its own loop, an env with this problem."""

    @abstractmethod
    def play(self, agents: Agents, advance: Advance) -> tuple[Any, dict[str, Any]]:
        """Return the optimum's result and each agent's scores, as `summarise` takes them."""

    @abstractmethod
    def closing_notes(
        self, agents: Agents, entries: Sequence[Entry[Any]], optimum: Any, rows: list[Row]
    ) -> list[str]:
        """Say how far the finished table can be trusted."""

    @abstractmethod
    def break_down(
        self, agents: Agents, entries: Sequence[Entry[Any]], edges: np.ndarray | None
    ) -> Breakdown:
        """Return the agents' figures by band and over time."""

    @staticmethod
    @abstractmethod
    def tables_of(rows: Sequence[Row], title: str, shows_bands: bool = False) -> list[TextTable]:
        """Lay out the rows of one or more such tables for people."""

    def entry(self, label: str, members: Mapping[str, Any], scores: list[Any]) -> Entry[Any]:
        """Return what the row of one label is made from."""
        return Entry(label, scores, is_any_starred(members), None, None)

    def tabulate(self, agents: Agents, edges: np.ndarray | None, advance: Advance) -> Comparison:
        """Play the agents that have not played yet, and make the table of all."""
        to_play, scores = split_recorded(agents)
        optimum, played = self.play(to_play, advance)
        scores |= played
        groups = {label: members_of(label, agent) for label, agent in agents.items()}
        entries = [
            self.entry(label, members, [scores[name] for name in members])
            for label, members in groups.items()
        ]
        problem = self.scenario.problem
        with activity("Working out the figures"):
            summary = self.variant.summarise(self.scenario, entries, optimum, edges)

        result = Comparison(summary.rows)
        for (label, members), costs in zip(groups.items(), summary.episode_costs, strict=True):
            for index, (name, agent) in enumerate(members.items()):
                seed = getattr(agent, "training_seed", index)
                result.episodes.append(
                    EpisodeCosts(
                        label, problem.n, problem.wait_cost, seed, costs[index], summary.optima
                    )
                )
                if overridden := scores[name].overridden:
                    result.notes.append(self.place + repairs(name, overridden, scores[name].turns))
                result.notes += remarks_on(label, agent, self.place)
        result.notes += add_spread(result.rows, summary.figures)
        result.notes += self.closing_notes(agents, entries, optimum, result.rows)
        if self.options.breaks_down:
            result.breakdowns.append(self.break_down(agents, entries, edges))
        return result
