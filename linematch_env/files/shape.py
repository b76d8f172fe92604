"""Count each row's fields, which pandas does not do: it pads short rows and cuts long ones."""

import numpy as np

from ..support.errors import LineMatchError
from .cells import counted
from .dialect import NO_DELIMITER, split_rows

_LINE_FEED = ord("\n")
_QUOTE = ord('"')


def filled_rows(body: bytes, delimiter: str, width: int, index: range, gaps: bool) -> np.ndarray:
    """Mark the rows that are not blank, and check that each of them has `width` fields.

    Args:
        body: The text below the header.
        delimiter: The character between fields.
        width: The number of fields that a row must have.
        index: The numbers of the rows that pandas found.
        gaps: Whether pandas found empty cells. If it did not, no row is blank.
    """
    outline = body.translate(None, bytes(set(range(256)) - set(f'{delimiter}"\n'.encode())))
    outline = outline.replace(b'""', b"")
    if not gaps and outline == (delimiter.encode() * (width - 1) + b"\n") * len(index):
        return np.ones(len(index), dtype=bool)

    # In a single column "" is how a missing value is written, not a blank row.
    padding = f" \t{delimiter}" + ("" if delimiter == NO_DELIMITER else '"')
    fields, filled = _count_quickly(body, outline, padding)
    if len(fields) != len(index) or (filled & (fields != width)).any():
        # Counting by pairs of quotes is misled by one inside a cell, as in 6'2".
        fields, filled = _count_exactly(body, delimiter, width, index.start)
    if len(fields) != len(index):
        raise LineMatchError("The file's quotes do not pair up. Close each, or export it again.")
    return filled


def _count_quickly(body: bytes, outline: bytes, padding: str) -> tuple[np.ndarray, np.ndarray]:
    marks = np.frombuffer(outline, dtype=np.uint8)
    content = np.frombuffer(body.translate(None, padding.encode()), dtype=np.uint8)
    filled = np.diff(np.flatnonzero(content == _LINE_FEED), prepend=-1) > 1
    if b'"' in outline:
        quotes = marks == _QUOTE
        outside = ~(np.logical_xor.accumulate(quotes) | quotes)
        ends_row = outside[marks == _LINE_FEED]
        filled = (filled | ~np.roll(ends_row, 1))[ends_row]
        marks = marks[outside]
    return np.diff(np.flatnonzero(marks == _LINE_FEED), prepend=-1), filled


def _count_exactly(
    body: bytes, delimiter: str, width: int, first_number: int
) -> tuple[np.ndarray, np.ndarray]:
    filled = []
    for number, row in enumerate(split_rows(body, delimiter), first_number):
        filled.append(bool("".join(row).strip()))
        if filled[-1] and len(row) != width:
            raise ragged_row(number, len(row), width)
    return np.full(len(filled), width), np.array(filled, dtype=bool)


def ragged_row(number: int, fields: int, width: int) -> LineMatchError:
    """Build the error for a row with too many fields or too few."""
    return LineMatchError(
        f"Row {number} has {counted(fields, 'field')}, but the table has {width}. Correct or "
        "remove it, put quotes around cells that contain the delimiter, or check --delimiter."
    )
