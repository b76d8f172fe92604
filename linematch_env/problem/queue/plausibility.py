"""Notice a log whose times or patience make no sense for its queue, as a wrong unit would."""

import numpy as np

from ...files.options import LEAVING
from ...files.seconds import DAY
from ...support.formatting import duration_text
from .log import Log

HARDLY = 0.01  # a share that is as good as none
SOME_ROWS = 10  # a shorter log may be a worked example, with any times


def warnings_on(log: Log, timeout: float, intervals: np.ndarray) -> list[str]:
    """Return what looks wrong. `intervals` are the seconds between arrivals."""
    intervals = np.sort(intervals)
    found: list[str] = []
    if log.data.times is not None:
        found += log.data.times.warnings
        if len(intervals) >= SOME_ROWS:
            flag = "--time-format" if log.data.times.has_own_unit else "--time-unit"
            found += _on_times(intervals, timeout, flag)
    if log.data.patience is not None and len(intervals):
        flag = "--leave-column" if LEAVING in log.data.patience_source else "--patience-unit"
        found += _on_patience(log.data.patience, timeout, intervals, flag)
    return found


def _chance_of_company(stays: np.ndarray, intervals: np.ndarray) -> float:
    """Return the chance that the next request comes within a stay. Equal times say nothing."""
    apart = intervals[intervals > 0]
    return float(np.searchsorted(apart, stays, "right").mean() / len(apart)) if len(apart) else 1.0


def _on_times(intervals: np.ndarray, timeout: float, flag: str) -> list[str]:
    if (span := intervals.sum()) < 1:
        return [f"The whole log lasts {duration_text(span)}. Check its --time-column and {flag}."]
    if np.mean(intervals <= timeout) <= HARDLY:
        return [
            f"Hardly any two requests ever wait together: they come {_median_text(intervals)} "
            f"apart, and the timeout is {duration_text(timeout)}. Check {flag} and --timeout."
        ]
    return []


def _on_patience(
    patience: np.ndarray, timeout: float, intervals: np.ndarray, flag: str
) -> list[str]:
    finite = patience[np.isfinite(patience)]
    if not len(finite):
        return ["Nobody gives up, as every patience is blank. Check the column."]
    median = f"the median patience is {_median_text(finite)}"
    if timeout < np.inf and np.mean(finite < timeout) <= HARDLY:
        return [
            f"Nobody gives up, or hardly anybody: {median}, and the timeout of "
            f"{duration_text(timeout)} comes first. Check {flag} and --timeout."
        ]
    if np.median(finite) > max(DAY / 2, intervals.sum()):
        return [f"Hardly anybody gives up: {median}, longer than the log. Check {flag}."]
    if _chance_of_company(finite, intervals) <= 2 * HARDLY and np.mean(intervals == 0) < 0.5:
        return [
            f"Nearly everybody who has a patience gives up before the next request comes: "
            f"{median}, and they come {_median_text(intervals)} apart. Check {flag}."
        ]
    return []


def _median_text(seconds: np.ndarray) -> str:
    return duration_text(float(np.median(seconds)))
