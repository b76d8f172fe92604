"""One row for several agents that were trained alike, with different seeds.

The row's figures are means over those agents. Their intervals combine two independent errors: that
of the scored instances, and that of having trained only a few agents.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..scoring.statistics import Interval, mean_interval, paired_columns
from ..scoring.summary import Figures, Row
from ..support.formatting import number
from ..support.notes import Remark


class TrainingSeeds(tuple[Any, ...]):
    """Several built agents under one label."""


def members_of(label: str, agent: Any) -> dict[str, Any]:
    """Return the agents behind a label, under the names that notes and errors give them."""
    if not isinstance(agent, TrainingSeeds):
        return {label: agent}
    return {f"{label}[{index}]": agent for index, agent in enumerate(agent)}


def all_members(agents: Mapping[str, Any]) -> dict[str, Any]:
    return {name: agent for x in agents.items() for name, agent in members_of(*x).items()}


def _margin(figures: list[float]) -> float:
    interval = mean_interval(np.array(figures))
    return 0.0 if interval is None else (interval[1] - interval[0]) / 2


def _widened(interval: Interval, centre: float, margin: float, least: float) -> Interval:
    low, high = (math.hypot(end - centre, margin) for end in interval)
    return max(centre - low, min(least, centre)), centre + high


def add_spread(rows: list[Row], figures: Sequence[Figures]) -> list[str]:
    """Widen the intervals of one table's rows by their seeds' spread. Return notes on that."""
    if all(len(own["mean_cost"]) == 1 for own in figures):
        return []
    best = min(range(len(rows)), key=lambda index: rows[index]["mean_cost"])
    notes: list[str] = []
    margins = [_margin(own["mean_cost"]) for own in figures]
    for index, (row, own, margin) in enumerate(zip(rows, figures, margins, strict=True)):
        row["training_seeds"] = len(own["mean_cost"])
        for column, values in own.items():
            if interval := row.get(f"{column}_ci"):
                row[f"{column}_ci"] = _widened(interval, row[column], _margin(values), 0)
        if row["ratio_ci"] and margin:
            row["ratio_ci"] = _widened(row["ratio_ci"], row["ratio"], margin / row["mean_opt"], 1)
        if row["extra_cost_ci"] and index != best:
            both = math.hypot(margin, margins[best])
            wider = _widened(row["extra_cost_ci"], row["extra_cost"], both, -math.inf)
            row |= paired_columns(row["extra_cost"], wider)
        if row["training_seeds"] > 1:
            name, unit = ("ratios", row["mean_opt"]) if row["ratio"] else ("costs", 1)
            figures_text = ", ".join(number(cost / unit) for cost in own["mean_cost"])
            notes.append(
                Remark(
                    f"{row['agent']} is the mean of {row['training_seeds']} training seeds, whose "
                    f"{name} are {figures_text}. Its intervals include their spread."
                )
            )
    return notes
