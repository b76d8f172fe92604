"""Scoring on long runs, as a queue is. docs/queue-scoring.md gives the method."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ...engine.queue.rollout import compile_rules
from ...optima.requests import compile_solver
from ...problem.arrivals.sequences import FixedSequence
from ...problem.queue.definition import QueueInstances
from ...problem.queue.runs import Run, scored_runs
from ...problem.queue.scenario import QueueScenario
from ...scoring.queue.audit import QueueScores, averaged
from ...scoring.queue.summary import fates_in
from ...scoring.summary import Entry, Row
from ...support.errors import UnsupportedError
from ...support.notes import Remark
from ...support.threads import Advance
from ..breakdown import Breakdown, break_down
from ..evaluator import Agents, Evaluator, check_episodes
from ..own_loop.ledger import RunLedger
from ..results import Options
from ..training_seeds import members_of
from . import notes, report
from .logged import logged_figures
from .playing import play_runs

# Made-up requests to score by default. The surplus of one side changes slowly, so two need more.
ONE_SIDED_REQUESTS, TWO_SIDED_REQUESTS = 40_000, 150_000
FIXED_REQUESTS, MOST_FIXED_EPISODES = 20_000, 1000


def count_requests(scenario: QueueScenario, episodes: int | None, remarks: list[str]) -> int:
    """Choose how many requests are scored, adding to `remarks` what the traffic has to say."""
    n, log = scenario.problem.n, scenario.log
    episodes = None if episodes is None else check_episodes(episodes)
    remarks += scenario.notes()
    if log is not None and log.is_ordered:
        rows = len(log.locations)
        if episodes is not None and episodes * n > rows:
            remarks.append(
                Remark(f"Scored the log's {rows:,} rows once, not {episodes:,} times {n:,}.")
            )
        elif episodes is not None and episodes * n < rows:
            remarks.append(
                Remark(f"Scored the first {episodes * n:,} of the {rows:,} rows (--episodes).")
            )
        return rows if episodes is None else min(episodes * n, rows)
    if episodes is not None:
        return episodes * n
    if isinstance(scenario.arrivals, FixedSequence):
        return min(max(FIXED_REQUESTS // n, 5), MOST_FIXED_EPISODES) * n
    usual = TWO_SIDED_REQUESTS if scenario.problem.bipartite else ONE_SIDED_REQUESTS
    return max(usual // n, 1) * n


class RunEvaluator(Evaluator):
    """Plays every agent on the same long runs, and compares them request by request."""

    scenario: QueueScenario
    has_episode_optimum = False  # an env's episode is a whole run, with its unscored margins
    tables_of = staticmethod(report.tables_of)
    legend = report.LEGEND

    def __init__(self, scenario: QueueScenario, options: Options) -> None:
        super().__init__(scenario, options)
        notes.check_it_settles(scenario)
        self.requests = count_requests(scenario, options.episodes, self.notes)
        # n changes nothing that is said, so only a sweep's tables need telling apart.
        self.place = f"At wait cost {scenario.problem.wait_cost:g}, " if options.is_sweep else ""
        self._why_no_optimum: str | None = None

    def playable(self, agents: Agents, may_leave_out: bool) -> Agents:
        """An agent would not finish if it has too many ticks."""
        problem, kept = self.scenario.problem, {}
        run = next(scored_runs(self.scenario, self.requests, self.options.seed)).with_margin(0)
        for name, agent in agents.items():
            try:
                for member in members_of(name, agent).values():
                    run.check_ticks(problem.played_by(member))
                kept[name] = agent
            except UnsupportedError as error:
                if not may_leave_out or problem.tick is not None:
                    raise UnsupportedError(f"Agent {name}: {error}") from None
                self.notes.append(Remark(f"Left out {name}. {error}"))
        return kept

    def compilations(self) -> list[Callable[[], object]]:
        rules = partial(compile_rules, self.scenario.problem.on_line)
        return [compile_solver, rules] if self.options.optimum else [rules]

    def scored_instances(self) -> list[QueueInstances]:
        runs = scored_runs(self.scenario, self.requests, self.options.seed)
        return [run.instances for run in runs]

    @cached_property
    def _runs(self) -> list[Run]:
        return list(scored_runs(self.scenario, self.requests, self.options.seed))

    def new_ledger(self, label: str, problem: Any) -> RunLedger:
        return RunLedger(label, problem, self._runs)

    def play(
        self, agents: Agents, advance: Advance
    ) -> tuple[QueueScores | None, dict[str, QueueScores]]:
        runs = scored_runs(self.scenario, self.requests, self.options.seed)
        optimum, scores = play_runs(self.scenario.problem, runs, agents, self.options, advance)
        if isinstance(optimum, str):
            self._why_no_optimum = optimum
            return None, scores
        return optimum, scores

    def entry(
        self, label: str, members: Mapping[str, Any], scores: list[QueueScores]
    ) -> Entry[QueueScores]:
        """Several training seeds have no one name, and a tick only if they share it."""
        first, *others = members.values()
        ticks = {self.scenario.problem.played_by(agent).tick for agent in members.values()}
        tick = ticks.pop() if len(ticks) == 1 else None
        spec = None if others else getattr(first, "spec", None)
        return super().entry(label, members, scores)._replace(tick=tick, spec=spec)

    def break_down(
        self, agents: Agents, entries: Sequence[Entry[QueueScores]], edges: np.ndarray | None
    ) -> Breakdown:
        fates = {entry.label: fates_in(entry.scores[0]) for entry in entries}
        times = [run.times[run.scored] for run in self._runs]
        return break_down(self.scenario, agents, fates, times, edges)

    def closing_notes(
        self,
        agents: Agents,
        entries: Sequence[Entry[QueueScores]],
        optimum: QueueScores | None,
        rows: list[Row],
    ) -> list[str]:
        scenario, means = self.scenario, {entry.label: averaged(entry.scores) for entry in entries}
        found = logged_figures(scenario, means, self.place) + notes.unequal_ticks(agents, rows)
        if self._why_no_optimum is not None:
            lack = "The optimum is out of reach, so there are costs and no ratios."
            found.append(f"{lack} {self._why_no_optimum}")
        found += notes.interval_warnings(scenario, means)
        found += notes.stranding(scenario, means, self.place)
        if not self.options.is_sweep:
            found += notes.precision(scenario, rows) + notes.room_left(scenario, rows)
        return found
