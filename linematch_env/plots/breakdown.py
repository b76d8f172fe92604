"""Drawing waits, gaps and losses by band of location, and over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..evaluation.breakdown import HOUR_OF_DAY, SECONDS, STEP, Breakdown
from ..evaluation.report import band_name
from ..scoring.summary import Row
from . import style
from .labels import Labels, show_time


def _measures(breakdown: Breakdown) -> dict[str, str]:
    """Return the columns to draw, with their labels."""
    unit = "steps" if breakdown.time_axis == STEP else "s"
    measures = {"mean_wait": f"mean wait ({unit})", "mean_distance": "mean gap"}
    return measures if breakdown.time_axis == STEP else measures | {"lost_share": "lost"}


def _values(parts: Sequence[Row], key: str) -> list[float]:
    return [np.nan if part[key] is None else part[key] for part in parts]


def bands_figure(breakdown: Breakdown, agents: Sequence[str]) -> Figure:
    """Draw a group of bars for each band, and a panel for each measure."""
    bands, looks, measures = breakdown.bands, style.looks_of(agents), _measures(breakdown)
    first, height = bands[agents[0]], 0.8 / len(agents)
    figure = style.new_figure(min(1.3 + len(first) * (0.2 + 0.13 * len(agents)), 30))
    panels, handles = figure.subplots(1, len(measures), sharey=True), {}
    for axes, (key, label) in zip(panels, measures.items(), strict=True):
        for index, agent in enumerate(agents):
            places = np.arange(len(first)) + (index + 0.5) * height - 0.4
            hatch = "///" if looks[agent].line == "--" else None  # it may share its colour
            bars = {"color": looks[agent].colour, "hatch": hatch, "edgecolor": "white"}
            handles[agent] = axes.barh(places, _values(bands[agent], key), height, **bars)
        style.dress(axes, label)
        axes.grid(axis="y", visible=False)
        axes.set_xlim(left=0)
        if key == "lost_share":
            axes.xaxis.set_major_formatter(PercentFormatter(1))
    names = [f"{style.plain(band_name(band), 30)} ({band['share']:.0%})" for band in first]
    panels[0].set_yticks(range(len(first)), names)
    panels[0].invert_yaxis()
    style.add_legend(figure, handles)
    return figure


def periods_figure(breakdown: Breakdown, agents: Sequence[str], labels: Labels) -> Figure:
    """Draw each measure against time. A queue has its rate of arrivals below."""
    periods, measures, axis = breakdown.periods, _measures(breakdown), breakdown.time_axis
    first, has_traffic = periods[agents[0]], axis != STEP
    times = np.array([period["time"] for period in first])
    width = breakdown.period_length
    start = times[0] - width / 2 if axis == SECONDS else 0.0
    breaks = 1 + np.flatnonzero(np.diff(times) > 1.5 * width)  # no line crosses an empty period
    heights = [2] * len(measures) + [1] * has_traffic
    figure = style.new_figure(0.9 + 0.8 * sum(heights))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    handles: dict[str, Any] = {}
    for axes, (key, label) in zip(panels, measures.items(), strict=False):
        for agent, look in style.looks_of(agents).items():
            points = np.insert([times - start, _values(periods[agent], key)], breaks, np.nan, 1)
            handles[agent] = style.draw_curve(axes, points[0], points[1], look)
        style.dress(axes, "", label)
        axes.set_ylim(0, 1.08 * axes.get_ylim()[1])
        if key == "lost_share":
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    bottom = panels[-1]
    if has_traffic:
        bottom.bar(times - start, _values(first, "rate"), 0.9 * width, color=style.GREY)
        style.dress(bottom, "", "arrivals / s")
    if axis == HOUR_OF_DAY:
        bottom.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel=f"hour of the day{labels.zone}")
    elif axis == SECONDS:
        show_time(bottom, labels, start)
    else:
        bottom.set_xlabel("step of the episode at which the request arrived")
    figure.align_ylabels()
    style.add_legend(figure, handles)
    return figure
