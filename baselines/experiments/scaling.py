"""Theorem 1 and the warm-up: how the ratio grows with n."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from linematch_env.plots import style
from linematch_env.plots.results import RATIO_LABEL, draw_curves
from linematch_env.scoring.summary import Row

from ..limits.bounds import expected_uniform_optimum, uniform_online_floor
from .report import Report, Table, ratio_cell, with_margin
from .run import Run, distinct, select

BASELINES = ("greedy", "half-wait", "framework", "framework-known", "threshold", "ppo")
SLOW_AGENTS = ("value",)  # they play fewer episodes
FLOOR = "floor"
# The tail's index is above 2, so that costs have a variance and intervals a meaning.
ARRIVALS = ("uniform", "normal", "clusters:width=0.1", "heavy-tail:alpha=4")
# For each n, the episodes of the baselines and of the slow agents.
FULL = {
    100: (10_000, 2000),
    200: (5000, 1000),
    400: (4000, 500),
    1000: (2000, 300),
    3000: (1000, 100),
    10_000: (400, 60),
    100_000: (80, 16),
    1_000_000: (24, 5),
}
QUICK = {100: (200, 100), 400: (100, 30), 1000: (60, 20), 10_000: (20, 5), 100_000: (4, 3)}

CLAIM = (
    "On i.i.d. arrivals the Framework's ratio is O(log² n), whether it is told the distribution "
    "(the warm-up) or not (Theorem 1). On uniform arrivals, letting the first half wait costs "
    "Θ(√n) times the optimum, and greedy (n + 1)/3 times."
)
LIMITATIONS = (
    "A simulation can show which agent is cheaper on these distributions at these n, and that "
    "the Framework's ratio grows far slower than √n. It cannot prove a bound for every n and "
    "distribution, nor tell log² n from a small power of n. It runs a small β, not the proof's."
)


def measure(run: Run) -> list[Row]:
    rows = []
    for arrivals in ARRIVALS:
        for n, (many, few) in run.pick(QUICK, FULL).items():
            rows += run.play(BASELINES, arrivals, n, many) + run.play(SLOW_AGENTS, arrivals, n, few)
            if arrivals == "uniform":
                floor = uniform_online_floor(n) / expected_uniform_optimum(n)
                rows.append(
                    {"arrivals": arrivals, "agent": FLOOR, "n": n, "ratio": floor, "ratio_ci": None}
                )
    return rows


def report(rows: list[Row]) -> Report:
    tables = [_uniform_table(select(rows, arrivals="uniform")), _largest_table(rows)]
    return Report(CLAIM, tables, LIMITATIONS, rows, _draw(rows))


def exponent(curve: Sequence[Row]) -> float:
    """Fit ratio = c·n^a over the top two decades of n, and return a."""
    top = max(row["n"] for row in curve)
    x, y = np.log([(row["n"], row["ratio"]) for row in curve if 100 * row["n"] >= top]).T
    return float(np.polyfit(x, y, 1)[0])


def overtaking_n(rows: Sequence[Row], agent: str) -> int | None:
    """Return the least measured n from which `agent` stays cheaper than `half-wait`."""
    ahead_from = None
    for n in sorted(distinct(rows, "n"), reverse=True):
        own, other = (select(rows, agent=name, n=n)[0] for name in (agent, "half-wait"))
        if own["ratio"] >= other["ratio"]:
            break
        ahead_from = n
    return ahead_from


def _uniform_table(rows: list[Row]) -> Table:
    sizes = [n for n in distinct(rows, "n") if str(n).rstrip("0") == "1"]
    lines = []
    for agent in distinct(rows, "agent"):
        curve = select(rows, agent=agent)
        ratios = [with_margin(row["ratio"], None) for row in curve if row["n"] in sizes]
        lines.append([agent, *ratios, f"{exponent(curve):.2f}"])
    caption = "the ratio on uniform arrivals by n, and its exponent over the last two decades."
    return Table(caption, ["agent", *(f"{n:,}" for n in sizes), "exponent"], lines)


def _largest_table(rows: list[Row]) -> Table:
    n, lines = max(distinct(rows, "n")), []
    for agent in distinct(rows, "agent"):
        if agent != FLOOR:
            lines.append([agent, *map(ratio_cell, select(rows, agent=agent, n=n))])
    starts = [overtaking_n(select(rows, arrivals=name), "framework") for name in ARRIVALS]
    lines.append(["overtakes by n", *(f"{start:,}" if start else "never" for start in starts)])
    caption = (
        f"the ratio at n = {n:,} with its 95% interval, and the least measured n from which "
        "framework stays cheaper than half-wait."
    )
    return Table(caption, ["agent", *(name.partition(":")[0] for name in ARRIVALS)], lines)


def _draw(rows: list[Row]) -> Figure:
    figure = style.new_figure(6.6, "How the competitive ratio grows with n")
    panels = figure.subplots(2, 2, sharex=True, sharey=True)
    floor, handles, marks = select(rows, agent=FLOOR), {}, {}
    for axes, arrivals in zip(panels.flat, ARRIVALS, strict=True):
        own = [row for row in select(rows, arrivals=arrivals) if row["agent"] != FLOOR]
        handles = draw_curves(axes, own)
        style.dress(axes, "requests n", title=arrivals)
        axes.label_outer()
        if start := overtaking_n(own, "framework"):
            overtaken = axes.axvline(start, color=style.INK, linestyle=":", linewidth=1.2)
            marks["framework overtakes half-wait"] = overtaken
    sizes, ratios = ([row[key] for row in floor] for key in ("n", "ratio"))
    handles["floor for any online policy"] = panels[0, 0].fill_between(
        sizes, 1, ratios, color="#CFCFCF", linewidth=0
    )
    # Greedy leaves the picture, which would otherwise flatten every other curve.
    top = 2 * max(row["ratio"] for row in rows if row["agent"] != "greedy")
    panels[0, 0].set(yscale="log", ylim=(1, top))
    style.log_scale(panels[0, 0], "y")
    figure.supylabel(RATIO_LABEL, fontsize=10)
    style.add_legend(figure, handles | marks, columns=4)
    return figure
