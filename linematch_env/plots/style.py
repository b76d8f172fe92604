"""What all pictures share: colours, markers, axes, legends and saving."""

import zlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from ..support.atomic import atomic_path, check_writable
from ..support.errors import LineMatchError
from ..support.formatting import printable

# From the colour-blind-safe palettes of Okabe and Ito, and of Paul Tol.
BLUE, SKY, ORANGE, VERMILION = "#0072B2", "#56B4E9", "#E69F00", "#D55E00"
GREEN, PINK, WINE, INDIGO, OLIVE = "#009E73", "#CC79A7", "#882255", "#332288", "#999933"
INK, GREY, PALE = "#222222", "#777777", "#E4E4E4"
COLOURS = (BLUE, VERMILION, GREEN, PINK, ORANGE, INDIGO, SKY, WINE, OLIVE)
MARKERS = "os^Dv<>PXph*"
WIDTH = 9.0  # inches: text of 10 points stays readable on a page 830 pixels wide
DPI = 100
FAR_ABOVE = 2.5  # times the next lower value


class Look(NamedTuple):
    """The colour, marker and line style of one curve, in matplotlib's notation."""

    colour: str
    marker: str
    line: str = "-"

    def marks(self) -> dict[str, Any]:
        """Return the keywords for its markers, which are hollow where the line is dashed."""
        face = "white" if self.line == "--" else self.colour
        return {"color": self.colour, "marker": self.marker, "markerfacecolor": face}


LOOKS = {
    "framework": Look(BLUE, "o"),
    "framework-known": Look(SKY, "s"),
    "half-wait": Look(ORANGE, "^"),
    "greedy": Look(VERMILION, "v"),
    "threshold": Look(GREEN, "D"),
    "value": Look(WINE, "P"),
    "ppo": Look(PINK, "X"),
    "reduction": Look(INDIGO, "h"),
    "window": Look(OLIVE, "p"),
    "radius": Look(GREEN, "s"),
    "delay-greedy": Look(ORANGE, "o"),
    "batch": Look(BLUE, "^"),
    "waves": Look(INDIGO, "D"),
    "random": Look(GREY, "<"),
    "optimal": Look(INK, "*"),
}


def looks_of(agents: Iterable[str]) -> dict[str, Look]:
    """Give each agent a look that follows from its name, and so is the same in every picture.

    All but the built-in agents are dashed, and options leave an agent's colour as it is. Only
    where two agents of one picture would look alike does the later one take another marker.
    """
    looks: dict[str, Look] = {}
    for name in dict.fromkeys(agents):
        code, base = zlib.crc32(name.encode(errors="replace")), name.partition(":")[0]
        colour = LOOKS[base].colour if base in LOOKS else COLOURS[code % len(COLOURS)]
        first = code // len(COLOURS)
        options = [
            Look(colour, MARKERS[(first + k) % len(MARKERS)], "--") for k in range(len(MARKERS))
        ]
        taken = {look[:2] for look in (*looks.values(), *LOOKS.values())}
        free = next((look for look in options if look[:2] not in taken), options[0])
        looks[name] = LOOKS.get(name, free)
    return looks


def shorten(text: str, limit: int) -> str:
    """Cut out the middle of a long text: the ends of a path or a spec say the most."""
    return text if len(text) <= limit else f"{text[: limit // 2 - 1]}…{text[-(limit // 2) :]}"


def plain(text: str, limit: int = 110) -> str:
    """Make users' text safe to draw: no control characters, no formulas, and not too long."""
    return shorten(printable(text), limit).replace("$", r"\$")


def new_figure(height: float, title: str = "") -> Figure:
    """Return a figure that pyplot knows nothing about."""
    figure = Figure(figsize=(WIDTH, height), dpi=DPI, layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    if title:
        text = plain(title)
        figure.suptitle(text, fontsize=min(12, 900 / len(text)), fontweight="bold", color=INK)
    return figure


def dress(axes: Axes, x_label: str = "", y_label: str = "", title: str = "") -> None:
    """Label the axes, and give them a light grid and an open frame."""
    axes.set_xlabel(x_label)
    axes.set_ylabel(y_label)
    axes.set_title(title, fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color=PALE, linewidth=0.6)
    axes.set_axisbelow(True)


def log_scale(axes: Axes, which: str) -> None:
    """Make the x or y axis logarithmic, once its data is drawn, with plain ticks if few."""
    (axes.set_xscale if which == "x" else axes.set_yscale)("log")
    axis: Axis = axes.xaxis if which == "x" else axes.yaxis
    low, high = axis.get_view_interval()
    if high / 300 < low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_formatter(NullFormatter())


def last_in_scale(values: Sequence[float]) -> float:
    """Return the greatest value but for a few that are far above it, and would squash a panel."""
    ordered = sorted(values)
    for index in range(max(len(ordered) - 1 - len(ordered) // 3, 1), len(ordered) - 1):
        if ordered[index + 1] > FAR_ABOVE * ordered[index] > 0:
            return ordered[index]
    return ordered[-1]


def draw_curve(
    axes: Axes,
    xs: Sequence[float],
    ys: Sequence[float],
    look: Look,
    intervals: Sequence[tuple[float, float] | None] = (),
) -> Any:
    """Draw a line with markers and intervals, and return its handle for the legend."""
    for x, interval in zip(xs, intervals, strict=False):
        if interval is not None:
            axes.plot([x, x], interval, color=look.colour, linewidth=1, marker="_", markersize=4)
    return axes.plot(xs, ys, linestyle=look.line, markersize=5, linewidth=1.5, **look.marks())[0]


def add_legend(figure: Figure | SubFigure, handles: Mapping[str, Any], columns: int = 5) -> None:
    """Put a legend under the figure, where it can hide no data."""
    for count in range(columns, 0, -1):
        # Matplotlib drops labels that begin with an underscore, so the text goes in afterwards.
        legend = figure.legend(
            list(handles.values()),
            ["label"] * len(handles),
            loc="outside lower center",
            ncols=count,
            frameon=False,
            columnspacing=1.4,
            handletextpad=0.5,
        )
        for text, label in zip(legend.get_texts(), handles, strict=True):
            text.set_text(plain(label, 40))
        if count == 1 or legend.get_window_extent().width < figure.bbox.width:
            return
        legend.remove()


def check_picture_path(path: str | Path, suffixes: Sequence[str]) -> Path:
    """Fail now, before any long work, unless a picture can be written to `path`."""
    if Path(path).suffix.lower() not in suffixes:
        choices = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise LineMatchError(f"Cannot draw to {path}: the name must end in {choices}.")
    return check_writable(path)


def save(figure: Figure, path: str | Path) -> None:
    """Write the figure atomically, in the format of the path's suffix."""
    with atomic_path(path) as scratch:
        figure.savefig(scratch, dpi=DPI, facecolor="white")
