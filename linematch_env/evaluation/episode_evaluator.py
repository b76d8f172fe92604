"""Scoring on whole episodes, as the paper's game is."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..engine.rollout import address_of_rules
from ..optima.paper import needs_solver
from ..optima.requests import compile_solver
from ..problem.definition import Instances, Problem, joined
from ..problem.scenario import Scenario
from ..scoring.audit import Scores, compile_audit, merge
from ..scoring.queue.summary import Fates
from ..scoring.statistics import interval_warnings, mean_costs
from ..scoring.summary import Entry, Row
from ..support.notes import Remark
from ..support.parallel import run_all
from ..support.threads import Advance
from . import report
from .breakdown import Breakdown, break_down
from .episodes import blocks, generate_block, matchings_of, play_rounds, rounds
from .evaluator import Agents, Evaluator, check_episodes
from .own_loop.ledger import EpisodeLedger
from .results import Options


def count_episodes(scenario: Scenario, wanted: int | None, notes: list[str]) -> int:
    """Choose the number of episodes, adding to `notes` what the arrivals have to say."""
    n, available = scenario.problem.n, scenario.arrivals.distinct_episodes(scenario.problem.n)
    notes += scenario.notes()
    if wanted is None:
        requests = 200_000 if scenario.problem.is_sortable else 20_000
        wanted = min(max(requests // n, 5 if n <= 10**6 else 1), 1000)
        if available is not None:
            wanted = min(available, max(wanted, 5 * requests // n))
    wanted = check_episodes(wanted)
    if available is not None and wanted > available:
        notes.append(
            Remark(f"Played {available:,} episode(s), not {wanted:,}: windows never repeat.")
        )
    elif available is not None and wanted < available:
        notes.append(
            Remark(f"Played the first {wanted:,} of the {available:,} windows (--episodes).")
        )
    return int(min(wanted, available or wanted))


def play_all(
    scenario: Scenario,
    agents: dict[str, Any],
    episodes: int,
    seed: int,
    optimum: bool = True,
    executor: Executor | None = None,
    advance: Advance | None = None,
    threads: int = 1,
) -> tuple[np.ndarray, dict[str, Scores]]:
    """Return each episode's optimum, and each agent's scores."""
    problem = scenario.problem
    groups = rounds(problem, blocks(problem, episodes, seed), agents.values())
    if executor is None:
        played = play_rounds(scenario, agents, groups, optimum, advance, threads)
    else:
        played = []
        tasks = ((scenario, agents, [group], optimum) for group in groups)
        for (outcome,) in run_all(executor, play_rounds, tasks):
            played.append(outcome)
            if advance:
                advance(len(outcome[0]) * problem.n * len(agents))
    scores = {
        name: merge([part for _, each in played for part in each[index]])
        for index, name in enumerate(agents)
    }
    return np.concatenate([optima for optima, _ in played]), scores


def _fates(problem: Problem, instances: Instances, partners: np.ndarray) -> Fates:
    requests = instances.requests
    others = np.take_along_axis(requests, partners[..., None], axis=1)
    return Fates(
        waits=np.maximum(partners - np.arange(problem.n), 0).ravel(),
        distances=problem.metric.between(requests, others).ravel(),
        is_lost=np.zeros(partners.size, bool),
        places=requests.reshape(partners.size, -1),
        sides=instances.sides.ravel(),
    )


class EpisodeEvaluator(Evaluator):
    """Plays every agent on the same episodes, and compares them episode by episode."""

    has_episode_optimum = True
    tables_of = staticmethod(report.tables_of)
    legend = report.LEGEND

    def __init__(self, scenario: Scenario, options: Options) -> None:
        super().__init__(scenario, options)
        if options.optimum:
            self.variant.check_optimum_is_computable(scenario.problem)
        self.episodes = count_episodes(scenario, options.episodes, self.notes)
        self.requests = self.episodes * scenario.problem.n
        self.place = f"At n = {scenario.problem.n:,}, "

    def compilations(self) -> list[Callable[[], object]]:
        problem = self.scenario.problem
        is_solved = self.options.optimum and needs_solver(problem)
        rules = partial(address_of_rules, problem.bipartite, problem.metric.kind)
        return [compile_solver, compile_audit, rules] if is_solved else [compile_audit, rules]

    def scored_instances(self) -> list[Instances]:
        parts = blocks(self.scenario.problem, self.episodes, self.options.seed)
        return [generate_block(self.scenario, block)[0] for block in parts]

    @cached_property
    def _instances(self) -> Instances:
        return joined(self.scored_instances())

    def new_ledger(self, label: str, problem: Problem) -> EpisodeLedger:
        return EpisodeLedger(label, self.scenario.problem, self._instances)

    def play(self, agents: Agents, advance: Advance) -> tuple[np.ndarray, dict[str, Scores]]:
        options = self.options
        return play_all(
            self.scenario,
            agents,
            self.episodes,
            options.seed,
            options.optimum,
            options.executor,
            advance,
            options.threads,
        )

    def break_down(
        self, agents: Agents, entries: Sequence[Entry[Scores]], edges: np.ndarray | None
    ) -> Breakdown:
        """Play the first block again, as the scores keep nothing of single requests."""
        problem = self.scenario.problem
        block = blocks(problem, self.episodes, self.options.seed)[0]
        instances, seeds = generate_block(self.scenario, block)
        fates = {
            label: _fates(
                problem, instances, matchings_of(agent, problem, instances, seeds)[0].partners
            )
            for label, agent in agents.items()
        }
        steps = [np.arange(1, problem.n + 1)] * block.episodes
        return break_down(self.scenario, agents, fates, steps, edges)

    def closing_notes(
        self, agents: Agents, entries: Sequence[Entry[Scores]], optimum: np.ndarray, rows: list[Row]
    ) -> list[str]:
        costs = {entry.label: mean_costs(entry) for entry in entries}
        return interval_warnings(self.scenario.arrivals, optimum, costs)
