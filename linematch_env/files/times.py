"""Turn a time column into numbers that sort in time order."""

import re
import warnings

import numpy as np
import pandas as pd

from .cells import clean, is_missing
from .numbers import is_number, parse_numbers
from .stamps import parse_uniform
from .table import Table, distinct

# pandas would read these as the present moment.
CLOCK_WORDS = ["now", "today"]
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_YEAR_LAST = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d),?(.*)$"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
_OFFSET = r"\s*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)$"
_ZONED = re.compile(rf":\d\d(?:\.\d+)?(?: ?[AaPp][Mm])?({_OFFSET})")
_WHOLE_DATE = r"(?i)^\d{4}[./-]\d\d?[./-]\d|^(?=.*\d{4}).*[a-z]{3}|^\d\d?[ -][a-z]{3,9}[ -]\d\d\b"


def is_plain_iso(text: str) -> bool:
    """Say whether text is an ISO date without an offset, which pandas' CSV parser reads fast."""
    if pd.__version__.startswith("2."):  # Its parser takes a time with no zone for one in UTC.
        return False
    zone = _ZONED.search(text)
    return bool(_ISO_DATE.match(text)) and (zone is None or zone[1] == "Z")


def parse_times(
    cells: pd.Series, table: Table, date_order: str | None
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """Give each row's key, the mask of the rows that have no time, and the unit of dates."""
    if cells.dtype.kind in "iu" and not cells.hasnans:  # Floats would round epoch nanoseconds.
        return cells.to_numpy(), np.zeros(len(cells), dtype=bool), None
    if cells.dtype.kind in "mM":
        return _keys(cells)
    sample = [clean(cell) for cell in cells.head(1000).dropna()]
    if cells.dtype.kind in "iuf" or 2 * sum(map(is_number, sample)) > len(sample):
        numbers = parse_numbers(cells, table)
        return numbers, np.isnan(numbers), None
    stamps = parse_uniform(cells, date_order)
    if stamps is not None:
        return stamps, np.zeros(len(cells), dtype=bool), "us"
    moments = _parse_clean_iso(cells, sample[0] if sample else "")
    if moments is not None:
        return _keys(moments)
    codes, texts = distinct(cells)
    keys, missing, unit = _keys(_parse_dates(texts.map(clean), table, date_order))
    return keys[codes], missing[codes], unit


def _keys(moments: pd.Series) -> tuple[np.ndarray, np.ndarray, str]:
    if isinstance(moments.dtype, pd.DatetimeTZDtype):
        moments = moments.dt.tz_convert(None)
    if not isinstance(moments.dtype, np.dtype):  # Backed by Arrow, which has no view.
        import pyarrow

        values = pyarrow.array(moments).to_numpy(zero_copy_only=False)
        return _keys(pd.Series(values))
    unit = np.datetime_data(moments.dtype)[0]
    return moments.to_numpy().view(np.int64), moments.isna().to_numpy(), unit


def _parse_clean_iso(cells: pd.Series, first: str) -> pd.Series | None:
    """Parse the usual case, ISO dates in one time zone, quickly. Give None for any other."""
    if not _ISO_DATE.match(first) or cells.isin(CLOCK_WORDS).any():
        return None
    try:
        zone = _ZONED.search(first)
        if zone:  # An offset that all share cannot change the order, and is slow to parse.
            if not cells.str.endswith(zone[1], na=True).all():
                return None
            cells = cells.str.removesuffix(zone[1])
        with warnings.catch_warnings(action="error", category=FutureWarning):
            return pd.to_datetime(cells, format="ISO8601", cache=False)
    except (ValueError, TypeError, AttributeError, FutureWarning):
        return None


def _parse_dates(cells: pd.Series, table: Table, date_order: str | None) -> pd.Series:
    present = ~cells.map(is_missing).to_numpy(dtype=bool)
    texts = cells.where(present, "").astype(str)
    if present.any() and texts[present].str.fullmatch(_CLOCK).all():
        table.notes.append(f"Column {cells.name!r} has no dates: sorted it as a single day.")
        texts = "2000-01-01 " + texts
    texts = _put_year_first(texts, table, date_order)
    # Without a whole date the parser would fill in the gaps from today's.
    dated = present & texts.str.contains(_WHOLE_DATE).to_numpy(dtype=bool)
    moments = _to_moments(texts.where(dated), "ISO8601")
    if (dated & moments.isna()).any():
        moments = _to_moments(texts.where(dated), "mixed")
    table.refuse(
        cells,
        present & moments.isna().to_numpy(),
        "which is not a time. Write times as 2024-01-31 18:00:00 or as epoch numbers, "
        "or check --time-column and --date-order.",
    )
    zoned = np.array([bool(_ZONED.search(text)) for text in texts.to_numpy()], dtype=bool)
    if zoned.any():
        table.refuse(
            cells, present & ~zoned, "which has no time zone, unlike other rows. Give all one."
        )
    return moments


def _to_moments(texts: pd.Series, layout: str) -> pd.Series:
    if layout == "mixed":
        # This parser swaps an impossible month with the day, and ignores names such as EST.
        swapped = texts.str.contains(r"^\d{4}[./-](?:1[3-9]|[2-9]\d)", na=False)
        named_zone = texts.str.contains(r":\d\d.* [A-Z]{1,3}[SD]?T\b", na=False)
        texts = texts.mask(swapped | (named_zone & ~texts.str.contains("GMT$", na=False)))
    with warnings.catch_warnings(action="ignore"):
        return pd.to_datetime(texts, format=layout, utc=True, errors="coerce")


def _put_year_first(texts: pd.Series, table: Table, date_order: str | None) -> pd.Series:
    """Rewrite dates such as 31/01/2024 in ISO form, in one order for the whole column."""
    parts = texts.str.extract(_YEAR_LAST).dropna()
    if parts.empty:
        return texts
    first, second, year, rest = (parts[at] for at in range(4))
    if date_order is None:
        date_order = _evident_order(first.astype(int), second.astype(int), year)
    if date_order is None:
        table.refuse(
            texts,
            texts.index.isin(parts.index),
            "and the column does not show whether the day or the month comes first. "
            "Pass --date-order day-first or --date-order month-first.",
        )
    day, month = (first, second) if date_order == "day-first" else (second, first)
    century = np.where(year.astype(int) < 69, "20", "19")  # The pivot that POSIX uses.
    year = year.where(year.str.len() == 4, century.astype(object) + year)
    rewritten = texts.copy()
    rewritten.loc[parts.index] = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + rest
    return rewritten


def _evident_order(first: pd.Series, second: pd.Series, year: pd.Series) -> str | None:
    if (year.str.len() == 2).any():  # 24/01/31 could as well start with the year.
        return None
    if (first > 12).any() or (first == second).all():
        return "day-first"
    return "month-first" if (second > 12).any() else None
