"""Recording which rows of data an agent was fitted to, and recognising them again.

The record holds digests only. They are of short runs of rows too, so that the rows are found in a
file that has since grown, or been cut.
"""

import hashlib
from typing import Any

import numpy as np

from .base import Arrivals

RUN = 8  # consecutive values in a mark
MARKS = 256


def _digest(values: np.ndarray) -> str:
    return hashlib.sha256(np.ascontiguousarray(values).tobytes()).hexdigest()[:32]


def _marks(locations: np.ndarray) -> np.ndarray:
    """Hash each run of rows, by their first coordinate."""
    bits = np.ascontiguousarray(locations.reshape(len(locations), -1)[:, 0]).view(np.uint64)
    marks = np.zeros(max(len(bits) - RUN + 1, 0), np.uint64)
    for offset in range(RUN if len(marks) else 0):
        marks = (marks ^ bits[offset : offset + len(marks)]) * np.uint64(0x9E3779B97F4A7C15)
        marks ^= marks >> np.uint64(32)
    return marks


def describe_rows(whole: Arrivals, used: Arrivals) -> dict[str, Any] | None:
    """Describe `used`, the first rows of `whole`. Arrivals that are no data give None."""
    if whole.locations is None or used.locations is None:
        return None
    marks = _marks(used.locations)
    record = {
        "rows": len(whole.locations),
        "trained_on": len(used.locations),
        "in_order": used.is_ordered,
        "digest": _digest(whole.locations),
        "sorted_digest": _digest(np.sort(whole.locations, axis=None)),
        "marks": [f"{x:x}" for x in marks[:: len(marks) // MARKS + 1].tolist()],
    }
    if whole.restrictions is not None:
        record["restrictions"] = _digest(whole.restrictions.columns)
    return record


def rows_seen(metadata: dict[str, Any], arrivals: Arrivals) -> int:
    """Count the rows that `arrivals` plays, up to the last that a run with this metadata saw."""
    if arrivals.locations is None:
        return 0
    count = len(arrivals.locations)
    if "data" not in metadata:  # format 1 kept only the file's name
        return count * (metadata.get("arrivals") == (arrivals.earlier or arrivals).name)
    if (record := metadata["data"]) is None:
        return 0
    whole, first = arrivals.locations, 0
    if arrivals.earlier is not None and arrivals.earlier.locations is not None:
        first = len(arrivals.earlier.locations)
        whole = np.concatenate([arrivals.earlier.locations, whole])
    if _digest(whole) == record["digest"]:
        return max(record["trained_on"] - first, 0)
    if _digest(np.sort(whole, axis=None)) == record["sorted_digest"]:
        return count  # the same rows in another order, so any of them may have been seen
    marks = np.array([int(each, 16) for each in record["marks"]], np.uint64)
    found = np.flatnonzero(np.isin(_marks(arrivals.locations), marks))
    # The rows of training went on for less than the step between two marks.
    return min(found[-1] + record["trained_on"] // MARKS + 1 + RUN, count) if len(found) else 0
