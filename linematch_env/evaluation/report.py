"""Results as a table for people, and as JSON and CSV for programs."""

import csv
import io
import json
import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .statistics import Row


def number(value: float | None) -> str:
    """Show about four significant digits, and every digit before the point."""
    if value is None:
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.4g}"
    text = f"{value:,.{max(3 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text and value == round(value) else text


def printable(text: str) -> str:
    """Keep control characters in users' text from steering the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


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


def print_tables(rows: Sequence[Row], notes: Sequence[str], title: str) -> None:
    """Print a table for each n, cheapest agent first."""
    console = Console(highlight=False, markup=False, emoji=False)
    for n, group in groupby(rows, key=lambda row: row["n"]):
        ranked = sorted(group, key=lambda row: row["mean_cost"])
        heading = f"{title}, n = {n:,}, {ranked[0]['episodes']:,} episode(s)"
        if ranked[0]["mean_opt"] is not None:
            heading += f", mean optimum {number(ranked[0]['mean_opt'])}"
        console.print(printable(heading), style="bold", soft_wrap=True)
        table = _table(ranked)
        # A narrow terminal wraps the lines; rich itself would cut digits off.
        width = console.measure(table, options=console.options.update_width(10_000)).maximum
        Console(width=width, highlight=False).print(table)
        console.print()
    for note in [*_legend(rows), *notes]:
        console.print(printable(note), soft_wrap=True)


def _table(rows: Sequence[Row]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    table.add_column("agent")
    for name in ("ratio", "95% CI", "vs best", "cost", "wait", "p95", "forced"):
        table.add_column(name, justify="right")
    for row in rows:
        table.add_row(
            Text(printable(row["agent"]) + " *" * row["knows_distribution"]),
            ratio_text(row),
            interval_text(row),
            _verdict(row),
            number(row["mean_cost"]),
            f"{row['mean_wait']:,.1f}",
            f"{row['p95_wait']:,}",
            f"{row['forced_share']:.0%}",
        )
    return table


def _legend(rows: Sequence[Row]) -> list[str]:
    lines = ["ratio: mean cost / mean optimum. vs best: by a paired 95% interval."]
    lines.append("wait, p95: mean and 95th percentile of steps waited. forced: share of matches.")
    if any(row["knows_distribution"] for row in rows):
        lines.append("* is told the distribution, or was fitted to it or to the scored rows.")
    if any(row["mean_opt"] == 0 for row in rows):
        lines.append("The optimum is zero, so there is no ratio: any cost above zero is unbounded.")
    if any(row["episodes"] == 1 for row in rows):
        lines.append("One episode gives no interval.")
    return lines


def to_json(rows: Sequence[Row]) -> str:
    return json.dumps({"results": list(rows)}, indent=2, allow_nan=False)


def to_csv(rows: Sequence[Row]) -> str:
    """Write each interval as two columns, and text so that no spreadsheet runs it."""
    flat = [dict(pair for item in row.items() for pair in _cells(*item)) for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in flat for key in row)))
    writer.writeheader()
    writer.writerows(flat)
    return text.getvalue()


def _cells(key: str, value: Any) -> list[tuple[str, Any]]:
    if key.endswith("_ci"):
        return list(zip((f"{key}_low", f"{key}_high"), value or (None, None), strict=True))
    if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r\n")):
        value = f"'{value}"
    return [(key, value)]
