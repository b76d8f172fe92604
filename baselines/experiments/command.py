"""The command `linematch reproduce`, which runs the experiments on the paper's claims."""

import importlib
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from linematch_env import LineMatchError
from linematch_env.support.atomic import check_writable
from linematch_env.toolkit import check_choice, check_integer

# Each is a module of this package, with `measure(run)` and `report(rows)`.
EXPERIMENTS = ("scaling", "beta", "optimum-bound", "random-order", "bipartite", "gap")
ON_REQUEST = "paper-constants"


def reproduce(
    experiments: Annotated[
        list[str] | None, Argument(help=f"Any of {', '.join(EXPERIMENTS)}.  [default: all]")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Play smaller and fewer episodes.")] = False,
    out: Annotated[Path, Option(help="The folder for figures and data.")] = Path("reproduced"),
    seed: Annotated[int, Option(help="Fixes the instances and the agents' choices.")] = 0,
    learned: Annotated[bool, Option(help="Include the learned agents.")] = True,
    paper_constants: Annotated[
        bool,
        Option(
            "--paper-constants",
            help="Play the printed constants at n = 238,084,900 (4 GB of memory), "
            "and of the other experiments only those named.",
        ),
    ] = False,
) -> None:
    """Put the paper's claims to the test, and write a figure and its data for each.

    Examples:
        linematch reproduce --quick
        linematch reproduce scaling --out figures
    """
    names = choose(experiments or [], paper_constants, quick)
    check_integer("seed", seed, 0)
    outputs = {
        name: [check_writable(out / f"{name}{suffix}") for suffix in (".png", ".csv")]
        for name in names
    }
    from .run import Run

    for name, (picture, data) in outputs.items():
        heading = f"{name} (quick: small and noisy)" if quick else name
        print(f"== {heading} ==\n", flush=True)
        experiment = importlib.import_module(f".{name.replace('-', '_')}", __package__)
        report = experiment.report(experiment.measure(Run(quick, seed, learned)))
        print(report.text(), end="\n\n")
        report.write(picture, data)
        print(f"Wrote {picture} and {data}\n", flush=True)


def choose(named: list[str], paper_constants: bool, quick: bool) -> list[str]:
    """Return the experiments to run, in order."""
    names = list(dict.fromkeys(name for text in named for name in text.split(",")))
    for name in names:
        if name == ON_REQUEST:
            raise LineMatchError(f"{name} needs 4 GB of memory: ask for it with --{name}.")
        check_choice("experiment", name, EXPERIMENTS)
    if paper_constants and quick:
        raise LineMatchError("The printed constants have no quick form: leave out --quick.")
    return [*names, ON_REQUEST] if paper_constants else names or list(EXPERIMENTS)
