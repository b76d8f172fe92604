"""One table of a queue: how many requests to score, and from playing them to rows and notes."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from ...play.registry import is_starred
from ...problem.arrivals.sequences import FixedSequence
from ...problem.queue.runs import scored_runs
from ...problem.queue.scenario import QueueScenario
from ...support.errors import UnsupportedError
from ...support.threads import Advance
from ..agents import remarks_on
from ..statistics import Row, repairs
from . import intervals, notes, summary
from .playing import play_runs
from .scores import QueueScores

# Made-up requests to score by default. The surplus of one side changes slowly, so two need more.
ONE_SIDED_REQUESTS, TWO_SIDED_REQUESTS = 40_000, 150_000
FIXED_REQUESTS, MOST_FIXED_EPISODES = 20_000, 1000


def count_requests(scenario: QueueScenario, episodes: int | None, remarks: list[str]) -> int:
    """Settle how many requests are scored, adding to `remarks` what the traffic has to say."""
    n, log = scenario.problem.n, scenario.log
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
            run.check_ticks(scenario.problem.played_by(agent))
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
    seed: int,
    optimum: bool,
    executor: Executor | None,
    advance: Advance,
    threads: int,
    edges: np.ndarray | None,
    is_sweep: bool,
) -> tuple[list[Row], list[str]]:
    """Score `count` requests under each player. Return their rows, and the notes on those."""
    problem, n = scenario.problem, scenario.problem.n
    runs = scored_runs(scenario, count, seed)
    best, scores = play_runs(problem, runs, players, seed, optimum, executor, advance, threads)
    place = f"At wait cost {problem.wait_cost:g}" if is_sweep else f"At n = {n:,}"
    rows, remarks, paired = [], [], intervals.against_best(n, scores)
    for name, agent in players.items():
        own = scores[name]
        row: Row = {"agent": name, "n": n, "episodes": count // n}
        row |= intervals.cost_columns(n, own, best if isinstance(best, QueueScores) else None)
        row |= summary.columns(problem, agent, own, edges)
        row |= {"knows_distribution": is_starred(agent, scenario)} | paired[name]
        rows.append(row | intervals.interval_columns(n, own) | {"requests": count})
        remarks += remarks_on(name, agent, scenario, place)
        if own.overridden:
            remarks.append(f"{place}, {repairs(name, own.overridden, own.turns)}")
    remarks += notes.unequal_ticks(players, rows)
    if isinstance(best, str):
        remarks.append(f"The optimum is out of reach, so there are costs and no ratios. {best}")
    remarks += notes.doubts(scenario, scores)
    if not is_sweep:
        remarks += notes.precision(scenario, rows) + notes.room_left(scenario, rows)
    return rows, remarks
