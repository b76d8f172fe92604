"""Telling what kind of thing a user gave as an agent, and fitting it to the protocol."""

import inspect
from functools import partial
from typing import Any

from ..problem.definition import Problem
from ..support.errors import LineMatchError
from ..support.plugins import OWN_PACKAGES
from ..variants import make_view
from ..views.base import VIEW_NAMES
from .compiled import CompiledAgent
from .inspection import USE_EVALUATION, declared, has_act, is_module, owner_of, policy_of, reset_of
from .protocol import Adapter, BatchAgent, SingleAgent, is_agent, view_of
from .sb3_models import ModelPolicy


def adapt(thing: Any, problem: Problem, view: str | None) -> Any:
    """Return an agent. `view` is for one that does not say which it plays."""
    if isinstance(thing, CompiledAgent):
        return thing
    if isinstance(thing, BatchAgent):  # it may be in the middle of somebody's episode
        return BatchAgent(thing.inner, make_view(thing.view, problem))
    method = thing.func if isinstance(thing, partial) else thing
    owner = getattr(method, "__self__", None) if inspect.ismethod(method) else None
    if hasattr(owner, "policy") and _is_model(owner) and method.__name__ == "predict":
        raise LineMatchError("predict returns a state beside the action: pass the model itself.")
    if not has_act(thing) and not _is_batched(thing):
        if _is_model(thing):
            thing = ModelPolicy(thing, problem)
        elif is_module(thing):
            from .torch_modules import as_policy

            thing = as_policy(thing, problem, getattr(thing, "view", view))
        elif not callable(thing):
            raise LineMatchError(
                f"{thing!r} is no agent. Give a name, an object with act(obs), a function of the "
                "observation, a torch module or a Stable-Baselines3 model. Or else: "
                f"{USE_EVALUATION}"
            )
    if not callable(policy_of(thing)):
        raise LineMatchError(f"{thing!r} is no agent: its `act` cannot be called.")
    owners_view = declared(thing, "view")
    is_named = isinstance(owners_view, str) and owners_view in VIEW_NAMES
    view = getattr(thing, "view", owners_view if is_named else view or "pool")
    if _is_batched(thing):
        return BatchAgent(thing, make_view(view, problem))
    return thing if is_agent(thing) and view == view_of(thing) else SingleAgent(thing, view)


def _is_model(thing: Any) -> bool:
    return hasattr(thing, "predict") and hasattr(thing, "observation_space")


def _is_batched(thing: Any) -> bool:
    """An object's `batched` speaks of its `act`, and not of its other methods."""
    is_act = getattr(thing, "__name__", None) == "act"
    return (declared(thing, "batched") if is_act else getattr(thing, "batched", None)) is True


def how_played(agent: Any) -> str | None:
    """Say how a user's object is played. Our own agents need no such line."""
    inner = agent.inner if isinstance(agent, Adapter) else agent
    if type(inner).__module__.partition(".")[0] in OWN_PACKAGES:
        return getattr(inner, "description", None)
    if isinstance(agent, CompiledAgent):
        return "as a compiled agent, with a new plan for its episodes"
    is_batched = isinstance(agent, BatchAgent)
    amount = "in batches" if is_batched else "one observation at a time"
    text = f"{amount}, on the {view_of(agent)} view, raw"
    text += ", in evaluation mode" * is_module(owner_of(inner))
    if reset_of(inner) is None:
        return f"{text}, with no reset: any memory runs on from one episode into the next"
    return f"{text}, with its reset before each {'batch' if is_batched else 'episode'}"
