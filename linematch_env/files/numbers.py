"""Turn a column into floats, whichever way its numbers are written."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .cells import NUMBER, is_missing, is_number, quote
from .table import FEW_ROWS, Table, distinct

_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}
_CLOCK_OR_DATE = re.compile(r"^\d+:\d\d(:\d\d([.,]\d+)?)?$|^\d+([-/.])\d\d?\3\d")
OTHER_COLUMN = "Is this the right column? `linematch inspect` shows how each is read."
POINT_NOTE = "Read the point in {} as a decimal point (--decimal ',' for thousands)."


def evident_decimal(texts: Iterable[str]) -> str | None:
    """Give the decimal mark of the first text that is a number with one mark only."""
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark, pattern in NUMBER.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
    return None


def parse_numbers(cells: pd.Series, table: Table, may_be_infinite: bool = False) -> np.ndarray:
    """Convert a column to float64, with NaN for a missing value."""
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(dtype=np.float64, na_value=np.nan)
    elif cells.dtype == object:  # lists mix true numbers, which have no decimal mark, with text
        objects, values = cells.to_numpy(), np.empty(len(cells))
        ready = np.array([isinstance(cell, float) for cell in objects], bool)
        values[ready], values[~ready] = objects[ready], _parse_texts(cells[~ready], table)
    else:
        values = _parse_texts(cells, table)
    if not may_be_infinite:
        table.refuse(cells, np.isinf(values), "which is infinite. Correct or remove it.")
    return values


def _parse_texts(cells: pd.Series, table: Table) -> np.ndarray:
    codes, texts = distinct(cells)
    decimal = table.decimal or evident_decimal(texts) or _assume_point(texts, table)
    values = np.full(len(texts), np.nan)
    is_bad = np.zeros(len(texts), bool)
    for at, text in enumerate(texts):
        if NUMBER[decimal].fullmatch(text):
            values[at] = float(text.translate(_TO_PLAIN[decimal]))
        else:
            is_bad[at] = not is_missing(text)
    if is_bad.any():
        reason = _reason(texts.iloc[is_bad.argmax()], decimal, cells, is_bad[codes], table)
        table.refuse(texts, is_bad, reason)
    if spaced := next((text for text in texts if " " in text), None):
        table.notes.append(f"Read the space in {quote(spaced)} as a thousands separator.")
    return values[codes]


def _assume_point(texts: pd.Series, table: Table) -> str:
    """Settle a column in which no cell shows the decimal mark, or ask the user to."""
    commas, points = (np.array([x in y and is_number(y) for y in texts], bool) for x in ",.")
    if (ambiguous := commas | (points & table.points_are_ambiguous)).any():
        one, other = (float(texts.iloc[ambiguous.argmax()].translate(_TO_PLAIN[x])) for x in ".,")
        remedy = f"Pass --decimal '.' to read it as {one:g}, or --decimal ',' for {other:g}."
        table.refuse(texts, ambiguous, f"which is ambiguous. {remedy}")
    if points.any():
        table.notes.append(POINT_NOTE.format(quote(texts.iloc[points.argmax()])))
    return "."


def _reason(text: str, decimal: str, cells: pd.Series, is_bad: np.ndarray, table: Table) -> str:
    """Say why a text is no number, and advise only what would help."""
    if is_number(text):
        return (
            f"which is not a number when the decimal mark is {decimal!r}. "
            "Use one mark throughout, and name it with --decimal."
        )
    if _CLOCK_OR_DATE.search(text):
        remedy = table.advice_to_drop(cells, is_bad) or OTHER_COLUMN
        return f"which is a time or a duration, not a number. {remedy}"
    if table.is_delimited and all(map(is_number, re.split(r"[\s;,|:]+", text))):
        return "which is not one number. If these are several columns, give the --delimiter."
    remedy = OTHER_COLUMN if is_bad.mean() > FEW_ROWS else "Correct it."
    return f"which is not a number. {table.advice_to_drop(cells, is_bad) or remedy}"
