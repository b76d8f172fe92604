"""Pictures of a queue: an episode against the clock, and the trade-off of distance and wait."""

from collections.abc import Sequence
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ..problem.queue.history import GAVE_UP, TIMED_OUT, WAITING, QueueHistory
from ..support.formatting import number
from . import style
from .episode import EpisodePicture
from .labels import PLAIN, Labels, show_time
from .results import Row, check_plot_path

LOSSES = {TIMED_OUT: ("timed out", "x"), GAVE_UP: ("gave up", "+")}
STATISTICS = {"mean": "mean", "p95": "95th percentile"}


class QueuePicture(EpisodePicture):
    """An `EpisodePicture` of a queue, in which time runs in seconds instead of steps."""

    history: QueueHistory  # type: ignore[assignment]

    def __init__(self, history: QueueHistory, title: str, labels: Labels = PLAIN) -> None:
        super().__init__(history, title, labels=labels)  # type: ignore[arg-type]

    def arrivals(self) -> np.ndarray:
        return self.history.times - self.history.times[0]

    def moments(self, count: int) -> Any:
        return np.linspace(0, self.end, count)

    @property
    def end(self) -> float:
        return self.history.now - float(self.history.times[0])

    def show_until(self, moment: float) -> None:
        history, points = self.history, self._points
        starts, ends = self.arrivals(), history.ends - history.times[0]
        has_come, has_gone = starts <= moment, (ends <= moment) & (history.partners != WAITING)
        sides = np.zeros(len(starts)) if history.sides is None else history.sides
        for side, dots in enumerate(self._dots):
            dots.set_data(*points[has_come & (sides == side)].T)
        stops = points.copy()
        if self._is_flat:
            stops[:, 0] = np.minimum(ends, moment)
            self._waits.set_segments(list(np.stack([points, stops], axis=1)[has_come]))
        pairs = history.matching
        segments = stops[pairs[has_gone[pairs[:, 0]]]]
        self._matches.set_segments(list(segments))
        self._mark_short(segments)
        for fate, marks in self._losses.items():
            marks.set_data(*stops[has_gone & (history.partners == fate)].T)
        times = np.unique(np.r_[starts[has_come], ends[has_gone], moment])
        gone = np.searchsorted(np.sort(ends[has_gone]), times, side="right")
        self._pool.set_data(times, np.searchsorted(starts, times, side="right") - gone)

    def _add_endings(self) -> None:
        self._losses = {}
        for fate, (label, marker) in LOSSES.items():
            self._losses[fate] = marks = self._marks(style.VERMILION, marker, 8)
            marks.set_markeredgewidth(1.6)
            if (self.history.partners == fate).any():
                self._legend[label] = marks

    def _add_pool(self) -> None:
        axes = self._bottom
        (self._pool,) = axes.plot([], [], color=style.BLUE, linewidth=1.4, drawstyle="steps-post")
        self.show_until(self.end)
        style.dress(axes, "", "pool size")
        top = 1.25 * np.max(self._pool.get_ydata()) + 1
        axes.set(xlim=np.array([-0.012, 1.012]) * (self.end or 1), ylim=(0, top))
        show_time(axes, self._labels, float(self.history.times[0]))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        self.figure.align_ylabels()


def plot_tradeoff(rows: Sequence[Row], path: str | Path, title: str, limits: Any = ()) -> None:
    check_plot_path(path)
    style.save(tradeoff_figure(rows, title, limits), path)


def tradeoff_figure(rows: Sequence[Row], title: str, limits: Any = ()) -> Figure:
    """Draw each policy's match distance against its wait, with a point for each wait cost.

    Losses are drawn below, because a policy can shorten its matches by letting requests go.
    """
    figure = style.new_figure(6.2, title)
    drawn = [row for row in rows if row["mean_distance"] is not None]
    drawn, beyond = _split_off_scale(drawn)
    panels = figure.subplots(2, 2, sharex="col", height_ratios=(5, 2))
    handles: dict[str, Any] = {}
    for (top, bottom), (kind, name) in zip(panels.T, STATISTICS.items(), strict=True):
        wait, distance = f"{kind}_wait", f"{kind}_distance"
        handles |= _draw_curves(top, drawn, wait, distance, limits)
        handles |= _draw_curves(bottom, drawn, wait, "lost_share", limits)
        notes = [
            f"{style.plain(row['agent'], 20)} is off the scale, from {number(row[distance], 3)} up"
            for row in beyond
        ]
        style.dress(top, "", f"gap of a match: {name}", "\n".join(notes))
        style.dress(bottom, f"wait in seconds: {name}", "lost")
        distances = [row[distance] for row in drawn]
        if distances and min(distances) > 0 and max(distances) > 8 * min(distances):
            style.log_scale(top, "y")
        else:
            top.set_ylim(0, 1.04 * top.get_ylim()[1])
        bottom.set(xlim=(0, 1.04 * bottom.get_xlim()[1]), ylim=(0, 1.1 * bottom.get_ylim()[1]))
        bottom.yaxis.set_major_formatter(PercentFormatter(1))
    if handles:
        style.add_legend(figure, handles)
    return figure


def _split_off_scale(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """Set apart any policy whose gaps are far above all others', and give its lowest row."""
    lowest = {row["agent"]: row for row in sorted(rows, key=lambda row: -row["mean_distance"])}
    beyond: list[Row] = []
    for agent, row in lowest.items():
        others = [each["mean_distance"] for each in rows if each["agent"] != agent]
        is_far = others and row["mean_distance"] > style.FAR_ABOVE * max(others)
        if is_far and not any(each.get("is_chosen") for each in rows if each["agent"] == agent):
            beyond.append(row)
    return [row for row in rows if all(row["agent"] != x["agent"] for x in beyond)], beyond


def _draw_curves(axes: Axes, rows: list[Row], x: str, y: str, limits: Any) -> dict[str, Any]:
    handles = {}
    for agent, look in style.looks_of(row["agent"] for row in rows).items():
        own = sorted((row for row in rows if row["agent"] == agent), key=itemgetter("wait_cost"))
        handles[agent] = style.draw_curve(axes, [r[x] for r in own], [r[y] for r in own], look)
    for row in rows:
        if row.get("is_chosen"):
            (handles["chosen"],) = axes.plot(row[x], row[y], "o", ms=14, mfc="none", c=style.INK)
    for limit in limits:
        if draw := {x: axes.axvline, y: axes.axhline}.get(limit.measure):
            handles["limit"] = draw(limit.most, color=style.GREY, linestyle=":")
    return handles
