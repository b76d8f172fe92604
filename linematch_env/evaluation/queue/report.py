"""A queue's results as tables for people."""

from collections.abc import Sequence
from itertools import groupby

from ...scoring.summary import Row
from ...support.formatting import number
from ..report import TextTable, agent_text, band_name, ratio_cells

MEASURED = ("wait", "p50", "p95", "gap p50", "p95", "lost")
PRINTED_GROUPS = 8
LEGEND = (
    "wait: seconds, as the mean, median (p50) and 95th percentile (p95) over all requests.\n"
    "gap: the distance of a match. lost: the share of requests that leave unmatched."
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
    heading, each = f"{title}, {rows[0]['requests']:,} requests", f"per {rows[0]['n']:,} of them"
    if not _has_optimum(rows):
        return f"{heading}, costs {each}"
    return heading if is_sweep else f"{heading}, optimum {number(rows[0]['mean_opt'])} {each}"


def tables_of(rows: Sequence[Row], title: str, shows_bands: bool = False) -> list[TextTable]:
    """Return a table for each n, and its bands and groups. Of a sweep, the chosen policy's."""
    tables = []
    for _, group in groupby(rows, key=lambda row: row["n"]):
        ranked = sorted(group, key=lambda row: (row["wait_cost"], row["mean_cost"]))
        if ranked[0]["wait_cost"] == ranked[-1]["wait_cost"]:
            figure, scores = _scores(ranked)
            pairs = zip(ranked, scores, strict=True)
            lines = [
                [agent_text(row), *score, *_cells(row), *_verdicts(row)] for row, score in pairs
            ]
            columns = ["agent", figure, "95% CI", "vs best", *MEASURED, "limit"][: len(lines[0])]
            tables.append(TextTable(_heading(title, ranked, is_sweep=False), columns, lines))
            detailed = ranked
        else:
            tables.append(_sweep_table(_heading(title, ranked, is_sweep=True), ranked))
            detailed = [row for row in ranked if row.get("is_chosen")]
        if detailed and len(detailed[0]["bands"]) > 1:
            tables.append(_parts_table("band", detailed)._replace(is_essential=shows_bands))
        if detailed and len(detailed[0].get("groups", ())) > 1:
            best = [row for row in detailed if row.get("is_chosen")] or detailed[:1]
            brief = _parts_table("group", best, PRINTED_GROUPS) if len(detailed) > 1 else None
            tables.append(_parts_table("group", detailed, PRINTED_GROUPS)._replace(brief=brief))
    return tables


def _verdicts(row: Row) -> list[str]:
    """Return a cell that says how the row stands to the limit, if there is one."""
    if "meets_limit" not in row:
        return []
    return ["chosen" if row["is_chosen"] else "within" * row["meets_limit"]]


def _sweep_table(heading: str, rows: Sequence[Row]) -> TextTable:
    """Under a limit, its brief has each policy's best row among those that keep the limit."""
    (figure, scores), lines = _scores(rows), []
    for row, score in zip(rows, scores, strict=True):
        cells = _cells(row)
        cells[MEASURED.index("gap p50")] = number(row["mean_distance"], 3)  # a limit goes by this
        price = f"{row['wait_cost']:g}"
        lines.append([price, agent_text(row), *score[:2], *cells, *_verdicts(row)])
    measured = ["mean gap" if name == "gap p50" else name for name in MEASURED]
    columns = ["wait cost", "agent", figure, "95% CI", *measured, "limit"]
    whole = TextTable(heading, columns[: len(lines[0])], lines, left=2)
    best = [index for index, row in enumerate(rows) if row.get("is_best_of_agent")]
    if not 0 < len(best) < len(rows):
        return whole
    best.sort(key=lambda index: (not rows[index]["is_chosen"], rows[index]["mean_distance"] or 0))
    heading += ": each policy at its best within the limit"
    return whole._replace(brief=whole._replace(heading=heading, lines=[lines[x] for x in best]))


def _parts_table(kind: str, rows: Sequence[Row], most: int | None = None) -> TextTable:
    """Give the figures of each band, or of each of the `most` largest groups."""
    parts, lines = rows[0][f"{kind}s"], []
    for index, part in enumerate(parts[:most]):
        name = f"{band_name(part) if kind == 'band' else part[kind]} ({part['share']:.0%})"
        for place, row in enumerate(rows):
            lines.append(["" if place else name, agent_text(row), *_cells(row[f"{kind}s"][index])])
    heading = f"By {kind}"
    if most and len(parts) > most:
        heading += f": the {most} largest; --csv and --json have more"
    return TextTable(heading, [f"{kind} (share)", "agent", *MEASURED], lines, left=2)
