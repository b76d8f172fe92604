"""Tell the totals and source lines below a table from its last rows."""

import re
from typing import Any

import numpy as np

from .cells import is_value
from .header import Row, usual_width

FEW_ROWS, SMALL = 10, 100
_TOTAL = (
    r"(?i:(grand |sub-?)?(total(s|e|es)?|totaal|sum(me|ma|a)?|gesamt(summe)?|average|avg|mean"
    r"|median|mittelwert|durchschnitt|moyenne|promedio|std ?dev|итого|всего|合计|合計))"
)
_SOURCE = r"(?i:sources?|notes?|quelle|generated|exported|updated|created|copyright|data)\b[^:]*: "
_KINDS = {
    "total": re.compile(rf"{_TOTAL}([:.]?$|: | [(a-z])|{_SOURCE}"),
    "total or name": re.compile(rf"{_TOTAL} |(?i:min(imum)?|max(imum)?|count|n|rows|sd|std):?$"),
}
_REMARK = re.compile(r"[#*©(]|-{3}|={3}|[^\W\d][\w ]*: |(\S+ ){3}")


def _label(row: Row) -> str:
    return next(filter(None, row), "")


def _kind(row: Row) -> str | None:
    kind = next((name for name, pattern in _KINDS.items() if pattern.match(_label(row))), None)
    if kind or any(map(is_value, row)):
        return kind
    is_remark = _REMARK.match(_label(row)) and sum(map(bool, row)) <= 2
    return "remark" if is_remark else "text" if any(row) else "blank"


def foot_length(last: list[Row], first: list[Row]) -> int:
    """Count the rows at the end of `last` that are no data, as none among `first` is like them."""
    kinds, width = list(map(_kind, last)), usual_width(first)
    for start in range(len(last)):
        foot, kind = last[start:], kinds[start]
        # A lone Max may be a player. After a blank, short lines are remarks.
        names = {
            _label(x) for x in foot[:2] if _kind(x) == "total or name" and " " not in _label(x)
        }
        is_apart = kind == "blank" and all(len(row) < width for row in foot if any(row))
        if all(kinds[start:]) and (kind in ("total", "remark") or len(names) == 2 or is_apart):
            above = [row for row in first if row not in foot]
            if above and kind not in map(_kind, above):
                return len(foot)
    return 0


def is_labelled_as_total(row: Row) -> bool:
    return len(row) > 1 and _kind(row) == "total"


def likeness_to_total(last: Row, first: list[Row], values: np.ndarray) -> str | None:
    """Say why the last row looks like a total, if it does. `values` are the locations."""
    value, above = values[-1], values[:-1][~np.isnan(values[:-1])]
    has_clock = any(re.search(r"\d:\d\d", cell) for cell in last)  # as only a request has
    is_bare = not last[0] or bool(_kind(last)) or 2 * sum(map(bool, last)) < len(last)
    is_suspect = is_bare and not has_clock and len(above) > 0 and bool(np.ptp(above))
    # Among a few small whole numbers, a row with no label is a sum by chance.
    if all(map(is_value, last)) and len(above) < FEW_ROWS and value in range(-SMALL, SMALL):
        return None
    tests: dict[str, Any] = {
        "sum": np.sum,
        "mean": np.mean,
        "min": np.min,
        "max": np.max,
        "count": len,
    }
    for name in list(tests)[: 5 if is_suspect else 1] if len(above) >= 3 - is_suspect else []:
        if value and np.isclose(tests[name](above), value, 1e-3 if name == "mean" else 1e-9, 0):
            return f"equals the {name} of those above"
    if is_suspect and not np.isnan(value) and _lacks_labels(last, first):
        return "is in a row with an empty first column, unlike all above it"
    return None


def _lacks_labels(last: Row, first: list[Row]) -> bool:
    above = first[:-1] if first[-1] == last else first
    return len(last) > 1 and not last[0] and len(above) >= 3 and all(row[0] for row in above)
