"""Read xlsx workbooks, through the `files` extra."""

import warnings
import zipfile
import zlib
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Any

import pandas as pd

from ..support.errors import LineMatchError, import_extra, unknown_name
from . import limits
from .cells import clean, fold, is_value
from .columns import SAMPLE_ROWS, choose_columns, mostly_numbers, name_key
from .header import TOTALS_NOTE, Row, cell_at, find_heading, is_summary
from .options import Options
from .table import Table

# What zipfile, the XML parser and openpyxl raise between them for a broken file.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    LookupError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


def read_workbook(path: Path, options: Options) -> Table:
    """Read the chosen columns of one worksheet. A formula gives the value saved with it."""
    try:
        _check_archive(path)
        openpyxl = import_extra("openpyxl", "files", "Reading xlsx")
        # Given a path, openpyxl would insist on its extension. It warns about styles.
        with (
            path.open("rb") as file,
            warnings.catch_warnings(action="ignore", category=UserWarning),
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            sheet = _choose_sheet(book, options)
            table = _read_sheet(sheet, options)
            if options.sheet is None and len(book.worksheets) > 1:
                table.notes.insert(0, f"Read sheet {sheet.title!r} (--sheet names another).")
            return table
    except LineMatchError:
        raise
    except _DAMAGE as error:
        raise LineMatchError(
            f"'{path}' is a cut-off or damaged xlsx file ({error}). Save it again."
        ) from error


def _check_archive(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise LineMatchError(
                f"'{path}' is a zip archive, not an xlsx workbook. Unpack it, or save it as CSV."
            )
        # zipfile never gives more than a member declares, so the sum is a true bound.
        unpacked = sum(member.file_size for member in archive.infolist())
    limits.check_bytes(unpacked, f"Unpacked, '{path}'", limits.MAX_WORKBOOK_BYTES)


def _choose_sheet(book: Any, options: Options) -> Any:
    """Give the sheet that was named, or the only one that can be meant."""
    wanted = options.sheet
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs declare a wrong size, which would hide rows.
    if wanted is not None:
        for sheet in book.worksheets:
            if fold(sheet.title) == fold(wanted):
                return sheet
        raise unknown_name("--sheet", wanted, [sheet.title for sheet in book.worksheets])
    used = [
        sheet
        for sheet in book.worksheets
        if sheet.sheet_state == "visible" and not all(map(_is_blank, islice(sheet.values, 1000)))
    ]
    if not used:
        raise LineMatchError("The workbook is empty. Check that it was saved in full.")
    if len(used) > 1:
        used = [sheet for sheet in used if _could_be_meant(sheet, options)] or used
    if len(used) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in used)
        raise LineMatchError(f"The workbook has several sheets: {titles}. Choose with --sheet.")
    return used[0]


def _could_be_meant(sheet: Any, options: Options) -> bool:
    cells = {name_key(cell) for row in islice(sheet.values, 100) for cell in _as_texts(row)}
    names = {name_key(name) for name in options.names if not name.isdecimal()}
    return names <= cells and any(map(is_value, cells))


def _read_sheet(sheet: Any, options: Options) -> Table:
    rows = iter(sheet.values)
    head = list(islice(rows, SAMPLE_ROWS))
    width = max(map(len, head), default=0)
    texts = [_as_texts(row) + [""] * (width - len(row)) for row in head]
    heading = find_heading(texts, options)
    sample = texts[heading.start :]
    choice = choose_columns(
        heading.names, options, lambda at: mostly_numbers(cell_at(row, at) for row in sample)
    )
    positions = choice.positions
    kept: dict[int, list[object]] = {}
    last: tuple = ()
    for number, row in enumerate(chain(head[heading.start :], rows), heading.start + 1):
        limits.check_rows(number, limits.MAX_WORKBOOK_ROWS)
        if not _is_blank(row):
            kept[number] = [row[at] if at < len(row) else None for at in positions]
            last = row
    if is_summary(_as_texts(last) + [""] * (width - len(last)), sample):
        kept.popitem()
        heading.notes.append(TOTALS_NOTE)
    if width == 1 and kept and (blanks := max(kept) - heading.start - len(kept)):
        heading.notes.append(f"Skipped blank rows between the values: {blanks:,}.")
    frame = pd.DataFrame(list(kept.values()), index=list(kept), columns=positions, dtype=object)
    table = choice.table(frame.__getitem__)
    table.notes[:0] = heading.notes
    return table


def _as_texts(row: tuple) -> Row:
    return ["" if cell is None else clean(cell) for cell in row]


def _is_blank(row: tuple) -> bool:
    return all(cell is None or (isinstance(cell, str) and not cell.strip()) for cell in row)
