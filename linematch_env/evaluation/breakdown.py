"""Waits and gaps by band of location and over time, which a report draws."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..files.seconds import DAY
from ..problem.queue.clocks import Periodic
from ..problem.queue.scenario import QueueScenario
from ..problem.scenario import Scenario
from ..scoring.queue.summary import Fates, bands_of, measures_of
from ..scoring.summary import Row

PERIODS, LEAST_IN_A_PERIOD = 24, 50
MOMENTS = 100_000  # sampled in all runs together, to find how long each period was watched
# What the time of a period counts.
HOUR_OF_DAY, SECONDS, STEP = "hour of the day", "seconds", "step"


class Breakdown(NamedTuple):
    """One table's agents, and how each treats different requests.

    Attributes:
        scenario, agents: What was played, with the agents by label.
        bands: For each label, the figures of each band, as in a queue's column `bands`.
        periods: For each label, the same for each period that has any requests, with its `time`
            and its `rate` of arrivals.
        time_axis: What the time counts: HOUR_OF_DAY, SECONDS or STEP.
        period_length: In that unit.
        requests: How many each agent's figures rest on.
    """

    scenario: Scenario
    agents: dict[str, Any]
    bands: dict[str, list[Row]]
    periods: dict[str, list[Row]]
    time_axis: str
    period_length: float
    requests: int


def break_down(
    scenario: Scenario,
    agents: dict[str, Any],
    fates: dict[str, Fates],
    runs: Sequence[np.ndarray],
    edges: np.ndarray | None,
) -> Breakdown:
    """Each run holds the times at which its requests arrived: a queue's seconds, or else steps."""
    times, (moments, weights) = np.concatenate(runs), _moments_of(runs)
    axis = SECONDS if scenario.problem.is_queue else STEP
    if isinstance(scenario, QueueScenario) and _has_days(scenario, times):
        axis, bounds = HOUR_OF_DAY, np.arange(25.0)
        which, watched = (_hours(scenario, each) for each in (times, moments))
    else:
        count = min(max(len(times) // LEAST_IN_A_PERIOD, 1), PERIODS)
        bounds = np.linspace(times.min(), times.max(), count + 1)
        which, watched = (bounds[1:-1].searchsorted(each, "right") for each in (times, moments))
    # A log of a day and a half has some hours twice, so counts of requests would mislead.
    spans, length = np.bincount(watched, weights, len(bounds)), float(bounds[1] - bounds[0])
    traffic = {
        index: {
            "time": float(bounds[index] + length / 2),
            "rate": float(size / spans[index]) if spans[index] else None,
        }
        for index, size in zip(*np.unique(which, return_counts=True), strict=True)
    }
    periods = {
        label: [period | measures_of(own, which == index) for index, period in traffic.items()]
        for label, own in fates.items()
    }
    bands = {label: bands_of(scenario, own, edges) for label, own in fates.items()}
    return Breakdown(scenario, agents, bands, periods, axis, length, len(times))


def _moments_of(runs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Return evenly spaced times within each run, and the length of time that each stands for."""
    count = max(MOMENTS // len(runs), PERIODS)
    starts, spans = np.array([(run[0], run[-1] - run[0]) for run in runs]).T
    moments = starts[:, None] + spans[:, None] * (np.arange(count) + 0.5) / count
    return moments.ravel(), np.repeat(spans / count, count)


def _hours(scenario: QueueScenario, times: np.ndarray) -> np.ndarray:
    """Return the hour of the day of each time, in the log's own zone if it was given one."""
    read = scenario.log and scenario.log.data.times
    if not read or read.local_zone is None:
        return (times % DAY // 3600).astype(int)
    import pandas as pd

    return np.asarray(pd.to_datetime(times, unit="s", utc=True).tz_convert(read.local_zone).hour)


def _has_days(scenario: QueueScenario, times: np.ndarray) -> bool:
    """Whether the times tell the hour of the day, and cover enough days to be laid over another."""
    if scenario.has_own_times:
        return scenario.log is not None and scenario.log.shows_clock and np.ptp(times) >= DAY
    return isinstance(scenario.clock, Periodic) and scenario.clock.period == DAY
