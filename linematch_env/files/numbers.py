"""Turn a column into floats, whichever way its numbers are written."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .cells import clean, is_missing, quote
from .table import Table, distinct


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}([{grouping} '])\d{{3}}(?:\1\d{{3}})*"
        rf"|[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"  # Indian grouping: 12,34,567
    )
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)


_NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


def is_number(text: str) -> bool:
    """Say whether cleaned text is a number with either decimal mark."""
    return any(pattern.fullmatch(text) for pattern in _NUMBER.values())


def evident_decimal(texts: Iterable[str]) -> str | None:
    """Give the decimal mark of the first text that is a number with one mark only."""
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(text)]
            if len(marks) == 1:
                return marks[0]
    return None


def point_note(text: str) -> str:
    """Word the note for a column in which every point could also separate thousands."""
    return f"Read the point in {quote(text)} as a decimal point (--decimal ',' for thousands)."


def parse_numbers(cells: pd.Series, table: Table) -> np.ndarray:
    """Convert a column to float64, with NaN for a missing value."""
    if cells.dtype.kind in "iuf":
        values = cells.to_numpy(dtype=np.float64, na_value=np.nan)
    elif cells.dtype == object:
        # Spreadsheets and lists mix true numbers, which have no decimal mark, with text.
        objects = cells.to_numpy()
        ready = np.fromiter(map(_is_true_number, objects), bool, len(objects))
        values = np.empty(len(objects))
        values[ready] = objects[ready]
        values[~ready] = _parse_texts(cells[~ready], table)
    else:
        values = _parse_texts(cells, table)
    table.refuse(cells, np.isinf(values), "which is infinite. Correct or remove it.")
    return values


def _is_true_number(cell: object) -> bool:
    return isinstance(cell, float) or (type(cell) is int and abs(cell) < 2**63)


def _parse_texts(cells: pd.Series, table: Table) -> np.ndarray:
    codes, originals = distinct(cells)
    texts = [clean(text) for text in originals.to_numpy()]
    decimal = table.decimal or evident_decimal(texts) or _assume_point(texts, originals, table)
    matches, to_plain = _NUMBER[decimal].fullmatch, _TO_PLAIN[decimal]
    values = np.full(len(texts), np.nan)
    for at, text in enumerate(texts):
        if matches(text):
            values[at] = float(text.translate(to_plain))
        elif not is_missing(text):
            table.refuse(originals, np.arange(len(texts)) == at, _reason(text, decimal))
    spaced = next((text for text in texts if " " in text), None)
    if spaced is not None:
        table.notes.append(f"Read the space in {quote(spaced)} as a thousands separator.")
    return values[codes]


def _assume_point(texts: list[str], originals: pd.Series, table: Table) -> str:
    """Settle a column in which no cell shows the decimal mark, or ask the user to."""
    commas = np.array(["," in text and is_number(text) for text in texts], dtype=bool)
    points = np.array(["." in text and is_number(text) for text in texts], dtype=bool)
    doubtful = commas | (points & table.doubt_points)
    if doubtful.any():
        text = texts[doubtful.argmax()]
        as_point, as_comma = (float(text.translate(_TO_PLAIN[mark])) for mark in ".,")
        raise LineMatchError(
            f"{table.place(originals, doubtful)} holds {quote(text)}, which is ambiguous. "
            f"Pass --decimal '.' to read it as {as_point:g}, or --decimal ',' for {as_comma:g}."
        )
    if points.any():
        table.notes.append(point_note(texts[points.argmax()]))
    return "."


def _reason(text: str, decimal: str) -> str:
    if is_number(text):
        return (
            f"which is not a number when the decimal mark is {decimal!r}. "
            "Use one mark throughout, and name it with --decimal."
        )
    if all(is_number(part) for part in re.split(r"[\s;,|:]+", text)):
        return "which is not one number. If these are several columns, give the --delimiter."
    return "which is not a number. Correct or remove it, or choose another --column."
