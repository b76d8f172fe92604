"""The agents whose weights come with the package. docs/agents.md says how each was made."""

from pathlib import Path
from typing import Any

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.toolkit import Problem, check_integer

from .loading import load_agent

FOLDER = Path(__file__).with_name("weights")
LATEST = 2
TICKS = 15  # in a timeout, as in training. They let it act when the arrivals stop


def value(problem: Problem, version: int | None = None) -> Any:
    """A learned value of the pool that each move leaves. It knows no distribution."""
    from .value import SURCHARGE

    agent = load_agent(weights_of("value", problem.env_id, version), problem)
    agent.surcharge = SURCHARGE
    return agent


def ppo(problem: Any, version: int | None = None) -> Any:
    """A learned MaskablePPO policy. It knows no distribution."""
    space = ".metric" * (problem.is_queue and not problem.on_line)
    agent = load_agent(weights_of("ppo", problem.env_id, version, space), problem)
    if problem.is_queue and problem.is_tick_open and not problem.tick:
        # Where waiting is nearly free, more turns only tempt it to match too soon.
        is_worth_it = problem.wait_cost * problem.timeout >= problem.loss_cost / 10
        agent.tick = problem.timeout / TICKS if is_worth_it else None
    agent.spec = f"ppo:version={version or LATEST}"
    return agent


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
