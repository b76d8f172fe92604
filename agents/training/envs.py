"""The `VecEnv` that SB3 trains on: several sizes side by side, with rewards of order one."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnvWrapper

from linematch_env import make_sb3_vec_env
from linematch_env.problem.scenario import Scenario
from linematch_env.wrappers.sb3 import ScaleReward, ShapeReward

from .job import Job

TYPICAL_RETURN = 4.0


def _make_batch(scenario: Scenario, view: Any, count: int) -> Any:
    problem = scenario.problem
    return make_sb3_vec_env(
        problem.env_id,
        count,
        n=problem.n,
        arrivals=scenario.arrivals,
        sides=scenario.sides,
        wait_cost=problem.wait_cost,
        view=view,
        optimum=False,
        metric=None if problem.on_line else problem.metric,
    )


def spaces_only(job: Job) -> Any:
    """Return an env that a model can be built for. It is never stepped."""
    problem = job.scenarios[0].problem
    keywords: dict[str, Any] = {"n": problem.n, "view": job.view, "optimum": False}
    keywords["metric"] = None if problem.on_line else problem.metric
    return make_sb3_vec_env(problem.env_id, **keywords)


def _join(parts: list[Any]) -> Any:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


class TrainingEnv(VecEnvWrapper):
    """`typical_costs` has the cost of a decent policy's episode in each of the job's scenarios."""

    def __init__(self, job: Job, count: int, typical_costs: list[float]) -> None:
        self.parts = [_make_batch(scenario, job.view, count) for scenario in job.scenarios]
        if job.view != "pool" and job.scenarios[0].problem.on_line:
            self.parts = list(map(ShapeReward, self.parts))
        factors = (TYPICAL_RETURN / (cost or 1.0) for cost in typical_costs)
        self.parts = list(map(ScaleReward, self.parts, factors))
        super().__init__(self.parts[0])
        self.num_envs = count * len(self.parts)
        self.actions = np.zeros(0, np.int64)

    def reseed(self, rng: np.random.Generator) -> None:
        for part in self.parts:
            part.seed(int(rng.integers(2**62)))

    def reset(self) -> Any:
        return _join([part.reset() for part in self.parts])

    def step_async(self, actions: np.ndarray) -> None:
        self.actions = actions

    def step_wait(self) -> Any:
        shares = self.actions.reshape(len(self.parts), -1)
        results = [part.step(share) for part, share in zip(self.parts, shares, strict=True)]
        observations, rewards, ended, infos = map(list, zip(*results, strict=True))
        earned = _join(rewards).astype(np.float32)
        return _join(observations), earned, _join(ended), [info for each in infos for info in each]

    def env_method(self, method_name: str, *args: Any, **kwargs: Any) -> Any:
        return _join([part.env_method(method_name, *args, **kwargs) for part in self.parts])
