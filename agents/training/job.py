"""What a training run is to do."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from linematch_env import LineMatchError
from linematch_env.engine.dealing import draw_many
from linematch_env.envs.arena import VIEWS
from linematch_env.play.registry import build_agent
from linematch_env.problem.scenario import Scenario
from linematch_env.support.randomness import Stream, generator
from linematch_env.toolkit import check_choice, check_integer

from ..value import ValueAgent

DEFAULT_STEPS = {
    ("value", "nearest"): 8_000_000,
    ("ppo", "nearest"): 8_000_000,
    ("ppo", "pool"): 8_000_000,
    ("dqn", "nearest"): 2_000_000,
}
MAX_N = 10_000  # agents trained on short episodes play long ones


def _digest(arrays: Iterable[np.ndarray]) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


@dataclass(frozen=True)
class Job:
    algorithm: str
    view: str
    scenarios: list[Scenario]
    seed: int
    steps: int
    device: str
    command: str | None
    critic: Any = None  # a value agent

    @property
    def longest(self) -> int:
        return max(scenario.problem.n for scenario in self.scenarios)

    def settings(self) -> dict[str, Any]:
        """Everything that decides the weights. A run resumes only under the same."""
        first = self.scenarios[0]
        sample = draw_many(first, generator(0, Stream.TRAINING), 4)
        parts = (*sample, first.problem.metric.matrix)
        return {
            "algorithm": self.algorithm,
            "view": self.view,
            "env": first.problem.env_id,
            "n": [scenario.problem.n for scenario in self.scenarios],
            "arrivals": first.arrivals.name,
            "metric": first.problem.metric.name,
            "wait_cost": first.problem.wait_cost,
            "seed": self.seed,
            "steps": self.steps,
            "sample_of_arrivals": _digest(parts),
            "critic": self.critic and _digest(self.critic.gap_network),
        }

    def recipe(self) -> str:
        if self.command is not None:
            return self.command
        shown = ("algorithm", "env", "view", "n", "arrivals", "wait_cost", "seed", "steps")
        settings = self.settings()
        return f"linematch_agents.train({', '.join(f'{k}={settings[k]!r}' for k in shown)}, ...)"


def make_job(
    algorithm: str,
    view: str,
    scenarios: list[Scenario],
    seed: int,
    steps: int | None,
    device: str,
    command: str | None,
    critic: str | Path | None = None,
) -> Job:
    check_choice("algorithm", algorithm, {name for name, _ in DEFAULT_STEPS})
    problem = scenarios[0].problem
    if check_choice("view", view, VIEWS) == "pool" and (
        algorithm != "ppo" or not problem.on_line or len(scenarios) > 1
    ):
        raise LineMatchError("Only ppo trains on the pool view, on the line and with one n.")
    if algorithm == "value" and (problem.env_id != "LineMatch-v0" or problem.wait_cost):
        raise LineMatchError("value trains only on LineMatch-v0 with no wait cost. Train ppo.")
    if not all(4 <= scenario.problem.n <= MAX_N for scenario in scenarios):
        raise LineMatchError(f"Training takes n from 4 to {MAX_N:,}; the agent then plays any n.")
    budget = DEFAULT_STEPS[algorithm, view] if steps is None else check_integer("steps", steps, 1)
    practice = [scenario.for_practice() for scenario in scenarios]
    judge = None if critic is None else build_agent(critic, scenarios[0])
    if judge and not (isinstance(judge, ValueAgent) and (algorithm, view) == ("ppo", "nearest")):
        raise LineMatchError("A critic is a value agent, and serves only ppo on the nearest view.")
    if judge and problem.wait_cost:
        raise LineMatchError("A value agent knows nothing of a wait cost: leave out the critic.")
    seed = check_integer("seed", seed, 0)
    return Job(algorithm, view, practice, seed, budget, device, command, judge)
