"""The command `linematch sweep`, which runs a sweep file and prints its tables."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option


def command(
    file: Annotated[Path, Argument(help="A TOML file, or the benchmark standard-1 or standard-2.")],
    out: Annotated[Path, Option(help="The folder for cells, tables and plots.")],
    workers: Annotated[int, Option(help="Local processes.")] = 1,
    scheduler: Annotated[
        str | None, Option(help="A Dask scheduler, such as tcp://127.0.0.1:8786.")
    ] = None,
) -> None:
    """Run a grid of agents, arrivals and sizes. Run it again to resume.

    Examples:
        linematch sweep standard-1 --out results --workers 2
        linematch sweep grid.toml --out results
    """
    from ..support.formatting import printable
    from ..sweeps.driver import run_sweep
    from ..sweeps.tables import print_results

    results = run_sweep(file, out, workers, None, scheduler, progress=True)
    print_results(results)
    print(f"Ran {results.ran:,} cell(s) and reused {results.reused:,}. Results are in {out}.")
    for failure in results.failures:
        print(f"Failed: {printable(failure)}", file=sys.stderr)
    if results.failures:
        print(
            f"The tracebacks are in {out / 'failures.txt'}. The same command tries these again.",
            file=sys.stderr,
        )
        raise Exit(1)
