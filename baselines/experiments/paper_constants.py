"""The Framework with the printed constants, at the least n for which they give a phase."""

from linematch_env.evaluation.report import ratio_text
from linematch_env.plots.results import comparison_figure
from linematch_env.scoring.summary import Row
from linematch_env.support.formatting import number

from ..framework.schedule import PAPER_LEAST_N
from . import condition_counts
from .report import Report, Table
from .run import Run

AGENTS = ("framework:constants=paper", "framework-known:constants=paper", "framework")

CLAIM = (
    "With β = ⌊400 ln n⌋, Conditions 1 to 3 hold with high probability, and the Framework's "
    "ratio is O(log² n). The default β plays the same requests for comparison."
)
LIMITATIONS = (
    "One episode shows that the algorithm runs as printed, and the size of the constant inside "
    "O(log² n) at this n. It gives no interval, and says nothing of growth or of rare failures."
)


def measure(run: Run) -> list[Row]:
    return [condition_counts.play_and_count(agent, PAPER_LEAST_N, 1, run.seed) for agent in AGENTS]


def report(rows: list[Row]) -> Report:
    lines = [
        [
            *(row["agent"], f"{row['beta']:,}", str(row["phases"]), ratio_text(row)),
            *condition_counts.condition_cells(row),
        ]
        for row in rows
    ]
    caption = (
        f"on one episode of {rows[0]['n']:,} uniform requests with optimum "
        f"{number(rows[0]['mean_opt'])}, the ratio, {condition_counts.CAPTION}."
    )
    table = Table(caption, ["agent", "β", "ρ", "ratio", *condition_counts.HEADER], lines)
    figure = comparison_figure(rows, "The Framework with the printed constants, uniform arrivals")
    return Report(CLAIM, [table], LIMITATIONS, rows, figure)
