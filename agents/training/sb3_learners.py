"""DQN, and PPO on the pool view, by Stable-Baselines3."""

from typing import Any

import numpy as np
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import set_random_seed

from .envs import TrainingEnv
from .job import Job
from .learner import Learner
from .models import fit_scaling, make_model
from .ppo_learner import LEAST_ROLLOUTS

ROLLOUT = 51_200  # steps


class _SB3Learner(Learner):
    """The base of learners that leave the training to a Stable-Baselines3 model's own `learn`."""

    def __init__(self, job: Job, env: TrainingEnv, peak_rate: float, **options: Any) -> None:
        self.job, self.env = job, env
        self.model = make_model(job.algorithm, job.view, env, device=job.device, **options)
        self.model.set_logger(Logger(None, []))
        self.model.lr_schedule = lambda _: peak_rate * max(1 - self._fraction(), 0.01)
        self.network, self.optimizer = self.model.policy, self.model.policy.optimizer
        fit_scaling(self.network, job)

    def _fraction(self) -> float:
        return self.model.num_timesteps / self.job.steps

    def learn(self, done: int, updates: int, rng: np.random.Generator) -> dict[str, float]:
        # A fresh start from `rng` makes a resumed run equal an unbroken one.
        set_random_seed(int(rng.integers(2**32)))
        self.model.action_space.seed(int(rng.integers(2**32)))
        self.env.reseed(rng)
        self.model.set_env(self.env, force_reset=True)
        self.model.num_timesteps = done
        self.model.learn(
            updates * self.steps_per_update, log_interval=None, reset_num_timesteps=False
        )
        logged = self.model.logger.name_to_value
        return {name: float(value) for name, value in logged.items() if name.startswith("train/")}


class PoolPPOLearner(_SB3Learner):
    """The learner that runs SB3's MaskablePPO on the pool view, with whole episodes as rollouts."""

    def __init__(self, job: Job, typical_costs: list[float]) -> None:
        rollout = min(ROLLOUT, job.steps // LEAST_ROLLOUTS)
        count = max(rollout // (job.longest * len(job.scenarios)), 4)
        env = TrainingEnv(job, count, typical_costs)
        self.steps_per_update = env.num_envs * job.longest  # whole episodes
        pieces = max(self.steps_per_update // 2048, 4)
        while self.steps_per_update % pieces:
            pieces -= 1
        batch = self.steps_per_update // pieces
        super().__init__(job, env, 2e-3, n_steps=job.longest, batch_size=batch, n_epochs=3)


class DQNLearner(_SB3Learner):
    """The learner that runs SB3's DQN. Its exploration falls over the first fifth of the run."""

    def __init__(self, job: Job, typical_costs: list[float]) -> None:
        env = TrainingEnv(job, 16 if job.steps < 10**6 else 64, typical_costs)
        self.steps_per_update = env.num_envs * job.longest
        super().__init__(
            job,
            env,
            1e-3,
            buffer_size=min(job.steps + self.steps_per_update, 500_000),
            learning_starts=0,
            batch_size=256,
            train_freq=1,
            target_update_interval=50 * env.num_envs,
        )
        self.model.exploration_schedule = lambda _: max(1 - 5 * self._fraction(), 0.05)
