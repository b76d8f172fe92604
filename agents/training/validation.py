"""Scoring weights on instances that are neither trained on nor scored by `compare`."""

from typing import Any

import numpy as np

from linematch_env.evaluation.episodes import Block, deal, score
from linematch_env.play.registry import build_agent
from linematch_env.problem.optimum import is_sortable, optimal_costs
from linematch_env.problem.scenario import Scenario
from linematch_env.support.randomness import Stream
from linematch_env.toolkit import Instances

from ..loading import agent_from
from ..storage import Stored
from .job import Job

MAX_STEPS = 1_000_000


class Validation:
    """The score is the ratio where sorting gives the optimum, and else the mean cost."""

    def __init__(self, job: Job) -> None:
        share = min(
            MAX_STEPS, max(job.steps // (60 if job.algorithm == "value" else 15), 10_000)
        ) // len(job.scenarios)
        if not job.scenarios[0].problem.on_line:
            share //= 4
        self.sets, self.denominators, self.threshold_costs = [], [], []
        for scenario in job.scenarios:
            problem = scenario.problem
            block = Block(job.seed, 0, max(share // problem.n, 4), Stream.VALIDATION)
            instances, seeds = deal(scenario, block)
            self.sets.append((scenario, instances, seeds))
            self.threshold_costs.append(_mean_cost("threshold", scenario, instances, seeds))
            optimum = optimal_costs(problem, instances).mean() if is_sortable(problem) else 0.0
            self.denominators.append(float(optimum))
        self.measure = "ratio" if all(self.denominators) else "mean cost"
        self.threshold_score = self._combine(self.threshold_costs)

    def score(self, weights: Stored) -> float:
        return self._combine(
            [_mean_cost(agent_from(weights, each[0].problem), *each) for each in self.sets]
        )

    def _combine(self, costs: list[float]) -> float:
        return float(np.mean(np.divide(costs, self.denominators if self.measure == "ratio" else 1)))


def _mean_cost(agent: Any, scenario: Scenario, instances: Instances, seeds: np.ndarray) -> float:
    return float(
        score(build_agent(agent, scenario), scenario.problem, instances, seeds).costs.mean()
    )
