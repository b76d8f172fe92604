"""Evolution strategies, for a few hundred weights.

Two opposite changes of the weights play the same arrivals, and the weights move towards the
relatively cheaper. That is slow, but has no bias, and bears costs that show only at the end of an
episode and differ a hundredfold between episodes.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import torch
from torch import nn

from linematch_env.play.registry import build_agent
from linematch_env.problem.definition import taken
from linematch_env.problem.scenario import Scenario
from linematch_env.toolkit import Problem
from linematch_env.variants import generate_episodes

from .queue_rollouts import bounded_ending

LEAST_UPDATES = 1000  # a small budget takes smaller updates
BEHIND = (0.7, 1.8)  # the range in which an episode's cost over its rivals' sets its weight
# Gives an agent that plays game i with row i of the flattened weights.
Population = Callable[[Problem, np.ndarray], Any]


class Evolution:
    """An estimator of the gradient of the log cost, which plays randomly perturbed weights.

    `set_gradient` writes the estimate into the parameters of `network`, for any torch optimizer.

    Args:
        noise: The size of the changes to each weight.
        steps: About how many to play for each estimate.
        rivals: Agents not to lose to, each with a factor on its cost. An episode counts for more
            where one of them is ahead.
        is_endless: Whether to bound a queue's ending, and count those who still wait as lost.
    """

    def __init__(
        self,
        network: nn.Module,
        scenarios: Sequence[Scenario],
        noise: float,
        steps: float,
        rivals: Mapping[str, float] | None = None,
        is_endless: bool = False,
    ) -> None:
        self.is_endless = is_endless
        self.rival_factors = np.array([*(rivals or {}).values()])
        self.rivals = [[build_agent(name, each) for name in rivals or ()] for each in scenarios]
        self.parameters = list(network.parameters())
        self.noise = noise
        # Short episodes are cheap, but some mistakes show only in long ones.
        shares = np.sqrt([each.problem.n for each in scenarios])
        self.batches = [
            (each, max(round(own / each.problem.n / 2), 1))
            for each, own in zip(scenarios, steps * shares / shares.sum(), strict=True)
        ]
        self.steps = sum(2 * pairs * each.problem.n for each, pairs in self.batches)

    def set_gradient(self, population: Population, rng: np.random.Generator) -> None:
        centre = nn.utils.parameters_to_vector(self.parameters).detach().cpu().numpy()
        gradient = np.zeros(len(centre))
        for (scenario, pairs), rivals in zip(self.batches, self.rivals, strict=True):
            changes = rng.standard_normal((pairs, len(centre)), np.float32)
            both_ways = np.stack([changes, -changes], axis=1).reshape(2 * pairs, -1)
            agent = population(scenario.problem, centre + self.noise * both_ways)
            generated = generate_episodes(scenario, rng, pairs)
            twice = taken(generated, np.arange(2 * pairs) // 2)
            costs = self._costs(agent, twice).reshape(pairs, 2)
            slopes = (costs[:, 0] - costs[:, 1]) / (costs.sum(axis=1) + 1e-300)
            if rivals:
                theirs = [each.play(generated, np.arange(pairs)).status["cost"] for each in rivals]
                behind = costs.mean(axis=1) / (
                    (self.rival_factors * np.transpose(theirs)).min(axis=1) + 1e-300
                )
                slopes *= np.clip(behind, *BEHIND) ** 3
            gradient += slopes @ changes
        parts = torch.tensor(gradient).split([each.numel() for each in self.parameters])
        for parameter, part in zip(self.parameters, parts, strict=True):
            parameter.grad = part.view_as(parameter).to(parameter)

    def _costs(self, agent: Any, instances: Any) -> np.ndarray:
        seeds = np.zeros(len(instances.requests), int)
        if not self.is_endless:
            return agent.play(instances, seeds).status["cost"]
        status = agent.play_queues(
            instances, seeds, bounded_ending(agent.problem, instances)
        ).status
        return status["cost"] + agent.problem.loss_cost * status["waiting"]
