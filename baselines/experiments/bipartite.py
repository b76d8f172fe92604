"""Theorem 3: with two sides and a known distribution, a constant ratio on the line."""

from matplotlib.figure import Figure

from linematch_env.plots import style
from linematch_env.plots.results import draw_curves
from linematch_env.scoring.summary import Row

from .report import Report, Table, ratio_cell
from .run import Run, distinct, select

AGENTS = ("greedy", "reduction", "reduction:one_sided=nearest", "threshold")
CASES = (("uniform", "random"), ("normal", "alternating"), ("uniform", "one-sided"))
FULL = {10: 20_000, 100: 5000, 1000: 1000, 10_000: 300, 100_000: 80}
QUICK = {10: 300, 100: 100, 1000: 30, 10_000: 8}
PROVEN_RATIO = 18  # twice the 9 of the one-sided algorithm

CLAIM = (
    "With two sides and a known distribution on the line, letting the first half wait and then "
    f"running a one-sided algorithm has a constant ratio, at most {PROVEN_RATIO}, in whatever "
    "order the sides arrive."
)
LIMITATIONS = (
    "A simulation can show that the ratio stays level over these n, well under the proven "
    "constant. It cannot rule out very slow growth, or a worse distribution or order of sides. "
    "The theorem's (log log log n)² for general metrics is too slow to see, and is not tried."
)


def measure(run: Run) -> list[Row]:
    rows = []
    for arrivals, sides in CASES:
        for n, episodes in run.pick(QUICK, FULL).items():
            rows += run.play(
                AGENTS, arrivals, n, episodes, env="BipartiteLineMatch-v0", sides=sides
            )
    return rows


def report(rows: list[Row]) -> Report:
    header = ["agent", "arrivals, sides", *(f"{n:,}" for n in distinct(rows, "n")[1:])]
    lines = []
    for agent in ("reduction", "greedy"):
        for arrivals, sides in CASES:
            curve = select(rows, agent=agent, arrivals=arrivals, sides=sides)
            lines.append([agent, f"{arrivals}, {sides}", *map(ratio_cell, curve[1:])])
    table = Table("the ratio by n, with its 95% interval.", header, lines)
    return Report(CLAIM, [table], LIMITATIONS, rows, _draw(rows))


def _draw(rows: list[Row]) -> Figure:
    figure = style.new_figure(4.2, "Two sides on the line: the reduction's ratio stays level")
    panels, handles = figure.subplots(1, len(CASES), sharey=True), {}
    for axes, (arrivals, sides) in zip(panels, CASES, strict=True):
        handles = draw_curves(axes, select(rows, arrivals=arrivals, sides=sides))
        handles["reduction's bound"] = axes.axhline(PROVEN_RATIO, color=style.INK, linestyle=":")
        axes.set_title(f"{arrivals}, {sides}", fontsize=11)
        axes.label_outer()
    panels[0].set_ylim(1, 1.5 * max(PROVEN_RATIO, *(row["ratio"] for row in rows)))
    style.log_scale(panels[0], "y")
    style.add_legend(figure, handles)
    return figure
