"""The command `linematch compare`, which plays agents on the same episodes and tabulates them."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

from ..support.atomic import check_writable, write_atomically
from ..support.errors import LineMatchError
from ..support.formatting import printable, shell_command
from ..support.notes import Choice, Detail, labelled
from .options import Setting, parse_numbers, parse_sizes, takes_setting

if TYPE_CHECKING:
    from ..evaluation.results import Comparison
    from ..problem.scenario import Scenario
    from ..scoring.summary import Row


@takes_setting
def command(
    setting: Setting,
    context: Context,
    agents: Annotated[
        list[str] | None,
        Option(help="Names, run folders or module:name, with commas between.  [default: all]"),
    ] = None,
    n: Annotated[list[str] | None, Option(help="Requests in an episode: 100 or 100,1000.")] = None,
    view: Annotated[
        str | None, Option(help="pool, nearest or timed: what your own agents see.")
    ] = None,
    episodes: Annotated[
        int | None,
        Option(help="How many to play; a queue joins them.  [default: fewer as n grows]"),
    ] = None,
    seed: Annotated[int, Option(help="Fixes the instances and the agents' choices.")] = 0,
    optimum: Annotated[bool, Option(help="Compute the offline optimum and the ratio.")] = True,
    wait_costs: Annotated[
        str | None, Option(help="Play at each of these wait costs, as 0.5,2,8 or auto.")
    ] = None,
    limit: Annotated[
        list[str] | None,
        Option(help="Pick the best policy with at most p95_wait=30, lost_share=2% or the like."),
    ] = None,
    bands: Annotated[
        str | None, Option(help="Print the figures by band, with these edges: 1200,1800.")
    ] = None,
    workers: Annotated[int, Option(help="Local processes.")] = 1,
    threads: Annotated[
        int | None, Option(help="Threads for built-in agents.  [default: all cores]")
    ] = None,
    json: Annotated[bool, Option("--json", help="Print JSON in place of the table.")] = False,
    csv: Annotated[Path | None, Option(help="Also write the results to this file.")] = None,
    per_episode: Annotated[
        Path | None, Option(help="Also write each episode's cost and optimum to this CSV file.")
    ] = None,
    plot: Annotated[Path | None, Option(help="Also draw the table: a .png, .svg or .pdf.")] = None,
    report: Annotated[
        Path | None,
        Option(help="Also write a page with the choice, tables and pictures: an .html."),
    ] = None,
    verbose: Annotated[
        bool, Option("--verbose", "-v", help="Also print bands, tuned constants and all notes.")
    ] = False,
) -> None:
    """Play agents on the same requests, and compare their costs.

    Examples:
        # The built-in agents on the line, and then two of them at two sizes
        linematch compare
        linematch compare --agents value,threshold --n 100,1000 --arrivals normal

        # A policy that you have trained, on the plane
        linematch compare --env MetricMatch-v0 --agents runs/mine,threshold

        # Your log: the best policy under which 95% wait at most 30 s, as a page
        linematch compare --env QueueMatch-v0 --file log.csv --column rating \\
            --time-column joined --limit p95_wait=30 --report report.html
    """
    from ..evaluation.compare import evaluator_type, run_comparison
    from ..evaluation.report import legend_of, to_csv, to_json
    from ..evaluation.results import episode_rows
    from ..evaluation.scenarios import scenarios_to_compare
    from ..problem.env_ids import parse_env_id
    from ..problem.metrics import GREAT_CIRCLE
    from ..support.parallel import workers_or
    from ..variants import QUEUE, variant_of_env
    from .printing import print_comparison

    for output in filter(None, (csv, per_episode, plot, report)):
        check_writable(output, inputs=[setting.file])
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise LineMatchError(f"Cannot write the report {report}: the name must end in .html.")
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
    names = ",".join(agents) if agents else None
    scenarios = scenarios_to_compare(names, n=sizes, has_limit=bool(limit), **keywords)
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
            breaks_down=report is not None,
        )
    if setting.file and not sizes and variant.scored_on == "episodes":
        chosen = scenarios[0].problem.n
        result.notes.insert(0, Detail(f"Without --n, this file is played with n = {chosen:,}."))

    title, evaluator = _title(scenarios), evaluator_type(scenarios[0])
    tables = evaluator.tables_of(result.rows, title, shows_bands=bands is not None)
    legend = legend_of(result.rows, evaluator.legend)
    if scenarios[0].problem.metric.kind == GREAT_CIRCLE:
        legend.append("Gaps and costs are in kilometres.")
    code = _recommend(result, scenarios, setting, view) if report or variant is QUEUE else None
    if json:
        print(to_json(result.rows))
        for note in result.notes:
            print(printable(labelled(note)), file=sys.stderr)
    else:
        print_comparison(tables, legend, result.notes, code, verbose)
    if csv:
        write_atomically(csv, to_csv(result.rows))
    if per_episode:
        write_atomically(per_episode, to_csv(episode_rows(result.episodes)))
    if plot:
        _plot(result.rows, scenarios, plot, limit)
    if report:
        from .. import __version__
        from ..evaluation.queue.tradeoff import parse_limits
        from ..report.page import Report, write_report
        from ..support.progress import activity

        typed, limits = shell_command(["linematch", *context.obj]), parse_limits(limit)
        content = Report(title, result, tables, legend, code, limits, typed, seed, __version__)
        with activity("Writing the report"):
            write_report(content, report)


def _recommend(
    result: "Comparison", scenarios: list["Scenario"], setting: Setting, view: str | None
) -> str | None:
    """Note which policy to run, unless a limit has. Return the code that runs it, if any is."""
    from ..report.recommendation import code_for, reason_for, recommended

    best = recommended(result.rows)
    if "is_chosen" not in result.rows[0]:
        depends = (
            "The best policy depends on the wait cost. --limit p95_wait=30 or the like picks one."
        )
        reason = Choice(depends) if best is None else reason_for(best, result.rows)
        result.notes.append(reason)
    if best is None:
        return None
    scenario = next(
        each
        for each in scenarios
        if each.problem.n == best["n"] and best.get("wait_cost") in (None, each.problem.wait_cost)
    )
    return code_for(best, scenario, setting, view)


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
