"""The lower bound on the offline optimum: E[OPT] ≥ ½ E[max − min]."""

import numpy as np
from matplotlib.figure import Figure

from linematch_env.optima.paper import optimal_costs
from linematch_env.plots import style
from linematch_env.problem.env_ids import make_scenario
from linematch_env.scoring.statistics import mean_interval
from linematch_env.scoring.summary import Row
from linematch_env.support.randomness import Stream, generator
from linematch_env.toolkit import Distribution, Instances

from .report import Report, Table
from .run import Run, distinct, select

ARRIVALS = ("uniform", "normal", "clusters:width=0.1", "heavy-tail:alpha=4", "point-masses")
SIZES = (2, 4, 10, 30, 100, 1000)
TABULATED = (4, 10, 100, 1000)

CLAIM = "For every distribution on the line, E[OPT] ≥ ½ E[max − min]."
LIMITATIONS = (
    "A simulation can show that the bound holds on these distributions and is nearly tight, and "
    "that the offline optimum agrees with its integral. It cannot cover every distribution. "
    "Where the bound is tight, noise puts about half of the estimates just below it."
)


def measure(run: Run) -> list[Row]:
    episodes = run.pick(1000, 20_000)
    return [_measure_one(arrivals, n, episodes, run.seed) for arrivals in ARRIVALS for n in SIZES]


def exact_share(distribution: Distribution, n: int) -> float:
    """Return E[OPT] / E[max − min], by integrating over the points x of the line.

    The optimum pays for x if an odd number of requests lie to its left. The range covers x
    unless all lie on one side.
    """
    x = np.sinh(np.linspace(-12, 12, 200_001))  # fine near zero, and far into the tails
    below = distribution.cdf(x)
    odd, covered = (1 - (1 - 2 * below) ** n) / 2, 1 - below**n - (1 - below) ** n
    return float(np.trapezoid(odd, x) / np.trapezoid(covered, x))


def _measure_one(arrivals: str, n: int, episodes: int, seed: int) -> Row:
    scenario = make_scenario(n=n, arrivals=arrivals)
    distribution = scenario.distribution
    assert distribution is not None
    requests = distribution.sample(generator(seed, Stream.SCORED, n), episodes * n)
    instances = Instances(requests.reshape(episodes, n, 1), np.zeros((episodes, 0), np.int8))
    optima = optimal_costs(scenario.problem, instances)
    spreads = np.ptp(instances.requests[:, :, 0], axis=1)
    share = float(optima.mean() / spreads.mean())
    return {
        "arrivals": arrivals,
        "n": n,
        "episodes": episodes,
        "mean_opt": float(optima.mean()),
        "mean_spread": float(spreads.mean()),
        "share": share,
        "share_ci": mean_interval(share + (optima - share * spreads) / spreads.mean()),
        "exact_share": exact_share(distribution, n),
    }


def report(rows: list[Row]) -> Report:
    lines = []
    for arrivals in ARRIVALS:
        own = [row for row in select(rows, arrivals=arrivals) if row["n"] in TABULATED]
        lines.append([arrivals, *(f"{r['share']:.3f} ({r['exact_share']:.3f})" for r in own)])
    margin = max(row["share_ci"][1] - row["share"] for row in rows)
    caption = (
        f"E[OPT] / E[max − min] by n, simulated to within ±{margin:.3f} (95%), and in brackets "
        "by numerical integration."
    )
    table = Table(caption, ["arrivals", *(f"{n:,}" for n in TABULATED)], lines)
    return Report(CLAIM, [table], LIMITATIONS, rows, _draw(rows))


def _draw(rows: list[Row]) -> Figure:
    figure = style.new_figure(4.4, "The optimum is at least half the range of the requests")
    axes, handles = figure.subplots(), {}
    names = distinct(rows, "arrivals")
    for arrivals, colour, marker in zip(names, style.COLOURS, style.MARKERS, strict=False):
        own = select(rows, arrivals=arrivals)
        sizes, shares, intervals = ([row[key] for row in own] for key in ("n", "share", "share_ci"))
        axes.plot(sizes, [row["exact_share"] for row in own], color=colour, linewidth=1)
        look = style.Look(colour, marker, "none")
        handles[arrivals] = style.draw_curve(axes, sizes, shares, look, intervals)
    handles["the bound, ½"] = axes.axhline(0.5, color=style.INK, linestyle="--", linewidth=1)
    style.dress(axes, "requests n", "E[OPT] / E[max − min]", "markers simulated, lines integrated")
    style.log_scale(axes, "x")
    style.add_legend(figure, handles, columns=3)
    return figure
