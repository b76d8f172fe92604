"""From finished cells to the rows of one table."""

from dataclasses import dataclass, field

import numpy as np

from .. import __version__
from ..scoring.audit import Scores
from ..scoring.statistics import against_best, agent_row, interval_warnings, repairs
from ..scoring.summary import Row
from .cells import Cells
from .plan import GridPoint, Plan
from .tasks import Outcome

# Rows without figures still have the columns that programs rely on.
NO_FIGURES = dict.fromkeys(["mean_cost", "mean_opt", "ratio", "ratio_ci"])


@dataclass
class Results:
    """The rows of a finished sweep, with its notes and failures.

    Attributes:
        ran, reused: How many cells were computed, and how many were found in the output folder.
        rows: One for each agent at each grid point.
        failures, traces: A line and a traceback for each cell that failed.
    """

    title: str
    ran: int
    reused: int
    rows: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    traces: list[str] = field(default_factory=list)

    def fail(self, cell: str, outcome: Outcome) -> None:
        self.failures.append(f"{cell}: {outcome.error}")
        self.traces.append(outcome.trace)


def problem_title(row: Row) -> str:
    """Name a row's env, with whatever departs from its defaults."""
    parts = [row["env"], *(f"{key} {row[key]}" for key in ("sides", "metric", "dim") if row[key])]
    if row["wait_cost"]:
        parts.append(f"wait cost {row['wait_cost']:.12g}")
    return ", ".join(parts)


def gather(plan: Plan, cells: Cells) -> Results:
    """Tabulate the cells in the order of the sweep file."""
    results = Results(plan.title, cells.ran, cells.reused)
    for label, run in plan.runs.items():
        job = cells.training_job(run)
        if cells.outcome(job).status == "ok":
            folder = cells.store.run_folder(job.settings).relative_to(cells.store.out)
            results.notes.append(f"{label} is in {folder.as_posix()}.")
            if (release := job.settings["packages"]["linematch-env"]) != __version__:
                results.notes.append(f"{label} was trained by LineMatch {release}, and is reused.")
        else:
            results.fail(f"the training of {label}", cells.outcome(job))
    for point in plan.grid_points.values():
        _add_grid_point(results, point, cells)
    results.notes = list(dict.fromkeys(results.notes))
    return results


def _add_grid_point(results: Results, point: GridPoint, cells: Cells) -> None:
    columns, n = point.columns, point.columns["n"]
    place = f"{problem_title(columns)}, {columns['arrivals']}, n = {n:,}"
    results.notes += [f"{columns['arrivals']}: {note}" for note in point.notes]
    optima = np.full(columns["episodes"], np.nan)
    if point.optimum:
        solved = cells.outcome(cells.optimum_job(point))
        if solved.status == "ok":
            optima = np.array(solved.result["optima"])
        else:
            results.fail(f"the optimum of {place}", solved)

    outcomes = dict.fromkeys(point.agents, Outcome("failed", error="Its training failed."))
    for label in filter(cells.agent_specs.__contains__, point.agents):
        outcome = outcomes[label] = cells.outcome(cells.play_job(point, label))
        if outcome.status == "failed":
            results.fail(f"{label} on {place}", outcome)
        elif outcome.status == "unsupported":
            reason = str(outcome.error).removeprefix(f"Agent {label}: ")
            results.notes.append(f"n/a for {label}: {reason}")
    scores = {label: _scores(each) for label, each in outcomes.items() if each.status == "ok"}
    costs = {label: each.costs for label, each in scores.items()}
    paired = against_best(costs) if costs else {}
    results.notes += [
        f"{place}: {x}" for x in interval_warnings(point.scenario.arrivals, optima, costs)
    ]

    for label, outcome in outcomes.items():
        figures: Row = NO_FIGURES
        if label in scores:
            knows, tuned = outcome.result["knows_distribution"], outcome.result["tuned"]
            figures = agent_row(label, n, scores[label], optima, knows) | paired[label]
            figures |= outcome.result.get("distances", {})  # release 0.1.0 stored none
            if tuned:
                results.notes.append(f"{place}: {label} tuned itself to {tuned}")
            if overridden := scores[label].overridden:
                actions = n * len(scores[label].costs)
                results.notes.append(f"{place}: {repairs(label, overridden, actions)}")
        status = {"status": outcome.status, "error": outcome.error}
        results.rows.append({"agent": label} | columns | figures | status)


def _scores(outcome: Outcome) -> Scores:
    saved = outcome.result["scores"]
    return Scores(**saved | {key: np.array(saved[key]) for key in ("costs", "wait_counts")})
