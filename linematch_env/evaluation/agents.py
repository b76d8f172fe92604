"""The agents of a comparison: building them under labels, and what to say about each."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..play.adapters import how_played
from ..play.compiled import CompiledAgent
from ..play.practice import Practice
from ..play.protocol import view_of
from ..play.registry import (
    agents_for,
    build_agent,
    build_untuned,
    caveats_of,
    is_starred,
    name_of,
    training_record,
)
from ..problem.queue.folds import FOLDS
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError, UnsupportedError
from ..support.notes import Detail, Remark
from ..support.specs import split_specs
from ..variants import make_view, variant_of, variant_of_env
from .held_out import check_is_unseen
from .results import Recorded
from .training_seeds import TrainingSeeds, all_members

CROSS_FITTED = (
    "Tuned rules are scored on each fifth of the log with constants chosen on the other four. The "
    "constants that are printed were chosen on all of it."
)


def build_agents(
    agents: Any,
    scenario: Scenario,
    view: str | None = None,
    recorded: Mapping[str, Sequence[Recorded]] | None = None,
    threads: int = 1,
) -> dict[str, Any]:
    """Build the agents, under distinct labels, after any policies that have played already."""
    built = [(label, _one_or_several(each)) for label, each in (recorded or {}).items()]
    if agents is None:
        built += _default_agents(scenario, threads).items()
    else:
        built += [
            (label, _build(each, scenario, view, threads)) for label, each in _labelled(agents)
        ]
    if not built:
        raise LineMatchError(
            f"Give at least one agent, such as {', '.join(agents_for(scenario.problem))}."
        )
    by_label: dict[str, Any] = {}
    for label, made in built:
        numbered = (label, *(f"{label} ({copy})" for copy in range(2, len(built) + 2)))
        by_label[next(each for each in numbered if each not in by_label)] = made
    return by_label


def untuned_agents(agents: Any, scenario: Scenario) -> list[Any]:
    """Build those that can be had by name with no tuning, which itself needs their code."""
    if agents is None:
        agents = variant_of(scenario.problem).default_agents(scenario.problem)
    return [build_untuned(each, scenario) for _, several in _labelled(agents) for each in several]


def _labelled(agents: Any) -> list[tuple[str, list[Any]]]:
    """Return each label with its agents: one, or those of several training seeds."""
    if isinstance(agents, Mapping):
        several = list | tuple
        return [(str(k), list(x) if isinstance(x, several) else [x]) for k, x in agents.items()]
    if isinstance(agents, str):
        agents = split_specs(agents)
    listed = agents if np.iterable(agents) and not callable(agents) else [agents]
    return [(name_of(agent), [agent]) for agent in listed]


def _build(agents: list[Any], scenario: Scenario, view: str | None, threads: int) -> Any:
    if not agents:
        raise LineMatchError("A label's list of training seeds is empty.")
    made = [_build_one(agent, scenario, view, threads) for agent in agents]
    for agent in made:
        if not isinstance(agent, CompiledAgent):  # the view may refuse this n
            make_view(view_of(agent), scenario.problem)
    return _one_or_several(made)


def _build_one(agent: Any, scenario: Scenario, view: str | None, threads: int) -> Any:
    """Build an agent. One that tunes itself on a replayed log is built again for each fold."""
    practice = Practice(scenario, threads)
    made = build_agent(agent, scenario, view, practice=practice)
    check_is_unseen(name_of(agent), made, scenario.arrivals)
    if practice.has_tuned_on_scored_rows:
        made.by_fold = [
            build_agent(agent, scenario, view, practice=practice.without(fold))
            for fold in range(FOLDS)
        ]
        made.knows_distribution = False
    return made


def training_records(agents: Any, env: str) -> list[dict[str, Any]]:
    """Return the metadata of those that were trained, without building any."""
    group = variant_of_env(env).agent_group
    records = (training_record(each, group) for _, some in _labelled(agents) for each in some)
    return [record for record in records if isinstance(record, dict)]


def _one_or_several(agents: Sequence[Any]) -> Any:
    return agents[0] if len(agents) == 1 else TrainingSeeds(agents)


def split_recorded(by_label: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the agents that have yet to play, and the scores of those that have played."""
    members = all_members(by_label)
    scores = {name: each.scores for name, each in members.items() if isinstance(each, Recorded)}
    return {name: each for name, each in members.items() if name not in scores}, scores


def is_any_starred(members: Mapping[str, Any]) -> bool:
    return any(map(is_starred, members.values()))


def _default_agents(scenario: Scenario, threads: int) -> dict[str, Any]:
    """Build those of the variant's usual agents that can play the scenario."""
    by_label = {}
    for name in variant_of(scenario.problem).default_agents(scenario.problem):
        try:
            by_label[name] = _build_one(name, scenario, None, threads)
        except UnsupportedError:
            continue
    return by_label


def remarks_on(name: str, agent: Any, place: str) -> list[str]:
    """`place` says which of the comparison's tables this is, as in "At n = 100, "."""
    notes: list[str] = list(map(Remark, caveats_of(agent)))
    if manner := how_played(agent):
        notes.append(Remark(f"Played {name} {manner}."))
    if hasattr(agent, "by_fold"):
        notes.append(Remark(CROSS_FITTED))
    if hasattr(agent, "tuned"):
        notes.append(Detail(f"{place}{name} tuned itself to {agent.tuned}"))
    return notes
