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

MAX_STEPS = 400_000


class Validation:
    """The score is the ratio where sorting gives the optimum, and else the mean cost.

    Where costs do not compare, as between kinds of drift or wait costs, it is the geometric mean
    of each episode's cost over that of the baseline.
    """

    def __init__(self, job: Job) -> None:
        first, most = job.scenarios[0], MAX_STEPS if not job.is_of_format_1 else 1_000_000
        share = min(most, max(job.steps // (60 if job.algorithm == "value" else 15), 10_000))
        share //= len(job.scenarios) * (1 if first.problem.on_line else 4)
        sizes = {each.problem.n for each in job.scenarios}
        self.is_relative = first.is_mix or len(job.scenarios) > len(sizes)
        # Tuning it for each of many settings would take longer than the training.
        is_untuned = self.is_relative and first.problem.is_queue
        baseline = "radius:factor=0.85" if is_untuned else job.baseline
        self.sets, self.denominators, self.thresholds = [], [], []
        for scenario in job.scenarios:
            problem = scenario.problem
            block = Block(job.seed, 0, max(share // problem.n, 4), Stream.VALIDATION)
            instances, seeds = deal(scenario, block)
            self.sets.append((scenario, instances, seeds))
            self.thresholds.append(_costs(baseline, scenario, instances, seeds))
            optimum = optimal_costs(problem, instances).mean() if is_sortable(problem) else 0.0
            self.denominators.append(float(optimum))
        self.threshold_costs = [float(costs.mean()) for costs in self.thresholds]
        self.measure = "ratio" if all(self.denominators) else "mean cost"
        if self.is_relative:
            self.measure = f"cost over {job.baseline}'s"
        self.threshold_score = self._combine(self.thresholds)

    def score(self, weights: Stored) -> float:
        return self._combine([_costs(agent_from(weights, x[0].problem), *x) for x in self.sets])

    def _combine(self, costs: list[np.ndarray]) -> float:
        if self.is_relative:
            pairs = zip(costs, self.thresholds, strict=True)
            # An episode may cost nothing at all.
            logs = [
                np.log((a + (tiny := b.mean() / 1000 or 1)) / (b + tiny)).mean() for a, b in pairs
            ]
            return float(np.exp(np.mean(logs)))
        means = [each.mean() for each in costs]
        return float(np.mean(np.divide(means, self.denominators if self.measure == "ratio" else 1)))


def _costs(agent: Any, scenario: Scenario, instances: Instances, seeds: np.ndarray) -> np.ndarray:
    return score(build_agent(agent, scenario), scenario.problem, instances, seeds).costs
