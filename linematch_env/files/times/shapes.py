"""Group a column's texts by their shape, which is the text with every digit made a 0.

In texts of one shape each field is at the same place. So a format is matched once for each shape,
and NumPy reads the digits of all its rows together. That is many times faster than strptime.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ..table import distinct

Span = tuple[int, int]
LONGEST = 200  # bytes; a longer text is no time, so only its start is looked at
BLOCK = 16_384  # rows that stay in the CPU's cache
_TO_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


class Shape(NamedTuple):
    """The cells of a column that differ only in their digits.

    Attributes:
        text: Any one of them, with zeros for its digits.
        rows: Their positions in the column, in rising order.
        characters: A row of UTF-8 bytes for each.
    """

    text: str
    rows: np.ndarray | slice
    characters: np.ndarray

    def number(self, *spans: Span) -> np.ndarray:
        """Return for each row the number that the digits in these spans of `text` make together."""
        places = [len(self.text[:at].encode()) for span in spans for at in range(*span)]
        dtype = np.int32 if len(places) <= 9 else np.int64
        value: np.ndarray = np.zeros(len(self.characters), dtype)
        for start in range(0, len(value), BLOCK):
            part, characters = value[start : start + BLOCK], self.characters[start : start + BLOCK]
            for place in places:
                part *= 10
                part += characters[:, place] - np.uint8(ord("0"))
        return value

    def head(self, count: int) -> "Shape":
        """Return the first rows, as if the column had no others."""
        return Shape(self.text, slice(len(self.characters[:count])), self.characters[:count])


def shapes_of(cells: pd.Series) -> list[Shape]:
    """Split a column of any type into shapes. A null is the empty text."""
    data, starts, lengths = _as_bytes(cells)
    is_table = lengths.min() == lengths.max() <= LONGEST and (np.diff(starts) == lengths[0]).all()
    if is_table:  # the texts follow one another, all of one length
        whole = data[: len(cells) * int(lengths[0])].reshape(len(cells), lengths[0])
        return list(_split(whole, slice(None)))
    shapes: list[Shape] = []
    lengths = np.minimum(lengths, LONGEST)
    for rows in _equal_rows(lengths):
        shapes += _split(sliding_window_view(data, lengths[rows[0]])[starts[rows]], rows)
    return shapes


def _as_bytes(cells: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return all the texts in one array of bytes, and the start and the length of each."""
    if getattr(cells.dtype, "storage", None) == "pyarrow" and cells.dtype.kind in "OU":
        data, starts, lengths = _from_arrow(cells)
    elif pd.api.types.infer_dtype(cells) == "string":
        data, starts, lengths = _from_list(cells.fillna("").tolist())
    else:
        data = None
    if data is not None and data.max(initial=0) < 128 and ord("\x1b") not in data:
        return data, starts, lengths
    codes, texts = distinct(cells)  # this cleans them of full-width digits and invisible marks
    data, starts, lengths = _from_list(texts.tolist())
    return data, starts[codes], lengths[codes]


def _from_arrow(cells: pd.Series) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Spare making a str of each cell."""
    import pyarrow

    array = pyarrow.chunked_array(pyarrow.array(cells)).cast("large_string")
    array = (array.fill_null("") if array.null_count else array).combine_chunks()
    _, offsets, data = array.buffers()
    ends = np.frombuffer(offsets, np.int64)[array.offset : array.offset + len(array) + 1]
    return np.frombuffer(data or b"", np.uint8)[ends[0] :], ends[:-1] - ends[0], np.diff(ends)


def _from_list(texts: list[str]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    joined = "".join(texts)
    encoded = texts if joined.isascii() else [text.encode(errors="replace") for text in texts]
    lengths = np.fromiter(map(len, encoded), np.int64, len(texts))
    data = np.frombuffer(joined.encode(errors="replace"), np.uint8)
    return data, lengths.cumsum() - lengths, lengths


def _split(characters: np.ndarray, rows: np.ndarray | slice) -> Iterator[Shape]:
    """Split texts of one length into shapes."""
    count, length = characters.shape
    first = characters[0].tobytes().translate(_TO_ZEROS)
    if _all_have(first, characters):
        yield Shape(first.decode(errors="replace"), rows, characters)
        return
    zeroed = characters.tobytes().translate(_TO_ZEROS)
    # Eight bytes are compared at a time, as one number.
    padded = np.zeros((count, length + -length % 8), np.uint8)
    padded[:, :length] = np.frombuffer(zeroed, np.uint8).reshape(count, length)
    codes = np.zeros(count, np.int64)
    for words in padded.view(np.uint64).T:
        own, found = pd.factorize(words)
        codes = pd.factorize(codes * len(found) + own)[0]
    for chosen in _equal_rows(codes):
        text = zeroed[chosen[0] * length : (chosen[0] + 1) * length].decode(errors="replace")
        yield Shape(text, chosen if isinstance(rows, slice) else rows[chosen], characters[chosen])


def _all_have(shape: bytes, characters: np.ndarray) -> bool:
    """Return whether every row has this shape, as in most columns."""
    least = np.frombuffer(shape * min(BLOCK, len(characters)), np.uint8)
    above = (least == ord("0")) * np.uint8(9)
    for start in range(0, len(characters), BLOCK):
        block = characters[start : start + BLOCK].ravel()
        if (block - least[: len(block)] > above[: len(block)]).any():  # one below wraps round
            return False
    return True


def _equal_rows(codes: np.ndarray) -> list[np.ndarray]:
    """Return the positions of each value among small whole numbers."""
    order = np.argsort(codes.astype(np.min_scalar_type(codes.max())), kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
