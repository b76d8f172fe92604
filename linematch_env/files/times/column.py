"""Read a time column of any type, whose parts may stand in several columns."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...support.errors import LineMatchError
from ..cells import clean, is_missing, is_number, name_key
from ..options import DATE_ORDERS, Options
from ..seconds import DATE, DURATION, Times
from ..table import SAMPLE_ROWS, Table, distinct, mostly, sample_of
from . import formats, zones
from .counts import read_numbers
from .dates import read_dates
from .durations import is_duration, read_durations, unit_in_name
from .guessing import formats_for
from .hints import Hints
from .names import UTC

FRACTION_DIGITS = {"ms": 3, "us": 6, "ns": 9}  # of a part of a time that is named for its unit
# The order of a date whose parts are the columns of these names.
_ORDER_OF = dict(zip(("day month", "month day", "year month"), DATE_ORDERS, strict=True))


def hints_of(options: Options) -> Hints:
    """Check the options that say how times are written."""
    if _around_count(options.time_format) is None:
        for format in options.time_format:
            formats.compiled(format)
    if options.time_zone is not None:
        zones.zone_named(options.time_zone)
    return Hints(options.time_format, options.date_order, options.time_zone)


def _around_count(given: tuple[str, ...]) -> tuple[str, str] | None:
    """Return the fixed text before and after %s, if the one format is a count in such text."""
    before, count, after = "".join(given).partition(formats.COUNT_FORMAT)
    return (before, after) if len(given) == 1 and count and "%" not in before + after else None


def joined(parts: Sequence[pd.Series]) -> pd.Series:
    """Put a space between the parts of each row's time. Without one of them, it is missing."""
    if len(parts) == 1:
        return parts[0]
    whole, is_lacking = None, np.zeros(len(parts[0]), bool)
    for cells in parts:
        codes, texts = distinct(cells)
        is_absent = texts.map(is_missing).to_numpy(bool)
        is_lacking |= is_absent[codes]
        digits = FRACTION_DIGITS.get(unit_in_name(str(cells.name)) or "")
        own = np.array(_restored(texts.where(~is_absent, "").tolist(), digits), object)[codes]
        whole = own if whole is None else whole + " " + own
    name = "+".join(str(cells.name) for cells in parts)
    return pd.Series(np.where(is_lacking, "", whole), parts[0].index, object, name)  # type: ignore[arg-type]


def _restored(texts: list[str], digits: int | None) -> list[str]:
    """Undo what a typed table does to a part: 0945 has become 945, and a day has got a midnight."""
    present = [text for text in texts if text]
    if all(re.fullmatch(r"\d+(\.0)?", text) for text in present):
        texts = [text.removesuffix(".0") for text in texts]
        width = max(map(len, texts))
        is_clock = all(int(text) % 100 < 60 for text in texts if text)  # else 950 is a fraction
        return [text.zfill(digits or width + (width % 2 and is_clock)) for text in texts]
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d[ T]00:00:00(\.0+)?", text) for text in present):
        return [text[:10] for text in texts]
    return texts


def read_times(
    parts: Sequence[pd.Series], table: Table, hints: Hints, unit: str | None
) -> tuple[Times, np.ndarray, pd.Series]:
    """Return each row's time, which rows have none, and the cells that the times came from.

    Args:
        parts: The column, or the columns that together make a time.
        table: Their table.
        hints: What is known of how dates are written.
        unit: The user's --time-unit.
    """
    cells = joined(parts)
    if len(parts) > 1:
        names = " ".join(name_key(part.name) for part in parts[:2])
        hints = hints._replace(is_joined=True, order=hints.order or _ORDER_OF.get(names))
    if cells.dtype.kind in "mM":
        _check_no_unit(cells, unit)
        return *_from_typed(cells, table, hints), cells
    if (around := _around_count(hints.formats)) and any(around):
        codes, texts = distinct(cells)
        texts = texts.str.removeprefix(around[0]).str.removesuffix(around[1])
        cells = pd.Series(texts.to_numpy()[codes], cells.index, object, cells.name)
        hints = hints._replace(formats=(formats.COUNT_FORMAT,))
    sample = sample_of(cells)
    if cells.dtype.kind in "iuf" or (len(parts) == 1 and mostly(is_number, sample)):
        return *read_numbers(cells, sample, table, hints, unit), cells
    if hints.formats == (formats.COUNT_FORMAT,):
        raise LineMatchError(f"Column {cells.name!r} holds no numbers where --time-format has %s.")
    if not hints.formats and _holds_durations(cells, sample):
        seconds = read_durations(cells, table, unit, "--time-unit")
        table.refuse(cells, np.isinf(seconds), "which is no time. Correct or remove it.")
        return Times(seconds, "s", str(cells.name), DURATION), np.isnan(seconds), cells
    times, missing = read_dates(cells, table, hints)
    _check_no_unit(cells, unit)
    return times, missing, cells


def _check_no_unit(cells: pd.Series, unit: str | None) -> None:
    if unit is not None:
        raise LineMatchError(f"Column {cells.name!r} holds dates or clocks: leave out --time-unit.")


def _holds_durations(cells: pd.Series, sample: list[str]) -> bool:
    """Clocks look like durations, so it takes one that is no clock, such as 1 day, 0:00:05."""
    if not mostly(is_duration, sample):
        return False
    texts = [*sample, *map(clean, cells.dropna().tail(SAMPLE_ROWS))]
    shapes = {re.sub(r"\d", "0", text) for text in texts if is_duration(text)}
    return not all(formats_for(shape) or re.fullmatch(r"0+:00([.,]0+)?", shape) for shape in shapes)


def _from_typed(cells: pd.Series, table: Table, hints: Hints) -> tuple[Times, np.ndarray]:
    """Take a column that its table knows to be dates, or durations."""
    moments = cells
    if isinstance(moments.dtype, pd.ArrowDtype):
        import pyarrow

        moments = pd.Series(pyarrow.array(moments).to_pandas(date_as_object=False))
    zone = None
    if isinstance(moments.dtype, pd.DatetimeTZDtype):
        moments, zone = moments.dt.tz_convert(None), UTC
    unit, missing = np.datetime_data(moments.dtype)[0], moments.isna().to_numpy()
    keys = np.where(missing, 0, moments.to_numpy().view(np.int64))
    times = Times(keys, unit, str(cells.name), DATE if moments.dtype.kind == "M" else DURATION)
    if times.kind == DATE:
        times = zones.on_one_clock(times, [(zone, ~missing)], cells, table, hints)
    return times, missing
