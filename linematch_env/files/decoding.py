"""Bring text in any encoding, with any line ends, into one form."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..support.errors import LineMatchError

# The little-endian mark of UTF-32 starts with that of UTF-16, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1e]")
_HEAD_BYTES = 4096
_LINE_FEED, _RETURN = b"\n\r"


def to_utf8(data: bytes, encoding: str | None, path: Path) -> tuple[bytes, list[str]]:
    """Give the text as UTF-8 in which every line ends in a line feed, and notes for the user."""
    notes = []
    encoding = encoding or _marked_encoding(data[:_HEAD_BYTES])
    if encoding is not None:
        data = _decode(data, encoding, path).encode(errors="replace")
    _refuse_binary(data[:_HEAD_BYTES], path)
    data = data.removeprefix(codecs.BOM_UTF8)
    if encoding is None and not _is_utf8(data):
        # Digits and delimiters are the same in every Windows code page: only names can suffer.
        data = data.decode("cp1252", errors="backslashreplace").encode()
        notes.append("The file is not UTF-8: read it as Windows-1252 (--encoding names another).")
    if b"\r" in data and _has_lone_return(data):  # Rewriting every CRLF would be slow.
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:  # Padding from fixed-width exports, at which pandas would cut a cell short.
        data = data.replace(b"\0", b" ")
    data = data.removesuffix(b"\x1a")
    if data.startswith(b"```"):  # Pasted with its Markdown fence; the line keeps its number.
        data = b"\n" + data.partition(b"\n")[2].rstrip().removesuffix(b"```")
    if not data or data.isspace():
        raise LineMatchError(f"'{path}' is empty. Check that it was exported in full.")
    return data if data.endswith(b"\n") else data + b"\n", notes


def count_lines(data: bytes) -> int:
    """Count the line feeds, several times faster than `bytes.count`."""
    counts = (np.count_nonzero(piece[:-1] == _LINE_FEED) for piece in _pieces(data))
    return int(sum(counts)) + data.endswith(b"\n")


def _has_lone_return(data: bytes) -> bool:
    return any(
        ((piece[:-1] == _RETURN) & (piece[1:] != _LINE_FEED)).any() for piece in _pieces(data)
    )


def _pieces(data: bytes, size: int = 2**18) -> Iterator[np.ndarray]:
    """Cut the data into pieces that fit the processor's cache and overlap by one byte."""
    characters = np.frombuffer(data, dtype=np.uint8)
    return (characters[start : start + size + 1] for start in range(0, len(data), size))


def _marked_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by a byte-order mark, or UTF-16 by its zero bytes."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _decode(data: bytes, encoding: str, path: Path) -> str:
    try:
        return data.decode(encoding)
    except UnicodeError as error:
        raise LineMatchError(
            f"'{path}' is not {encoding} text, or is cut off ({error}). Give its --encoding."
        ) from error


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _refuse_binary(head: bytes, path: Path) -> None:
    if len(_CONTROL.findall(head)) > max(1, len(head) / 20):
        raise LineMatchError(
            f"'{path}' holds binary data, not text. Use CSV, TSV, one number a line, PGN, .npy, "
            "Parquet or xlsx, or give --encoding if it is text."
        )
