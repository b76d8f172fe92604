"""From a queue's scores to its columns: waits, distances and losses, also by band and group."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...problem.metrics import Metric
from ...problem.queue.scenario import QueueScenario
from ...problem.restrictions import GROUP, NO_CODE
from ...problem.scenario import Scenario
from ...support.errors import LineMatchError, as_floats
from ...support.formatting import number
from ..summary import Entry, Row, Summary
from . import intervals
from .audit import QueueScores, averaged, merge

BAND_EDGES = (0.05, 0.25, 0.75, 0.95)  # the ends are narrow, as they suffer most
RING_EDGES = (0.5, 0.75, 0.95)
MOST_GROUPS = 100  # the others are reported together
MEASURES = [f"{kind}_{of}" for of in ("wait", "distance") for kind in ("mean", "median", "p95")]
MEASURES += ["max_distance", "lost_share"]


def check_bands(bands: Any) -> np.ndarray | None:
    if bands is None:
        return None
    edges = as_floats(bands, "bands")
    if edges.ndim != 1 or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise LineMatchError(f"bands must be rising numbers, such as 1200,1500,1800, not {bands}.")
    return edges


class Fates(NamedTuple):
    """What became of each request, in any variant. The fields are those of `QueueScores`."""

    waits: np.ndarray
    distances: np.ndarray
    is_lost: np.ndarray
    places: np.ndarray
    sides: np.ndarray


def fates_in(scores: QueueScores) -> Fates:
    return Fates(*(getattr(scores, name) for name in Fates._fields))


def measures_of(scores: Fates, which: np.ndarray | slice = slice(None)) -> Row:
    """Waits are those of all requests, the lost ones too."""
    waits, distances, is_lost = scores.waits[which], scores.distances[which], scores.is_lost[which]
    figures: list[float | None] = []
    matched = distances[~np.isnan(distances)]
    for values in (waits, matched):
        is_any = len(values) > 0
        own = [values.mean(), *np.quantile(values, [0.5, 0.95])] if is_any else [None] * 3
        figures += [float(x) if is_any else None for x in own]  # type: ignore[arg-type]
    figures += [float(matched.max()) if len(matched) else None, float(is_lost.mean())]
    return dict(zip(MEASURES, figures, strict=True))


def _positions(metric: Metric, places: np.ndarray) -> np.ndarray:
    """Off the line, the distance from the most central of some requests."""
    sample = places[:: len(places) // 200 + 1]
    between = metric.between(sample[:, None], sample)
    farthest = between[between < np.inf].max(initial=0.0)  # stands for a pair that is forbidden
    centre = sample[np.minimum(between, farthest).sum(axis=1).argmin()]
    distances = metric.between(places, centre)
    return np.where(distances < np.inf, distances, farthest)


def bands_of(scenario: Scenario, scores: Fates, edges: np.ndarray | None) -> list[Row]:
    """Return the figures of each band of location, and then of each side."""
    problem, side_names = scenario.problem, scenario.side_names
    places = scores.places[:, : problem.metric.dim]
    positions = places[:, 0] if problem.on_line else _positions(problem.metric, places)
    if edges is None:
        exact = np.quantile(positions, BAND_EDGES if problem.on_line else RING_EDGES)
        digits = 2 - int(np.floor(np.log10(exact[-1] - exact[0] or 1)))
        edges = np.unique(exact.round(digits)) if exact[-1] > exact[0] else exact[:0]
    ends, which = [None, *edges.tolist(), None], np.searchsorted(edges, positions, side="right")
    parts: list[tuple[Row, np.ndarray]] = [
        ({"band": _label(low, high, problem.on_line), "low": low, "high": high}, which == index)
        for index, (low, high) in enumerate(pairwise(ends))
    ]
    for side in range(2 * problem.bipartite):
        band: Row = {"band": f"side {side}", "low": None, "high": None}
        band |= {"name": side_names[side]} if side_names else {}
        parts.append((band, scores.sides == side))
    return [
        band | {"share": float(is_in.mean())} | measures_of(scores, is_in)
        for band, is_in in parts
        if is_in.any()
    ]


def _label(low: float | None, high: float | None, on_line: bool) -> str:
    if low is None and high is None:
        return "all"
    text = f"{number(low)} to {number(high)}"
    if low is None or high is None:
        text = f"under {number(high)}" if low is None else f"from {number(low)}"
    return text if on_line else f"{text} off centre"


def _members_of_groups(
    scenario: QueueScenario, scores: QueueScores
) -> list[tuple[str, np.ndarray]]:
    """Return each group's name and which requests are in it, the largest first."""
    names = scenario.group_names
    if not names:
        return []
    codes = scores.places[:, scenario.problem.metric.dim + GROUP]
    distinct, counts = np.unique(codes, return_counts=True)
    largest = distinct[np.argsort(-counts, kind="stable")][:MOST_GROUPS].tolist()
    groups = [("(none)" if code == NO_CODE else names[code], codes == code) for code in largest]
    if len(distinct) > MOST_GROUPS:
        groups.append((f"({len(distinct) - MOST_GROUPS:,} others)", ~np.isin(codes, largest)))
    return groups


def _group_row(
    name: str,
    is_in: np.ndarray,
    n: int,
    mean: QueueScores,
    pooled: QueueScores,
    optimum: QueueScores | None,
) -> Row:
    """Groups never meet, so the optimum's cost within one is that group's own optimum.

    `mean` and `pooled` hold an entry's training seeds averaged, and one after another.
    """
    cost = float(mean.costs[is_in].mean())
    least = None if optimum is None else float(optimum.costs[is_in].mean())
    row: Row = {"group": name, "requests": int(is_in.sum()), "share": float(is_in.mean())}
    row |= {"mean_cost": n * cost, "ratio": cost / least if least else None}
    return row | measures_of(fates_in(pooled), np.resize(is_in, len(pooled.costs)))


def summarise(
    scenario: QueueScenario,
    entries: Sequence[Entry[QueueScores]],
    optimum: QueueScores | None,
    edges: np.ndarray | None,
) -> Summary:
    """Return the rows of a queue's table. Costs are given for each n requests, as if episodes."""
    problem, first = scenario.problem, entries[0].scores[0]
    n, count, groups = problem.n, len(first.costs), _members_of_groups(scenario, first)
    means = {entry.label: averaged(entry.scores) for entry in entries}
    paired, rows = intervals.against_best(n, means), []
    for entry in entries:
        mean, pooled = means[entry.label], merge(entry.scores)
        row: Row = {"agent": entry.label, "n": n, "episodes": count // n}
        row |= intervals.cost_columns(n, mean, optimum) | measures_of(fates_in(pooled))
        row |= {
            "forced_share": 0.0,
            "wait_cost": problem.wait_cost,
            "tick": entry.tick,
            "spec": entry.spec,
            "bands": bands_of(scenario, fates_in(pooled), edges),
            "knows_distribution": entry.is_starred,
        }
        row |= paired[entry.label] | intervals.interval_columns(n, mean) | {"requests": count}
        if groups:
            row["groups"] = [_group_row(*group, n, mean, pooled, optimum) for group in groups]
        rows.append(row)
    return Summary(
        rows,
        [intervals.figures_of(n, entry.scores) for entry in entries],
        [[_by_episode(each.costs, n) for each in entry.scores] for entry in entries],
        _by_episode(np.full(count, np.nan) if optimum is None else optimum.costs, n),
    )


def _by_episode(costs: np.ndarray, n: int) -> np.ndarray:
    """Sum each n requests' costs. A log's spare rows are shared among the episodes."""
    parts = np.array_split(costs, len(costs) // n)
    return np.array([part.sum() for part in parts]) * (len(parts) * n / len(costs))
