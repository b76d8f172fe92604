"""Group a column's texts by their shape, which is the text with every digit made a 0.

In texts of one shape each field is at the same place. So a format is found once for each shape, and
the dates of all its rows can be cut out together. A log has few, which leaves little for strptime.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..table import distinct

Span = tuple[int, int]
LONGEST = 200  # bytes; a longer text is no time, so only its start is looked at
_TO_ZEROS = bytes.maketrans(b"123456789", b"0" * 9)


class Shape(NamedTuple):
    """The cells of a column that differ only in their digits.

    Attributes:
        text: Any one of them, with zeros for its digits.
        rows: Their positions in the column, in rising order.
        characters: A row of UTF-8 bytes for each.
    """

    text: str
    rows: np.ndarray
    characters: np.ndarray

    def number(self, *spans: Span) -> np.ndarray:
        """Return for each row the number that the digits in these spans of `text` make together."""
        places = [len(self.text[:at].encode()) for span in spans for at in range(*span)]
        digits = self.characters[:, places] - np.uint8(ord("0"))
        return digits @ 10 ** np.arange(len(places), dtype=np.int64)[::-1]

    def cut(self, spans: Sequence[Span]) -> tuple[np.ndarray, list[list[str]]]:
        """Return each row's position among the distinct values of these spans, and their texts."""
        codes, numbers = pd.factorize(self.number(*spans))
        examples = np.empty(len(numbers), np.intp)
        examples[codes] = np.arange(len(codes))
        texts = (self.characters[at].tobytes().decode(errors="replace") for at in examples)
        return codes, [[text[start:stop] for start, stop in spans] for text in texts]


def shapes_of(cells: pd.Series) -> list[Shape]:
    """Split a column of any type into shapes. A null is the empty text."""
    texts = _as_bytes(cells)
    characters = texts.view(np.uint8).reshape(len(texts), -1)
    zeroed = np.frombuffer(texts.tobytes().translate(_TO_ZEROS), texts.dtype)
    codes, shapes = pd.factorize(zeroed.astype(object))
    groups = np.split(np.argsort(codes, kind="stable"), np.bincount(codes).cumsum()[:-1])
    return [
        Shape(shape.decode(errors="replace"), rows, characters[rows])
        for shape, rows in zip(shapes, groups, strict=True)
    ]


def _as_bytes(cells: pd.Series) -> np.ndarray:
    """Return the texts as an array of bytes, clean of full-width digits and invisible marks."""
    is_text = pd.api.types.infer_dtype(cells) == "string"
    texts, codes = cells.fillna("").tolist() if is_text else [], None
    if not (whole := "".join(texts)) or not whole.isascii() or "\x1b" in whole:
        codes, cleaned = distinct(cells)
        texts = [text.encode(errors="replace") for text in cleaned]
    array = np.array(texts, f"S{min(max(map(len, texts)), LONGEST) or 1}")
    return array if codes is None else array[codes]
