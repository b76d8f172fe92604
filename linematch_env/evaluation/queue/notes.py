"""What the reader of a queue's table should know about the run behind it."""

import math
from collections.abc import Mapping
from typing import Any

from ...play.compiled import CompiledAgent
from ...problem.arrivals.sequences import FixedSequence
from ...problem.queue.runs import cycle_length, sides_along
from ...problem.queue.scenario import QueueScenario
from ...scoring.queue.audit import QueueScores
from ...scoring.queue.intervals import (
    FEW_BATCHES,
    LEAST_BATCH,
    LONG_MEMORY,
    STAYS_IN_A_BATCH,
    memory_of,
)
from ...scoring.statistics import MIX_NOTE
from ...scoring.summary import Row
from ...support.errors import LineMatchError, UnsupportedError
from ...support.formatting import number
from ...support.notes import Detail, Remark
from ...support.plugins import plugins
from ...support.progress import activity

NOTABLE = 0.03  # the share of a figure that is worth a note


def interval_warnings(scenario: QueueScenario, scores: Mapping[str, QueueScores]) -> list[str]:
    """Say where the start, the end or the length of the run may have decided a figure."""
    best = min(scores.values(), key=lambda each: each.costs.mean())
    count, notes = len(best.costs), []
    remedy = "Use a longer log." if scenario.is_replay else "Raise --episodes."
    if count < FEW_BATCHES * LEAST_BATCH:
        notes.append(f"{count:,} requests are too few for intervals to be trusted. {remedy}")
    elif unsettled := [name for name, own in scores.items() if _is_unsettled(scenario, own)]:
        notes.append(
            f"The queue changes slowly beside this run under {', '.join(unsettled)}, so those "
            f"figures depend on where it starts, and their intervals may be too narrow. {remedy}"
        )
    if scenario.is_mix:
        notes.append(MIX_NOTE)
    if waiting := [f"{own.unfinished:,} under {x}" for x, own in scores.items() if own.unfinished]:
        notes.append(
            f"Some scored requests still waited when the run stopped: {', '.join(waiting)}. "
            "Each is charged its wait so far and a loss, but is not counted as lost."
        )
    if best.has_started_over:
        notes.append(
            Remark(
                "The log is short beside the longest wait, so it starts over, unscored, until "
                "those who wait at its end have left. A replay that just stops strands them, and "
                "costs more."
            )
        )
    if lapped := [f"{own.lapped:,} under {x}" for x, own in scores.items() if own.lapped]:
        notes.append(
            f"Some requests waited through the whole log, and count as never matched: "
            f"{', '.join(lapped)}. A longer log might have partners for them."
        )
    return notes


def check_it_settles(scenario: QueueScenario) -> None:
    """Refuse an endless queue whose figures would only grow with the length of the run."""
    problem = scenario.problem
    can_leave = problem.has_timeout or scenario.has_patience
    is_balanced = scenario.sides is not None and sides_along(scenario, 2 * problem.n).mean() == 0.5
    has_an_end = scenario.is_replay or isinstance(scenario.arrivals, FixedSequence)
    if problem.bipartite and not (is_balanced or can_leave or has_an_end):
        raise LineMatchError(
            "With two sides, no timeout and nobody giving up, one side piles up without bound, so "
            "there is no mean cost. Give a --timeout or a --patience."
        )


def _is_unsettled(scenario: QueueScenario, scores: QueueScores) -> bool:
    has_long_stays = FEW_BATCHES * STAYS_IN_A_BATCH * scores.long_stay > len(scores.costs)
    # Where the traffic has a cycle, costs follow it, and that only makes the intervals wider.
    drifts = cycle_length(scenario) is None and memory_of(scores.costs) > LONG_MEMORY
    return has_long_stays or drifts or scores.cold_runs > 0


def stranding(scenario: QueueScenario, scores: Mapping[str, QueueScores], place: str) -> list[str]:
    """Point out an ending that weighs on the cheapest agent's cost or losses."""
    name, best = min(scores.items(), key=lambda item: item[1].costs.mean())
    stranded, lost = int(best.is_stranded.sum()), int(best.is_lost.sum())
    cost_share = best.costs @ best.is_stranded / (best.costs.sum() or 1)
    if cost_share <= NOTABLE and stranded <= NOTABLE * max(lost, 0.1 * len(best.costs)):
        return []
    ending = "each episode" if isinstance(scenario.arrivals, FixedSequence) else "the log"
    return [
        f"Nobody arrives after the end of {ending}. {place or 'So '}{name} has {stranded:,} of its "
        f"{lost:,} losses and {cost_share:.0%} of its cost there. An endless queue may have less."
    ]


def unequal_ticks(agents: Mapping[str, Any], rows: list[Row]) -> list[str]:
    """Say so if a network has a tick that it was not given, while a user's own policy has none."""
    notes: list[str] = []
    for (name, agent), row in zip(agents.items(), rows, strict=True):
        if (reason := getattr(agent, "reason_for_tick", None)) is not None:
            notes.append(Detail(f"{name} has tick={row['tick']:g}, because {reason}."))
    pairs = zip(agents.items(), rows, strict=True)
    without = [
        x for (x, agent), row in pairs if not (row["tick"] or isinstance(agent, CompiledAgent))
    ]
    if notes and without:
        names = ", ".join(without)
        notes.append(
            Remark(f"Unlike the network, {names} played with no tick. --tick gives all one.")
        )
    return notes


def precision(scenario: QueueScenario, rows: list[Row]) -> list[str]:
    """Point out made-up traffic that is too short to know the cheapest agent's cost well."""
    best = min(rows, key=lambda row: row["mean_cost"])
    if scenario.is_replay or not best["mean_cost"] or best["mean_cost_ci"] is None:
        return []
    margin = best["mean_cost_ci"][1] / best["mean_cost"] - 1
    if margin <= NOTABLE:
        return []
    return [f"The cost of {best['agent']} is known only to ±{margin:.0%}. Raise --episodes."]


def room_left(scenario: QueueScenario, rows: list[Row]) -> list[str]:
    """Say how far the cheapest agent is from a proven floor, if one applies."""
    best = min(rows, key=lambda row: row["mean_cost"])
    try:
        with activity("Working out the floor"):
            floor = plugins("floors")["queue"].load()(scenario)
    except UnsupportedError:
        return []
    if not floor > 0 or best["mean_cost_ci"] is None:
        return []
    cost, bound = best["mean_cost"] / best["n"], f"a proven floor of {number(floor, 3)}"
    if (least := (best["mean_opt"] or 0) / best["n"]) > floor:
        floor, bound = least, f"the offline optimum of {number(least, 3)}"
    text = f"{best['agent']} pays {number(cost, 3)} for each request, against {bound}"
    if cost <= floor:
        return [Detail(f"{text}. As far as this run can tell, no policy would do better.")]
    excess = math.ceil(100 * (cost / floor - 1))
    return [Detail(f"{text}: at most about {excess}% more than the best possible policy would.")]
