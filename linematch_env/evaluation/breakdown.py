"""Waits and gaps by band of location and over time, which a report draws."""

from typing import Any, NamedTuple

import numpy as np

from ..files.seconds import DAY
from ..problem.queue.clocks import Periodic
from ..problem.queue.scenario import QueueScenario
from ..problem.scenario import Scenario
from ..scoring.queue.summary import Fates, bands_of, measures_of
from ..scoring.summary import Row

PERIODS, LEAST_IN_A_PERIOD = 24, 50
# What the time of a period counts.
HOUR_OF_DAY, SECONDS, STEP = "hour of the day", "seconds", "step"


class Breakdown(NamedTuple):
    """One table's agents, and how each treats different requests.

    Attributes:
        scenario, agents: What was played, with the agents by label.
        bands: For each label, the figures of each band, as in a queue's column `bands`.
        periods: For each label, the same for each period that has any requests, with its `time`.
        time_axis: What that counts: HOUR_OF_DAY, SECONDS or STEP.
        requests: How many each agent's figures rest on.
    """

    scenario: Scenario
    agents: dict[str, Any]
    bands: dict[str, list[Row]]
    periods: dict[str, list[Row]]
    time_axis: str
    requests: int


def break_down(
    scenario: Scenario,
    agents: dict[str, Any],
    fates: dict[str, Fates],
    times: np.ndarray,
    edges: np.ndarray | None,
) -> Breakdown:
    """`times` are those at which the requests arrived: a queue's seconds, or else steps."""
    axis = SECONDS if scenario.problem.is_queue else STEP
    if isinstance(scenario, QueueScenario) and _has_days(scenario, times):
        axis, which = HOUR_OF_DAY, _hours(scenario, times)
        middles = np.arange(24) + 0.5
    else:
        count = min(max(len(times) // LEAST_IN_A_PERIOD, 1), PERIODS)
        bounds = np.linspace(times.min(), times.max(), count + 1)
        which, middles = bounds[1:-1].searchsorted(times, "right"), (bounds[:-1] + bounds[1:]) / 2
    periods = {
        label: [
            {"time": float(middles[index]), "requests": int(size)}
            | measures_of(own, which == index)
            for index, size in zip(*np.unique(which, return_counts=True), strict=True)
        ]
        for label, own in fates.items()
    }
    bands = {label: bands_of(scenario, own, edges) for label, own in fates.items()}
    return Breakdown(scenario, agents, bands, periods, axis, len(times))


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
