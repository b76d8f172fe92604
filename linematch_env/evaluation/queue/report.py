"""A queue's results as tables for people."""

from collections.abc import Sequence
from itertools import groupby

from ..report import agent_text, number, print_notes, print_table, ratio_cells
from ..statistics import Row

MEASURED = ("wait", "p50", "p95", "gap p50", "p95", "lost")
LEGEND = (
    "wait: seconds, over all requests: the mean, the median (p50) and the 95th percentile (p95). "
    "gap: the distance of a match. lost: share of requests."
)


def _cells(row: Row) -> list[str]:
    waits = (row[f"{kind}_wait"] for kind in ("mean", "median", "p95"))
    gaps = (number(row[key], 3) for key in ("median_distance", "p95_distance"))
    return [*(f"{x:,.{1 if x >= 1 else 2}f}" for x in waits), *gaps, f"{row['lost_share']:.1%}"]


def _score(row: Row) -> dict[str, str]:
    """Give the ratio, or the mean cost where there is none."""
    ratio, interval, verdict = ratio_cells(row)
    if row["ratio"] is None:
        ends = "-".join(map(number, row["mean_cost_ci"] or ())) or "none"
        return {"cost": number(row["mean_cost"]), "95% CI": ends, "vs best": verdict}
    return {"ratio": ratio, "95% CI": interval, "vs best": verdict}


def _heading(title: str, row: Row) -> str:
    heading = f"{title}, {row['requests']:,} requests"
    if row["ratio"] is None:
        return f"{heading}, costs for each {row['n']:,}"
    if row["mean_opt"] is None:
        return heading
    return f"{heading}, optimum {number(row['mean_opt'])} for each {row['n']:,}"


def print_tables(rows: Sequence[Row], notes: Sequence[str], title: str) -> None:
    """Print a table for each n, and its bands. Of a sweep, only the chosen policy's bands."""
    for _, group in groupby(rows, key=lambda row: row["n"]):
        ranked = sorted(group, key=lambda row: (row["wait_cost"], row["mean_cost"]))
        if ranked[0]["wait_cost"] == ranked[-1]["wait_cost"]:
            lines = [[agent_text(row), *_score(row).values(), *_cells(row)] for row in ranked]
            columns = ["agent", *_score(ranked[0]), *MEASURED]
            print_table(_heading(title, ranked[0]), columns, lines)
            _print_bands(ranked)
        else:
            _print_sweep(_heading(title, ranked[0] | {"mean_opt": None}), ranked)
            _print_bands([row for row in ranked if row.get("is_chosen")])
    print_notes(rows, LEGEND, notes)


def _print_sweep(heading: str, rows: Sequence[Row]) -> None:
    lines, has_ratios = [], any(row["ratio"] is not None for row in rows)
    for price, group in groupby(rows, key=lambda row: row["wait_cost"]):
        for place, row in enumerate(group):
            verdict = "chosen" if row.get("is_chosen") else "within" * row.get("meets_limit", False)
            first = "" if place else f"{price:g}"
            score = ratio_cells(row)[0] if has_ratios else number(row["mean_cost"])
            lines.append([first, agent_text(row), score, *_cells(row), verdict])
    last = "limit" * ("meets_limit" in rows[0])
    columns = ["wait cost", "agent", "ratio" if has_ratios else "cost", *MEASURED, last]
    print_table(heading, columns, lines, left=2)


def _print_bands(rows: Sequence[Row]) -> None:
    if not rows or len(rows[0]["bands"]) < 2:
        return
    lines = [
        ["" if place else f"{band['band']} ({band['share']:.0%})", agent_text(row), *_cells(own)]
        for index, band in enumerate(rows[0]["bands"])
        for place, row in enumerate(rows)
        for own in [row["bands"][index]]
    ]
    print_table("By band", ["band (share)", "agent", *MEASURED], lines, left=2)
