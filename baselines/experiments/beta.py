"""The effect of β on the Framework's cost, and how often Conditions 1 to 3 hold."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure, SubFigure

from linematch_env.plots import style
from linematch_env.plots.results import RATIO_LABEL
from linematch_env.scoring.summary import Row

from ..framework.schedule import DEFAULT_BETA
from . import condition_counts
from .report import Report, Table
from .run import Run, distinct, select

AGENTS = ("framework", "framework-known")
BETAS = (2, 3, 4, 6, 8, 16)
ARRIVALS = ("uniform", "normal", "clusters:width=0.1", "ratings")
# The cost is a sawtooth in n, with a tooth for each power of β, so it takes many n to be fair.
FULL = {100: 2000, 300: 1000, 1000: 500, 3000: 200, 10_000: 80, 30_000: 40, 100_000: 20, 10**6: 4}
LONG = {100_000: 200, 10**6: 40}  # the conditions at the default β, by n
QUICK = {100: 100, 1000: 20, 10_000: 5}

CLAIM = (
    "The Framework is O(log² n)-competitive if Conditions 1 to 3 hold, and β = ⌊400 ln n⌋ makes "
    "them hold: 1, forcing does not start during the phases; 2, few requests fall outside the "
    "samples (2.1) or into any one bucket (2.2, 2.3); 3, the buckets are not too long. That β "
    f"needs n ≥ 238,084,900, so the default here is β = {DEFAULT_BETA}, chosen by cost."
)
LIMITATIONS = (
    "A simulation can show which β is cheapest at these n, and when a condition fails often. It "
    "cannot confirm a probability of 1 − 1/n, which would take far more than n episodes. The "
    "conditions are sufficient, not necessary: a β that breaks one can still be the cheapest."
)


def measure(run: Run) -> list[Row]:
    specs = {
        f"{agent}:beta={beta}": {"agent": agent, "beta": beta} for agent in AGENTS for beta in BETAS
    }
    rows = []
    for arrivals in ARRIVALS:
        for n, episodes in run.pick(QUICK, FULL).items():
            played = run.play(list(specs), arrivals, n, episodes)
            rows += [{"part": "cost"} | row | specs[row["agent"]] for row in played]
    n, episodes = run.pick((2000, 20), (10_000, 1000))
    for spec, labels in specs.items():
        row = condition_counts.play_and_count(spec, n, episodes, run.seed)
        rows.append({"part": "conditions", "arrivals": "uniform"} | row | labels)
    for n, episodes in run.pick({20_000: 5}, LONG).items():
        for agent in AGENTS:
            row = condition_counts.play_and_count(agent, n, episodes, run.seed)
            rows.append({"part": "long conditions", "arrivals": "uniform"} | row)
    return rows


def report(rows: list[Row]) -> Report:
    costs, conditions = select(rows, part="cost"), select(rows, part="conditions")
    tables = [
        _cost_table(costs),
        _condition_table(conditions + select(rows, part="long conditions")),
    ]
    return Report(CLAIM, tables, LIMITATIONS, rows, _draw(costs, conditions))


def relative_costs(rows: Sequence[Row]) -> np.ndarray:
    """Return one agent's costs over the best β's, with a row for each case and a column for β."""
    by_beta = [select(rows, beta=beta) for beta in distinct(rows, "beta")]
    costs = np.array([[row["mean_cost"] for row in own] for own in by_beta]).T
    return costs / costs.min(axis=1, keepdims=True)


def _cost_table(rows: list[Row]) -> Table:
    lines = []
    for agent in AGENTS:
        relative = relative_costs(select(rows, agent=agent))
        typical = np.exp(np.log(relative).mean(axis=0))
        lines.append([f"{agent}, typical", *(f"{value:.2f}" for value in typical)])
        lines.append([f"{agent}, worst", *(f"{value:.2f}" for value in relative.max(axis=0))])
        lines.append([f"{agent}, wins", *map(str, (relative == 1).sum(axis=0))])
    sizes = distinct(rows, "n")
    caption = (
        f"the cost over that of the best β in {len(relative)} cases ({len(ARRIVALS)} "
        f"distributions, n from {sizes[0]:,} to {sizes[-1]:,}): its geometric mean, its "
        "maximum, and the number of cases won."
    )
    return Table(caption, ["β", *map(str, BETAS)], lines)


def _condition_table(rows: list[Row]) -> Table:
    counts = ("n", "episodes", "beta", "phases")
    lines = [
        [row["agent"], *(f"{row[key]:,}" for key in counts), *condition_counts.condition_cells(row)]
        for row in rows
    ]
    header = ["agent", "n", "episodes", "β", "ρ", *condition_counts.HEADER]
    return Table(f"on uniform arrivals, {condition_counts.CAPTION}.", header, lines)


def _draw(costs: list[Row], conditions: list[Row]) -> Figure:
    figure = style.new_figure(7.0, "The effect of β, on uniform arrivals")
    upper, lower = figure.subfigures(2, squeeze=False, height_ratios=(8, 7))[:, 0]
    _draw_costs(upper, select(costs, arrivals="uniform"))
    _draw_usage(lower, conditions)
    return figure


def _draw_costs(figure: SubFigure, rows: list[Row]) -> None:
    handles = {}
    for axes, agent in zip(figure.subplots(1, 2, sharey=True), AGENTS, strict=True):
        for beta, colour, marker in zip(BETAS, style.COLOURS, style.MARKERS, strict=False):
            curve = select(rows, agent=agent, beta=beta)
            sizes, ratios, intervals = ([r[k] for r in curve] for k in ("n", "ratio", "ratio_ci"))
            look = style.Look(colour, marker)
            handles[f"β = {beta}"] = style.draw_curve(axes, sizes, ratios, look, intervals)
        style.dress(axes, "requests n", RATIO_LABEL, agent)
        style.log_scale(axes, "x")
        axes.label_outer()
    style.log_scale(axes, "y")
    style.add_legend(figure, handles, columns=len(handles))


def _draw_usage(figure: SubFigure, rows: list[Row]) -> None:
    handles = {}
    shades = (style.INK, "#6B6B6B", "#A5A5A5", "#D5D5D5")  # the colours above stand for β
    for axes, agent in zip(figure.subplots(1, 2, sharey=True), AGENTS, strict=True):
        own = select(rows, agent=agent)
        for place, event in enumerate(condition_counts.EVENTS):
            centres = np.arange(len(own)) + 0.19 * (place - 1.5)
            peaks = [row[f"peak_usage_{event}"] for row in own]
            handles[f"Condition {event}"] = axes.bar(centres, peaks, 0.19, color=shades[place])
        handles["the limit"] = axes.axhline(1, color=style.INK, linestyle="--", linewidth=1)
        axes.set_xticks(range(len(own)), [str(row["beta"]) for row in own])
        title = f"{agent}, {own[0]['episodes']:,} episodes at n = {own[0]['n']:,}"
        style.dress(axes, "β", "worst count / its limit", title)
        axes.grid(axis="x", visible=False)
        axes.label_outer()
    style.add_legend(figure, handles, columns=len(handles))
