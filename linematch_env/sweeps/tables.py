"""A sweep's table for people: agents across, arrivals and n down."""

import math
import re
from collections.abc import Callable, Hashable, Iterable
from typing import NamedTuple, TypeVar

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..evaluation.report import ratio_text
from ..scoring.statistics import margin_of
from ..scoring.summary import Row
from ..support.formatting import number, printable
from .results import Results, problem_title

K = TypeVar("K", bound=Hashable)


class Entry(NamedTuple):
    """One entry of the printed table. The lowest cost of a line `is_best`, and is shown bold."""

    text: str
    is_best: bool = False


def grouped(rows: Iterable[Row], key: Callable[[Row], K]) -> dict[K, list[Row]]:
    """Group rows in order of first appearance."""
    groups: dict[K, list[Row]] = {}
    for row in rows:
        groups.setdefault(key(row), []).append(row)
    return groups


def _figure(row: Row) -> str:
    if row["status"] != "ok":
        return "failed" if row["status"] == "failed" else "n/a"
    if row["mean_opt"] is None:
        return f"cost {number(row['mean_cost'])}"
    if row["ratio_ci"] is None:
        return ratio_text(row)
    # Rounding up never claims more than was measured.
    half = math.ceil(round(100 * margin_of(row["ratio"], row["ratio_ci"]), 6)) / 100
    return f"{ratio_text(row)} ± {ratio_text({'ratio': half})}"


def _lines(rows: list[Row]) -> list[list[Entry]]:
    """Lay out one problem's rows, with the headings first."""
    agents = grouped(rows, lambda row: row["agent"])
    headings = ["arrivals", "n"]
    for agent, own in agents.items():
        is_starred = any(row.get("knows_distribution") for row in own)
        headings.append(f"{agent} *" if is_starred else agent)
    lines = [list(map(Entry, headings))]
    for arrivals, same in grouped(rows, lambda row: row["arrivals"]).items():
        for n, same_size in grouped(same, lambda row: row["n"]).items():
            found = {x["agent"]: Entry(_figure(x), x.get("extra_cost") == 0) for x in same_size}
            figures = [found.get(agent, Entry("")) for agent in agents]
            lines.append([Entry(arrivals), Entry(f"{n:,}"), *figures])
    return lines


def _remarks(results: Results) -> list[str]:
    legend = [
        "Mean cost / mean optimum ± the 95% interval's longer arm; the lowest of a line is bold."
    ]
    if any(row.get("knows_distribution") for row in results.rows):
        legend.append("* is told the distribution, or was fitted to it or to the scored rows.")
    if any(row["mean_opt"] == 0 for row in results.rows):
        legend.append("Where the optimum is zero, any cost above zero is unbounded.")
    return legend + results.notes


def print_results(results: Results) -> None:
    console = Console(highlight=False, markup=False, emoji=False)
    for title, rows in grouped(results.rows, problem_title).items():
        headings, *lines = _lines(rows)
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for index, heading in enumerate(headings):
            table.add_column(Text(printable(heading.text)), justify="right" if index else "left")
        for line in lines:
            table.add_row(*(Text(printable(text), "bold" if best else "") for text, best in line))
        console.print(printable(title), style="bold", soft_wrap=True)
        # A narrow terminal wraps the lines; rich itself would cut digits off.
        width = console.measure(table, options=console.options.update_width(100_000)).maximum
        Console(width=width, highlight=False).print(table)
        console.print()
    for remark in _remarks(results):
        console.print(printable(remark), soft_wrap=True)


def to_markdown(results: Results) -> str:
    text = [f"# {_escaped(results.title)}", ""]
    for title, rows in grouped(results.rows, problem_title).items():
        lines = [
            [f"**{_escaped(text)}**" if best else _escaped(text) for text, best in line]
            for line in _lines(rows)
        ]
        lines.insert(1, ["---"] + ["--:"] * (len(lines[0]) - 1))
        text += [f"## {_escaped(title)}", "", *(f"| {' | '.join(x)} |" for x in lines), ""]
    remarks = _remarks(results) + [f"Failed: {failure}" for failure in results.failures]
    return "\n".join(text + [f"- {_escaped(remark)}" for remark in remarks]) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_|<\[]", r"\\\g<0>", printable(text))
