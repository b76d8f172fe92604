"""The command `linematch compare`, which plays agents on the same episodes and tabulates them."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..support.atomic import check_writable, write_atomically
from ..support.errors import LineMatchError
from .options import Setting, parse_numbers, parse_sizes, takes_setting

if TYPE_CHECKING:
    from ..problem.scenario import Scenario
    from ..scoring.summary import Row


@takes_setting
def command(
    setting: Setting,
    agents: Annotated[
        list[str] | None,
        Option(help="Names, run folders or module:name, with commas between.  [default: all]"),
    ] = None,
    n: Annotated[list[str] | None, Option(help="Requests in an episode: 100 or 100,1000.")] = None,
    view: Annotated[
        str | None, Option(help="pool, nearest or timed: what your own agents see.")
    ] = None,
    episodes: Annotated[
        int | None, Option(help="By default, fewer as n grows. A queue joins them into one run.")
    ] = None,
    seed: Annotated[int, Option(help="Fixes the instances and the agents' choices.")] = 0,
    optimum: Annotated[bool, Option(help="Compute the offline optimum and the ratio.")] = True,
    wait_costs: Annotated[
        str | None, Option(help="Queue: sweep the wait cost, as 0.5,2,8 or auto.")
    ] = None,
    limit: Annotated[
        list[str] | None,
        Option(help="Queue: pick the best policy that has p95_wait=30, lost_share=2% or the like."),
    ] = None,
    bands: Annotated[
        str | None, Option(help="Queue: the edges between bands, as 1200,1500,1800.")
    ] = None,
    workers: Annotated[int, Option(help="Local processes.")] = 1,
    threads: Annotated[int | None, Option(help="For built-in agents; by default, all.")] = None,
    json: Annotated[bool, Option("--json", help="Print JSON in place of the table.")] = False,
    csv: Annotated[Path | None, Option(help="Also write the results to this file.")] = None,
    per_episode: Annotated[
        Path | None, Option(help="Also write each episode's cost and optimum to this CSV file.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Also draw them: a .png, .svg or .pdf.")] = None,
) -> None:
    """Play agents on the same instances and compare their costs."""
    from ..evaluation.compare import evaluator_type, run_comparison
    from ..evaluation.report import to_csv, to_json
    from ..evaluation.results import episode_rows
    from ..evaluation.scenarios import scenarios_to_compare
    from ..problem.env_ids import parse_env_id
    from ..support.parallel import workers_or
    from ..variants import QUEUE, variant_of_env

    for output in filter(None, (csv, per_episode, plot)):
        check_writable(output, inputs=[setting.file])
    if plot:
        from ..plots.results import check_plot_path

        check_plot_path(plot)
    sizes, keywords = parse_sizes(n), setting.keywords()
    env_id, variant = parse_env_id(setting.env), variant_of_env(setting.env)
    if wait_costs is not None:
        if setting.wait_cost is not None or variant is not QUEUE:
            raise LineMatchError("--wait-costs is for a queue, in place of --wait-cost.")
        prices = wait_costs if wait_costs == "auto" else parse_numbers("--wait-costs", wait_costs)
        keywords["wait_cost"] = prices
    scenarios = scenarios_to_compare(n=sizes, has_limit=bool(limit), **keywords)
    names = ",".join(agents) if agents else None
    view = view or env_id.view_for_agents
    edges = None if bands is None else parse_numbers("--bands", bands)
    with workers_or(None, workers) as pool:
        result = run_comparison(
            names,
            scenarios,
            episodes,
            seed,
            optimum=optimum,
            executor=pool,
            progress=True,
            view=view,
            limit=limit,
            bands=edges,
            threads=threads,
        )
    if setting.file and not sizes and variant.scored_on == "episodes":
        chosen = scenarios[0].problem.n
        result.notes.insert(0, f"Chose n = {chosen:,} to suit the file; --n sets another.")

    if json:
        print(to_json(result.rows))
        for note in result.notes:
            print(note, file=sys.stderr)
    else:
        evaluator_type(scenarios[0]).print_tables(result.rows, result.notes, _title(scenarios))
    if csv:
        write_atomically(csv, to_csv(result.rows))
    if per_episode:
        write_atomically(per_episode, to_csv(episode_rows(result.episodes)))
    if plot:
        _plot(result.rows, scenarios, plot, limit)


def _title(scenarios: list["Scenario"]) -> str:
    from ..evaluation.scenarios import is_sweep

    problem = scenarios[0].problem
    rules = problem.rules_text(with_wait_cost=not is_sweep(scenarios))
    return ", ".join([problem.env_id, scenarios[0].arrivals.name, *rules])


def _plot(
    rows: list["Row"], scenarios: list["Scenario"], path: Path, limit: list[str] | None
) -> None:
    from ..evaluation.queue.tradeoff import parse_limits
    from ..evaluation.scenarios import is_sweep
    from ..plots.queue import plot_tradeoff
    from ..plots.results import plot_comparison

    problem, title = scenarios[0].problem, _title(scenarios)
    if is_sweep(scenarios):
        plot_tradeoff(rows, path, title, parse_limits(limit))
    else:
        plot_comparison(rows, path, title, with_waits=problem.wait_cost > 0 or problem.is_queue)
