"""The agents of a comparison: building them under labels, and what to say about each."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..envs.arena import make_view
from ..play.compiled import CompiledAgent
from ..play.protocol import view_of
from ..play.registry import agents_for, build_agent, caveats_of, is_starred, name_of
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, UnsupportedError
from ..support.specs import split_specs

DEFAULT_AGENTS = "value,ppo,threshold,framework,framework-known,half-wait,reduction,greedy,random"
QUEUE_AGENTS = "ppo,radius,window,delay-greedy,batch,waves,greedy"


def line_up(agents: Any, scenario: Scenario, view: str | None = None) -> dict[str, Any]:
    """Build the agents, under distinct labels."""
    if agents is None:
        return _default_line_up(scenario)
    if isinstance(agents, str):
        agents = split_specs(agents)
    if isinstance(agents, Mapping):
        labelled = [(str(label), agent) for label, agent in agents.items()]
    else:
        listed = agents if np.iterable(agents) and not callable(agents) else [agents]
        labelled = [(name_of(agent), agent) for agent in listed]
    players: dict[str, Any] = {}
    for label, agent in labelled:
        numbered = (label, *(f"{label} ({copy})" for copy in range(2, len(labelled) + 2)))
        made = build_agent(agent, scenario, view)
        players[next(each for each in numbered if each not in players)] = made
        if not isinstance(made, CompiledAgent):  # the view may refuse this n
            make_view(view_of(made), scenario.problem)
    if not players:
        raise LineMatchError(
            f"Give at least one agent, such as {', '.join(agents_for(scenario.problem))}."
        )
    return players


def _default_line_up(scenario: Scenario) -> dict[str, Any]:
    players, names = {}, DEFAULT_AGENTS + ",window" * bool(scenario.problem.wait_cost)
    for name in split_specs(QUEUE_AGENTS if scenario.problem.is_queue else names):
        try:
            players[name] = build_agent(name, scenario)
        except UnsupportedError:
            continue
    return players


def remarks_on(name: str, agent: Any, scenario: Scenario, place: str) -> list[str]:
    """`place` says which of the comparison's tables this is, as in "At n = 100"."""
    notes = list(caveats_of(agent))
    if is_starred(agent, scenario) and not getattr(agent, "knows_distribution", False):
        notes.append(
            f"{name} was trained on rows that are scored here. --held-out (held_out=True in "
            "load_arrivals) scores only the rows that training left out."
        )
    if hasattr(agent, "tuned"):
        notes.append(f"{place}, {name} tuned itself to {agent.tuned}")
    return notes
