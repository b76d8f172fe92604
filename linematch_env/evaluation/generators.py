"""Finding the random generators and numbers that an agent holds, and restoring the generators."""

import functools
import inspect
import random
import sys
from typing import Any

import numpy as np

from ..support.code import closure_of, globals_of
from ..support.plugins import OWN_PACKAGES

DEPTH = 5  # attributes, items or closures between an agent and its generator
MOST_ITEMS = 100  # of a list or a dict


def _is_generator(thing: Any) -> bool:
    is_torchs = (type(thing).__module__, type(thing).__name__) == ("torch._C", "Generator")
    return is_torchs or isinstance(
        thing, np.random.Generator | np.random.RandomState | random.Random
    )


def generators_in(agent: Any) -> list[Any]:
    """Return them in an order that is the same for copies of the agent."""
    return list(filter(_is_generator, _held_by(agent)))


def numbers_in(agent: Any) -> list[str]:
    """Describe the numbers that the agent holds, or that its class or its code's module does."""
    held = _held_by(agent)
    for each in list(held):
        if type(each).__module__.partition(".")[0] not in ("builtins", *OWN_PACKAGES):
            held += _held_by(dict(vars(type(each))))
    return [repr(each) for each in held if isinstance(each, int | float | np.ndarray)]


def _held_by(agent: Any) -> list[Any]:
    found: dict[int, Any] = {}
    level = [agent]
    for _ in range(DEPTH + 1):
        fresh = {id(each): each for each in level if id(each) not in found}
        found |= fresh
        level = [part for each in fresh.values() for part in _parts_of(each)]
    return list(found.values())


def _parts_of(thing: Any) -> list[Any]:
    if inspect.ismodule(thing) or inspect.isclass(thing) or _is_generator(thing):
        return []
    if isinstance(thing, dict | list | tuple):
        return list(thing.values() if isinstance(thing, dict) else thing)[:MOST_ITEMS]
    if inspect.ismethod(thing):
        return [thing.__self__, thing.__func__]
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if inspect.isfunction(thing):
        defaults = thing.__defaults__ or ()
        return [*closure_of(thing).values(), *defaults, *globals_of(thing).values()]
    return list(getattr(thing, "__dict__", {}).values())


def state_of(generator: Any) -> Any:
    """`generator` may also be the module `random` or `numpy.random`."""
    if isinstance(generator, np.random.Generator):
        return generator.bit_generator.state
    return generator.getstate() if hasattr(generator, "getstate") else generator.get_state()


def text_of(generator: Any) -> str:
    """Write a generator's state out in full, so that two can be compared."""
    state = state_of(generator)
    with np.printoptions(threshold=sys.maxsize):
        return repr(state.numpy() if hasattr(state, "numpy") else state)


def restore(generator: Any, state: Any) -> None:
    if isinstance(generator, np.random.Generator):
        generator.bit_generator.state = state
    elif hasattr(generator, "setstate"):
        generator.setstate(state)
    else:
        generator.set_state(state)
