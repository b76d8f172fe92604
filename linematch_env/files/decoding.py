"""Bring text in any encoding, with any line ends, into one form."""

import codecs
import re
from pathlib import Path

import chardet

from ..support.errors import LineMatchError

# A short table can pass for EBCDIC, and a name such as ~{ab~} for an encoding written in ASCII.
_ERAS = chardet.EncodingEra.ALL & ~chardet.EncodingEra.MAINFRAME
_LOOK_ALIKES = ("hz", "utf-7")


def to_utf8(data: bytes, encoding: str | None, path: Path) -> tuple[bytes, list[str]]:
    """Give the text as UTF-8 in which every line ends in a line feed, and notes for the user."""
    data, notes = data.removesuffix(b"\x1a"), []  # the end of a file under DOS
    if encoding is None:
        found = chardet.detect(
            data, encoding_era=_ERAS, max_bytes=len(data) or 1, exclude_encodings=_LOOK_ALIKES
        )
        if (encoding := found["encoding"]) is None:
            remedy = ", or give its --encoding if it is text" * data.isascii()
            raise LineMatchError(
                f"'{path}' holds binary data, not text. Use CSV, JSON, PGN, .npy, Parquet, SQLite "
                f"or xlsx{remedy}."
            )
        if not encoding.lower().startswith(("ascii", "utf")):
            notes.append(
                f"The file is not UTF-8: read it as {encoding} (--encoding names another)."
            )
    try:
        data = data.decode(encoding).encode(errors="replace").removeprefix(codecs.BOM_UTF8)
    except UnicodeError as error:
        raise LineMatchError(
            f"'{path}' is not {encoding} text, or is cut off ({error}). Give its --encoding."
        ) from error
    if b"\r" in data and re.search(rb"\r(?!\n)", data):  # rewriting CRLF would be slow
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:  # Padding from fixed-width exports, at which pandas would cut a cell short.
        data = data.replace(b"\0", b" ")
    if data.startswith(b"```"):  # Pasted with its Markdown fence; the line keeps its number.
        data = b"\n" + data.partition(b"\n")[2].rstrip().removesuffix(b"```")
    if not data or data.isspace():
        raise LineMatchError(f"'{path}' is empty. Check that it was exported in full.")
    return data if data.endswith(b"\n") else data + b"\n", notes
