"""A queue's results as tables for people."""

from collections.abc import Sequence
from itertools import groupby

from ...scoring.summary import Row
from ...support.formatting import number
from ..report import agent_text, print_notes, print_table, ratio_cells

MEASURED = ("wait", "p50", "p95", "gap p50", "p95", "lost")
PRINTED_GROUPS = 8
LEGEND = (
    "wait: seconds, over all requests: the mean, the median (p50) and the 95th percentile (p95). "
    "gap: the distance of a match. lost: share of requests."
)


def _cells(row: Row) -> list[str]:
    waits = (row[f"{kind}_wait"] for kind in ("mean", "median", "p95"))
    gaps = (number(row[key], 3) for key in ("median_distance", "p95_distance"))
    return [*(f"{x:,.{1 if x >= 1 else 2}f}" for x in waits), *gaps, f"{row['lost_share']:.1%}"]


def _has_optimum(rows: Sequence[Row]) -> bool:
    return all(row["mean_opt"] is not None for row in rows)


def _scores(rows: Sequence[Row]) -> tuple[str, list[list[str]]]:
    """Name the figure that a table ranks by, and give it with its interval and verdict."""
    cells = list(map(ratio_cells, rows))
    if _has_optimum(rows):
        return "ratio", cells
    for row, own in zip(rows, cells, strict=True):
        own[:2] = (
            number(row["mean_cost"]),
            "-".join(map(number, row["mean_cost_ci"] or ())) or "none",
        )
    return "cost", cells


def _heading(title: str, rows: Sequence[Row], is_sweep: bool) -> str:
    heading, each = f"{title}, {rows[0]['requests']:,} requests", f"for each {rows[0]['n']:,}"
    if not _has_optimum(rows):
        return f"{heading}, costs {each}"
    return heading if is_sweep else f"{heading}, optimum {number(rows[0]['mean_opt'])} {each}"


def print_tables(rows: Sequence[Row], notes: Sequence[str], title: str) -> None:
    """Print a table for each n, and its bands and groups. Of a sweep, only the chosen policy's."""
    for _, group in groupby(rows, key=lambda row: row["n"]):
        ranked = sorted(group, key=lambda row: (row["wait_cost"], row["mean_cost"]))
        if ranked[0]["wait_cost"] == ranked[-1]["wait_cost"]:
            figure, scores = _scores(ranked)
            pairs = zip(ranked, scores, strict=True)
            lines = [[agent_text(row), *score, *_cells(row)] for row, score in pairs]
            columns = ["agent", figure, "95% CI", "vs best", *MEASURED]
            print_table(_heading(title, ranked, is_sweep=False), columns, lines)
            _print_parts(ranked)
        else:
            _print_sweep(_heading(title, ranked, is_sweep=True), ranked)
            _print_parts([row for row in ranked if row.get("is_chosen")])
    print_notes(rows, LEGEND, notes)


def _print_sweep(heading: str, rows: Sequence[Row]) -> None:
    (figure, scores), lines, last_price = _scores(rows), [], None
    for row, score in zip(rows, scores, strict=True):
        verdict = "chosen" if row.get("is_chosen") else "within" * row.get("meets_limit", False)
        first = "" if row["wait_cost"] == last_price else f"{row['wait_cost']:g}"
        last_price = row["wait_cost"]
        lines.append([first, agent_text(row), score[0], *_cells(row), verdict])
    columns = ["wait cost", "agent", figure, *MEASURED, "limit"]
    shown = len(columns) - ("meets_limit" not in rows[0])  # an empty column would cut others short
    print_table(heading, columns[:shown], [line[:shown] for line in lines], left=2)


def _print_parts(rows: Sequence[Row]) -> None:
    """Print the figures of each band, and of each of the largest groups."""
    for kind, most in (("band", None), ("group", PRINTED_GROUPS)):
        parts = rows[0].get(f"{kind}s", ()) if rows else ()
        if len(parts) < 2:
            continue
        lines = [
            ["" if place else f"{part[kind]} ({part['share']:.0%})", agent_text(row), *_cells(own)]
            for index, part in enumerate(parts[:most])
            for place, row in enumerate(rows)
            for own in [row[f"{kind}s"][index]]
        ]
        heading = f"By {kind}"
        if most and len(parts) > most:
            heading += f": the {most} largest; --csv and --json have more"
        print_table(heading, [f"{kind} (share)", "agent", *MEASURED], lines, left=2)
