"""Finding and building agents.

Names are entry points. The built-in ones are listed in `pyproject.toml`, and lead to the packages
`linematch_baselines` and `linematch_agents`, which are the folders `baselines` and `agents`.
"""

import importlib
import inspect
import os
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Unpack, overload

from ..envs.wrapper_stack import observation_changer
from ..problem.definition import Problem
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, NoSamplesError, UnsupportedError, unknown_name
from ..support.plugins import plugins
from ..support.progress import activity
from ..support.specs import check_options, parse_spec
from ..variants import VARIANTS, make_view, variant_of
from .adapters import adapt
from .compiled import CompiledAgent
from .env_link import EnvLink
from .practice import NoPractice, Practice
from .protocol import BatchAgent, RowByRow, SingleAgent, is_agent, view_of
from .types import Agent, AgentLike, AgentName, AgentOptions, EnvLike

# A factory declares what it is to be told by having parameters of these names.
PROVIDED = ("problem", "distribution", "practice")


@overload
def make_agent(agent: AgentName, env: EnvLike, **options: Unpack[AgentOptions]) -> Agent: ...


@overload
def make_agent(agent: type | partial[Any], env: EnvLike, **options: object) -> Agent: ...


@overload
def make_agent(agent: AgentLike, env: EnvLike) -> Agent: ...


def make_agent(agent: AgentLike, env: EnvLike, **options: Any) -> Agent:
    """Build an agent, and bind it to an env.

    A built-in agent uses more of a game than an observation holds, such as the arrivals so far, and
    reads that from `env`. It also plays the observations of other envs of the same problem.

    Args:
        agent: A name such as `"framework:beta=3"`, the folder of a training run,
            `"module:name"`, a class, an object with `act`, a function, a torch module or an
            SB3 model.
        env: A LineMatch env, single or batched, wrapped or not.
        **options: Further options of a named agent or a class, such as `beta=3`.

    Returns:
        An object with `reset(seed=)` and `act`, which gives an action for an observation, and
        for a batched env an array of them for a batch.

    Example:
        >>> import gymnasium
        >>> env = gymnasium.make("linematch_env:LineMatch-v0", n=2)
        >>> agent = make_agent("greedy", env)
        >>> observation, _ = env.reset(seed=0)
        >>> agent.act(observation)  # nobody waits yet, so the request must
        0
    """
    inner = getattr(env, "unwrapped", env)
    scenario, view = attribute_of(inner, "scenario"), attribute_of(inner, "view")
    made = build_agent(agent, scenario, view, options)
    views: tuple[str, ...] = (view_of(made),)
    if isinstance(made, CompiledAgent):
        views = made.views + ("timed",) * ("nearest" in made.views)
    if view not in views and not inspect.isfunction(agent):
        why = ", which has an action for each waiting request" * (views[0] == "pool")
        raise UnsupportedError(
            f"{name_of(agent)} plays the {views[0]} view{why}: make the env with view={views[0]!r}."
        )
    warn_of_caveats(made)
    if isinstance(made, CompiledAgent):
        _link(made, env, view, name_of(agent))
    elif hasattr(inner, "num_envs") and not isinstance(made, BatchAgent):
        return RowByRow(made, make_view(view, scenario.problem))
    elif isinstance(made, SingleAgent) and is_agent(made.inner):  # it lacked only a view
        return made.inner
    return made


def _link(agent: CompiledAgent, env: EnvLike, view: str, name: str) -> None:
    """Tell a compiled agent its env. Refuse one in other processes, if the agent must read it."""
    link, has_shadow_env = EnvLink.to(env), variant_of(agent.problem).has_shadow_env
    must_read_env = not has_shadow_env if view == "pool" else agent.reads_env
    if link.is_remote and must_read_env:
        other_way = ', or view="pool"' if has_shadow_env else ""
        raise UnsupportedError(
            f"In the {view} view {name} reads the env itself, and these are in other processes. "
            f"Use the native batched env{other_way}."
        )
    agent.env_link = link
    if observation_changer(env) and not agent.reads_env:
        agent.checks_env = True


def caveats_of(agent: object) -> tuple[str, ...]:
    """Return what an agent wants its user to be told, which is its tuple `caveats`."""
    caveats = getattr(agent, "caveats", ())
    return tuple(map(str, caveats)) if isinstance(caveats, tuple) else ()


def warn_of_caveats(agent: Any) -> None:
    for caveat in caveats_of(agent):
        warnings.warn(caveat, stacklevel=3)


def attribute_of(env: Any, name: str) -> Any:
    """Read an attribute of an env, or of the first of a vector."""
    try:
        return env.get_attr(name)[0] if hasattr(env, "get_attr") else getattr(env, name)
    except (AttributeError, TypeError):
        raise LineMatchError(f"An agent needs a LineMatch env, not {env!r}.") from None


def build_agent(
    agent: Any,
    scenario: Scenario,
    view: str | None = None,
    options: dict[str, Any] | None = None,
    practice: Practice | None = None,
) -> Any:
    """Build an agent. `view` is for one that does not say which it plays."""
    name, is_factory, options = name_of(agent), False, options or {}
    if isinstance(agent, str | os.PathLike):
        agent, is_factory, named_options = _resolve(agent, scenario.problem)
        options = named_options | options
    if is_factory or inspect.isclass(agent.func if isinstance(agent, partial) else agent):
        agent = _call_factory(name, agent, scenario, options, practice or Practice(scenario))
    elif options:
        raise LineMatchError(f"{name} is already built, so it takes no options.")
    made_for = getattr(agent, "problem", None)
    if isinstance(made_for, Problem) and not made_for.suits(scenario.problem):
        raise UnsupportedError(
            f"{name} was made for another problem ({made_for.label}). "
            "Pass its name or class instead, so that it is made for this one."
        )
    scenario.problem.played_by(agent)  # refuses an agent with another tick than the env's
    # A registered agent that names no view plays the pool view, whatever others are asked to.
    return adapt(agent, scenario.problem, None if is_factory else view)


def build_untuned(agent: Any, scenario: Scenario) -> Any:
    """Build a named agent only to compile it. Return None for any other, or one that must tune."""
    name = agent.partition(":")[0] if isinstance(agent, str) else None
    if name not in agents_for(scenario.problem):
        return None
    factory, is_factory, options = _resolve(agent, scenario.problem)
    if not is_factory:
        return None
    try:
        return _call_factory(agent, factory, scenario, options, NoPractice(scenario))
    except (NoSamplesError, UnsupportedError):
        return None


def name_of(agent: Any) -> str:
    if isinstance(agent, str | os.PathLike):
        return os.fspath(agent)
    named = agent.func if isinstance(agent, partial) else agent
    return str(getattr(named, "name", getattr(named, "__name__", type(named).__name__)))


def agents_for(problem: Problem) -> dict[str, Any]:
    return plugins(variant_of(problem).agent_group)


def _resolve(spec: str | os.PathLike[str], problem: Problem) -> tuple[Any, bool, dict[str, Any]]:
    """Return what `spec` names, whether that is a factory, and the options in `spec`."""
    text = os.fspath(spec)
    (head, _, tail), known = text.partition(":"), agents_for(problem)
    if isinstance(spec, str) and head in known and not _is_module_path(head, tail):
        return known[head].load(), True, parse_spec(text)[1]
    if os.path.exists(text) or not isinstance(spec, str) or os.sep in text:
        return partial(plugins("loaders")["trained"].load(), Path(text)), True, {}
    if tail.isidentifier() and all(part.isidentifier() for part in head.split(".")):
        return _import(head, tail), False, {}
    if any(head in plugins(variant.agent_group) for variant in VARIANTS):
        raise UnsupportedError(
            f"{head} does not play {problem.env_id}. These do: {', '.join(sorted(known))}."
        )
    raise unknown_name("agent", head, known)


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
    name: str,
    factory: Callable[..., Any],
    scenario: Scenario,
    options: dict[str, Any],
    practice: Practice,
) -> Any:
    check_options(name.partition(":")[0], factory, options, reserved=PROVIDED)
    offered = (scenario.problem.as_told(), scenario.distribution, practice)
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
        with activity(f"{'Tuning' if 'practice' in provided else 'Preparing'} {name}"):
            agent = factory(**provided, **options)
    except LineMatchError as error:
        raise type(error)(f"Agent {name}: {error}") from error
    has_practised = "practice" in provided and practice.has_handed_out
    is_told = provided.get("distribution") is not None
    if "practice" in provided and not is_told and scenario.arrivals.earlier is not None:
        agent.knows_distribution = False  # it practised on other rows than these
    elif (is_told or "practice" in provided) and not hasattr(agent, "knows_distribution"):
        agent.knows_distribution = True
    elif has_practised and "knows_distribution" not in getattr(agent, "__dict__", ()):
        agent.knows_distribution = True  # it has only the default of its base class
    return agent


def is_starred(agent: Any) -> bool:
    """Whether the agent was told the distribution, or tuned itself on it."""
    return bool(getattr(agent, "knows_distribution", False))


def training_record(agent: Any, group: str) -> Any:
    """Return the metadata of a trained agent or of its files. `group` has the built-in names."""
    if not isinstance(agent, str | os.PathLike):
        return getattr(agent, "trained_on", None)
    is_named = isinstance(agent, str) and agent.partition(":")[0] in plugins(group)
    if is_named or not os.path.exists(agent):
        return None
    return plugins("loaders")["metadata"].load()(agent)
