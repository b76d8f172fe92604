"""Bring text in any encoding, with any line ends, into one form."""

import codecs
import re
from pathlib import Path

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
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")


def to_utf8(data: bytes, encoding: str | None, path: Path) -> tuple[bytes, list[str]]:
    """Give the text as UTF-8 in which every line ends in a line feed, and notes for the user."""
    notes = []
    encoding = encoding or _marked_encoding(data[:_HEAD_BYTES])
    if encoding is not None:
        try:
            data = data.decode(encoding).encode(errors="replace")
        except UnicodeError as error:
            raise LineMatchError(
                f"'{path}' is not {encoding} text, or is cut off ({error}). Give its --encoding."
            ) from error
    if len(_CONTROL.findall(head := data[:_HEAD_BYTES])) > max(1, len(head) / 20):
        wide = next((x for x in _WIDE if not encoding and _is_text_in(head, x)), None)
        raise LineMatchError(
            f"'{path}' holds binary data, not text. Use CSV, JSON, PGN, .npy, Parquet, SQLite or "
            f"xlsx{f', or give --encoding {wide} if it is text' if wide else ''}."
        )
    data = data.removeprefix(codecs.BOM_UTF8)
    if encoding is None and not _is_utf8(data):
        # Digits and delimiters are the same in every Windows code page: only names can suffer.
        data = data.decode("cp1252", errors="backslashreplace").encode()
        notes.append("The file is not UTF-8: read it as Windows-1252 (--encoding names another).")
    if b"\r" in data and re.search(rb"\r(?!\n)", data):  # rewriting CRLF would be slow
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:  # Padding from fixed-width exports, at which pandas would cut a cell short.
        data = data.replace(b"\0", b" ")
    data = data.removesuffix(b"\x1a")
    if data.startswith(b"```"):  # Pasted with its Markdown fence; the line keeps its number.
        data = b"\n" + data.partition(b"\n")[2].rstrip().removesuffix(b"```")
    if not data or data.isspace():
        raise LineMatchError(f"'{path}' is empty. Check that it was exported in full.")
    return data if data.endswith(b"\n") else data + b"\n", notes


def _marked_encoding(head: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by a byte-order mark, or UTF-16 by its zero bytes."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _is_text_in(head: bytes, encoding: str) -> bool:
    """Return whether this encoding gives lines of printable text."""
    lines = head.decode(encoding, errors="ignore").expandtabs().splitlines()
    return len(lines) > 1 and all(map(str.isprintable, lines))


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False
