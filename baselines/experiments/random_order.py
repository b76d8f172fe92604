"""Theorem 2: in random order, no algorithm has a bounded ratio."""

from matplotlib.figure import Figure

from linematch_env.plots import style
from linematch_env.plots.results import RATIO_LABEL
from linematch_env.scoring.summary import Row

from .report import Report, Table, with_margin
from .run import LEARNED, Run, distinct, select

PATIENT = "threshold:c=0"  # matches only at no distance, until it is forced
AGENTS = ("greedy", "half-wait", "framework", "threshold", *LEARNED, PATIENT)
EPSILONS = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
N = 20

CLAIM = (
    "In random order every algorithm's ratio is unbounded. It cannot tell I₁ from I₂ in time, so "
    "it either pays on I₁, whose optimum is zero, or has a ratio of at least (½ − ε)/(12ε) on "
    "I₂, whose optimum is 2ε."
)
LIMITATIONS = (
    "A simulation can show how each of these agents fails: one episode with a cost on I₁ settles "
    "it for that agent. It cannot show that every algorithm fails; only the proof does."
)


def measure(run: Run) -> list[Row]:
    rows = []
    for epsilon in EPSILONS:
        for instance in ("i1", "i2"):
            played = run.play(AGENTS, f"{instance}:epsilon={epsilon}", N, run.pick(200, 10_000))
            rows += [{"instance": instance, "epsilon": epsilon} | row for row in played]
    return rows


def proven_ratio(epsilon: float) -> float:
    """Return the proof's least ratio on I₂ for an algorithm that never pays on I₁."""
    return (0.5 - epsilon) / (12 * epsilon)


def verdict(costs_on_i1: list[float], ratios_on_i2: list[float]) -> str:
    """Name the instances on which an agent fails, from its results as ε shrinks."""
    fails = {"I₁": max(costs_on_i1) > 0, "I₂": ratios_on_i2[-1] > 10 * ratios_on_i2[0]}
    return " and ".join(name for name, failed in fails.items() if failed) or "neither"


def report(rows: list[Row]) -> Report:
    shown, lines = (EPSILONS[1], EPSILONS[-1]), []
    for agent in distinct(rows, "agent"):
        own = [row for row in select(rows, agent=agent) if row["epsilon"] in shown]
        costs = [row["mean_cost"] for row in select(own, instance="i1")]
        ratios = [row["ratio"] for row in select(own, instance="i2")]
        cells = [*(f"{cost:.2g}" for cost in costs), *(with_margin(r, None) for r in ratios)]
        lines.append([agent, *cells, verdict(costs, ratios)])
    columns = [f"{name}, ε = {epsilon:g}" for name in ("I₁", "I₂") for epsilon in shown]
    caption = (
        f"at n = {N}, the mean cost on I₁ and the ratio on I₂. An agent fails on I₁ if it pays "
        "at all, and on I₂ if its ratio grows over tenfold."
    )
    table = Table(caption, ["agent", *columns, "fails on"], lines)
    return Report(CLAIM, [table], LIMITATIONS, rows, _draw(rows))


def _draw(rows: list[Row]) -> Figure:
    figure = style.new_figure(4.8, f"Random order, n = {N}: every agent fails on I₁ or on I₂")
    left, right = figure.subplots(1, 2, sharex=True)
    handles = {}
    for agent, look in style.looks_of(distinct(rows, "agent")).items():
        first, second = (select(rows, agent=agent, instance=name) for name in ("i1", "i2"))
        style.draw_curve(left, EPSILONS, [row["mean_cost"] for row in first], look)
        handles[agent] = style.draw_curve(right, EPSILONS, [row["ratio"] for row in second], look)
    (handles["least ratio if I₁ costs nothing"],) = right.plot(
        EPSILONS, [*map(proven_ratio, EPSILONS)], color=style.INK, linestyle=":"
    )
    style.dress(left, "ε, shrinking", "mean cost", "I₁: the optimum is zero")
    style.dress(right, "ε, shrinking", RATIO_LABEL, "I₂: the optimum is 2ε")
    least = EPSILONS[-1] / 100
    left.set_yscale("symlog", linthresh=least)  # a logarithmic axis that has a place for zero
    left.set(ylim=(-least / 2, 5), yticks=[0, 1e-6, 1e-4, 1e-2, 1])
    left.tick_params(axis="y", which="minor", left=False)
    style.log_scale(right, "y")
    style.log_scale(left, "x")
    left.invert_xaxis()
    style.add_legend(figure, handles, columns=4)
    return figure
