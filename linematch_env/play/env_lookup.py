"""Finding the game that an observation shows.

An observation holds less than a compiled agent may use, such as the arrivals so far. So the agent
decides in the game behind it. That is, in this order:

1. The game that handed out this very object, or the batch of which it is a row.
2. The game of the agent's own env, the one that `make_agent` was given, if that shows it.
3. Any other game in this process that shows it. Agents have always been usable on other envs.
4. A shadow env, which is rebuilt from the observations alone. See `shadow_env.py`.

Games can look alike, above all with tied locations. Nothing here guesses between them: if the agent
would play them differently, the observation is refused.
"""

import gc
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import fields
from functools import wraps
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple, ParamSpec, TypeVar

import numpy as np

from ..envs.simulator import Simulator, simulators_in_use
from ..support.errors import LineMatchError
from ..variants import make_view, variant_of
from ..views.base import ALL, Observation, family_of, leading_part, row_of
from ..views.timed import view_name_of
from .shadow_env import follow, last_move_of, rebuild

if TYPE_CHECKING:
    from .compiled import CompiledAgent

P = ParamSpec("P")
T = TypeVar("T")


class Found(NamedTuple):
    """One game of a simulator, or ALL of them."""

    simulator: Simulator[Any]
    rows: int | slice


class LookAlikesError(LineMatchError):
    """An observation could be from any of several games, and it matters which."""


def _ignoring_garbage(find: Callable[P, T]) -> Callable[P, T]:
    """Before refusing look-alikes, drop those that only linger until Python collects them."""

    @wraps(find)
    def find_again_if_need_be(*arguments: P.args, **keywords: P.kwargs) -> T:
        with suppress(LookAlikesError):
            return find(*arguments, **keywords)
        gc.collect()
        return find(*arguments, **keywords)

    return find_again_if_need_be


@_ignoring_garbage
def find_game(agent: "CompiledAgent", observation: Observation, is_row: bool = False) -> Found:
    """Return the game that shows one observation.

    Args:
        is_row: The agent is the copy that plays one row of a batch, so it sees only one game.
    """
    if family_of(observation) in agent.views and (found := _source_of(agent, observation)):
        return found
    checked = _checked(agent, observation)
    can_follow = family_of(checked) == "pool" and variant_of(agent.problem).has_shadow_env
    last_move = last_move_of(agent.binding) if can_follow else None
    is_in_shadow_env = last_move is not None and last_move.simulator.is_private
    if last_move and is_in_shadow_env and (shadow := follow(agent.problem, checked, last_move)):
        return Found(shadow, 0)

    for simulators in _places_to_search(agent, is_row):
        games = [Found(each, row) for each in simulators for row in each.rows_showing(checked)]
        if not games:
            continue
        # A row's last move tells which game it plays, so it needs no choice among look-alikes.
        if is_row and last_move and not _have_same_past(games):
            shadow = follow(agent.problem, checked, last_move)
            if shadow is not None:
                return Found(shadow, 0)
        return _any_of(agent, games)

    _check_no_other_problem_shows(agent, observation)
    if not can_follow:
        raise _out_of_reach(agent, family_of(checked))
    if last_move and (shadow := follow(agent.problem, checked, last_move)):
        return Found(shadow, 0)
    shadow = rebuild(agent.problem, checked)
    if agent.needs_history and shadow.t > 1:
        raise LineMatchError(
            "This observation neither follows the agent's last one, nor is it what an env in this "
            "process shows now, and the agent needs the episode's past. Show it every step of one "
            "episode, or whole batches."
        )
    return Found(shadow, 0)


@_ignoring_garbage
def find_batch(agent: "CompiledAgent", observations: Observation) -> Found | list[Found] | None:
    """Return the simulator that shows a whole batch; or the agent's own single envs, row by row."""
    checked = _checked(agent, observations)
    for simulator in _usable(agent, chain(_likely(agent), simulators_in_use())):
        if simulator.last_observation is observations and simulator.shows(checked, ALL):
            return Found(simulator, ALL)
    own = list(_usable(agent, agent.env_link.simulators()))
    if len(own) == len(leading_part(checked)) and all(
        each.count == 1 and each.shows(row_of(checked, row), 0) for row, each in enumerate(own)
    ):
        return Found(own[0], ALL) if len(own) == 1 else [Found(each, 0) for each in own]
    if agent.env_link.is_remote:
        return None
    for simulators in _places_to_search(agent):
        if batches := [Found(each, ALL) for each in simulators if each.shows(checked, ALL)]:
            return _any_of(agent, batches)
    return None


def _checked(agent: "CompiledAgent", observation: Observation) -> Observation:
    """Return the observation in its view's own types, or refuse it."""
    name, binding = view_name_of(observation), agent.binding
    if family_of(observation) not in agent.views:
        raise LineMatchError('This agent plays the pool view: make the env with view="pool".')
    if binding is not None and binding.simulator.view.name == name:  # making a view is slow
        return binding.simulator.view.checked(observation)
    return make_view(name, agent.problem).checked(observation)


def _usable(
    agent: "CompiledAgent", simulators: Iterable[Simulator[Any]]
) -> Iterator[Simulator[Any]]:
    return (each for each in simulators if each.has_started and agent.problem.suits(each.problem))


def _likely(agent: "CompiledAgent") -> list[Simulator[Any]]:
    """Return the simulator of the agent's last decision, if there is one."""
    return [] if agent.binding is None else [agent.binding.simulator]


def _source_of(agent: "CompiledAgent", observation: Observation) -> Found | None:
    """Return the game that handed out this very object, if it still shows that."""
    # Lazily, as a planner may hold thousands of branches, and mostly asks about the newest.
    for simulator in chain(_likely(agent), simulators_in_use()):
        given = simulator.last_observation
        row = 0 if given is observation else _row_in(given, observation)
        if row is None or not simulator.shows(observation, row):
            continue
        if agent.problem.suits(simulator.problem):
            return Found(simulator, row)
    return None


def _row_in(batch: Observation, observation: Observation) -> int | None:
    """Return i if the observation was taken as `batch[i]`, and so lies in the batch's memory."""
    try:
        part = leading_part(observation)
        whole = leading_part(batch)
    except (KeyError, TypeError):  # whoever checks the observation will say what is wrong
        return None
    base: Any = getattr(part, "base", None)
    if base is None or base is not whole or base.ndim != 2:
        return None
    return int(part.ctypes.data - base.ctypes.data) // base.strides[0]


def _places_to_search(
    agent: "CompiledAgent", is_row: bool = False
) -> Iterator[list[Simulator[Any]]]:
    """Yield the agent's own simulators, and then all that there are.

    A row is searched for only when its batch is known not to be from the agent's own local envs.
    """
    if is_row and agent.env_link.is_remote:
        return
    own = list(_usable(agent, agent.env_link.simulators()))
    # Once the agent plays elsewhere, its own env is no likelier than any other.
    if not is_row and all(each in own for each in _likely(agent)):
        yield own
    yield list(dict.fromkeys(_usable(agent, chain(_likely(agent), simulators_in_use()))))


def _any_of(agent: "CompiledAgent", look_alikes: list[Found]) -> Found:
    """Return one of some games that show the same, if it makes no difference which."""
    if len(look_alikes) == 1 or not agent.needs_history:
        return look_alikes[0]
    if _have_same_past(look_alikes) or _would_play_alike(agent, look_alikes):
        return look_alikes[0]
    raise LookAlikesError(
        "Several games show this very observation, and the agent would play them differently, as "
        "their pasts differ. Pass the object that the env returned or the whole batch, and not a "
        "copy; or call make_agent with the env that the observation is from."
    )


def _have_same_past(look_alikes: list[Found]) -> bool:
    def past_of(found: Found) -> list[Any]:
        rows = np.arange(found.simulator.count)[found.rows].ravel().tolist()
        past = []
        for row in rows:
            history = found.simulator.history(row)
            past += [getattr(history, f.name) for f in fields(history) if f.name != "problem"]
            # A history has only the locations, and whole rows also say who may meet whom.
            past.append(found.simulator.games.requests[row, : len(history.requests)])
        return past

    if len(look_alikes) == 1:
        return True
    first = past_of(look_alikes[0])
    return all(all(map(np.array_equal, first, past_of(other))) for other in look_alikes[1:])


def _would_play_alike(agent: "CompiledAgent", look_alikes: list[Found]) -> bool:
    """Let a copy of the agent decide in copies of the games, so that nothing is changed."""
    actions = {}
    for simulator in {found.simulator for found in look_alikes}:
        trial = agent.unbound_copy().bind(simulator.copy())
        trial.select(ALL)
        actions[simulator] = trial.act()
    first, *others = (actions[simulator][rows] for simulator, rows in look_alikes)
    return all(np.array_equal(first, other) for other in others)


def _out_of_reach(agent: "CompiledAgent", view: str) -> LineMatchError:
    advice = "Pass the latest one unchanged"
    if view != "pool":
        advice += ", with no wrapper's changes"
        if variant_of(agent.problem).has_shadow_env:
            advice += ", or use the pool view"
    return LineMatchError(
        "Here this agent reads the env itself, and no env in this process shows that observation "
        f"now. {advice}."
    )


def _check_no_other_problem_shows(agent: "CompiledAgent", observation: Observation) -> None:
    """Refuse the observation of another problem's env."""
    for simulator in simulators_in_use():
        if simulator.last_observation is observation and not agent.problem.suits(simulator.problem):
            raise LineMatchError(
                f"This agent was made for another {agent.problem.settings_text} than the env has "
                "now. Call make_agent with that env."
            )
