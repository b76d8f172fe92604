"""PPO for the nearest and the timed view. It trains a MaskablePPO's policy, by a quicker loop.

Each sequence of arrivals is played `TWINS` times. An episode's advantages are taken relative to the
mean over these twins, which cancels much of the luck of the arrivals.

On a mix of distributions the score is often best early and then drifts up, so the weights are
chosen by validation, and `polishing` goes on from them.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.signal import lfilter
from torch import nn

from linematch_env.problem.definition import Problem, taken
from linematch_env.variants import generate_episodes

from .envs import TYPICAL_RETURN, spaces_only
from .job import Job
from .learner import Learner
from .models import fit_scaling, make_model
from .queue_rollouts import QueueExplorer, accumulate, fadings
from .rollouts import Explorer, Record

TWINS = 4  # episodes that are played on the same arrivals
LEAST_ROLLOUTS = 40  # a small budget takes smaller rollouts
MINIBATCH = 1024
EPOCHS = 2
LEARNING_RATE, LEARNING_RATE_IF_TRAINED = 4e-3, 1.5e-3
LAMBDA = 0.9
BRIEF = 2_000_000  # steps; a smaller budget makes the most of each
CLIP = 0.2
SURE = 0.99  # an action of this probability or more counts as a foregone choice
EARLY_DECAY = 8  # the rate falls quickly at first, so that early checkpoints are good too


class Batch(NamedTuple):
    """The played steps that PPO learns from, with a row for each step.

    Attributes:
        features: The standardised observation.
        probabilities: Of each action, under the policy that played. An illegal action has 0.
        advantages: Each action's advantage, times the weight of its probability ratio in the loss.
            That weight is 1 for the action taken and 0 for others; with a critic, the probability.
        returns: The target of the value network.
    """

    features: torch.Tensor
    probabilities: torch.Tensor
    advantages: torch.Tensor
    returns: torch.Tensor


class PPOLearner(Learner):
    """The learner that runs PPO on episodes of n requests, outside a queue.

    Attributes:
        rollout_steps: The steps that are played for each update.
        may_learn_values: Whether a value network is of use, where no critic stands in for it.
    """

    rollout_steps = 25_600
    may_learn_values = True

    def __init__(self, job: Job, typical_costs: list[float]) -> None:
        self.job, self.typical_costs = job, typical_costs
        env = spaces_only(job)
        self.network = policy = make_model("ppo", job.view, env, device=job.device).policy
        self.optimizer = policy.optimizer
        fit_scaling(policy, job)
        if job.initial is not None:
            policy.load_state_dict({key: torch.tensor(x) for key, x in job.initial.items()})
        self.rate = LEARNING_RATE if job.initial is None else LEARNING_RATE_IF_TRAINED
        self.standardise = policy.features_extractor
        self.actor = nn.Sequential(policy.mlp_extractor.policy_net, policy.action_net)
        self.value_net = nn.Sequential(policy.mlp_extractor.value_net, policy.value_net)
        share = min(self.rollout_steps, job.steps // LEAST_ROLLOUTS) / len(job.scenarios)
        self.decay = EARLY_DECAY
        self.epochs = 1 if job.critics else EPOCHS
        if job.steps < BRIEF:
            self.decay, self.epochs = 0, EPOCHS + 2
        self.learns_values = self.may_learn_values and not job.critics
        self.twins = 1 if job.critics else TWINS
        self.counts = [max(round(share / x.problem.n / self.twins), 1) for x in job.scenarios]
        self.steps_per_update = self.twins * sum(
            count * each.problem.n for count, each in zip(self.counts, job.scenarios, strict=True)
        )

    def learn(self, done: int, updates: int, rng: np.random.Generator) -> dict[str, float]:
        loss = 0.0
        for update in range(updates):
            fraction = (done + update * self.steps_per_update) / self.job.steps
            rate = self.rate * max(1 - fraction, 0.01) / (1 + self.decay * fraction)
            self.optimizer.param_groups[0]["lr"] = rate
            weights = self.weights()
            parts = [self._play(index, weights, rng) for index in range(len(self.counts))]
            batch = Batch(*map(torch.cat, zip(*parts, strict=True)))
            batch.advantages.div_(batch.advantages.square().sum(dim=1).mean().sqrt() + 1e-8)
            pieces = max(len(batch.probabilities) // MINIBATCH, 4)
            for _ in range(self.epochs):
                order = torch.from_numpy(rng.permutation(len(batch.probabilities)))
                for piece in zip(*(each[order].chunk(pieces) for each in batch), strict=True):
                    loss = self._improve(Batch(*piece))
        return {"train/loss": loss}

    def _improve(self, batch: Batch) -> float:
        is_legal = batch.probabilities > 0
        log_probabilities = (
            self.actor(batch.features).masked_fill(~is_legal, -1e9).log_softmax(dim=1)
        )
        ratios = log_probabilities.exp() / batch.probabilities.clamp(min=1e-20)
        gains = torch.min(
            ratios * batch.advantages, ratios.clamp(1 - CLIP, 1 + CLIP) * batch.advantages
        )
        loss = -gains.sum(dim=1).mean()
        if self.learns_values:
            loss = (
                loss + 0.5 * (self.value_net(batch.features)[:, 0] - batch.returns).square().mean()
            )
        self.optimizer.zero_grad()
        loss.backward()
        nn.utils.clip_grad_norm_(self.network.parameters(), 0.5, foreach=True)
        self.optimizer.step()
        return loss.item()

    def _play(self, index: int, weights: dict[str, np.ndarray], rng: np.random.Generator) -> Batch:
        job, scenario = self.job, self.job.scenarios[index]
        generated = generate_episodes(scenario, rng, self.counts[index])
        instances = taken(generated, np.arange(self.counts[index]).repeat(self.twins))
        explorer = self._explorer(scenario.problem, weights)
        explorer.critic = job.critics[index] if job.critics else None
        record = explorer.roll_out(instances, rng)
        is_used, n = self._steps_to_learn_from(record), scenario.problem.n
        with torch.no_grad():
            features = self.standardise(self._tensor(record.features[is_used]))
            if explorer.critic is None:
                values = np.zeros(is_used.shape, np.float32)
                if self.learns_values:
                    values[is_used] = self.value_net(features).cpu().numpy()[:, 0]
                gains, returns = self._advantages_from_costs(
                    record, values[:, :n], instances, index
                )
            else:  # it rates every action, so none need be tried to learn of it
                expected = (record.odds * record.regrets).sum(axis=2, keepdims=True)
                gains, returns = record.odds * (expected - record.regrets), expected
        odds, weighted, targets = (self._tensor(x[is_used]) for x in (record.odds, gains, returns))
        return Batch(features, odds, weighted, targets[:, 0])

    def _advantages_from_costs(
        self, record: Record, values: np.ndarray, instances: Any, index: int
    ) -> tuple[np.ndarray, np.ndarray]:
        scenario = self.job.scenarios[index]
        typical = np.full(len(values), self.typical_costs[index])
        if scenario.is_mix:
            typical = record.debts[:, -1].reshape(-1, TWINS).mean(axis=1).repeat(TWINS)
        rewards = -TYPICAL_RETURN * np.diff(record.debts) / np.where(typical, typical, 1)[:, None]
        advantages = self._discounted(rewards + np.diff(values, append=0), record, instances)
        groups = advantages.reshape(-1, TWINS, advantages.shape[1])
        relative = (groups - groups.mean(axis=1, keepdims=True)).reshape(advantages.shape)
        is_taken = record.actions[..., None] == np.arange(record.odds.shape[2])
        relative, returns = (
            np.take_along_axis(each, record.moments, 1)[..., None]
            for each in (relative, advantages + values)
        )
        return is_taken * relative, returns

    def _explorer(self, problem: Problem, weights: dict[str, np.ndarray]) -> Explorer:
        return Explorer(problem, weights, "ppo", self.job.view)

    def _steps_to_learn_from(self, record: Record) -> np.ndarray:
        return record.moments >= 0

    def _discounted(self, errors: np.ndarray, record: Record, instances: Any) -> np.ndarray:
        """Add to each step's TD error the discounted sum of those after it."""
        return lfilter([1], [1, -LAMBDA], errors[:, ::-1])[:, ::-1]

    def _tensor(self, values: np.ndarray) -> torch.Tensor:
        flat = np.ascontiguousarray(values, np.float32).reshape(-1, values.shape[-1])
        return torch.from_numpy(flat).to(self.job.device)


class QueuePPOLearner(PPOLearner):
    """PPO on a queue, whose turns are uneven in number and in time."""

    rollout_steps = 100_000
    # Costs lie mostly in requests that the view does not show, so only the twins give a baseline.
    may_learn_values = False

    def _explorer(self, problem: Problem, weights: dict[str, np.ndarray]) -> Explorer:
        explorer = QueueExplorer(problem, weights, "ppo", self.job.view)
        explorer.is_endless = self.job.is_endless
        return explorer

    def _steps_to_learn_from(self, record: Record) -> np.ndarray:
        """With no values to learn, a foregone choice teaches nothing."""
        probability_of_choice = np.take_along_axis(record.odds, record.actions[..., None], 2)[
            ..., 0
        ]
        return super()._steps_to_learn_from(record) & (probability_of_choice < SURE)

    def _discounted(self, errors: np.ndarray, record: Record, instances: Any) -> np.ndarray:
        crowds = record.crowds.reshape(-1, TWINS).mean(axis=1).repeat(TWINS)
        accumulate(errors, fadings(crowds, instances.times, self.job.is_endless))
        return errors
