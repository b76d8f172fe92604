"""Work out how a text table is split, and split it."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from ..support.errors import LineMatchError
from .cells import clean, is_missing, is_number, is_value, name_key
from .header import Row, column_of, usual_width
from .options import Options
from .table import SAMPLE_ROWS, mostly

_CANDIDATES = "\t;|,"  # the comma comes last, because it also appears inside numbers
NO_DELIMITER = "\x1f"  # for a single column: text does not contain it
_SAMPLE_BYTES = 2**20
_RULER = re.compile(rb"(?m)^[-+=|: ]*---[-+=|: ]*(?=\r?$)")
_OUTER_BARS = re.compile(rb"(?m)^ *\|(.*)\| *(?=\r?$)")
_BOX_DRAWING = str.maketrans("│─┌┬┐├┼┤└┴┘", "|-+++++++++")


def split_rows(data: bytes, delimiter: str) -> Iterator[tuple[Row, list[bytes]]]:
    """Split text by the same rules as pandas. Yield each row, and the lines that it covers."""
    lines: list[bytes] = []
    texts = (lines.append(line) or line.decode() for line in io.BytesIO(data))  # type: ignore[func-returns-value]
    for row in csv.reader(texts, delimiter=delimiter, skipinitialspace=True):
        yield row, lines
        lines.clear()


def first_rows(data: bytes, delimiter: str, count: int = SAMPLE_ROWS) -> list[Row]:
    """Give the first rows, cleaned; fewer if they are very long."""
    rows, size = [], 0
    for row, lines in islice(split_rows(data, delimiter), count):
        rows.append(list(map(clean, row)))
        if (size := size + sum(map(len, lines))) > _SAMPLE_BYTES and len(rows) > 3:
            break
    return rows


def find_layout(data: bytes, options: Options, notes: list[str]) -> tuple[bytes, str]:
    """Return the delimiter; and the text, with tabs put in if its columns were only aligned."""
    data = _without_rulers(data)
    if options.delimiter is not None:
        return data, options.delimiter
    if re.match(rb"\s*<[?!a-zA-Z]\w\w", data):
        raise LineMatchError("The file looks like XML or HTML. Export the table as CSV.")
    if declared := re.match(rb'"?sep=([\t -~])"?\r?\n', data, re.IGNORECASE):  # as Excel has it
        return data, declared[1].decode()
    head = data[: data.find(b"\n", _SAMPLE_BYTES) + 1 or len(data)]
    if head.count(b"\n") < 4:
        head = b"".join(islice(io.BytesIO(data), 4))
    delimiter = _evenest(head, options)
    if b" " not in head or _has_numbers(head, delimiter, []):
        return data, delimiter
    widths = {len(line.split()) for line in head.splitlines()[1:]} - {0}
    layouts = [(head, " ")] * (len(widths) == 1 or b'"' in head) + [(_aligned(head), "\t")]
    for text, mark in layouts[:: -1 if options.names and b"  " in head else 1]:
        if _has_numbers(text, mark, options.names):
            notes.append("Split the columns at spaces (--delimiter names another mark).")
            return (re.sub(rb" +(?=\r?\n)", b"", data) if mark == " " else _aligned(data)), mark
    return data, delimiter


def _without_rulers(data: bytes) -> bytes:
    """Take the frame off a table as databases and Markdown print it. Lines keep their numbers."""
    top = data[:4096].decode(errors="ignore").translate(_BOX_DRAWING).encode()
    above = top[: ruler.start()] if (ruler := _RULER.search(top)) else b""
    # Below a row of values, dashes are a cell, or the start of the totals.
    if ruler is None or re.search(rb"(?m)(^|[,;|\t]) *-?\d", above):
        return data
    plain = data if data.isascii() else data.decode().translate(_BOX_DRAWING).encode()
    return _OUTER_BARS.sub(rb"\1", _RULER.sub(b"", plain))


def _has_numbers(head: bytes, delimiter: str, names: list[str]) -> bool:
    rows = [row for row in first_rows(head, delimiter, 200) if any(row)]
    cells = {name_key(cell) for row in rows for cell in row} if names else set()
    is_named = all(name.isdecimal() or name_key(name) in cells for name in names)
    lower = rows[len(rows) // 2 :]
    return is_named and any(
        mostly(is_number, column_of(lower, x)) for x in range(usual_width(lower))
    )


def _aligned(data: bytes) -> bytes:
    """Cut where every line has a space, and the first line has a name in the next stretch."""
    lines = [re.sub(r'^[-=+| ]+$|["\t]', "", line) for line in data.decode().split("\n")]
    header = next((line for line in lines if line.strip()), "")
    if any(map(is_value, header.split())) or len(header) > 10_000:
        return b""
    is_used = np.zeros(len(header) + 1, bool)
    for first in range(0, len(lines), SAMPLE_ROWS):
        block = np.array(lines[first : first + SAMPLE_ROWS], f"U{len(is_used)}")
        is_used |= (block.view(np.uint32).reshape(len(block), -1) > ord(" ")).any(axis=0)
    starts = [*np.flatnonzero(is_used & ~np.r_[False, is_used[:-1]]).tolist(), None]
    cuts = [0, *(a for a, b in pairwise(starts[1:]) if header[a:b].strip()), None]
    rows = ("\t".join(line[a:b].strip() for a, b in pairwise(cuts)) for line in lines[:-1])
    return "\n".join([*rows, ""]).encode()


def _evenest(head: bytes, options: Options) -> str:
    """Choose the delimiter that gives the most rows the usual number of fields."""
    split = {x: first_rows(head, x, 200) for x in _CANDIDATES if x.encode() in head}
    evenness = {}
    for mark, rows in split.items():
        if (width := usual_width(rows)) > 1:
            evenness[mark] = np.mean([len(row) == width for row in rows if any(row)])
    best = max(evenness, key=evenness.__getitem__, default=NO_DELIMITER)
    for rival in (x for x in evenness if x != best and evenness[x] == evenness[best] == 1):
        cells = [x for x in split[best][-1] if re.search(rf"[{rival}]\S", x) and not is_number(x)]
        if any(is_number(part) for cell in cells for part in cell.split(rival)):
            raise LineMatchError(f"Both {best!r} and {rival!r} split the rows. Give --delimiter.")
    return NO_DELIMITER if best == "," and _commas_are_in_numbers(head, options) else best


def _commas_are_in_numbers(head: bytes, options: Options) -> bool:
    """Say whether lines such as 1500,5 are one number each rather than two columns."""
    lines = [row[0] for row in first_rows(head, NO_DELIMITER) if row and not is_missing(row[0])]
    start = next((at for at, line in enumerate(lines) if is_value(line)), len(lines))
    values = lines[start:]
    if not values or 10 * sum(map(is_number, values)) < 9 * len(values):
        return False
    if values[0].startswith(",") or all(line.endswith(",") for line in values):
        return False
    if start or options.names not in ([], ["1"]):
        return start > 0 and "," not in lines[start - 1]
    if options.decimal is not None or not all("," in line for line in values):
        return True
    raise LineMatchError(
        f"Lines such as {values[0]!r} could be one number or several columns. For one number, "
        "pass --decimal ',' or --decimal '.'. For columns, pass --delimiter ',' and --column."
    )
