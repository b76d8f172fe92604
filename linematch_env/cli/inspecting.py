"""The command `linematch inspect`, which shows how a file would be read and plays nothing."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from rich.console import Console
from rich.table import Table
from typer import Argument

from ..problem.setting import READING
from ..support.errors import LineMatchError
from ..support.formatting import flag_of, printable, shell_command
from ..support.notes import labelled
from .options import Setting, takes_setting

if TYPE_CHECKING:
    from ..files.survey import Survey
    from ..problem.arrivals.sequences import Data

OPTIONS = {*READING.split(), "timeout"} - {"order", "hold_out", "held_out"}


def _inspect(setting: Setting, file: Annotated[Path, Argument(help="Your data.")]) -> None:
    """Show a file's columns, how each would be read, and the flags to use.

    Examples:
        linematch inspect log.csv
        linematch inspect log.csv --time-column joined --time-zone Europe/Berlin
    """
    from ..files.survey import survey

    given = setting.reading()
    found = survey(file, given)
    console = Console(highlight=False, markup=False, emoji=False)
    _print_columns(console, file, found)
    if setting.timeout is not None:
        given["timeout"] = setting.timeout
    for line in _advice(file, found, given):
        console.print(printable(line), soft_wrap=True)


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


def _advice(file: Path, found: "Survey", given: dict[str, Any]) -> list[str]:
    """Return the commands that play the file, each of which was tried; or else what is open."""
    from ..files.roles import alternatives, likely_options, uses_of

    chosen = likely_options(found, given)
    if "column" not in chosen:
        names = [x.name for x in found.columns if "column" in uses_of(x, found.rows)]
        if not names:
            return ["No column plainly holds locations. If one does, name it with --column."]
        listing = ", ".join(map(repr, names))
        return [
            f"The names do not tell which column holds the locations: {listing}. Give --column."
        ]
    try:
        words, notes = _tried(file, found, chosen)
    except LineMatchError as error:
        path = f"./{file}" if str(file).startswith("-") else str(file)
        again = shell_command(["linematch", "inspect", path, *_flags(chosen)])
        return [f"This must be settled first: {error}", "Add the answer to:", f"  {again}"]
    heading = "To play it:" if chosen == given else "These columns are a guess, so check them:"
    lines = [heading, f"  {shell_command(words)}"]
    for condition, options in alternatives(found, chosen):
        try:
            words, _ = _tried(file, found, likely_options(found, chosen | options))
        except LineMatchError:
            continue  # it is only a hint, and does not hold for this file
        lines += [f"If {condition}:", f"  {shell_command(words)}"]
    if "time_column" not in chosen:
        notes.append("No column plainly holds times. To replay a queue, give --time-column.")
    return [*lines, "", *notes]


def _tried(file: Path, found: "Survey", chosen: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Read the file with these options, as `compare` would. Return the command, and its notes."""
    from ..files.roles import OF_A_QUEUE, is_of_a_queue
    from ..problem.arrivals.inspection import is_named_as_a_place, latitude_first
    from ..problem.arrivals.sequences import load_arrivals
    from ..problem.env_ids import make_scenario

    is_queue = is_of_a_queue(found, chosen)
    if not is_queue and (needy := sorted(chosen.keys() & OF_A_QUEUE)):
        raise LineMatchError(f"{flag_of(needy[0])} is for a queue, which needs --time-column.")
    reading = {name: chosen[name] for name in READING.split() if name in chosen}
    data: Any = load_arrivals(file, **reading)
    metric = chosen.get("metric")
    if is_named_as_a_place(data.column_names, data.locations):
        metric = "great-circle"
        if (columns := latitude_first(data.column_names)) != list(data.column_names):
            reading["column"] = columns
            data = load_arrivals(file, **reading)
    family = "Queue" if is_queue else "Line" if data.dim == 1 else "Metric"
    env = f"{'Bipartite' if 'side_column' in chosen else ''}{family}Match-v0"
    rules: dict[str, Any] = {"metric": metric, "timeout": chosen.get("timeout", _timeout_of(data))}
    notes = make_scenario(env, None, data, **rules).notes()
    words = ["linematch", "compare", "--env", env, "--file", str(file), *_flags(reading | rules)]
    return words, list(map(labelled, notes))


def _timeout_of(data: "Data") -> float | None:
    """Return the stay of those who timed out, if they agree; or the longest, if that says more."""
    from ..problem.queue.log import outlasts_default_timeout

    if (outcomes := data.outcomes) is None:
        return None
    if outcomes.matched is not None:
        stays = outcomes.stays[~(outcomes.matched | outcomes.gave_up | np.isnan(outcomes.stays))]
        if len(stays) and (usual := np.median(stays)) > 0.95 * outcomes.longest_stay:
            return float(f"{usual:.3g}")
    return float(np.ceil(outcomes.longest_stay)) if outlasts_default_timeout(data) else None


def _flags(options: dict[str, Any]) -> list[str]:
    """Write options as the words of a command."""
    words = []
    for name, value in options.items():
        if isinstance(value, bool):
            words.append(flag_of(name if value else f"no_{name}"))
        elif value is not None:
            for each in value if isinstance(value, list) else [value]:
                words += [flag_of(name), f"{each:.15g}" if isinstance(each, float) else str(each)]
    return words


command = takes_setting(_inspect, OPTIONS)
