"""Evolving the last layer of a trained PPO policy.

PPO's own estimate of what waiting costs cannot see where the waiting requests are. On a mix of
distributions that leaves a bias, which this removes: it scores the very policy that will play.
"""

import numpy as np
import torch

from linematch_env.toolkit import Problem

from ..policy import PolicyAgent, policy_agent
from .envs import spaces_only
from .evolution import LEAST_UPDATES, Evolution
from .job import Job
from .learner import Learner
from .models import make_model

NOISE = 0.06
LEARNING_RATE = 0.01
STEPS_PER_UPDATE = 150_000


class Polisher(Learner):
    """A learner that fine-tunes the last layer of a trained PPO policy by evolution strategies."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.network = policy = make_model("ppo", job.view, spaces_only(job), device="cpu").policy
        policy.load_state_dict({key: torch.tensor(x) for key, x in (job.start or {}).items()})
        self.optimizer = torch.optim.Adam(policy.action_net.parameters())
        steps = min(STEPS_PER_UPDATE, job.steps / LEAST_UPDATES)
        self.evolution = Evolution(
            policy.action_net, job.scenarios, NOISE, steps, is_endless=job.is_endless
        )
        self.steps_per_update = self.evolution.steps
        self.agents: dict[int, PolicyAgent] = {}

    def learn(self, done: int, updates: int, rng: np.random.Generator) -> dict[str, float]:
        for update in range(updates):
            fraction = (done + update * self.steps_per_update) / self.job.steps
            self.optimizer.param_groups[0]["lr"] = LEARNING_RATE * max(1 - fraction, 0)
            self.evolution.set_gradient(self._population, rng)
            self.optimizer.step()
        return {}

    def _population(self, problem: Problem, rows: np.ndarray) -> PolicyAgent:
        if id(problem) not in self.agents:
            self.agents[id(problem)] = policy_agent(problem, self.weights(), "ppo", self.job.view)
        agent = self.agents[id(problem)]
        actions = agent.last_layers.shape[1]
        weights, biases = rows[:, :-actions].reshape(len(rows), actions, -1), rows[:, -actions:]
        agent.last_layers = np.concatenate([weights, biases[..., None]], axis=2)
        return agent
