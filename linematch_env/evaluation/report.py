"""Results as a table for people, and as JSON and CSV for programs."""

import csv
import io
import json
from collections.abc import Sequence
from itertools import groupby
from typing import Any, NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..scoring.summary import Row
from ..support.formatting import number, printable

LEGEND = (
    "wait, p95: mean and 95th percentile of steps waited.\n"
    "forced: the share of matches made because too few requests were left to wait for."
)


class TextTable(NamedTuple):
    """A table for people, to print or to put on a page.

    Attributes:
        heading, columns, lines: Its text.
        left: How many columns hold text. The others hold figures.
        is_essential: Whether it is shown without --verbose.
        brief: A part of it that is then shown in its place.
    """

    heading: str
    columns: list[str]
    lines: list[list[str]]
    left: int = 1
    is_essential: bool = True
    brief: "TextTable | None" = None


def ratio_text(row: Row) -> str:
    if row["ratio"] is not None:
        return f"{row['ratio']:,.2f}" if row["ratio"] < 1e9 else number(row["ratio"])
    if row["mean_opt"] is None:
        return "no optimum"
    return "unbounded" if row["mean_cost"] else "zero cost"


def interval_text(row: Row) -> str:
    if row["ratio_ci"] is None:
        return "none"
    return "-".join(ratio_text({"ratio": end}) for end in row["ratio_ci"])


def _verdict(row: Row) -> str:
    if row["extra_cost"] == 0:
        return "best"
    return {True: "worse", False: "unclear", None: "-"}[row["differs_from_best"]]


def agent_text(row: Row) -> str:
    return str(row["agent"] + " *" * row["knows_distribution"])


def ratio_cells(row: Row) -> list[str]:
    return [ratio_text(row), interval_text(row), _verdict(row)]


def heading_of(title: str, row: Row) -> str:
    heading = f"{title}, n = {row['n']:,}, {row['episodes']:,} episode(s)"
    return heading + f", mean optimum {number(row['mean_opt'])}" * (row["mean_opt"] is not None)


def band_name(band: Row) -> str:
    """A side goes by the name that the user's data gives it."""
    return str(band.get("name", band["band"]))


def tables_of(rows: Sequence[Row], title: str, shows_bands: bool = False) -> list[TextTable]:
    """Return a table for each n, cheapest agent first."""
    columns, tables = ["agent", "ratio", "95% CI", "vs best", "cost", "wait", "p95", "forced"], []
    for _, group in groupby(rows, key=lambda row: row["n"]):
        ranked = sorted(group, key=lambda row: row["mean_cost"])
        tables.append(TextTable(heading_of(title, ranked[0]), columns, list(map(_line, ranked))))
    return tables


def _line(row: Row) -> list[str]:
    waits = [f"{row['mean_wait']:,.1f}", f"{row['p95_wait']:,}", f"{row['forced_share']:.0%}"]
    return [agent_text(row), *ratio_cells(row), number(row["mean_cost"]), *waits]


def _console() -> Console:
    return Console(highlight=False, markup=False, emoji=False)


def print_table(content: TextTable) -> None:
    heading, columns, lines, left = content[:4]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, name in enumerate(columns):
        table.add_column(name, justify="left" if index < left else "right")
    for line in lines:
        table.add_row(*(Text(printable(cell)) for cell in line))
    console = _console()
    console.print(printable(heading), style="bold", soft_wrap=True)
    # A narrow terminal wraps the lines; rich itself would cut digits off.
    width = console.measure(table, options=console.options.update_width(10_000)).maximum
    Console(width=width, highlight=False).print(table)
    console.print()


def print_lines(lines: Sequence[str], style: str | None = None) -> None:
    for line in lines:
        _console().print(printable(line), style=style, soft_wrap=True)


def legend_of(rows: Sequence[Row], own: str) -> list[str]:
    """Explain the columns. `own` does so for those of one variant."""
    lines = [
        "ratio: mean cost / mean optimum. vs best: by a paired 95% interval.",
        *own.splitlines(),
    ]
    if len({row.get("wait_cost") for row in rows}) > 1:
        lines[0] = "ratio: mean cost / mean optimum. Compare ratios only at the same wait cost."
    if any(row["knows_distribution"] for row in rows):
        lines.append("* is told the distribution, or was fitted to it or to the scored rows.")
    if any(row["mean_opt"] == 0 for row in rows):
        lines.append("The optimum is zero, so there is no ratio: any cost above zero is unbounded.")
    if any(row["episodes"] == 1 and row["differs_from_best"] is None for row in rows):
        lines.append("One episode gives no interval.")
    return lines


def to_json(rows: Sequence[Row]) -> str:
    return json.dumps({"results": list(rows)}, indent=2, allow_nan=False)


def to_csv(rows: Sequence[Row]) -> str:
    """Spread intervals, bands and groups over columns. No spreadsheet will run the text."""
    flat = [dict(pair for item in row.items() for pair in _cells(*item)) for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in flat for key in row)))
    writer.writeheader()
    writer.writerows(flat)
    return text.getvalue()


def _cells(key: str, value: Any) -> list[tuple[str, Any]]:
    if key in ("bands", "groups"):
        parts = enumerate(value or (), 1)
        inner = ((f"{key[:-1]}_{i}_{k}", x) for i, part in parts for k, x in part.items())
        return [cell for item in inner for cell in _cells(*item)]
    if key.endswith("_ci"):
        return list(zip((f"{key}_low", f"{key}_high"), value or (None, None), strict=True))
    if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")):
        value = f"'{value}"
    return [(key, value)]
