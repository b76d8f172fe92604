"""How far agents are from the best possible online policy, on cases small enough to solve."""

import numpy as np
from matplotlib.figure import Figure

from linematch_env.evaluation.agents import build_agents
from linematch_env.evaluation.episode_evaluator import play_all
from linematch_env.plots import style
from linematch_env.problem.env_ids import make_scenario
from linematch_env.scoring.statistics import mean_interval
from linematch_env.scoring.summary import Row

from ..limits.agent import Optimal
from .report import Report, Table
from .run import LEARNED, Run, distinct, select

AGENTS = (*LEARNED, "threshold", "framework")
FULL = {
    ("grid:points=32", 4): 100_000,
    ("grid:points=24", 8): 100_000,
    ("grid:points=16", 20): 40_000,
    ("grid:points=14", 100): 20_000,
    ("point-masses", 20): 40_000,
}
QUICK = {("grid:points=16", 4): 2000, ("grid:points=12", 8): 2000, ("point-masses", 20): 1000}

CLAIM = (
    "No online policy has a lower expected cost than `optimal`, which knows the distribution. "
    "An agent's gap to it, unlike its gap to the offline optimum, is room for improvement."
)
LIMITATIONS = (
    "A simulation can show the gap on these small cases, where the expected cost of `optimal` is "
    "exact. It cannot show the gap at large n or on continuous distributions. These agents are "
    "not told the distribution, so part of their gap is the price of not knowing it."
)


def measure(run: Run) -> list[Row]:
    rows = []
    for (arrivals, n), episodes in run.pick(QUICK, FULL).items():
        scenario = make_scenario(n=n, arrivals=arrivals)
        least = Optimal(scenario.problem, scenario.distribution).expected_cost
        agents = build_agents(run.admit(AGENTS), scenario)
        optima, scores = play_all(scenario, agents, episodes, run.seed)
        case = {"arrivals": arrivals, "n": n, "episodes": episodes}
        case |= {"mean_opt": float(optima.mean()), "optimal_cost": least}
        for agent, each in scores.items():
            gaps = each.costs / least - 1
            rows.append(
                case
                | {"agent": agent, "mean_cost": float(each.costs.mean())}
                | {"gap": float(gaps.mean()), "gap_ci": mean_interval(gaps)}
            )
    return rows


def report(rows: list[Row]) -> Report:
    agents, lines = distinct(rows, "agent"), []
    for case in select(rows, agent=agents[0]):
        own = select(rows, arrivals=case["arrivals"], n=case["n"])
        ratio = f"{case['optimal_cost'] / case['mean_opt']:.2f}"
        gaps = [f"{100 * row['gap']:.1f} ± {100 * _margin(row):.1f}" for row in own]
        lines.append([case["arrivals"], str(case["n"]), ratio, *gaps])
    caption = "the ratio of `optimal`, and each agent's extra cost in %, with its 95% interval."
    table = Table(caption, ["arrivals", "n", "optimal", *agents], lines)
    return Report(CLAIM, [table], LIMITATIONS, rows, _draw(rows))


def _margin(row: Row) -> float:
    return row["gap_ci"][1] - row["gap"]


def _draw(rows: list[Row]) -> Figure:
    figure = style.new_figure(4.4, "Extra cost over the best possible online policy")
    axes, handles = figure.subplots(), {}
    looks = style.looks_of(distinct(rows, "agent"))
    width = 0.84 / len(looks)
    for place, (agent, look) in enumerate(looks.items()):
        own = select(rows, agent=agent)
        centres = np.arange(len(own)) + width * (place - (len(looks) - 1) / 2)
        gaps, margins = [100 * row["gap"] for row in own], [100 * _margin(row) for row in own]
        handles[agent] = bars = axes.bar(centres, gaps, width, color=look.colour, yerr=margins)
        axes.bar_label(bars, [f"{round(gap)}" for gap in gaps], padding=2, fontsize=9)
    axes.set_xticks(range(len(own)), [f"{row['arrivals']}\nn = {row['n']}" for row in own])
    style.dress(axes, "arrivals and number of requests", "extra cost over optimal (%)")
    axes.grid(axis="x", visible=False)
    axes.margins(y=0.08)
    style.add_legend(figure, handles)
    return figure
