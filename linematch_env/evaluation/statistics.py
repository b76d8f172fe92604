"""From episodes' costs to rows of results."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .audit import Scores, wait_bin

Interval = tuple[float, float]
Row = dict[str, Any]


def mean_interval(values: np.ndarray) -> Interval | None:
    """Return Student's 95% interval for the mean. One value gives none."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    unit = np.abs(values).max() or 1.0  # squares of huge or tiny costs would leave float64
    error = (values / unit).std(ddof=1) * unit / np.sqrt(len(values))
    margin = stdtrit(len(values) - 1, 0.975) * error
    return float(values.mean() - margin), float(values.mean() + margin)


def ratio_of_means(costs: np.ndarray, optima: np.ndarray) -> tuple[float | None, Interval | None]:
    """Return mean cost over mean optimum, with a 95% interval by the delta method."""
    if not optima.mean() > 0:
        return None, None
    ratio = float(costs.mean() / optima.mean())
    spread = mean_interval((costs - ratio * optima) / optima.mean())
    if spread is None:
        return ratio, None
    return ratio, (min(max(ratio + spread[0], 1.0), ratio), max(ratio + spread[1], ratio))


def ratio_columns(name: str, n: int, costs: np.ndarray, optima: np.ndarray) -> Row:
    ratio, interval = ratio_of_means(costs, optima)
    return {
        "agent": name,
        "n": n,
        "episodes": len(optima),
        "mean_cost": float(costs.mean()),
        "mean_opt": None if np.isnan(optima).any() else float(optima.mean()),
        "ratio": ratio,
        "ratio_ci": interval,
    }


def summarise(name: str, n: int, scores: Scores, optima: np.ndarray, knows: bool) -> Row:
    """Return an agent's row, without the columns that depend on the other agents."""
    requests = len(optima) * n
    # Half of all requests are matched on arrival, so 95% of requests is 90% of the others.
    percentile = np.searchsorted(10 * np.cumsum(scores.wait_counts), 9 * (requests // 2))
    return ratio_columns(name, n, scores.costs, optima) | {
        "mean_distance": float(2 * scores.distance / requests),
        "mean_wait": scores.waited / requests,
        "p95_wait": int(percentile) * wait_bin(n),
        "forced_share": 2 * scores.forced / requests,
        "knows_distribution": knows,
    }


def against_best(costs: Mapping[str, np.ndarray]) -> dict[str, Row]:
    """Compare each agent with the cheapest, episode by episode."""
    best = min(costs, key=lambda name: costs[name].mean())
    columns = {}
    for name, own in costs.items():
        interval = mean_interval(own - costs[best])
        columns[name] = {
            "extra_cost": float((own - costs[best]).mean()),
            "extra_cost_ci": interval,
            "differs_from_best": None if interval is None else interval[0] > 0,
        }
    return columns


def repairs(name: str, n: int, scores: Scores) -> str:
    share = 100 * scores.overridden / getattr(scores, "turns", n * len(scores.costs))
    count = f"{scores.overridden:,} illegal actions of {name} were repaired."
    return f"{count} That is {share:.3g}% of its actions."
