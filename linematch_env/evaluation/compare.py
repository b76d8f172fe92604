"""Comparing agents."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine.precompile import precompile
from ..engine.rollout import rules_for
from ..envs.simulator import VIEWS
from ..play.compiled import CompiledAgent
from ..problem.arrivals.named import make_arrivals
from ..problem.definition import Problem
from ..problem.env_ids import make_scenario, variant_of
from ..problem.optimum import check_optimum_is_computable
from ..problem.queue.scenario import QueueScenario
from ..problem.scenario import Scenario
from ..scoring.audit import compile_audit
from ..scoring.queue import summary
from ..support.errors import LineMatchError, check_choice, check_integer
from ..support.memory import blaming
from ..support.parallel import workers_or
from ..support.progress import progress_bar
from ..support.threads import threads_for
from .agents import build_agents, split_recorded
from .contest import count_episodes, play_all, play_contest
from .queue import contest as queue_contest
from .queue import tradeoff
from .results import Comparison, Options, Recorded

if TYPE_CHECKING:
    from .table import Table

__all__ = [
    "build_agents",
    "compare",
    "make_contests",
    "make_scenarios",
    "play_all",
    "run_comparison",
]
Recordings = Sequence[dict[str, list[Recorded]]]  # for each scenario, by label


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
) -> "Table":
    """Play agents on the same instances, check every matching, and tabulate the results.

    Args:
        agents: A list of whatever `make_agent` takes, or a dict of them by label. By default,
            the built-in agents that fit. A list under one label is one method's training seeds.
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
        Its `per_episode()` gives each episode's cost and optimum.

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


def check_request(scenarios: list[Scenario], view: str | None, limit: Any, bands: Any) -> None:
    """Refuse options that do not suit the scenarios."""
    first, limits = scenarios[0].problem, tradeoff.parse_limits(limit)
    if (summary.check_bands(bands) is not None or limits) and not first.is_queue:
        raise LineMatchError("Limits and bands are for a queue: use --env QueueMatch-v0.")
    if limits and first.n != scenarios[-1].problem.n:
        raise LineMatchError("A limit picks among the policies of one n.")
    if view is not None:
        check_choice("view", view, VIEWS)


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
    recorded: Recordings | None = None,
) -> Comparison:
    """Make a table for each scenario. All that can be refused is refused before the first one."""
    options = Options(check_integer("seed", seed, 0), optimum, executor, threads_for(threads))
    check_request(scenarios, view, limit, bands)
    is_sweep = scenarios[0].problem.wait_cost != scenarios[-1].problem.wait_cost
    result, contests, steps = Comparison(), [], 0
    with blaming("n or episodes"):
        for scenario, own in zip(scenarios, recorded or [{}] * len(scenarios), strict=True):
            if isinstance(scenario, QueueScenario):
                requests = queue_contest.count_requests(scenario, episodes, result.notes)
                players = build_agents(agents, scenario, view, own)
                remarks = result.notes if agents is None else None
                players = queue_contest.without_endless_ticks(
                    scenario, players, requests, seed, remarks
                )
                table = summary.check_bands(bands), is_sweep
                play = partial(queue_contest.play_contest, scenario, players, requests, *table)
            else:
                if optimum:
                    check_optimum_is_computable(scenario.problem)
                count = count_episodes(scenario, episodes, result.notes)
                players, requests = (
                    build_agents(agents, scenario, view, own),
                    count * scenario.problem.n,
                )
                play = partial(play_contest, scenario, players, count)
            playing = list(split_recorded(players)[0].values())
            contests.append((play, playing))
            steps += requests * len(playing)
        with progress_bar("Playing", steps, progress) as bar:
            if executor is None:
                _precompile(scenarios[0].problem, contests[0][1])
            for play, _ in contests:
                result.extend(play(options, bar.advance))
    if (limits := tradeoff.parse_limits(limit)) and isinstance(scenarios[0], QueueScenario):
        result.notes.append(tradeoff.choose(result.rows, limits, scenarios[0].problem.loss_cost))
    result.notes = list(dict.fromkeys(result.notes))
    return result


def _precompile(problem: Problem, agents: Iterable[Any]) -> None:
    if loops := [agent.compile for agent in agents if isinstance(agent, CompiledAgent)]:
        rules = partial(rules_for, problem.bipartite, problem.metric.kind)
        precompile(loops if problem.is_queue else [*loops, compile_audit, rules])
