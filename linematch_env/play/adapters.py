"""Telling what kind of thing a user gave as an agent, and fitting it to the protocol."""

import sys
from typing import Any

from ..envs.arena import make_view
from ..problem.definition import Problem
from ..support.errors import LineMatchError
from .compiled import CompiledAgent
from .protocol import BatchAgent, SingleAgent, is_agent, view_of
from .sb3_models import ModelPolicy


def adapt(thing: Any, problem: Problem, view: str | None) -> Any:
    """Return an agent. `view` is for one that does not say which it plays."""
    if isinstance(thing, CompiledAgent):
        return thing
    if isinstance(thing, BatchAgent):  # it may be in the middle of somebody's episode
        return BatchAgent(thing.inner, make_view(thing.view, problem))
    if not hasattr(thing, "act") and not _is_batched(thing):
        if hasattr(thing, "predict") and hasattr(thing, "observation_space"):
            thing = ModelPolicy(thing, problem)
        elif "torch" in sys.modules and isinstance(thing, sys.modules["torch"].nn.Module):
            from .torch_modules import as_policy

            thing = as_policy(thing, problem, getattr(thing, "view", view))
        elif not callable(thing):
            raise LineMatchError(
                f"{thing!r} is no agent. Give a name, an object with act(obs), a function of the "
                "observation, a torch module or a Stable-Baselines3 model."
            )
    if not callable(getattr(thing, "act", thing)):
        raise LineMatchError(f"{thing!r} is no agent: its `act` cannot be called.")
    view = getattr(thing, "view", view or "pool")
    if _is_batched(thing):
        return BatchAgent(thing, make_view(view, problem))
    return thing if is_agent(thing) and view == view_of(thing) else SingleAgent(thing, view)


def _is_batched(thing: Any) -> bool:
    return getattr(thing, "batched", False) is True
