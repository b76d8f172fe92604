"""The agents whose weights come with the package. docs/agents.md says how each was made."""

from pathlib import Path
from typing import Any

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.toolkit import Practice, Problem, check_integer, check_nonnegative, queues

from .loading import load_agent

FOLDER = Path(__file__).with_name("weights")
LATEST, LATEST_IN_A_QUEUE = 2, 3  # versions of the weights


def value(problem: Problem, version: int | None = None) -> Any:
    """A learned value of the pool that each move leaves. It knows no distribution."""
    from .value import SURCHARGE

    agent = load_agent(weights_of("value", problem.env_id, version), problem)
    agent.surcharge = SURCHARGE
    return agent


def ppo(problem: Problem, version: int | None = None) -> Any:
    """A learned MaskablePPO policy. It knows no distribution."""
    return load_agent(ppo_weights(problem, version), problem)


def queue_ppo(
    problem: queues.QueueProblem,
    practice: Practice,
    version: int | None = None,
    tick: float | None = None,
) -> Any:
    """A learned MaskablePPO policy. It takes a tick if the requests come in clumps."""
    version = LATEST_IN_A_QUEUE if version is None else version
    agent = load_agent(ppo_weights(problem, version), problem, practice if tick is None else None)
    if tick is not None:
        agent.tick = check_nonnegative("tick", tick) or None
    agent.spec = f"ppo:version={version},tick={agent.tick or 0!r}".removesuffix(".0")
    return agent


def ppo_weights(problem: Problem, version: int | None = None) -> Path:
    if not problem.is_queue:
        return weights_of("ppo", problem.env_id, version)
    space = "" if problem.on_line else ".metric"
    return weights_of("ppo", problem.env_id, version, space, LATEST_IN_A_QUEUE)


def weights_of(
    name: str, env_id: str, version: int | None = None, space: str = "", latest: int = LATEST
) -> Path:
    version = latest if version is None else check_integer("version", version, 1)
    if version > latest:
        raise LineMatchError(f"there are versions 1 to {latest}, and no {version}.")
    suffix = f".version-{version}" if version > 1 else ""
    path = FOLDER / f"{name}-{env_id}{space}{suffix}.safetensors"
    if not path.exists():
        raise UnsupportedError(
            f"no weights of version {version} ship for {env_id}. Use `ppo`, or train an agent "
            f"with `linematch train ppo --env {env_id} --out DIR`."
        )
    return path
