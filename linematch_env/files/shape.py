"""Count each row's fields, which pandas does not do: it pads short rows and cuts long ones."""

import numpy as np

from ..support.errors import LineMatchError
from .cells import counted
from .dialect import NO_DELIMITER, split_rows

_LINE_FEED = ord("\n")
_QUOTE = ord('"')


def filled_rows(
    text: bytes, delimiter: str, width: int, rows: int, dense: bool
) -> np.ndarray | None:
    """Mark the rows that are not blank, quickly, by looking at delimiters and quotes alone.

    Args:
        text: Whole rows.
        delimiter: The character between fields.
        width: The number of fields that a row must have.
        rows: The number of rows that pandas found.
        dense: Whether it is known that no row is blank.

    Returns:
        The marks, or None if the rows do not seem to fit. `filled_rows_exactly` then decides,
        because a quote inside a cell, as in 6'2", misleads this count.
    """
    outline = text.translate(None, bytes(set(range(256)) - set(f'{delimiter}"\n'.encode())))
    if b'"' in outline:
        outline = outline.replace(b'""', b"")
    if dense and outline == (delimiter.encode() * (width - 1) + b"\n") * rows:
        return np.ones(rows, dtype=bool)

    # In a single column "" is how a missing value is written, not a blank row.
    padding = f" \t\r{delimiter}" + ("" if delimiter == NO_DELIMITER else '"')
    filled = _line_lengths(np.frombuffer(text.translate(None, padding.encode()), np.uint8)) > 1
    marks = np.frombuffer(outline, dtype=np.uint8)
    if b'"' in outline:
        quotes = marks == _QUOTE
        outside = ~(np.logical_xor.accumulate(quotes) | quotes)
        ends_row = outside[marks == _LINE_FEED]
        filled = (filled | ~np.roll(ends_row, 1))[ends_row]
        marks = marks[outside]
    fields = _line_lengths(marks)
    return filled if len(fields) == rows and (fields[filled] == width).all() else None


def filled_rows_exactly(text: bytes, delimiter: str, width: int, first_number: int) -> np.ndarray:
    """Mark the rows that are not blank, and refuse one that does not have `width` fields."""
    filled = []
    for number, row in enumerate(split_rows(text, delimiter, first_number), first_number):
        filled.append(bool("".join(row).strip()))
        if filled[-1] and len(row) != width:
            raise ragged_row(number, len(row), width)
    return np.array(filled, dtype=bool)


def ragged_row(number: int, fields: int, width: int) -> LineMatchError:
    """Build the error for a row with too many fields or too few."""
    return LineMatchError(
        f"Row {number} has {counted(fields, 'field')}, but the table has {width}. Correct or "
        "remove it, put a pair of quotes around cells that contain the delimiter, "
        "or check --delimiter."
    )


def _line_lengths(characters: np.ndarray) -> np.ndarray:
    return np.diff(np.flatnonzero(characters == _LINE_FEED), prepend=-1)
