"""From episodes' costs to rows of results."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..problem.arrivals.base import Arrivals
from ..problem.arrivals.inspection import likeness
from ..problem.scenario import Scenario
from .audit import Scores, merge, wait_bin
from .summary import Entry, Row, Summary

Interval = tuple[float, float]
RARER, EASIER = 2.5, 2.0  # times as far from the mean as the most extreme optimum that was seen
FEW_EPISODES, FEW_WINDOWS = 5, 10
MIX_NOTE = "A few episodes of this mix outweigh the rest, so the intervals are too narrow."


def mean_interval(values: np.ndarray) -> Interval | None:
    """Return Student's 95% interval for the mean. One value gives none."""
    from scipy.special import stdtrit

    if len(values) < 2:
        return None
    unit = np.abs(values).max() or 1.0  # squares of huge or tiny costs would leave float64
    error = (values / unit).std(ddof=1) * unit / np.sqrt(len(values))
    margin = stdtrit(len(values) - 1, 0.975) * error
    return float(values.mean() - margin), float(values.mean() + margin)


def delta_interval(costs: np.ndarray, optima: np.ndarray) -> Interval:
    """Return the delta method's 95% interval for the ratio of two means."""
    ratio = costs.mean() / optima.mean()
    low, high = mean_interval((costs - ratio * optima) / optima.mean()) or (0, 0)
    return float(ratio + low), float(ratio + high)


def ratio_of_means(costs: np.ndarray, optima: np.ndarray) -> tuple[float | None, Interval | None]:
    """Return mean cost over mean optimum, with a 95% interval.

    A few rare episodes often decide the true ratio, and a sample that lacks them looks steadier
    than it is. So the interval also holds whatever one more extreme episode would make of it.
    """
    cost, optimum = costs.mean(), optima.mean()
    if not optimum > 0:
        return None, None
    ratio = float(cost / optimum)
    if len(costs) < 2:
        return ratio, None
    outlier = RARER * (optima.max() - optimum)  # which the agent and the optimum both pay for
    unseen = [
        (cost + outlier, optimum + outlier),
        (cost, max(optimum - EASIER * (optimum - optima.min()), 0)),
        (cost + (costs - ratio * optima).max(), optimum),
    ]
    ends = [delta_interval(np.r_[costs, own], np.r_[optima, best]) for own, best in unseen]
    ends.append(delta_interval(costs, optima))
    return ratio, (min(max(float(np.min(ends)), 1.0), ratio), max(float(np.max(ends)), ratio))


def margin_of(ratio: float, interval: Interval) -> float:
    """Return the longer arm of an interval."""
    return max(interval[1] - ratio, ratio - interval[0])


def interval_warnings(
    arrivals: Arrivals, optima: np.ndarray, costs: Mapping[str, np.ndarray]
) -> list[str]:
    """Say why the intervals may be too narrow."""
    count, are_windows = len(optima), arrivals.is_ordered and arrivals.locations is not None
    if count < 2:
        return []
    notes, is_fixed = [], np.isnan(optima).any() or _is_constant(optima)
    if count < (FEW_WINDOWS if are_windows else FEW_EPISODES):
        remedy = (
            "Use a longer file. A smaller --n gives more too, but is another problem."
            if are_windows
            else "Raise --episodes."
        )
        notes.append(f"{count} episodes are too few for intervals to be trusted. {remedy}")
    elif are_windows and any(map(_is_correlated, [optima, *costs.values()])):
        notes.append("Neighbouring windows cost alike, so the intervals are too narrow.")
    if arrivals.is_mix:
        notes.append(MIX_NOTE)
    if is_fixed and (names := [name for name, own in costs.items() if _is_constant(own)]):
        notes.append(
            f"Every episode cost the same for {', '.join(names)}, so the interval shows nothing "
            "of rarer ones."
        )
    return notes


def _is_constant(values: np.ndarray) -> bool:
    return bool(np.ptp(values) <= 1e-9 * values.max())


def _is_correlated(values: np.ndarray) -> bool:
    return not np.isnan(values).any() and likeness(values) > max(2.3 / np.sqrt(len(values)), 0.15)


def summarise(
    scenario: Scenario,
    entries: Sequence[Entry[Scores]],
    optima: np.ndarray,
    bands: np.ndarray | None,
) -> Summary:
    """Return the rows of a table of the paper's game, which has no bands."""
    problem = scenario.problem
    costs = {entry.label: mean_costs(entry) for entry in entries}
    paired, rows = against_best(costs), []
    for label, scores, is_starred, *_ in entries:
        # Waits and distances are pooled over the training seeds, and the ratio is their mean's.
        row = agent_row(label, problem.n, merge(scores), np.tile(optima, len(scores)), is_starred)
        if len(scores) > 1:
            row |= ratio_columns(label, problem.n, costs[label], optima)
        rows.append(row | paired[label])
    episode_costs = [[each.costs for each in entry.scores] for entry in entries]
    figures = [{"mean_cost": [float(each.mean()) for each in own]} for own in episode_costs]
    return Summary(rows, list(figures), episode_costs, optima)


def mean_costs(entry: Entry[Scores]) -> np.ndarray:
    """Return the cost of each episode, averaged over an entry's training seeds."""
    return np.mean([each.costs for each in entry.scores], axis=0)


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


def agent_row(name: str, n: int, scores: Scores, optima: np.ndarray, knows: bool) -> Row:
    """Return an agent's row, without the columns that depend on the other agents."""
    requests = len(optima) * n
    # Half of all requests are matched on arrival, so 95% of requests is 90% of the others.
    percentile = np.searchsorted(10 * np.cumsum(scores.wait_counts), 9 * (requests // 2))
    return ratio_columns(name, n, scores.costs, optima) | {
        "mean_distance": float(2 * scores.distance / requests),
        **longest_distances(scores),
        "mean_wait": scores.waited / requests,
        "p95_wait": int(percentile) * wait_bin(n),
        "forced_share": 2 * scores.forced / requests,
        "knows_distribution": knows,
    }


def longest_distances(scores: Scores) -> Row:
    if not len(scores.lengths):  # a sweep keeps only the two figures
        return {"p95_distance": None, "max_distance": None}
    lengths, weights = scores.lengths[scores.lengths[:, 0].argsort()].T
    ranks = weights.cumsum() - 1
    p95 = np.interp(0.95 * ranks[-1], ranks, lengths)
    return {"p95_distance": float(p95), "max_distance": float(lengths[-1])}


def against_best(costs: Mapping[str, np.ndarray]) -> dict[str, Row]:
    """Compare each agent with the cheapest, episode by episode."""
    best = min(costs, key=lambda name: costs[name].mean())
    columns = {}
    for name, own in costs.items():
        extra = own - costs[best]
        columns[name] = paired_columns(float(extra.mean()), mean_interval(extra))
    return columns


def paired_columns(extra_cost: float, interval: Interval | None) -> Row:
    return {
        "extra_cost": extra_cost,
        "extra_cost_ci": interval,
        "differs_from_best": None if interval is None else interval[0] > 0,
    }


def repairs(name: str, overridden: int, actions: int) -> str:
    count = f"{overridden:,} illegal actions of {name} were repaired."
    return f"{count} That is {100 * overridden / actions:.3g}% of its actions."
