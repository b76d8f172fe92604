"""Stop at a log whose times or patience make no sense for its queue, as a wrong unit would."""

import numpy as np

from ...files.options import question
from ...files.seconds import DAY
from ...support.errors import LineMatchError
from ...support.formatting import duration_text
from .log import Log

HARDLY = 0.01  # a share that is as good as none
SOME_ROWS = 10  # a shorter log may be a worked example, with any times


def check_is_plausible(log: Log, timeout: float, intervals: np.ndarray) -> None:
    """Raise if something looks wrong. `intervals` are the seconds between arrivals."""
    data, intervals = log.data, np.sort(intervals)
    if data.times is not None and len(intervals) >= SOME_ROWS and "pace" not in data.as_is:
        flag = "--time-format" if data.times.has_own_unit else "--time-unit"
        if doubt := _doubt_on_times(intervals, timeout):
            raise LineMatchError(question("pace", f"{doubt} Check its --time-column and {flag}."))
    # A patience whose unit is known is played, whatever comes of it.
    if data.patience is not None and data.patience_lacks_unit and len(intervals):
        stays = data.patience if data.outcomes is None else data.outcomes.stays
        if doubt := _doubt_on_patience(stays[np.isfinite(stays) & (stays > 0)], timeout, intervals):
            raise LineMatchError(
                f"{doubt} That is from {data.patience_source}. Give its --patience-unit, such as "
                "ms or min; or s, if it does count seconds."
            )


def _chance_of_company(stays: np.ndarray, intervals: np.ndarray) -> float:
    """Return the chance that the next request comes within a stay. Equal times say nothing."""
    apart = intervals[intervals > 0]
    return float(np.searchsorted(apart, stays, "right").mean() / len(apart)) if len(apart) else 1.0


def _doubt_on_times(intervals: np.ndarray, timeout: float) -> str | None:
    if (span := intervals.sum()) < 1:
        return f"The whole log lasts {duration_text(span)}."
    if np.mean(intervals <= timeout) <= HARDLY:
        return (
            f"Hardly any two requests of the log would wait together: they come "
            f"{_median_text(intervals)} apart, and the --timeout is {duration_text(timeout)}."
        )
    return None


def _doubt_on_patience(finite: np.ndarray, timeout: float, intervals: np.ndarray) -> str | None:
    if not finite.any():
        return None
    median = f"the median patience is {_median_text(finite)}"
    if timeout < np.inf and np.mean(finite < timeout) <= HARDLY:
        return (
            f"Nobody would give up, or hardly anybody: {median}, and the timeout of "
            f"{duration_text(timeout)} comes first."
        )
    if np.median(finite) > max(DAY / 2, intervals.sum()):
        return f"Hardly anybody would give up: {median}, longer than the log."
    if _chance_of_company(finite, intervals) <= 2 * HARDLY and np.mean(intervals == 0) < 0.5:
        return (
            f"Nearly everybody who has a patience would give up before the next request comes: "
            f"{median}, and they come {_median_text(intervals)} apart."
        )
    return None


def _median_text(seconds: np.ndarray) -> str:
    return duration_text(float(np.median(seconds)))
