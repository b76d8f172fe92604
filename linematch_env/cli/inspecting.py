"""The command `linematch inspect`, which shows how a file would be read and plays nothing."""

import shlex
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rich.console import Console
from rich.table import Table
from typer import Argument

from ..problem.setting import READING
from ..support.errors import DataWarning, LineMatchError
from ..support.formatting import flag_of, printable
from .options import Setting, takes_setting

if TYPE_CHECKING:
    from ..files.survey import Survey

OPTIONS = {*READING.split(), "timeout"} - {"order", "hold_out", "held_out"}


def _inspect(setting: Setting, file: Annotated[Path, Argument(help="Your data.")]) -> None:
    """Show a file's columns, how each would be read, and the flags to use.

    Examples:
        linematch inspect log.csv
        linematch inspect log.csv --time-column joined --time-zone Europe/Berlin
    """
    from ..files.roles import likely_restrictions
    from ..files.survey import survey

    given = setting.reading()
    found = survey(file, given)
    console = Console(highlight=False, markup=False, emoji=False)
    _print_columns(console, file, found)
    chosen = _with_guesses(given, found)
    heading = "To play it:" if chosen == given else "These columns are a guess, so check them:"
    if "column" in chosen:
        lines = [heading, *_command_and_notes(file, chosen, setting.timeout)]
        others = {x: name for x, name in likely_restrictions(found).items() if x not in given}
        if others:
            lines.insert(2, f"If these limit who may meet, add: {shlex.join(_flags(others))}")
    else:
        lines = ["No column holds numbers, so there are no locations to match."]
    for line in lines:
        console.print(printable(line), soft_wrap=True)


def _with_guesses(given: dict[str, Any], found: "Survey") -> dict[str, Any]:
    """Add the likeliest column for each role that the user left open, and sort the options."""
    from ..files.roles import likely_options

    guessed = likely_options(found)
    if given.keys() & (ways := {"patience_column", "leave_column"}):
        guessed = {name: value for name, value in guessed.items() if name not in ways}
    options = guessed | given
    return {name: options[name] for name in READING.split() if name in options}


def _print_columns(console: Console, file: Path, found: "Survey") -> None:
    from ..files.cells import counted
    from ..files.roles import uses_of

    size = f"{counted(found.rows, found.unit)}, {counted(len(found.columns), 'column')}"
    for line in (f"{file.name}: {size}", *found.notes, ""):
        console.print(printable(line), soft_wrap=True)
    table = Table(box=None, pad_edge=False)
    for heading in ("Column", "Would be read as", "Could serve as"):
        table.add_column(heading, overflow="fold")
    table.columns[2].min_width = len("--patience-column")
    for column in found.columns:
        blanks = f"; {column.blanks:,} blank" * (column.blanks > 0)
        flags = "\n".join(map(flag_of, uses_of(column, found.rows)))
        table.add_row(printable(column.name), printable(column.reading + blanks), flags)
    console.print(table, "")
    if doubts := [doubt for column in found.columns for doubt in column.doubts]:
        console.print("If you use these columns:")
        for doubt in [*(f"- {doubt}" for doubt in doubts), ""]:
            console.print(printable(doubt), soft_wrap=True)


def _command_and_notes(file: Path, chosen: dict[str, Any], timeout: float | None) -> list[str]:
    """Read the file with these options, as `compare` would. Return the command, and its notes."""
    from ..problem.arrivals.sequences import load_arrivals
    from ..problem.env_ids import make_scenario

    env = "BipartiteQueueMatch-v0" if "side_column" in chosen else "QueueMatch-v0"
    words = ["linematch", "compare", "--env", env, "--file", str(file), *_flags(chosen)]
    try:
        with warnings.catch_warnings(action="ignore", category=DataWarning):  # the notes have them
            arrivals = load_arrivals(file, **chosen)
            metric = None if arrivals.dim == 1 else _metric_for(list(arrivals.column_names))
            notes = make_scenario(env, None, arrivals, timeout=timeout, metric=metric).notes()
        words += _flags({"metric": metric, "timeout": timeout})
    except LineMatchError as error:
        notes = [f"That would stop: {error}"]
    return [f"  {shlex.join(words)}", "", *notes]


def _metric_for(names: list[str]) -> str:
    from ..files.cells import words_of

    is_place = len(names) == 2 and {"lat", "latitude"} & {*words_of(" ".join(names))}
    return "great-circle" if is_place else "euclidean"


def _flags(options: dict[str, Any]) -> list[str]:
    """Write options as the words of a command."""
    words = []
    for name, value in options.items():
        if isinstance(value, bool):
            words.append(flag_of(name if value else f"no_{name}"))
        elif value is not None:
            for each in value if isinstance(value, list) else [value]:
                words += [flag_of(name), f"{each:g}" if isinstance(each, float) else str(each)]
    return words


command = takes_setting(_inspect, OPTIONS)
