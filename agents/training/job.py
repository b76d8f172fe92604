"""The checked description of a training run, and the rules on which options go together."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from linematch_env import LineMatchError
from linematch_env.play.registry import build_agent
from linematch_env.problem.arrivals.provenance import describe_rows
from linematch_env.problem.scenario import Scenario
from linematch_env.support.randomness import Stream, generator
from linematch_env.toolkit import check_choice, check_integer
from linematch_env.variants import generate_episodes, variant_of
from linematch_env.views.base import VIEW_NAMES

from ..policy import PolicyAgent
from ..storage import Tensors
from ..value import ValueAgent

DEFAULT_STEPS = {"value": 8_000_000, "ppo": 16_000_000, "dqn": 2_000_000}
EVOLVED_STEPS = 60_000_000  # evolution takes many more, but quick ones
MAX_N = 10_000  # agents trained on short episodes play long ones


def _digest(arrays: Iterable[np.ndarray]) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()


def _digest_of(tensors: Tensors | None) -> str | None:
    return _digest(x for _, x in sorted(tensors.items())) if tensors else None


def _queue_rules(problem: Any) -> str:
    return f"{problem.label}, max_distance = {problem.max_distance:g}, tick = {problem.tick}"


@dataclass(frozen=True)
class Job:
    """Everything that one training run needs, checked and loaded. `make_job` builds it.

    Attributes:
        algorithm, view, seed, steps, device: As in `train`.
        given: The scenarios as the user asked for them.
        scenarios: The same as they are trained on, which leaves out any held-out rows.
        command: The command line that started the run, to store with the weights.
        critics: A value agent for each scenario, whose estimates PPO learns from; or none.
        start: Weights to fine-tune, of which only a part is evolved.
        initial: Weights from which PPO goes on.
        is_of_format_1: Whether it resumes a checkpoint of file format 1, which trains on all rows.
        is_endless: Whether it is validated on long runs, as a queue is, instead of on episodes.
        is_of_release_0_2: Whether it resumes a queue's run that release 0.2.0 began, which is
            validated on whole episodes.
    """

    algorithm: str
    view: str
    given: list[Scenario]
    scenarios: list[Scenario]
    seed: int
    steps: int
    device: str
    command: str | None
    critics: list[ValueAgent]
    start: Tensors | None
    initial: Tensors | None
    is_of_format_1: bool
    is_endless: bool
    is_of_release_0_2: bool

    @property
    def baseline(self) -> str:
        """The agent that validation scores are shown beside."""
        return variant_of(self.scenarios[0].problem).baseline

    @property
    def longest(self) -> int:
        return max(scenario.problem.n for scenario in self.scenarios)

    def settings(self) -> dict[str, Any]:
        """Everything that decides the weights. A run resumes only under the same."""
        first, problems = self.scenarios[0], [scenario.problem for scenario in self.scenarios]
        sample = generate_episodes(first, generator(0, Stream.TRAINING), 4)
        wait_costs = list(dict.fromkeys(problem.wait_cost for problem in problems))
        settings: dict[str, Any] = {
            "algorithm": self.algorithm,
            "view": self.view,
            "env": first.problem.env_id,
            "n": list(dict.fromkeys(problem.n for problem in problems)),
            "arrivals": first.arrivals.name,
            "metric": first.problem.metric.label,
            "dim": list(dict.fromkeys(problem.metric.dim for problem in problems)),
            "wait_cost": wait_costs if len(wait_costs) > 1 else wait_costs[0],
            "seed": self.seed,
            "steps": self.steps,
            "sample_of_arrivals": _digest((*sample, first.problem.metric.matrix)),
            "data": describe_rows(self.given[0].arrivals, first.arrivals),
            "critic": _digest(self.critics[0].gap_network) if self.critics else None,
            "start": _digest_of(self.start),
            "init": _digest_of(self.initial),
        }
        if (function := first.problem.metric.function) is not None:
            settings["cost_function"] = function.digest
        if self.is_endless or self.is_of_release_0_2:
            settings["queues"] = [_queue_rules(each) for each in problems]
        if self.is_endless:
            ticks = sorted({getattr(problem, "tick", None) or 0.0 for problem in problems})
            settings |= {"ticks": ticks, "worthwhile": True}
        return settings

    def recipe(self) -> str:
        if self.command is not None:
            return self.command
        shown = ("algorithm", "env", "view", "n", "arrivals", "wait_cost", "seed", "steps")
        settings = self.settings()
        return f"linematch_agents.train({', '.join(f'{k}={settings[k]!r}' for k in shown)}, ...)"


def corrections_to_tune(scenario: Scenario) -> list[str]:
    """Name the value agent's distance corrections that matter in this scenario."""
    names = []
    if scenario.arrivals.is_ordered:
        names.append("drift")
    if scenario.problem.wait_cost > 0:
        names.append("waiting")
    return names


def with_usual_tick(queues: list[Any], resumed: dict[str, Any] | None) -> list[Scenario]:
    """Give queues the tick that the shipped `ppo` takes on the rows that are trained on, if any."""
    first = queues[0]
    if resumed is not None:
        tick = resumed.get("ticks", [0])[0] or None
    elif first.is_mix:
        tick = None
    else:
        seen = replace(first, arrivals=first.arrivals.for_training(first.problem.n))
        tick = build_agent("ppo", seen).tick
    return [replace(each, problem=replace(each.problem, tick=tick)) for each in queues]


def make_job(
    algorithm: str,
    view: str,
    scenarios: list[Scenario],
    seed: int,
    steps: int | None,
    device: str,
    command: str | None,
    critic: str | Path | None = None,
    start: str | Path | None = None,
    init: str | Path | None = None,
    resumed: dict[str, Any] | None = None,
) -> Job:
    """Check a job. `resumed` is the metadata of the checkpoint that it goes on from, if any.

    An earlier release's run goes on as it began: one of format 1 on all rows, and a queue's
    with whole episodes.
    """
    is_of_format_1 = resumed is not None and "data" not in resumed
    check_choice("algorithm", algorithm, DEFAULT_STEPS)
    problem = scenarios[0].problem
    is_endless = is_of_release_0_2 = False
    if check_choice("view", view, VIEW_NAMES) == "pool" and (
        algorithm != "ppo" or not problem.on_line or len(scenarios) > 1
    ):
        raise LineMatchError("Only ppo trains on the pool view, on the line and with one n.")
    if problem.is_queue:
        if (algorithm, view) != ("ppo", "nearest"):
            raise LineMatchError("A queue is learned by ppo, on the nearest view.")
        is_of_release_0_2 = resumed is not None and "ticks" not in resumed
        is_endless = not is_of_release_0_2
    if algorithm == "value" and problem.env_id != "LineMatch-v0":
        raise LineMatchError("value trains only on LineMatch-v0. Train ppo.")
    if not all(4 <= scenario.problem.n <= MAX_N for scenario in scenarios):
        raise LineMatchError(f"Training takes n from 4 to {MAX_N:,}; the agent then plays any n.")
    if scenarios[0].arrivals.earlier is not None:
        raise LineMatchError("Training leaves the held-out rows alone: --held-out is for compare.")
    practice = [
        each.for_practice()
        if is_of_format_1
        else replace(each, arrivals=each.arrivals.for_training(each.problem.n))
        for each in scenarios
    ]
    has_corrections = algorithm == "value" and any(map(corrections_to_tune, practice))
    if start is not None and (critic or not (has_corrections or algorithm == "ppo")):
        raise LineMatchError(
            "--start is for ppo without a critic, or value with a wait cost or ordered arrivals."
        )
    if init is not None and (start is not None or algorithm != "ppo" or view == "pool"):
        raise LineMatchError("--init is for ppo on the nearest or the timed view, without --start.")
    if steps is None:
        steps = EVOLVED_STEPS if has_corrections or start else DEFAULT_STEPS[algorithm]
        if view == "pool" or (is_of_format_1 and algorithm == "ppo"):
            steps //= 2
    critics = [] if critic is None else [_critic(critic, x, algorithm, view) for x in scenarios]
    evolved = None if start is None else _weights_of(start, scenarios[0], algorithm, view)
    initial = None if init is None else _weights_of(init, scenarios[0], algorithm, view)
    seed, steps = check_integer("seed", seed, 0), check_integer("steps", steps, 1)
    return Job(
        algorithm,
        view,
        scenarios,
        practice,
        seed,
        steps,
        device,
        command,
        critics,
        evolved,
        initial,
        is_of_format_1,
        is_endless,
        is_of_release_0_2,
    )


def _weights_of(name: str | Path, scenario: Scenario, algorithm: str, view: str) -> Tensors:
    agent = build_agent(name, scenario)
    if algorithm == "value" and isinstance(agent, ValueAgent):
        return agent.tensors
    if isinstance(agent, PolicyAgent) and agent.is_masked and algorithm == "ppo":
        if agent.view_trained_on != view:
            raise LineMatchError(f"To start from {name}, give --view {agent.view_trained_on}.")
        return agent.tensors
    raise LineMatchError(f"{name} is no {algorithm} agent of the nearest or the timed view.")


def _critic(name: str | Path, scenario: Scenario, algorithm: str, view: str) -> ValueAgent:
    if algorithm != "ppo" or view == "pool":
        raise LineMatchError("A critic serves only ppo, on the nearest or the timed view.")
    if not isinstance(critic := build_agent(name, scenario), ValueAgent):
        raise LineMatchError(f"A critic is a value agent, unlike {name}.")
    if scenario.problem.wait_cost and not len(critic.corrections["waiting"].last):
        raise LineMatchError(f"{name} knows nothing of a wait cost: leave out the critic.")
    return critic
