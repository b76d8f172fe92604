"""Comparing agents."""

from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..engine.ahead import compile_together
from ..engine.running import rules_for
from ..envs.arena import VIEWS
from ..play.compiled import CompiledAgent
from ..play.registry import is_starred
from ..problem.arrivals.named import make_arrivals
from ..problem.definition import Problem
from ..problem.optimum import check_optimum_is_computable, is_sortable
from ..problem.queue.scenario import QueueScenario
from ..problem.scenario import Scenario
from ..problem.variants import make_scenario, variant_of
from ..support.errors import LineMatchError, check_choice, check_integer
from ..support.memory import blaming
from ..support.parallel import run_all, workers_or
from ..support.progress import progress_bar
from ..support.threads import Advance, threads_for
from .agents import line_up, remarks_on
from .audit import Scores, compile_audit, merge
from .episodes import blocks, play_rounds, rounds
from .queue import contest, summary, tradeoff
from .statistics import Row, against_best, doubts, repairs, summarise

if TYPE_CHECKING:
    import pandas as pd

MAX_EPISODES = 100_000_000


@dataclass
class Comparison:
    """The rows of a comparison, and what a reader of them should know."""

    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def frame(self) -> "pd.DataFrame":
        from .table import Table

        table = Table(self.rows).astype({"ratio": float, "mean_opt": float})
        table.attrs["notes"] = list(self.notes)
        return table


def compare(
    agents: Any = None,
    n: int | Iterable[int] | None = None,
    arrivals: Any = None,
    episodes: int | None = None,
    seed: int = 0,
    *,
    env: str = "LineMatch-v0",
    view: str | None = None,
    sides: Any = None,
    metric: Any = None,
    dim: int | None = None,
    wait_cost: Any = None,
    optimum: bool = True,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool = True,
    limit: Any = None,
    bands: Any = None,
    threads: int | None = None,
    **queue: Any,
) -> "pd.DataFrame":
    """Play agents on the same instances, check every matching, and tabulate the results.

    Args:
        agents: A list of whatever `make_agent` takes, or a dict of them by label. By default,
            the built-in agents that fit.
        n: One size or several. By default 100, or what suits the given data.
        arrivals, env, sides, metric, dim, wait_cost, optimum: As in the envs.
        view: What your own agents are shown, unless they have a `view`. By default the pool view.
        episodes: How many for each n. By default, fewer as n grows. A queue is scored on one
            long run of n × episodes requests: by default a whole log, or enough made-up ones.
        seed: Fixes the instances and the agents' random choices.
        workers: The number of local processes.
        threads: The most that compiled agents play on, without workers. By default, all cores.
        executor: Runs the episodes instead of local processes.
        progress: Whether to show a progress bar, if standard error is a terminal.
        limit: For a queue: pick the best policy that has, say, `"p95_wait=30"`.
        bands: For a queue: the edges between the bands of location that are reported.
        **queue: `rate`, `timeout` and the queue's other arguments. Its `wait_cost` may be a list
            to sweep, or `"auto"`; with a `limit`, that is the default.

    Returns:
        A row for each agent and n; docs/comparing.md lists the columns. `attrs["notes"]` holds
        remarks, such as the number of rows of data left over, and they print under the table.

    Example:
        >>> table = compare(["greedy"], arrivals=[0, 10, 1, 11], n=4)
        >>> table[["mean_cost", "mean_opt", "ratio"]].to_numpy().tolist()
        [[20.0, 2.0, 10.0]]
    """
    setting = {"sides": sides, "metric": metric, "dim": dim, "wait_cost": wait_cost}
    has_limit = bool(tradeoff.parse_limits(limit))
    scenarios = make_contests(env, n, arrivals, has_limit, **setting | queue)
    with workers_or(executor, workers) as pool:
        view = variant_of(env).view_for_agents if view is None else view
        options = (optimum, pool, progress, view, limit, bands, threads)
        result = run_comparison(agents, scenarios, episodes, seed, *options)
    return result.frame()


def make_scenarios(env: str, n: Any, arrivals: Any, **setting: Any) -> list[Scenario]:
    """Return a scenario for each distinct size in `n`."""
    n = n.tolist() if isinstance(n, np.ndarray) else n
    is_several = isinstance(n, Iterable) and not isinstance(n, str)
    source = None if arrivals is None else make_arrivals(arrivals)
    made = [make_scenario(env, size, source, **setting) for size in (n if is_several else [n])]
    if not made:
        raise LineMatchError("Give at least one n.")
    return list({scenario.problem.n: scenario for scenario in made}.values())


def make_contests(
    env: str, n: Any, arrivals: Any, has_limit: bool, wait_cost: Any, **setting: Any
) -> list[Scenario]:
    """Return a scenario for each size; or, in a sweep of a queue's wait cost, for each of those."""
    source = None if arrivals is None else make_arrivals(arrivals)
    is_auto = wait_cost == "auto" if isinstance(wait_cost, str) else has_limit and wait_cost is None
    is_list = np.iterable(wait_cost) and not isinstance(wait_cost, str)
    if not (variant_of(env).is_queue and (is_auto or is_list)):
        return make_scenarios(env, n, source, wait_cost=wait_cost, **setting)
    first, *others = make_scenarios(env, n, source, wait_cost=0, **setting)
    prices = tradeoff.telling_wait_costs(first) if is_auto else list(wait_cost)  # type: ignore[arg-type]
    if others or not prices:
        raise LineMatchError("A sweep of the wait cost takes one n, and at least one wait cost.")
    made = [make_scenario(env, first.problem.n, source, wait_cost=x, **setting) for x in prices]
    return list({scenario.problem.wait_cost: scenario for scenario in made}.values())


def run_comparison(
    agents: Any,
    scenarios: list[Scenario],
    episodes: int | None,
    seed: int,
    optimum: bool = True,
    executor: Executor | None = None,
    progress: bool = False,
    view: str | None = None,
    limit: Any = None,
    bands: Any = None,
    threads: int | None = None,
) -> Comparison:
    seed, threads = check_integer("seed", seed, 0), threads_for(threads)
    # Everything that can be refused is refused before the first episode.
    first = scenarios[0].problem
    limits, edges = tradeoff.parse_limits(limit), summary.check_bands(bands)
    if (limits or edges is not None) and not first.is_queue:
        raise LineMatchError("Limits and bands are for a queue: use --env QueueMatch-v0.")
    if limits and first.n != scenarios[-1].problem.n:
        raise LineMatchError("A limit picks among the policies of one n.")
    if view is not None:
        check_choice("view", view, VIEWS)
    options = _Options(seed, optimum, executor, progress, view, threads)
    with blaming("n or episodes"):
        if queues := [each for each in scenarios if isinstance(each, QueueScenario)]:
            result = _compare_runs(agents, queues, episodes, options, edges)
            if limits:
                loss_cost = queues[0].problem.loss_cost
                result.notes.append(tradeoff.choose(result.rows, limits, loss_cost))
        else:
            result = _compare_episodes(agents, scenarios, episodes, options)
    result.notes = list(dict.fromkeys(result.notes))
    return result


class _Options(NamedTuple):
    seed: int
    optimum: bool
    executor: Executor | None
    progress: bool
    view: str | None
    threads: int


def _compare_episodes(
    agents: Any, scenarios: list[Scenario], episodes: int | None, options: _Options
) -> Comparison:
    seed, optimum, executor, progress, view, threads = options
    result = Comparison()
    for scenario in scenarios if optimum else []:
        check_optimum_is_computable(scenario.problem)
    counts = [count_episodes(scenario, episodes, result.notes) for scenario in scenarios]
    line_ups = [line_up(agents, scenario, view) for scenario in scenarios]
    contests = list(zip(scenarios, line_ups, counts, strict=True))
    steps = sum(scenario.problem.n * len(players) * count for scenario, players, count in contests)
    with progress_bar("Playing", steps, progress) as bar:
        if executor is None:
            _compile_ahead(scenarios[0].problem, line_ups[0].values())
        for scenario, players, count in contests:
            optima, scores = play_all(
                scenario, players, count, seed, optimum, executor, bar.advance, threads
            )
            _tabulate(result, scenario, players, optima, scores)
    return result


def _compare_runs(
    agents: Any,
    scenarios: list[QueueScenario],
    episodes: int | None,
    options: _Options,
    edges: np.ndarray | None,
) -> Comparison:
    seed, optimum, executor, progress, view, threads = options
    result, contests = Comparison(), []
    episodes = None if episodes is None else _check_episodes(episodes)
    for scenario in scenarios:
        count = contest.count_requests(scenario, episodes, result.notes)
        players = line_up(agents, scenario, view)
        remarks = result.notes if agents is None else None
        players = contest.without_endless_ticks(scenario, players, count, seed, remarks)
        contests.append((scenario, players, count))
    is_sweep = scenarios[0].problem.wait_cost != scenarios[-1].problem.wait_cost
    steps = sum(len(players) * count for _, players, count in contests)
    with progress_bar("Playing", steps, progress) as bar:
        if executor is None:
            _compile_ahead(scenarios[0].problem, contests[0][1].values())
        for each in contests:
            rows, notes = contest.play_contest(
                *each, seed, optimum, executor, bar.advance, threads, edges, is_sweep
            )
            result.rows += rows
            result.notes += notes
    return result


def _compile_ahead(problem: Problem, agents: Iterable[Any]) -> None:
    if loops := [agent.compile for agent in agents if isinstance(agent, CompiledAgent)]:
        rules = partial(rules_for, problem.bipartite, problem.metric.kind)
        compile_together(loops if problem.is_queue else [*loops, compile_audit, rules])


def _check_episodes(episodes: Any) -> int:
    if check_integer("episodes", episodes, 1) > MAX_EPISODES:
        raise LineMatchError(f"episodes must be at most {MAX_EPISODES:,}, not {episodes:,}.")
    return int(episodes)


def count_episodes(scenario: Scenario, wanted: int | None, notes: list[str]) -> int:
    """Settle the number of episodes, adding to `notes` what the arrivals have to say."""
    n, available = scenario.problem.n, scenario.arrivals.distinct_episodes(scenario.problem.n)
    notes += scenario.notes()
    if wanted is None:
        requests = 200_000 if is_sortable(scenario.problem) else 20_000
        wanted = min(max(requests // n, 5 if n <= 10**6 else 1), 1000)
        if available is not None:
            wanted = min(available, max(wanted, 5 * requests // n))
    wanted = _check_episodes(wanted)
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


def _tabulate(
    result: Comparison,
    scenario: Scenario,
    players: dict[str, Any],
    optima: np.ndarray,
    scores: dict[str, Scores],
) -> None:
    n, costs = scenario.problem.n, {name: each.costs for name, each in scores.items()}
    place, paired = f"At n = {n:,}", against_best(costs)
    for name, agent in players.items():
        row = summarise(name, n, scores[name], optima, is_starred(agent, scenario))
        result.rows.append(row | paired[name])
        result.notes += remarks_on(name, agent, scenario, place)
        if overridden := scores[name].overridden:
            result.notes.append(f"{place}, {repairs(name, overridden, n * len(optima))}")
    result.notes += doubts(scenario.arrivals, optima, costs)
