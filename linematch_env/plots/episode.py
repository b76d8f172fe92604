"""A whole episode in one picture, still or animated."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from ..problem.history import History
from ..support.atomic import atomic_path
from . import style
from .buckets import Phase
from .frame import SIDE_LOOKS
from .labels import PLAIN, Labels
from .projection import project

SUFFIXES = (".png", ".svg", ".pdf", ".gif")
MAX_FRAMES, FRAME_MS, LAST_FRAME_MS, GIF_DPI = 50, 160, 3000, 92
BUCKET_SHADE = "#EDE9DC"
SHORTEST_LINE = 0.012  # of an axis: a shorter match would hide behind the dots of its requests


def save_episode(picture: "EpisodePicture", path: str | Path) -> None:
    """Write a .png, .svg or .pdf file, or a .gif that plays the episode."""
    path = style.check_picture_path(path, SUFFIXES)
    if path.suffix.lower() == ".gif":
        _animate(picture, path)
    else:
        style.save(picture.figure, path)


class EpisodePicture:
    """A figure of one episode's waits and matches, above a plot of the pool's size.

    On the line it shows location against step. With more coordinates it is a map of the pairs.
    """

    def __init__(
        self, history: History, title: str, phases: Sequence[Phase] = (), labels: Labels = PLAIN
    ) -> None:
        self.history, self.n, self.title, self._labels = history, history.problem.n, title, labels
        names = [style.plain(name, 40) for name in labels.columns]
        points, scales = project(history.problem.metric, history.requests, names)
        self._is_flat = len(scales) == 1
        self._points = points
        if self._is_flat:
            self._points = np.column_stack([self.arrivals(), points])
        self.figure = style.new_figure(6.0 if self._is_flat else 7.5, title)
        ratios = (3 if self._is_flat else 4, 1)
        self._top, self._bottom = self.figure.subplots(
            2, sharex=self._is_flat, height_ratios=ratios
        )
        style.dress(self._top, "" if self._is_flat else scales[0].label, scales[-1].label)
        self._top.set(xlim=scales[0].limits, ylim=scales[-1].limits)
        self._top.grid(False)
        self._top.ticklabel_format(useOffset=False, style="plain")
        self._legend: dict[str, Any] = {}
        # Lines get thinner as the picture fills.
        self._weight = float(np.clip(np.sqrt(120 / len(history.requests)), 0.2, 1))
        self._shortest = SHORTEST_LINE * np.array([np.ptp(scale.limits) for scale in scales])
        self._add_requests_and_matches()
        self._add_endings()
        self._add_buckets(phases)
        self._add_pool()
        self.show_until(self.moments(2)[-1])
        if len(self._short.get_xydata()):  # type: ignore[arg-type]
            self._legend["match with little or no gap"] = self._short
        style.add_legend(self.figure, self._legend, columns=len(self._legend))

    def arrivals(self) -> np.ndarray:
        return np.arange(1, len(self.history.requests) + 1)

    def moments(self, count: int) -> Any:
        """Return up to so many for `show_until`, from the first to the last."""
        played = len(self.history.partners)
        return np.unique(np.linspace(min(1, played), played, count).round().astype(int))

    def show_until(self, steps: Any) -> None:
        """Show the episode as it stood after that many steps."""
        history, points = self.history, self._points
        sides = np.zeros(steps) if history.sides is None else history.sides[:steps]
        for side, dots in enumerate(self._dots):
            dots.set_data(*points[:steps][sides == side].T)
        made = history.matching[:, 1] < steps
        segments, is_forced = points[history.matching[made]], history.forced[made]
        if self._is_flat:
            segments[:, 0, 0] = segments[:, 1, 0]  # a match happens at the later step
        self._matches.set_segments(list(segments[~is_forced]))
        self._forced.set_segments(list(segments[is_forced]))
        self._rings.set_data(*segments[is_forced, 1].T)
        self._mark_short(segments)
        if self._is_flat:
            partners = history.partners[:steps]
            waited = np.flatnonzero((partners < 0) | (partners > np.arange(steps)))
            ends = np.where(partners < 0, steps, np.minimum(partners + 1, steps))[waited]
            stops = np.column_stack([ends, points[waited, 1]])
            self._waits.set_segments(list(np.stack([points[waited], stops], axis=1)))
        self._pool.set_data(np.arange(steps + 1), history.pool_sizes[: steps + 1])

    def _mark_short(self, segments: np.ndarray) -> None:
        """Mark the matches whose line is too short to see."""
        spans = np.abs(segments[:, 0] - segments[:, 1])[:, -len(self._shortest) :]
        self._short.set_data(*segments[(spans < self._shortest).all(axis=1), 1].T)

    def _marks(self, colour: str, marker: str, size: float) -> Line2D:
        return self._top.plot([], [], marker, color=colour, ms=size * self._weight, zorder=3)[0]

    def _lines(self, label: str, colour: str, width: float) -> LineCollection:
        collection = LineCollection([], colors=colour, linewidths=width * self._weight)
        self._top.add_collection(collection, autolim=False)
        self._legend[label] = Line2D([], [], color=colour, linewidth=width)
        return collection

    def _add_requests_and_matches(self) -> None:
        self._dots = []
        names = self._labels.sides if self.history.problem.bipartite else ["request"]
        for name, (colour, marker, _) in zip(names, SIDE_LOOKS, strict=False):
            self._dots.append(self._marks(colour, marker, 4))
            # The space keeps a side that is called "wait" from taking that entry's place.
            self._legend[f"{name} "] = Line2D([], [], color=colour, marker=marker, linestyle="none")
        if self._is_flat:
            self._waits = self._lines("wait", style.SKY, 1.1)
        self._matches = self._lines("match", style.INK, 1.6)
        self._short = self._marks(style.INK, "D", 6.5)
        self._short.set_markerfacecolor("none")

    def _add_endings(self) -> None:
        self._forced = self._lines("forced match", style.VERMILION, 1.6)
        self._rings = self._marks(style.VERMILION, "o", 9)
        for ringed in (self._rings, self._legend["forced match"]):
            ringed.set(marker="o", markerfacecolor="none")

    def _add_buckets(self, phases: Sequence[Phase]) -> None:
        for start, stop, edges in phases:
            left, right = start + 0.5, stop + 0.5
            bands = [
                [(left, low), (right, low), (right, high), (left, high)]
                for low, high in zip(edges[1::2], edges[2::2], strict=False)
            ]
            shading = PolyCollection(bands, facecolors=BUCKET_SHADE, linewidths=0, zorder=0)
            self._top.add_collection(shading, autolim=False)
            for step in (left, right):
                self._top.axvline(step, color="#BBB5A0", linewidth=0.6, zorder=0)
            self._legend["buckets, as stripes"] = Patch(color=BUCKET_SHADE)

    def _add_pool(self) -> None:
        axes, n = self._bottom, self.n
        top = 1.25 * self.history.pool_sizes.max() + 1
        axes.fill_between([0, n], [n, 0], n + top, color=style.VERMILION, alpha=0.12, linewidth=0)
        (self._legend["forcing boundary"],) = axes.plot(
            [0, n], [n, 0], color=style.VERMILION, linestyle="--", linewidth=1.2
        )
        (self._pool,) = axes.plot([], [], color=style.BLUE, linewidth=1.4)
        style.dress(axes, "step", "pool size")
        axes.set(xlim=(0, n + max(0.5, 0.012 * n)), ylim=(0, top))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
        self.figure.align_ylabels()


def _animate(picture: EpisodePicture, path: Path) -> None:
    from PIL import Image  # matplotlib depends on it

    canvas: Any = picture.figure.canvas
    picture.figure.set_dpi(GIF_DPI)

    def snapshot() -> Image.Image:
        canvas.draw()
        return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")

    # One layout and one palette, from the finished picture, keep the frames from flickering.
    palette = snapshot().quantize(128, Image.Quantize.FASTOCTREE)
    picture.figure.set_layout_engine("none")
    frames = []
    for moment in picture.moments(MAX_FRAMES):
        picture.show_until(moment)
        frames.append(snapshot().quantize(palette=palette, dither=Image.Dither.NONE))
    durations = [FRAME_MS] * (len(frames) - 1) + [LAST_FRAME_MS]
    with atomic_path(path) as scratch:
        frames[0].save(scratch, save_all=True, append_images=frames[1:], duration=durations, loop=0)
