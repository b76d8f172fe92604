"""From a queue's scores to its columns: waits, distances and losses, in all and by band."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ...problem.metrics import Metric
from ...problem.queue.definition import QueueProblem
from ...support.errors import LineMatchError, as_floats
from ...support.formatting import number
from ..summary import Entry, Row, Summary
from . import intervals
from .audit import QueueScores, averaged, merge

BAND_EDGES = (0.05, 0.25, 0.75, 0.95)  # the ends are narrow, as they suffer most
RING_EDGES = (0.5, 0.75, 0.95)
MEASURES = [f"{kind}_{of}" for of in ("wait", "distance") for kind in ("mean", "median", "p95")]
MEASURES += ["max_distance", "lost_share"]


def check_bands(bands: Any) -> np.ndarray | None:
    if bands is None:
        return None
    edges = as_floats(bands, "bands")
    if edges.ndim != 1 or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise LineMatchError(f"bands must be rising numbers, such as 1200,1500,1800, not {bands}.")
    return edges


def _measures(scores: QueueScores, which: np.ndarray | slice = slice(None)) -> Row:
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
    centre = sample[metric.between(sample[:, None], sample).sum(axis=1).argmin()]
    return metric.between(places, centre)


def _bands(problem: QueueProblem, scores: QueueScores, edges: np.ndarray | None) -> list[Row]:
    places = scores.places
    positions = places[:, 0] if problem.on_line else _positions(problem.metric, places)
    if edges is None:
        exact = np.quantile(positions, BAND_EDGES if problem.on_line else RING_EDGES)
        digits = 2 - int(np.floor(np.log10(exact[-1] - exact[0] or 1)))
        edges = np.unique(exact.round(digits)) if exact[-1] > exact[0] else exact[:0]
    ends, which = [None, *edges.tolist(), None], np.searchsorted(edges, positions, side="right")
    groups: list[tuple[Row, np.ndarray]] = [
        ({"band": _label(low, high, problem.on_line), "low": low, "high": high}, which == index)
        for index, (low, high) in enumerate(pairwise(ends))
    ]
    for side in range(2 * problem.bipartite):
        groups.append(({"band": f"side {side}", "low": None, "high": None}, scores.sides == side))
    return [
        band | {"share": float(is_in.mean())} | _measures(scores, is_in)
        for band, is_in in groups
        if is_in.any()
    ]


def _label(low: float | None, high: float | None, on_line: bool) -> str:
    if low is None and high is None:
        return "all"
    text = f"{number(low)} to {number(high)}"
    if low is None or high is None:
        text = f"under {number(high)}" if low is None else f"from {number(low)}"
    return text if on_line else f"{text} off centre"


def summarise(
    problem: QueueProblem,
    entries: Sequence[Entry[QueueScores]],
    optimum: QueueScores | None,
    edges: np.ndarray | None,
) -> Summary:
    """Return the rows of a queue's table. Costs are given for each n requests, as if episodes."""
    n, count = problem.n, len(entries[0].scores[0].costs)
    means = {entry.label: averaged(entry.scores) for entry in entries}
    paired, rows = intervals.against_best(n, means), []
    for entry in entries:
        mean, pooled = means[entry.label], merge(entry.scores)
        row: Row = {"agent": entry.label, "n": n, "episodes": count // n}
        row |= intervals.cost_columns(n, mean, optimum) | _measures(pooled)
        row |= {
            "forced_share": 0.0,
            "wait_cost": problem.wait_cost,
            "tick": entry.tick,
            "spec": entry.spec,
            "bands": _bands(problem, pooled, edges),
            "knows_distribution": entry.is_starred,
        }
        row |= paired[entry.label] | intervals.interval_columns(n, mean) | {"requests": count}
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
