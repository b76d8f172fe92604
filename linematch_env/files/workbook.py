"""Read xlsx workbooks, through the `files` extra, by way of text."""

import re
import zipfile
from copy import copy
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from ..support.errors import LineMatchError, import_extra, unknown_name
from . import limits
from .cells import fold, is_value, name_key
from .delimited import read_delimited
from .options import Options
from .table import SAMPLE_ROWS, Table

LAST_DURATION = datetime(1900, 2, 28)  # a sheet counts days from 1900, so these are small numbers


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "[Content_Types].xml" in archive.namelist()


def read_workbook(file: IO[bytes], path: Path, options: Options) -> Table:
    """Read one worksheet. A formula gives the value saved with it, and an error is a blank."""
    calamine = import_extra("python_calamine", "files", "Reading xlsx")
    unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
    limits.check_bytes(unpacked, f"Unpacked, '{path}'", limits.MAX_WORKBOOK_BYTES)
    file.seek(0)
    try:
        book = calamine.load_workbook(file)
        visible = calamine.SheetVisibleEnum.Visible
        shown = [sheet.name for sheet in book.sheets_metadata if sheet.visible == visible]
        name = _choose_sheet(book, shown, options)
        rows = book.get_sheet_by_name(name, load_merged_cells=False).to_python(
            skip_empty_area=False
        )
    except calamine.CalamineError as error:
        raise LineMatchError(
            f"'{path}' is a cut-off or damaged xlsx file ({error}). Save it again."
        ) from error
    text, options = "".join("\t".join(map(_as_text, row)) + "\n" for row in rows), copy(options)
    options.delimiter = "\t"
    table = read_delimited(text.encode(errors="replace") or b"\n", options, is_exact=True)
    if options.sheet is None and len(book.sheet_names) > 1:
        table.notes.insert(0, f"Read sheet {name!r} (--sheet names another).")
    return table


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime) and cell < LAST_DURATION:  # 24 hours or more, shown as a clock
        cell = cell - datetime(1899, 12, 31)
    if isinstance(cell, float) and (exact := Decimal(repr(cell))).is_finite():
        power = min(int(exact.normalize().as_tuple().exponent), 0)  # so it needs no decimal mark
        return f"{exact.scaleb(-power):.0f}" + f"e{power}" * (power < 0)
    text = re.sub(r"[\t\r\n]", " ", str(cell))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _choose_sheet(book: Any, shown: list[str], options: Options) -> str:
    """Give the sheet that was named, or the only one of those `shown` that can be meant."""
    if options.sheet is not None:
        for name in book.sheet_names:
            if fold(name) == fold(options.sheet):
                return name
        raise unknown_name("--sheet", options.sheet, book.sheet_names)
    if len(shown) == 1:
        return shown[0]
    tops = {}
    for name in shown:
        rows = book.get_sheet_by_name(name, load_merged_cells=False).to_python(nrows=SAMPLE_ROWS)
        if any(top := {name_key(_as_text(cell)) for row in rows for cell in row}):
            tops[name] = top
    if not tops:
        raise LineMatchError("The workbook is empty. Check that it was saved in full.")
    names = {name_key(name) for name in options.names if not name.isdecimal()}
    meant = [x for x, top in tops.items() if names <= top and any(map(is_value, top))] or [*tops]
    if len(meant) > 1:
        listing = ", ".join(map(repr, meant))
        raise LineMatchError(f"The workbook has several sheets: {listing}. Choose with --sheet.")
    return meant[0]
