"""Scoring weights on instances that are neither trained on nor scored by `compare`."""

from typing import Any

import numpy as np

from linematch_env.evaluation.episodes import Block, generate_block, score
from linematch_env.optima.paper import optimal_costs
from linematch_env.play.registry import build_agent
from linematch_env.problem.queue.runs import practice_runs
from linematch_env.problem.scenario import Scenario
from linematch_env.support.randomness import Stream, generator

from ..loading import agent_from
from ..storage import Stored
from .job import Job

MAX_STEPS = 400_000


class _Episodes:
    """A fixed set of validation episodes of one scenario.

    `mean_optimum` is their mean offline optimum where sorting gives it, and otherwise zero.
    """

    def __init__(self, scenario: Scenario, episodes: int, seed: int) -> None:
        self.scenario, self.mean_optimum = scenario, 0.0
        self.instances, self.seeds = generate_block(
            scenario, Block(seed, 0, episodes, Stream.VALIDATION)
        )
        if scenario.problem.is_sortable:
            self.mean_optimum = float(optimal_costs(scenario.problem, self.instances).mean())

    def costs(self, agent: Any) -> np.ndarray:
        return score(agent, self.scenario.problem, self.instances, self.seeds).costs


class _QueueEpisodes(_Episodes):
    """A queue's validation set of whole episodes, for runs that release 0.2.0 began."""

    def costs(self, agent: Any) -> np.ndarray:
        return agent.play(self.instances, self.seeds).status["cost"]


class _LongRuns:
    """A queue's validation set: long runs, in which every n requests count as an episode."""

    mean_optimum = 0.0

    def __init__(self, scenario: Any, episodes: int, seed: int) -> None:
        self.scenario, rng = scenario, generator(seed, Stream.VALIDATION)
        self.runs = practice_runs(scenario, episodes * scenario.problem.n, rng)

    def costs(self, agent: Any) -> np.ndarray:
        problem = self.scenario.problem
        each = np.concatenate([agent.play_run(run).costs(problem) for run in self.runs])
        parts = np.array_split(each, max(len(each) // problem.n, 1))
        return np.array([problem.n * part.mean() for part in parts])


class Validation:
    """Scores weights during training, on fixed episodes that a baseline agent has played too.

    The score is the ratio where sorting gives the optimum, and else the mean cost. Where costs do
    not compare, as between kinds of drift or wait costs, it is the geometric mean of each episode's
    cost over that of the baseline. Lower is better.

    Attributes:
        measure: The name of the score.
        baseline_score: The baseline's own score.
        mean_baseline_costs: Its mean cost in each scenario, by which learners scale their rewards.
    """

    def __init__(self, job: Job) -> None:
        first = job.scenarios[0]
        most = 1_000_000 if job.is_of_format_1 else MAX_STEPS
        share = min(most, max(job.steps // (60 if job.algorithm == "value" else 15), 10_000))
        share //= len(job.scenarios) * (1 if first.problem.on_line else 4)
        sizes = {each.problem.n for each in job.scenarios}
        self.is_relative = first.is_mix or len(job.scenarios) > len(sizes)
        # Tuning it for each of many settings would take longer than the training.
        is_untuned = self.is_relative and job.baseline == "radius"
        baseline = "radius:factor=0.85" if is_untuned else job.baseline
        kind: type[_Episodes | _LongRuns] = _Episodes
        if job.is_endless:
            kind = _LongRuns
        elif job.is_of_release_0_2:
            kind = _QueueEpisodes
        self.sets = [kind(x, max(share // x.problem.n, 4), job.seed) for x in job.scenarios]
        self.denominators = [each.mean_optimum for each in self.sets]
        self.baseline_costs = [
            each.costs(build_agent(baseline, each.scenario)) for each in self.sets
        ]
        self.mean_baseline_costs = [float(costs.mean()) for costs in self.baseline_costs]
        self.measure = "ratio" if all(self.denominators) else "mean cost"
        if self.is_relative:
            self.measure = f"cost over {job.baseline}'s"
        self.baseline_score = self._combine(self.baseline_costs)

    def score(self, weights: Stored) -> float:
        agents = (
            build_agent(agent_from(weights, x.scenario.problem), x.scenario) for x in self.sets
        )
        return self._combine([x.costs(agent) for x, agent in zip(self.sets, agents, strict=True)])

    def _combine(self, costs: list[np.ndarray]) -> float:
        if self.is_relative:
            logs = []
            for own, baseline in zip(costs, self.baseline_costs, strict=True):
                tiny = baseline.mean() / 1000 or 1  # an episode may cost nothing at all
                logs.append(np.log((own + tiny) / (baseline + tiny)).mean())
            return float(np.exp(np.mean(logs)))
        means = [each.mean() for each in costs]
        return float(np.mean(np.divide(means, self.denominators if self.measure == "ratio" else 1)))
