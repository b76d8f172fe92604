"""The agents whose weights come with the package. docs/agents.md says how each was made."""

from pathlib import Path
from typing import Any

from linematch_env import UnsupportedError
from linematch_env.toolkit import Problem

from .loading import load_agent

FOLDER = Path(__file__).with_name("weights")
# Far from forcing, the value network sees only nearby gaps, so it misses what a crowded pool
# costs everyone later. This much on top of waiting saves 0.4% on uniform arrivals at n = 1,000.
SURCHARGE = 0.2


def value(problem: Problem) -> Any:
    """A learned value of the pool that each move leaves. It knows no distribution."""
    agent = _load("value", problem)
    agent.surcharge = SURCHARGE
    return agent


def ppo(problem: Problem) -> Any:
    """A MaskablePPO policy on the nearest view. It knows no distribution."""
    return _load("ppo", problem)


def _load(name: str, problem: Problem) -> Any:
    path = FOLDER / f"{name}-{problem.env_id}.safetensors"
    if not path.exists():
        raise UnsupportedError(
            f"no weights ship for {problem.env_id}. Train an agent for it with "
            f"`linematch train ppo --env {problem.env_id} --out DIR`."
        )
    return load_agent(path, problem)
