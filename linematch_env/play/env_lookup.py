"""Finding the game that an observation shows.

An observation holds less than an agent may use, such as the arrivals so far. So an agent reads
the env that made it, and follows the observations only where that env is out of reach.
"""

import warnings
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ..envs.simulator import Simulator, make_view, simulators_in_use, view_name_of
from ..support.errors import LineMatchError
from ..views.base import ALL, family_of
from .binding import ACTION, STAMP, STEP
from .shadow_env import follow, rebuild


def find_batch(agent: Any, observations: Any) -> Simulator | None:
    """Return the simulator that shows this whole batch, if there is one."""
    checked = _checked(agent, observations)
    found = (each for each in _suspects(agent, observations) if each.shows(checked, ALL))
    return next(found, None)


def find_game(agent: Any, observation: Any) -> tuple[Simulator, int]:
    """Return a simulator and the row of it that shows `observation`."""
    seat, view = agent.seat, family_of(observation)
    if view in agent.views:
        for simulator in _suspects(agent, observation, only_likely=True):
            is_seated = seat is not None and simulator is seat.simulator and seat.rows is not ALL
            row = (
                (seat.rows + 1) % simulator.count if is_seated else 0
            )  # a loop over a batch's rows
            if simulator.shows(observation, row):
                return simulator, row
    checked = _checked(agent, observation)
    can_follow = view == "pool" and not agent.problem.is_queue
    last = _last_decision(seat) if can_follow else None
    if last and last[0].is_private and (own := follow(agent.problem, checked, *last)):
        return own, 0
    for simulator in _suspects(agent, observation):
        if rows := simulator.rows_showing(checked):
            is_seated = seat is not None and simulator is seat.simulator and seat.rows in rows
            return simulator, seat.rows if is_seated else rows[0]
    _check_no_other_problem_shows(agent, observation)
    if not can_follow:
        raise LineMatchError(
            "Here this agent reads the env itself, and no env in this process shows that "
            "observation now. Pass the latest one unchanged"
            + (", with no wrapper's changes" if view != "pool" else "")
            + ("." if agent.problem.is_queue else ", or use the pool view.")
        )
    if last and (own := follow(agent.problem, checked, *last)):
        return own, 0
    simulator = rebuild(agent.problem, checked)
    if agent.needs_history and simulator.t > 1:
        warnings.warn(
            "This observation neither follows the agent's last one, nor is it what an env in this "
            "process shows now. Without the episode's past, the agent plays worse than it should. "
            "Show it every step of one episode, or whole batches.",
            RuntimeWarning,
            stacklevel=3,
        )
    return simulator, 0


def _checked(agent: Any, observation: Any) -> Any:
    name, seat = view_name_of(observation), agent.seat
    if family_of(observation) not in agent.views:
        raise LineMatchError('This agent plays the pool view: make the env with view="pool".')
    is_known = seat is not None and seat.simulator.view.name == name
    return (seat.simulator.view if is_known else make_view(name, agent.problem)).checked(
        observation
    )


def _suspects(agent: Any, observation: Any, only_likely: bool = False) -> Iterator[Simulator]:
    """Yield the simulator that handed the observation out, then the agent's last one, then any."""
    last = [agent.seat.simulator] if agent.seat else []
    if last and last[0].count > 1 and only_likely:
        yield from last
    # Lazily, as a planner may hold thousands of branches and mostly asks about the newest.
    givers = (simulator for simulator in simulators_in_use() if simulator.shown is observation)
    for simulator in chain(givers, last, () if only_likely else simulators_in_use()):
        if simulator.has_started and agent.problem.suits(simulator.problem):
            yield simulator


def _last_decision(seat: Any) -> tuple[Simulator, int, int, int] | None:
    """Return the simulator, row, step and action of the last decision, if that game is still there."""
    if seat is None or seat.rows is ALL:
        return None
    cursor = seat.cursors[seat.rows]
    if cursor[STAMP] != seat.simulator.games.status["stamp"][seat.rows] or cursor[ACTION] < 0:
        return None
    return seat.simulator, seat.rows, int(cursor[STEP]), int(cursor[ACTION])


def _check_no_other_problem_shows(agent: Any, observation: Any) -> None:
    for simulator in simulators_in_use():
        if simulator.shown is observation and not agent.problem.suits(simulator.problem):
            facts = "metric, cost or limit" if agent.problem.is_queue else "n, metric or wait cost"
            fault = (
                f"This agent was made for another {facts} than the env has now. "
                "Call make_agent with that env."
            )
            nodes = {len(each.metric.matrix) for each in (agent.problem, simulator.problem)}
            if simulator.view.name != "pool" or len(nodes) > 1 or simulator.problem.is_queue:
                raise LineMatchError(fault)
            warnings.warn(f"{fault} Until then it goes by its own.", RuntimeWarning, stacklevel=4)
