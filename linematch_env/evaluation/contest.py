"""One table of the paper's envs: how many episodes to play, and from playing them to rows."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from ..problem.scenario import Scenario
from ..scoring.audit import Scores, merge
from ..scoring.statistics import against_best, interval_warnings, ratio_columns, repairs, summarise
from ..support.errors import LineMatchError, check_integer
from ..support.parallel import run_all
from ..support.threads import Advance
from .agents import is_any_starred, remarks_on, split_recorded
from .episodes import blocks, play_rounds, rounds
from .results import Comparison, EpisodeCosts, Options
from .training_seeds import add_spread, members_of

MAX_EPISODES = 100_000_000


def check_episodes(episodes: Any) -> int:
    if check_integer("episodes", episodes, 1) > MAX_EPISODES:
        raise LineMatchError(f"episodes must be at most {MAX_EPISODES:,}, not {episodes:,}.")
    return int(episodes)


def count_episodes(scenario: Scenario, wanted: int | None, notes: list[str]) -> int:
    """Settle the number of episodes, adding to `notes` what the arrivals have to say."""
    n, available = scenario.problem.n, scenario.arrivals.distinct_episodes(scenario.problem.n)
    notes += scenario.notes()
    if wanted is None:
        requests = 200_000 if scenario.problem.is_sortable else 20_000
        wanted = min(max(requests // n, 5 if n <= 10**6 else 1), 1000)
        if available is not None:
            wanted = min(available, max(wanted, 5 * requests // n))
    wanted = check_episodes(wanted)
    if available is not None and wanted > available:
        notes.append(f"Played {available:,} episode(s), not {wanted:,}: windows never repeat.")
    elif available is not None and wanted < available:
        notes.append(f"Played the first {wanted:,} of the {available:,} windows (--episodes).")
    return int(min(wanted, available or wanted))


def play_all(
    scenario: Scenario,
    players: dict[str, Any],
    episodes: int,
    seed: int,
    optimum: bool = True,
    executor: Executor | None = None,
    advance: Advance | None = None,
    threads: int = 1,
) -> tuple[np.ndarray, dict[str, Scores]]:
    """Return each episode's optimum, and each player's scores."""
    problem = scenario.problem
    groups = rounds(problem, blocks(problem, episodes, seed), players.values())
    if executor is None:
        played = play_rounds(scenario, players, groups, optimum, advance, threads)
    else:
        played = []
        tasks = ((scenario, players, [group], optimum) for group in groups)
        for (outcome,) in run_all(executor, play_rounds, tasks):
            played.append(outcome)
            if advance:
                advance(len(outcome[0]) * problem.n * len(players))
    scores = {
        name: merge([part for _, each in played for part in each[index]])
        for index, name in enumerate(players)
    }
    return np.concatenate([optima for optima, _ in played]), scores


def play_contest(
    scenario: Scenario, players: dict[str, Any], count: int, options: Options, advance: Advance
) -> Comparison:
    """Play `count` episodes under each player, and tabulate them."""
    seed, optimum, executor, threads = options
    agents, scores = split_recorded(players)
    optima, played = play_all(scenario, agents, count, seed, optimum, executor, advance, threads)
    scores |= played
    problem, result, costs, figures = scenario.problem, Comparison(), {}, []
    n, place = problem.n, f"At n = {problem.n:,}, "
    for label, player in players.items():
        members = members_of(label, player)
        own = [scores[name] for name in members]
        costs[label] = np.mean([each.costs for each in own], axis=0)
        starred = is_any_starred(members, scenario)
        row = summarise(label, n, merge(own), np.tile(optima, len(own)), starred)
        result.rows.append(row | ratio_columns(label, n, costs[label], optima))
        figures.append({"mean_cost": [float(each.costs.mean()) for each in own]})
        for index, (name, agent) in enumerate(members.items()):
            seed_number, each = getattr(agent, "training_seed", index), scores[name]
            result.episodes.append(
                EpisodeCosts(label, n, problem.wait_cost, seed_number, each.costs, optima)
            )
            if each.overridden:
                result.notes.append(f"{place}{repairs(name, each.overridden, n * count)}")
            result.notes += remarks_on(label, agent, scenario, place)
    for row, paired in zip(result.rows, against_best(costs).values(), strict=True):
        row |= paired
    result.notes += add_spread(result.rows, figures) + interval_warnings(
        scenario.arrivals, optima, costs
    )
    return result
