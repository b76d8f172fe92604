"""Finding and building agents."""

import importlib
import inspect
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ..problem.definition import Instances, Problem
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, UnsupportedError, unknown_name
from ..support.plugins import plugins
from ..support.randomness import Stream, generator
from ..support.specs import check_options, parse_spec
from .adapters import adapt, view_of

# A factory declares what it is to be told by having parameters of these names.
PROVIDED = ("problem", "distribution", "practice")


def make_agent(agent: Any, env: Any, **options: Any) -> Any:
    """Build an agent for an env.

    Args:
        agent: A name such as `"framework:beta=3"`, the folder of a training run,
            `"module:name"`, a class, an object with `act`, a function or an SB3 model.
        env: A LineMatch env, wrapped or not.
        **options: Further options of a named agent or a class.

    Returns:
        An object with `reset(seed=)` and `act(observation)`.
    """
    scenario, view = _attribute(env, "scenario"), _attribute(env, "view")
    made = build_agent(agent, scenario, **options)
    views = getattr(made, "views", [view_of(made)])
    is_ours = isinstance(agent, str | os.PathLike) or hasattr(made, "view")
    if is_ours and view not in views and not inspect.isfunction(agent):
        raise UnsupportedError(
            f"{name_of(agent)} plays the {views[0]} view: make the env with view={views[0]!r}."
        )
    return made


def _attribute(env: Any, name: str) -> Any:
    """Read an attribute through wrappers, and from the first env of a vector."""
    inner = getattr(env, "unwrapped", env)
    try:
        return inner.get_attr(name)[0] if hasattr(inner, "get_attr") else getattr(inner, name)
    except AttributeError:
        raise LineMatchError(f"make_agent needs a LineMatch env, not {env!r}.") from None


def build_agent(agent: Any, scenario: Scenario, **options: Any) -> Any:
    name, is_factory = name_of(agent), False
    if isinstance(agent, str | os.PathLike):
        agent, is_factory, named_options = _resolve(agent)
        options = named_options | options
    if is_factory or inspect.isclass(agent.func if isinstance(agent, partial) else agent):
        agent = _call_factory(name, agent, scenario, options)
    elif options:
        raise LineMatchError(f"{name} is already built, so it takes no options.")
    made_for = getattr(agent, "problem", None)
    if isinstance(made_for, Problem) and not made_for.equals(scenario.problem):
        raise UnsupportedError(
            f"{name} was made for another problem ({made_for.env_id}, n = {made_for.n}). "
            "Pass its name or class instead, so that it is made for this one."
        )
    return adapt(agent, scenario.problem)


def name_of(agent: Any) -> str:
    if isinstance(agent, str | os.PathLike):
        return os.fspath(agent)
    named = agent.func if isinstance(agent, partial) else agent
    return str(getattr(named, "name", getattr(named, "__name__", type(named).__name__)))


def _resolve(spec: str | os.PathLike[str]) -> tuple[Any, bool, dict[str, Any]]:
    """Return what `spec` names, whether that is a factory, and the options in `spec`."""
    text = os.fspath(spec)
    head, _, tail = text.partition(":")
    if isinstance(spec, str) and head in plugins("agents") and not _is_module_path(head, tail):
        return plugins("agents")[head].load(), True, parse_spec(text)[1]
    if os.path.exists(text) or not isinstance(spec, str) or os.sep in text:
        return partial(plugins("loaders")["trained"].load(), Path(text)), True, {}
    if tail.isidentifier() and all(part.isidentifier() for part in head.split(".")):
        return _import(head, tail), False, {}
    raise unknown_name("agent", head, plugins("agents"))


def _is_module_path(head: str, tail: str) -> bool:
    return tail.isidentifier() and os.path.isfile(f"{head}.py")


def _import(module: str, name: str) -> Any:
    try:
        found = importlib.import_module(module)
    except ImportError as error:
        raise LineMatchError(f"Cannot import the agent {module}:{name}: {error}") from error
    if not hasattr(found, name):
        public = (each for each in vars(found) if not each.startswith("_"))
        raise unknown_name(f"name in {module}:", name, public)
    return getattr(found, name)


def _call_factory(
    name: str, factory: Callable[..., Any], scenario: Scenario, options: dict[str, Any]
) -> Any:
    check_options(name.partition(":")[0], factory, options, reserved=PROVIDED)
    offered = (scenario.problem, scenario.distribution, partial(_practice, scenario))
    signature = inspect.signature(factory)
    declared = signature.parameters
    provided = {key: value for key, value in zip(PROVIDED, offered, strict=True) if key in declared}
    try:
        signature.bind(**provided, **options)
    except TypeError as error:
        raise LineMatchError(
            f"Cannot build {name}: {error}. Give it a default, or pass a built agent."
        ) from error
    try:
        agent = factory(**provided, **options)
    except LineMatchError as error:
        raise type(error)(f"Agent {name}: {error}") from error
    is_told = provided.get("distribution") is not None or "practice" in provided
    if is_told and not hasattr(agent, "knows_distribution"):
        agent.knows_distribution = True
    return agent


def _practice(scenario: Scenario, count: int) -> Instances:
    """Deal instances that no comparison scores."""
    return scenario.for_practice().draw([generator(0, Stream.TUNING)] * count, range(count))
