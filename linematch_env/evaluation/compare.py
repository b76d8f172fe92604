"""Comparing agents."""

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..engine.precompile import precompile
from ..play.compiled import CompiledAgent
from ..play.types import AgentsLike
from ..problem.arguments import (
    ArrivalsLike,
    FixedArguments,
    MetricLike,
    PatienceLike,
    RateLike,
    SidesLike,
    ViewName,
)
from ..problem.env_ids import parse_env_id
from ..problem.queue.restricting import AcceptsLike, AvoidLike, GroupsLike, PlayersLike
from ..problem.scenario import Scenario
from ..scoring.queue.summary import check_bands
from ..support.errors import LineMatchError, check_choice, check_integer
from ..support.memory import blaming
from ..support.parallel import workers_or
from ..support.progress import muted, progress_bar
from ..support.threads import threads_for
from ..variants import variant_of
from ..views.base import VIEW_NAMES
from .agents import build_agents, split_recorded, untuned_agents
from .episode_evaluator import EpisodeEvaluator
from .evaluator import Evaluator
from .queue.run_evaluator import RunEvaluator
from .queue.tradeoff import LimitsLike, choose, parse_limits
from .results import Comparison, Options, Recorded
from .scenarios import Sizes, WaitCosts, is_sweep, scenarios_to_compare

if TYPE_CHECKING:
    from .table import Table

EVALUATORS: dict[str, type[Evaluator]] = {"episodes": EpisodeEvaluator, "runs": RunEvaluator}
Recordings = Sequence[dict[str, list[Recorded]]]  # for each scenario, by label


def compare(
    agents: AgentsLike | None = None,
    n: Sizes = None,
    arrivals: ArrivalsLike | None = None,
    episodes: int | None = None,
    seed: int = 0,
    *,
    env: str = "LineMatch-v0",
    view: ViewName | None = None,
    sides: SidesLike | None = None,
    metric: MetricLike | None = None,
    dim: int | None = None,
    wait_cost: WaitCosts = None,
    optimum: bool = True,
    workers: int = 1,
    executor: Executor | None = None,
    progress: bool = True,
    limit: LimitsLike | None = None,
    bands: ArrayLike | None = None,
    threads: int | None = None,
    rate: RateLike | None = None,
    timeout: float | None = None,
    patience: PatienceLike | None = None,
    loss_cost: float | None = None,
    max_distance: float | None = None,
    tick: float | None = None,
    pool_limit: int | None = None,
    group: GroupsLike | None = None,
    accepts: AcceptsLike | None = None,
    avoid: AvoidLike | None = None,
    player: PlayersLike | None = None,
) -> "Table":
    """Play agents on the same instances, check every matching, and tabulate the results.

    Args:
        agents: A list of whatever `make_agent` takes, or a dict of them by label. By default,
            the built-in agents that fit. A list under one label is one method's training seeds.
        n: One size or several. By default 100, or what suits the given data.
        arrivals, env, sides, metric, dim, optimum: As in the envs.
        wait_cost: As in the envs. For a queue it may be a list to sweep, or `"auto"`; with a
            `limit`, that is the default.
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
        rate, timeout, patience, loss_cost, max_distance, tick, pool_limit: As in `QueueMatch`.
        group, accepts, avoid, player: Who may meet whom, as in `QueueMatch`.

    Returns:
        A row for each agent and n; docs/comparing.md lists the columns. `attrs["notes"]` holds
        remarks, such as the number of rows of data left over, and they print under the table.
        Its `per_episode()` gives each episode's cost and optimum.

    Example:
        >>> table = compare(["greedy"], arrivals=[0, 10, 1, 11], n=4)
        >>> table[["mean_cost", "mean_opt", "ratio"]].to_numpy().tolist()
        [[20.0, 2.0, 10.0]]
    """
    rules = FixedArguments(
        sides=sides,
        metric=metric,
        dim=dim,
        rate=rate,
        timeout=timeout,
        patience=patience,
        loss_cost=loss_cost,
        max_distance=max_distance,
        tick=tick,
        pool_limit=pool_limit,
        group=group,
        accepts=accepts,
        avoid=avoid,
        player=player,
    )
    agents = list(agents) if isinstance(agents, Iterator) else agents  # they are gone over again
    scenarios = scenarios_to_compare(
        agents, env, n, arrivals, bool(parse_limits(limit)), wait_cost, **rules
    )
    with workers_or(executor, workers) as pool:
        result = run_comparison(
            agents,
            scenarios,
            episodes,
            seed,
            optimum=optimum,
            executor=pool,
            progress=progress,
            view=parse_env_id(env).view_for_agents if view is None else view,
            limit=limit,
            bands=bands,
            threads=threads,
        )
    return result.frame()


def evaluator_type(scenario: Scenario) -> type[Evaluator]:
    return EVALUATORS[variant_of(scenario.problem).scored_on]


def check_request(
    scenarios: list[Scenario], view: str | None, limit: LimitsLike | None, bands: ArrayLike | None
) -> None:
    """Refuse options that do not suit the scenarios."""
    first, limits = scenarios[0].problem, parse_limits(limit)
    if (check_bands(bands) is not None or limits) and not first.is_queue:
        raise LineMatchError("Limits and bands are for a queue: use --env QueueMatch-v0.")
    if limits and first.n != scenarios[-1].problem.n:
        raise LineMatchError("A limit picks among the policies of one n.")
    if view is not None:
        check_choice("view", view, VIEW_NAMES)


def run_comparison(
    agents: AgentsLike | None,
    scenarios: list[Scenario],
    episodes: int | None,
    seed: int,
    *,
    optimum: bool = True,
    executor: Executor | None = None,
    progress: bool = False,
    view: str | None = None,
    limit: LimitsLike | None = None,
    bands: ArrayLike | None = None,
    threads: int | None = None,
    recorded: Recordings | None = None,
    breaks_down: bool = False,
) -> Comparison:
    """Make a table for each scenario. All that can be refused is refused before the first one."""
    seed = check_integer("seed", seed, 0)
    options = Options(
        episodes, seed, optimum, executor, threads_for(threads), is_sweep(scenarios), breaks_down
    )
    check_request(scenarios, view, limit, bands)
    result, steps = Comparison(), 0
    tables: list[tuple[Evaluator, dict[str, Any]]] = []
    with blaming("n or episodes"), muted(not progress):
        for scenario, own in zip(scenarios, recorded or [{}] * len(scenarios), strict=True):
            evaluator = evaluator_type(scenario)(scenario, options)
            if executor is None and not tables:
                _precompile(evaluator, agents)
            built = build_agents(agents, scenario, view, own, options.threads)
            built = evaluator.playable(built, may_leave_out=agents is None)
            result.notes += evaluator.notes
            tables.append((evaluator, built))
            steps += evaluator.requests * len(split_recorded(built)[0])
        with progress_bar("Playing", steps) as bar:
            for evaluator, built in tables:
                result.extend(evaluator.tabulate(built, check_bands(bands), bar.advance))
    if limits := parse_limits(limit):
        queue: Any = scenarios[0].problem
        result.notes.append(choose(result.rows, limits, queue))
    result.notes = list(dict.fromkeys(result.notes))
    return result


def _precompile(evaluator: Evaluator, agents: AgentsLike | None) -> None:
    untuned = untuned_agents(agents, evaluator.scenario)
    if loops := [agent.compile for agent in untuned if isinstance(agent, CompiledAgent)]:
        precompile([*loops, *evaluator.compilations()])
