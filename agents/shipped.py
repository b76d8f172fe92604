"""The agents whose weights come with the package. docs/agents.md says how each was made."""

from pathlib import Path
from typing import Any

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.toolkit import Problem, check_integer, check_nonnegative, queues

from .loading import load_agent

FOLDER = Path(__file__).with_name("weights")
LATEST = 2
TICKS = 15  # in a timeout, as in training


def value(problem: Problem, version: int | None = None) -> Any:
    """A learned value of the pool that each move leaves. It knows no distribution."""
    from .value import SURCHARGE

    agent = load_agent(weights_of("value", problem.env_id, version), problem)
    agent.surcharge = SURCHARGE
    return agent


def ppo(problem: Problem, version: int | None = None) -> Any:
    """A learned MaskablePPO policy. It knows no distribution."""
    return load_agent(weights_of("ppo", problem.env_id, version), problem)


def queue_ppo(
    problem: queues.QueueProblem, version: int | None = None, tick: float | None = None
) -> Any:
    """A learned MaskablePPO policy. It is told only the costs and the timeout."""
    space = "" if problem.on_line else ".metric"
    agent = load_agent(weights_of("ppo", problem.env_id, version, space), problem)
    chooses = tick is None and _needs_ticks(problem)
    if chooses or tick is not None:
        agent.tick = check_nonnegative("tick", problem.timeout / TICKS if chooses else tick) or None
    agent.spec = f"ppo:version={version or LATEST},tick={agent.tick or 0!r}".removesuffix(".0")
    if chooses:
        agent.tuned = agent.spec
    return agent


def _needs_ticks(problem: queues.QueueProblem) -> bool:
    """Ticks let it act after the last arrival. Where waiting is nearly free, they only tempt it."""
    is_dear = problem.wait_cost * problem.timeout >= problem.loss_cost / 10
    return is_dear and problem.is_tick_open and not (problem.tick or problem.is_endless)


def weights_of(name: str, env_id: str, version: int | None = None, space: str = "") -> Path:
    version = LATEST if version is None else check_integer("version", version, 1)
    if version > LATEST:
        raise LineMatchError(f"there are versions 1 to {LATEST}, and no {version}.")
    path = FOLDER / f"{name}-{env_id}{space}{f'.version-{version}' * (version > 1)}.safetensors"
    if not path.exists():
        raise UnsupportedError(
            f"no weights of version {version} ship for {env_id}. Use `ppo`, or train an agent "
            f"with `linematch train ppo --env {env_id} --out DIR`."
        )
    return path
