"""Turn a time column into numbers that sort in time order."""

import re
import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from .cells import clean, is_missing, is_number
from .numbers import parse_numbers
from .options import DATE_ORDERS
from .table import SAMPLE_ROWS, Table, distinct

Keys = tuple[np.ndarray, np.ndarray, str | None]  # each row's, which are missing, the unit of dates
_ISO = re.compile(r"\d{4}-\d\d-\d\d(?:[ T][\d:.]+(Z| ?UTC| ?[+-][\d:]+)?)?")
_THREE_NUMBERS = r"^(\d{1,2})[./-] ?(\d{1,2})[./-] ?(\d{4}|\d{2})(?!\d),?(.*)$"
_CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?"
_ZONED = r":\d\d.*(?:Z|UTC|GMT|[+-]\d\d(?::?\d\d)?)(?: \d{4})?$"
_ZONE_NAME = r"(?<=[\dM]) (?!GMT)([A-Z]{1,4}T|MSK|MES?Z|WIB)(?= \d{4}$|$)"
_DATED = (
    r"(?i)^\d{4}[./-]\d\d?[./-]\d|^\d{8}T|^(?=.*\d{4}).*[a-z]{3}|^\d\d?[ -][a-z]{3,9}[ -]\d\d\b"
)
# What other programs write, in a form that dateutil reads rightly.
_REWRITES = {
    r"^\[(.*)\]$": r"\1",  # web servers
    r"(/\d{4}):": r"\1 ",
    r" \(.*\)$|\[[A-Za-z][\w/+-]*\]$| m=[+-][\d.]+$": "",  # JavaScript, Java, Go
    r"(?:GMT|UTC)(?=[+-]\d)": " ",  # it would take the sign as POSIX does, backwards
    r"([+-]\d{4}) (?:[A-Z]+|[+-]\d+)$": r"\1",
    r"(:\d\d),(\d)": r"\1.\2",
    r"^(\d{4})[-/](\d\d?)$": r"\1-\2-01",
    r"^(\d\d?)/(\d{4})$": r"\2-\1-01",
}


def parse_times(cells: pd.Series, table: Table, order: str | None) -> Keys:
    if cells.dtype.kind in "mM":
        return _keys(cells)
    sample = [clean(cell) for cell in cells.head(SAMPLE_ROWS).dropna()]
    if cells.dtype.kind in "iuf" or 2 * sum(map(is_number, sample)) > len(sample):
        return _as_numbers(cells, sample, table, order)
    with suppress(ValueError, TypeError, AttributeError, IndexError, FutureWarning):
        # The usual cases, quickly. Any fault is found again below, where it is explained.
        if (iso := _ISO.fullmatch(sample[0])) and not cells.isin(["now", "today"]).any():
            zone = iso[1] or ""  # one that all share cannot change the order, and is slow to parse
            if not zone or cells.str.endswith(zone, na=True).all():
                moments = _from_iso(cells.str.removesuffix(zone) if zone else cells)
                if moments.dt.tz is None:
                    return _keys(moments)
        if re.match(r"\d\d[./-]\d\d[./-]\d{4} \d", sample[0]) and len(cells) > SAMPLE_ROWS:
            days, no_day, unit = _as_dates(cells.str[:11], table, order)  # few are distinct
            codes, texts = distinct(cells.str[10:])
            clocks, no_clock, tick = parse_times("1970-01-01 " + texts, table, order)
            if not (no_day.any() or no_clock.any()):
                spans = clocks.view(f"m8[{tick}]").astype("m8[us]")  # ns would overflow in 2263
                return _keys(pd.Series(days.view(f"M8[{unit}]") + spans[codes]))
    return _as_dates(cells, table, order)


def _from_iso(cells: pd.Series) -> pd.Series:
    if getattr(cells.dtype, "storage", None) == "pyarrow":  # spare making a str of each
        import pyarrow

        with suppress(ValueError):
            return pyarrow.array(cells).cast("timestamp[us]").to_pandas()
    with warnings.catch_warnings(action="error", category=FutureWarning):
        return pd.to_datetime(cells, format="ISO8601", cache=False)


def _keys(moments: pd.Series) -> Keys:
    if isinstance(moments.dtype, pd.DatetimeTZDtype):
        moments = moments.dt.tz_convert(None)
    if not isinstance(moments.dtype, np.dtype):  # backed by Arrow, which has no view
        import pyarrow

        return _keys(pd.Series(pyarrow.array(moments).to_numpy(zero_copy_only=False)))
    unit = np.datetime_data(moments.dtype)[0]
    return moments.to_numpy().view(np.int64), moments.isna().to_numpy(), unit


def _as_numbers(cells: pd.Series, sample: list[str], table: Table, order: str | None) -> Keys:
    if cells.dtype.kind not in "iuf" and all(map(str.isdecimal, sample)):
        with suppress(ValueError, TypeError, OverflowError):
            cells = cells.astype(np.int64)
    is_whole = cells.dtype.kind in "iu" and not cells.hasnans  # floats round epoch nanoseconds
    keys = cells.to_numpy() if is_whole else parse_numbers(cells, table)
    missing = np.zeros(len(keys), bool) if is_whole else np.isnan(keys)
    # Dates without separators sort rightly as numbers only if they start with the year.
    packed = r"(?P<a>\d\d?)(?P<b>\d\d)((?:19|20)\d\d|\d\d$)(?:([0-2]\d)([0-5]\d)(\d\d)?)?"
    found = [
        re.fullmatch(packed, text.removesuffix(".0")) for text in sample if not is_missing(text)
    ]
    pairs = [sorted((int(x["a"]), int(x["b"]))) if x else (0, 0) for x in found]
    if pairs and all(1 <= low <= 12 and high <= 31 for low, high in pairs):
        if order in DATE_ORDERS[:2]:
            texts = pd.Series(keys, cells.index, name=cells.name).map("{:.0f}".format)
            texts = texts.str.replace(f"^{packed}$", r"\1/\2/\3 \4:\5:\6", regex=True)
            return _as_dates(texts.str.rstrip(" :"), table, order)
        table.notes += [
            f"Sorted column {cells.name!r} as plain numbers. If they are dates that do not start "
            "with the year, pass --date-order."
        ] * (order is None)
    return keys, missing, None


def _as_dates(cells: pd.Series, table: Table, order: str | None) -> Keys:
    codes, cells = distinct(cells)
    present = ~cells.map(is_missing).to_numpy(bool)
    texts = cells.where(present, "")
    for pattern, replacement in _REWRITES.items():
        texts = texts.str.replace(pattern, replacement, regex=True)
    texts = _without_zone_names(texts, present, table)
    if present.any() and texts[present].str.fullmatch(_CLOCK).all():
        table.notes.append(f"Column {cells.name!r} has no dates: sorted it as a single day.")
        texts = "2000-01-01 " + texts
    texts = _year_first(texts, table, order)
    # dateutil would fill in a partial date from today's, and swap an impossible month with the day.
    is_swapped = texts.str.contains(r"^\d{4}[./-](?:1[3-9]|[2-9]\d)")
    whole = texts.where(present & texts.str.contains(_DATED) & ~is_swapped)
    with warnings.catch_warnings(action="ignore"):
        moments = pd.to_datetime(whole, format="ISO8601", utc=True, errors="coerce")
        if moments.isna().sum() > whole.isna().sum():
            moments = pd.to_datetime(whole, format="mixed", utc=True, errors="coerce")
    remedy = "Write times as 2024-01-31 18:00:00 or as epoch numbers, or check --date-order."
    table.refuse(cells, present & moments.isna().to_numpy(), f"which is not a time. {remedy}")
    if (zoned := texts.str.contains(_ZONED).to_numpy(bool)).any():
        table.refuse(cells, present & ~zoned, "which has no time zone, unlike other rows.")
    keys, missing, unit = _keys(moments)
    return keys[codes], missing[codes], unit


def _without_zone_names(texts: pd.Series, present: np.ndarray, table: Table) -> pd.Series:
    """Names such as CST have several meanings. One alone, or with its summer's, needs none."""
    names = texts.str.extract(_ZONE_NAME)[0].where(texts.str.contains(r":\d\d"))
    if names.isna().all():
        return texts
    names = names.fillna(texts.str.extract(r" (GMT)\b")[0])
    winter, *others = sorted(
        set(names.dropna()), key=lambda x: (x[-2:] == "DT", x == "BST", len(x))
    )
    summers = {winter[:-2] + "DT", winter[:-1] + "S" + winter[-1], winter.replace("GMT", "BST")}
    if names[present].isna().any() or len(others) > 1 or not summers.issuperset(others):
        remedy = "whose time zone cannot be set beside the other rows'. Write offsets, as +01:00."
        table.refuse(texts, (names.notna() & (names != "GMT")).to_numpy(bool), remedy)
    offsets = np.where(names == winter, " +00:00", " +01:00").astype(object) if others else ""
    return texts.str.replace(f"{_ZONE_NAME}| GMT", "", regex=True) + offsets


def _year_first(texts: pd.Series, table: Table, order: str | None) -> pd.Series:
    """Rewrite dates such as 31/01/2024 in ISO form, in the one order that fits the whole column."""
    parts = texts.reset_index(drop=True).str.extract(_THREE_NUMBERS).dropna()
    if parts.empty:
        return texts
    readings, is_short = {}, (parts[2].str.len() == 2).all()
    for name, places in zip(DATE_ORDERS, ((2, 1, 0), (2, 0, 1), (0, 1, 2)), strict=True):
        if order == name or (order is None and (is_short or name != "year-first")):
            year, month, day = (parts[at].str.zfill(2) for at in places)
            century = np.where(year.astype(int) < 69, "20", "19").astype(object)  # as POSIX has it
            readings[name] = (
                year.where(year.str.len() == 4, century + year) + "-" + month + "-" + day
            )
    fits = {  # how many of the first rows each reading makes sense of
        name: np.argmax([*pd.to_datetime(days, format="%Y-%m-%d", errors="coerce").isna(), True])
        for name, days in readings.items()
    }
    best, *rivals = (name for name in fits if fits[name] == max(fits.values()))
    if fits[best] == len(parts) and not all(readings[x].equals(readings[best]) for x in rivals):
        remedy = (
            f"and the column fits several orders. Pass --date-order {' or '.join([best, *rivals])}."
        )
        table.refuse(texts, np.arange(len(texts)) == parts.index[0], remedy)
    texts = texts.copy()
    texts.iloc[parts.index] = readings[best] + parts[3]
    return texts
