"""Drawing the rows of a comparison."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.markers import CARETRIGHTBASE

from ..evaluation.report import ratio_text
from ..support.errors import LineMatchError
from ..support.formatting import number
from . import style
from .style import Look

Row = Mapping[str, Any]
SUFFIXES = (".png", ".svg", ".pdf")
RATIO_LABEL = "mean cost / mean offline optimum"
LOG_SPAN = 30  # values further apart than this factor get a logarithmic axis
CUT_AT = 1.15  # times the longest bar that is drawn whole


class Measure(NamedTuple):
    """A quantity to plot: the `key` of its column in the results, and the `label` of its axis."""

    key: str
    label: str

    def interval(self, row: Row) -> tuple[float, float] | None:
        return row.get(f"{self.key}_ci")


RATIO = Measure("ratio", RATIO_LABEL)


def check_plot_path(path: str | Path) -> None:
    """Fail now, before any long work, unless `plot_comparison` can write to `path`."""
    style.check_picture_path(path, SUFFIXES)


def plot_comparison(
    rows: Sequence[Row], path: str | Path, title: str, with_waits: bool = False
) -> None:
    """Draw bars for one n, or a curve for each agent against several.

    Args:
        rows: A row for each agent and n, as `linematch compare --json` prints them.
        path: A .png, .svg or .pdf file.
        title: The heading, drawn as given.
        with_waits: Whether to add a panel of distance against wait, at the largest n.
    """
    check_plot_path(path)
    style.save(comparison_figure(rows, title, with_waits), path)


def comparison_figure(rows: Sequence[Row], title: str, with_waits: bool = False) -> Figure:
    """Build the figure that `plot_comparison` saves."""
    if not rows:
        raise LineMatchError("There are no results to draw.")
    looks, measure = style.looks_of(row["agent"] for row in rows), _measure(rows)
    sizes = sorted({row["n"] for row in rows})
    heights = [min(1.3 + 0.36 * len(rows), 30) if len(sizes) == 1 else 4.4] + [3.6] * with_waits
    legend_height = 0.25 * (len(looks) // 4 + 1) if len(sizes) > 1 or with_waits else 0
    figure = style.new_figure(sum(heights) + legend_height + 0.3, title)
    panels = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    handles = {}
    if len(sizes) == 1:
        _draw_bars(panels[0], rows, measure, looks)
    else:
        handles = draw_curves(panels[0], rows, measure)
        _scale_y(panels[0], [row[measure.key] for row in rows])
    if with_waits:
        last = [row for row in rows if row["n"] == sizes[-1] and row["mean_distance"] is not None]
        handles = _draw_waits(panels[1], last, looks) | handles if last else handles
    if handles:
        style.add_legend(figure, handles, columns=4)
    return figure


def draw_curves(axes: Axes, rows: Sequence[Row], measure: Measure = RATIO) -> dict[str, Any]:
    """Draw each agent's measure against n, and return the legend's handles by agent."""
    handles = {}
    for agent, look in style.looks_of(row["agent"] for row in rows).items():
        own = sorted((row for row in rows if row["agent"] == agent), key=lambda row: row["n"])
        sizes, values = [row["n"] for row in own], [row[measure.key] for row in own]
        handles[agent] = style.draw_curve(axes, sizes, values, look, [*map(measure.interval, own)])
    style.dress(axes, "requests n", measure.label)
    style.log_scale(axes, "x")
    measured = sorted({row["n"] for row in rows})
    if measured[-1] < 10 * measured[0] and len(measured) <= 6:  # too close for round ticks
        axes.set_xticks(measured, [f"{n:,}" for n in measured])
    return handles


def _measure(rows: Sequence[Row]) -> Measure:
    missing = [row for row in rows if row["ratio"] is None]
    if not missing:
        return RATIO
    cause = "was not computed" if missing[0]["mean_opt"] is None else "is zero"
    return Measure("mean_cost", f"mean cost (no ratio: the optimum {cause})")


def _spans_widely(values: Sequence[float]) -> bool:
    return min(values) > 0 and max(values) / LOG_SPAN > min(values)


def _scale_y(axes: Axes, values: Sequence[float]) -> None:
    if _spans_widely(values):
        style.log_scale(axes, "y")
    else:
        axes.set_ylim(0, max(axes.get_ylim()[1], 1.1 * max(values)))


def _draw_bars(axes: Axes, rows: Sequence[Row], measure: Measure, looks: dict[str, Look]) -> None:
    ranked = sorted(rows, key=lambda row: row[measure.key])
    values = [row[measure.key] for row in ranked]
    colours = [looks[row["agent"]].colour for row in ranked]
    # A bar that would squash the others is cut short, and ends in an arrow.
    longest = style.last_in_scale(values)
    ends = [(measure.interval(row) or (0, row[measure.key]))[1] for row in ranked]
    cut = CUT_AT * max(end for end, value in zip(ends, values, strict=True) if value <= longest)
    lengths = [value if value <= longest else cut for value in values]
    axes.barh(range(len(ranked)), lengths, height=0.66, color=colours)
    for place, (row, value) in enumerate(zip(ranked, values, strict=True)):
        text = ratio_text(dict(row)) if measure is RATIO else number(value)
        end, offset = ends[place], 5
        if value > longest:
            axes.plot(cut, place, marker=CARETRIGHTBASE, markersize=16, color=colours[place])
            text, end, offset = f"{text}, off the scale", cut, 16
        elif (interval := measure.interval(row)) is not None:
            axes.plot(interval, [place, place], color=style.INK, linewidth=1.2, marker="|")
        axes.annotate(text, (end, place), (offset, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(ranked)), [style.plain(row["agent"], 36) for row in ranked])
    axes.invert_yaxis()
    first = ranked[0]
    played = f"{first['episodes']:,} episode(s)"
    if "requests" in first:  # a queue's episodes are joined into one run
        played = f"{first['requests']:,} requests in all"
    heading = f"n = {first['n']:,}, {played}"
    if any(measure.interval(row) for row in rows):
        heading += ", 95% intervals"
    style.dress(axes, measure.label, title=heading)
    axes.grid(axis="y", visible=False)
    axes.margins(x=0.12 if longest == values[-1] else 0.25)
    if measure is RATIO and _spans_widely(lengths):
        style.log_scale(axes, "x")
        axes.set_xlim(left=1)  # where a bar of no length belongs: nobody beats the optimum
    else:
        axes.set_xlim(left=0)


def _off_the_scale(row: Row) -> str:
    gap, wait = (number(row[key], 3) for key in ("mean_distance", "mean_wait"))
    return f"{style.plain(row['agent'], 36)} is off the scale: mean gap {gap}, mean wait {wait}"


def _draw_waits(axes: Axes, rows: Sequence[Row], looks: dict[str, Look]) -> dict[str, Any]:
    handles, unit = {}, "seconds" if "lost_share" in rows[0] else "steps"
    highest = style.last_in_scale([row["mean_distance"] for row in rows])
    beyond = [row for row in rows if row["mean_distance"] > highest]
    rows = [row for row in rows if row["mean_distance"] <= highest]
    for row in rows:
        look = looks[row["agent"]]
        waits, distance = [row["mean_wait"], row["p95_wait"]], row["mean_distance"]
        axes.plot(
            waits, [distance] * 2, color=look.colour, linewidth=1.2, marker="|", markevery=[1]
        )
        (handles[row["agent"]],) = axes.plot(
            waits[0], distance, markersize=8, linestyle="none", **look.marks()
        )
    heading = "Gap against wait" + f" at n = {rows[0]['n']:,}" * (unit == "steps")
    style.dress(
        axes,
        f"{unit} waited: the mean (marker) and the 95th percentile (tick)",
        "mean gap of a match",
        "\n".join([heading, *map(_off_the_scale, beyond)]),
    )
    if _spans_widely([row[key] for row in rows for key in ("mean_wait", "p95_wait")]):
        style.log_scale(axes, "x")
    _scale_y(axes, [row["mean_distance"] for row in rows])
    return handles
