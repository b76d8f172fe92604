"""Painting one moment of an episode in pixels, for the render modes "rgb_array" and "human"."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from . import style
from .projection import Scale
from .scene import Scene

WIDTH, LINE_HEIGHT, PLANE_HEIGHT = 768, 320, 576  # pixels; video codecs want multiples of 16
MAX_MARKERS = 5000  # of each kind: more only cover one another
SIDE_LOOKS = (style.Look(style.BLUE, "o"), style.Look(style.ORANGE, "s"))
_ARC = np.linspace(0, np.pi, 33)


class FramePainter:
    """Paints the frames of one problem. Axes and legend are redrawn only when the limits move."""

    def __init__(self, is_flat: bool, bipartite: bool) -> None:
        height = LINE_HEIGHT if is_flat else PLANE_HEIGHT
        figure = Figure(figsize=(WIDTH / 128, height / 128), dpi=128, facecolor="white")
        self._canvas = FigureCanvasAgg(figure)
        left = 0.04 if is_flat else 0.12
        self._axes = axes = figure.add_axes((left, 100 / height, 0.96 - left, 1 - 185 / height))
        style.dress(axes)
        axes.tick_params(labelsize=8)
        axes.ticklabel_format(useOffset=False, style="plain")
        if is_flat:
            axes.set(ylim=(-0.7, 1.2), yticks=[])
            axes.spines["left"].set_visible(False)
            axes.axhline(0, color=style.GREY, linewidth=0.8)

        def dots(label: str, colour: str, marker: str, size: float) -> Any:
            return axes.plot([], [], marker, color=colour, markersize=size, label=label)[0]

        self._matched = dots("matched", "#BBBBBB", ".", 4)
        names = ["side 0 waits", "side 1 waits"] if bipartite else ["waiting"]
        self._waiting = [dots(name, *SIDE_LOOKS[side][:2], 5) for side, name in enumerate(names)]
        (self._match,) = axes.plot(
            [], [], "x-", color=style.INK, linewidth=1.2, markevery=[0, -1], label="last match"
        )
        self._new = dots("new request", style.VERMILION, "*", 12)
        figure.legend(loc="lower center", ncols=5, frameon=False, fontsize=8, columnspacing=1)

        gauge = figure.add_axes((0.04, 1 - 68 / height, 0.25, 14 / height), xticks=[], yticks=[])
        self._gauge = gauge.barh(0, 1, height=1)[0]
        gauge.set(xlim=(0, 1), ylim=(-0.5, 0.5), facecolor=style.PALE)
        gauge.spines[:].set_visible(False)
        self._progress = figure.text(0.04, 1 - 34 / height, "", fontweight="bold")
        self._forcing = figure.text(0.31, 1 - 67 / height, "", fontsize=8.5)
        self._moving = [self._matched, *self._waiting, self._match, self._new]
        self._moving += [self._gauge, self._progress, self._forcing]
        for artist in self._moving:
            artist.set_animated(True)
        self._scales: tuple[Scale, ...] = ()
        self._background: Any = None

    def paint(self, scene: Scene) -> np.ndarray:
        """Return a fresh (height, width, 3) array of uint8."""
        if scene.projection.scales != self._scales:
            self._paint_background(scene.projection.scales)
        self._place(scene)
        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self._canvas.figure.draw_artist(artist)
        return np.asarray(self._canvas.buffer_rgba())[:, :, :3].copy()

    def _paint_background(self, scales: tuple[Scale, ...]) -> None:
        self._axes.set_xlim(scales[0].limits)
        self._axes.set_xlabel(scales[0].label, fontsize=9)
        if len(scales) == 2:
            self._axes.set_ylim(scales[1].limits)
            self._axes.set_ylabel(scales[1].label, fontsize=9)
        self._canvas.draw()
        self._scales = scales
        self._background = self._canvas.copy_from_bbox(self._canvas.figure.bbox)

    def _place(self, scene: Scene) -> None:
        points = scene.projection.points
        is_flat = points.shape[1] == 1

        def put(artist: Any, requests: np.ndarray, level: float) -> None:
            shown = points[requests[:: len(requests) // MAX_MARKERS + 1]]
            artist.set_data(shown[:, 0], np.full(len(shown), level) if is_flat else shown[:, 1])

        put(self._matched, np.flatnonzero(scene.history.partners >= 0), -0.45)
        for side, artist in enumerate(self._waiting):
            put(artist, scene.waiting[scene.sides_of(scene.waiting) == side], 0.2 * side)
        put(self._new, scene.new, 0.9)
        put(self._match, scene.last_match, 0)
        self._match.set_visible(len(scene.last_match) > 0)
        if is_flat and len(scene.last_match):
            a, b = points[scene.last_match, 0]
            self._match.set_data(a + (b - a) * (1 - np.cos(_ARC)) / 2, 0.6 * np.sin(_ARC))
        self._gauge.set_width(scene.pressure)
        self._gauge.set_color(style.VERMILION if scene.pressure == 1 else style.SKY)
        progress = scene.progress_text()
        self._progress.set(text=progress, fontsize=min(9.5, 640 / len(progress)))
        self._forcing.set_text(scene.forcing_text())
