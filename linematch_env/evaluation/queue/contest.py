"""One table of a queue: how many requests to score, and from playing them to rows and notes."""

from typing import Any

import numpy as np

from ...problem.arrivals.sequences import FixedSequence
from ...problem.queue.runs import scored_runs
from ...problem.queue.scenario import QueueScenario
from ...scoring.queue import intervals, summary
from ...scoring.queue.audit import QueueScores, averaged, merge
from ...scoring.statistics import Row, repairs
from ...support.errors import UnsupportedError
from ...support.threads import Advance
from ..agents import is_any_starred, remarks_on, split_recorded
from ..contest import check_episodes
from ..results import Comparison, EpisodeCosts, Options
from ..training_seeds import add_spread, members_of
from . import notes
from .playing import play_runs

# Made-up requests to score by default. The surplus of one side changes slowly, so two need more.
ONE_SIDED_REQUESTS, TWO_SIDED_REQUESTS = 40_000, 150_000
FIXED_REQUESTS, MOST_FIXED_EPISODES = 20_000, 1000


def count_requests(scenario: QueueScenario, episodes: int | None, remarks: list[str]) -> int:
    """Settle how many requests are scored, adding to `remarks` what the traffic has to say."""
    n, log = scenario.problem.n, scenario.log
    episodes = None if episodes is None else check_episodes(episodes)
    remarks += scenario.notes()
    if log is not None and log.is_ordered:
        rows = len(log.locations)
        if episodes is not None and episodes * n > rows:
            remarks.append(f"Scored the log's {rows:,} rows once, not {episodes:,} times {n:,}.")
        elif episodes is not None and episodes * n < rows:
            remarks.append(f"Scored the first {episodes * n:,} of the {rows:,} rows (--episodes).")
        return rows if episodes is None else min(episodes * n, rows)
    if episodes is not None:
        return episodes * n
    if isinstance(scenario.arrivals, FixedSequence):
        return min(max(FIXED_REQUESTS // n, 5), MOST_FIXED_EPISODES) * n
    usual = TWO_SIDED_REQUESTS if scenario.problem.bipartite else ONE_SIDED_REQUESTS
    return max(usual // n, 1) * n


def without_endless_ticks(
    scenario: QueueScenario,
    players: dict[str, Any],
    count: int,
    seed: int,
    remarks: list[str] | None,
) -> dict[str, Any]:
    """Refuse an agent whose ticks are too many to play; or, given `remarks`, leave it out."""
    kept, run = {}, next(scored_runs(scenario, count, seed)).with_margin(0)
    for name, agent in players.items():
        try:
            for member in members_of(name, agent).values():
                run.check_ticks(scenario.problem.played_by(member))
            kept[name] = agent
        except UnsupportedError as error:
            if remarks is None or scenario.problem.tick is not None:
                raise UnsupportedError(f"Agent {name}: {error}") from None
            remarks.append(f"Left out {name}. {error}")
    return kept


def play_contest(
    scenario: QueueScenario,
    players: dict[str, Any],
    count: int,
    edges: np.ndarray | None,
    is_sweep: bool,
    options: Options,
    advance: Advance,
) -> Comparison:
    """Score `count` requests under each player, and tabulate them."""
    problem, n = scenario.problem, scenario.problem.n
    agents, scores = split_recorded(players)
    runs = scored_runs(scenario, count, options.seed)
    solved, played = play_runs(problem, runs, agents, options, advance)
    scores |= played
    best = solved if isinstance(solved, QueueScores) else None
    optima = _by_episode(np.full(count, np.nan) if best is None else best.costs, n)
    place = f"At wait cost {problem.wait_cost:g}, " * is_sweep  # n changes nothing that is said
    result, means, figures = Comparison(), {}, []
    for label, player in players.items():
        members = members_of(label, player)
        own, first = [scores[name] for name in members], next(iter(members.values()))
        means[label] = averaged(own)
        row: Row = {"agent": label, "n": n, "episodes": count // n}
        row |= intervals.cost_columns(n, means[label], best)
        row |= summary.columns(problem, first, merge(own), edges)
        if len(own) > 1:  # no one name or tick may stand for them all
            ticks = {problem.played_by(agent).tick for agent in members.values()}
            row |= {"spec": None, "tick": ticks.pop() if len(ticks) == 1 else None}
        result.rows.append(row | {"knows_distribution": is_any_starred(members, scenario)})
        figures.append(intervals.figures_of(n, own))
        for index, (name, agent) in enumerate(members.items()):
            seed_number, each = getattr(agent, "training_seed", index), scores[name]
            costs = _by_episode(each.costs, n)
            result.episodes.append(
                EpisodeCosts(label, n, problem.wait_cost, seed_number, costs, optima)
            )
            if each.overridden:
                result.notes.append(f"{place}{repairs(name, each.overridden, each.turns)}")
            result.notes += remarks_on(label, agent, scenario, place)
    for row, paired in zip(result.rows, intervals.against_best(n, means).values(), strict=True):
        row |= paired | intervals.interval_columns(n, means[row["agent"]]) | {"requests": count}
    result.notes += add_spread(result.rows, figures) + notes.unequal_ticks(players, result.rows)
    if isinstance(solved, str):
        result.notes.append(
            f"The optimum is out of reach, so there are costs and no ratios. {solved}"
        )
    result.notes += notes.interval_warnings(scenario, means) + notes.stranding(
        scenario, means, place
    )
    if not is_sweep:
        result.notes += notes.precision(scenario, result.rows) + notes.room_left(
            scenario, result.rows
        )
    return result


def _by_episode(costs: np.ndarray, n: int) -> np.ndarray:
    """Sum each n requests' costs. A log's spare rows are shared among the episodes."""
    parts = np.array_split(costs, len(costs) // n)
    return np.array([part.sum() for part in parts]) * (len(parts) * n / len(costs))
