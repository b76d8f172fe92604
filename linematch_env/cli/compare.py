"""`linematch compare`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

from ..support.atomic import check_writable, write_atomically
from .options import Setting, parse_sizes, takes_setting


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
    episodes: Annotated[int | None, Option(help="By default, fewer as n grows.")] = None,
    seed: Annotated[int, Option(help="Fixes the instances and the agents' choices.")] = 0,
    optimum: Annotated[bool, Option(help="Compute the offline optimum and the ratio.")] = True,
    workers: Annotated[int, Option(help="Local processes.")] = 1,
    json: Annotated[bool, Option("--json", help="Print JSON in place of the table.")] = False,
    csv: Annotated[Path | None, Option(help="Also write the results to this file.")] = None,
    plot: Annotated[Path | None, Option(help="Also draw them: a .png, .svg or .pdf.")] = None,
) -> None:
    """Play agents on the same instances and compare their costs."""
    from ..evaluation.compare import make_scenarios, run_comparison
    from ..evaluation.report import print_tables, to_csv, to_json
    from ..problem.scenario import variant_of
    from ..support.parallel import workers_or

    for output in filter(None, (csv, plot)):
        check_writable(output, inputs=[setting.file])
    if plot:
        from ..plots.results import check_plot_path, plot_comparison

        check_plot_path(plot)
    sizes = parse_sizes(n)
    scenarios = make_scenarios(n=sizes, **setting.keywords())
    names = ",".join(agents) if agents else None
    view = view or variant_of(setting.env).view_for_agents
    with workers_or(None, workers) as pool:
        result = run_comparison(names, scenarios, episodes, seed, optimum, pool, True, view)
    problem = scenarios[0].problem
    if setting.file and not sizes:
        result.notes.insert(0, f"Chose n = {problem.n:,} to suit the file; --n sets another.")
    title = f"{problem.env_id}, {scenarios[0].arrivals.name}"
    if problem.wait_cost:
        title += f", wait cost {problem.wait_cost:g}"

    if json:
        print(to_json(result.rows))
        for note in result.notes:
            print(note, file=sys.stderr)
    else:
        print_tables(result.rows, result.notes, title)
    if csv:
        write_atomically(csv, to_csv(result.rows))
    if plot:
        plot_comparison(result.rows, plot, title, with_waits=problem.wait_cost > 0)
