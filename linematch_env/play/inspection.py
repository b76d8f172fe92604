"""Reading what a user's object says of itself: what to call, what to reset, and its torch module.

Nothing here imports torch.
"""

import functools
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium

from ..support.errors import LineMatchError

USE_EVALUATION = "Score it in your own loop, with linematch_env.Evaluation."


def accepts(function: Any, *arguments: Any, **keywords: Any) -> bool:
    if type(function).__name__ == "ScriptMethod":  # TorchScript lists its parameters elsewhere
        parameters = function.schema.arguments[1:]
        needed = sum(not each.has_default_value() for each in parameters)
        is_known = keywords.keys() <= {each.name for each in parameters}
        return is_known and needed <= len(arguments) + len(keywords) <= len(parameters)
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:  # compiled functions may have no signature to check
        pass
    return True


def is_module(thing: Any) -> bool:
    return "torch" in sys.modules and isinstance(thing, sys.modules["torch"].nn.Module)


def has_act(thing: Any) -> bool:
    """In a torch module only a method counts, as `act` is a usual name for an activation."""
    if is_module(thing) and hasattr(thing, "act"):
        return inspect.ismethod(thing.act) or type(thing.act).__name__ == "ScriptMethod"
    return hasattr(thing, "act")


def policy_of(thing: Any) -> Callable[..., Any]:
    """Return what is called with an observation."""
    return thing.act if has_act(thing) else thing


def owner_of(thing: Any) -> Any:
    """Return the object whose method `thing` is, or else `thing` itself."""
    inner = thing
    while not inspect.ismethod(inner) and (under := _wrapped_by(inner)) is not None:
        inner = under
    if inspect.ismethod(inner):
        # To reset an env or a wrapper that also holds the policy would start another episode.
        is_env = isinstance(inner.__self__, gymnasium.Env | gymnasium.vector.VectorEnv)
        return thing if is_env else inner.__self__
    return thing if hasattr(thing, "reset") else inner


def _wrapped_by(function: Any) -> Any:
    """Look through a `partial`, or a decorator such as `torch.no_grad()`."""
    if isinstance(function, functools.partial):
        return function.func
    return vars(function).get("__wrapped__") if inspect.isfunction(function) else None


def declared(thing: Any, name: str, default: Any = None) -> Any:
    """Read an attribute such as `view` from the thing, or from the object whose method it is."""
    return getattr(thing, name, getattr(owner_of(thing), name, default))


def reset_of(thing: Any) -> Callable[..., Any] | None:
    """Return the `reset` to call before each episode. Refuse one that we cannot call."""
    reset = declared(thing, "reset")
    if not callable(reset) or is_module(reset):
        return None
    if not (accepts(reset, seed=0) or accepts(reset)):
        raise LineMatchError(
            "Its reset needs arguments, and can be given only a seed. Without a reset, its memory "
            f"would run on from one episode into the next. {USE_EVALUATION}"
        )
    return reset


def call_reset(reset: Callable[..., Any] | None, seed: int | None) -> None:
    if reset is not None:
        reset(seed=seed) if accepts(reset, seed=0) else reset()


class EvaluationMode:
    """Turns a torch module's dropout and batch statistics off for a call, and back on after it."""

    def __init__(self, module: Any) -> None:
        self.module, self._parts = module, list(module.modules())

    @contextmanager
    def __call__(self) -> Iterator[None]:
        training = [part for part in self._parts if getattr(part, "training", False)]
        if not training:
            yield
            return
        modes = [(part, part.training) for part in self._parts if hasattr(part, "training")]
        self.module.eval()
        try:
            yield
        finally:
            self.module.train(self.module in training)  # a module may do more here than set flags
            for part, mode in modes:
                if part.training != mode:
                    part.training = mode
