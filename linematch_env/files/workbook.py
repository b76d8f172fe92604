"""Read xlsx workbooks, through the `files` extra, by way of text."""

import re
import warnings
import zipfile
import zlib
from contextlib import closing
from copy import copy
from datetime import datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import IO, Any

from ..support.errors import LineMatchError, import_extra, unknown_name
from . import limits
from .cells import fold, is_value, name_key
from .delimited import read_delimited
from .options import Options
from .table import SAMPLE_ROWS, Table

LAST_DURATION = datetime(1900, 2, 28)  # a sheet counts days from 1900, so these are small numbers
# What zipfile, the XML parser and openpyxl raise between them for a broken file.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, RuntimeError, SyntaxError)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return "[Content_Types].xml" in archive.namelist()


def read_workbook(file: IO[bytes], path: Path, options: Options) -> Table:
    """Read one worksheet. A formula gives the value saved with it."""
    openpyxl = import_extra("openpyxl", "files", "Reading xlsx")
    try:
        # zipfile never gives more than a member declares, so the sum is a true bound.
        unpacked = sum(member.file_size for member in zipfile.ZipFile(file).infolist())
        limits.check_bytes(unpacked, f"Unpacked, '{path}'", limits.MAX_WORKBOOK_BYTES)
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),  # about styles
            closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
        ):
            sheet = _choose_sheet(book.worksheets, options)
            rows = islice(sheet.values, limits.MAX_WORKBOOK_ROWS + 1)
            lines = ["\t".join(map(_as_text, row)).rstrip("\t") for row in rows]
    except LineMatchError:
        raise
    except (*_DAMAGE, TypeError, ValueError) as error:
        raise LineMatchError(
            f"'{path}' is a cut-off or damaged xlsx file ({error}). Save it again."
        ) from error
    tabs, options = max((line.count("\t") for line in lines), default=0), copy(options)
    limits.check_rows(len(lines), limits.MAX_WORKBOOK_ROWS)
    limits.check_bytes(tabs * len(lines), "The sheet, with its empty cells,")
    text, options.delimiter = "".join(x + "\t" * (tabs - x.count("\t")) + "\n" for x in lines), "\t"
    table = read_delimited(text.encode(errors="replace") or b"\n", options, is_exact=True)
    if options.sheet is None and len(book.worksheets) > 1:
        table.notes.insert(0, f"Read sheet {sheet.title!r} (--sheet names another).")
    return table


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime) and cell < LAST_DURATION:  # 24 hours or more, shown as a clock
        cell = cell - datetime(1899, 12, 31)
    if isinstance(cell, float) and (exact := Decimal(repr(cell))).is_finite():
        power = min(int(exact.normalize().as_tuple().exponent), 0)  # so it needs no decimal mark
        return f"{exact.scaleb(-power):.0f}" + f"e{power}" * (power < 0)
    text = "" if cell is None else re.sub(r"[\t\r\n]", " ", str(cell))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _choose_sheet(sheets: list[Any], options: Options) -> Any:
    """Give the sheet that was named, or the only one that can be meant."""
    tops = {}
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare a wrong size, which would hide rows
        if options.sheet is not None and fold(sheet.title) == fold(options.sheet):
            return sheet
        top = {name_key(_as_text(x)) for row in islice(sheet.values, SAMPLE_ROWS) for x in row}
        if sheet.sheet_state == "visible" and any(top):
            tops[sheet] = top
    if options.sheet is not None:
        raise unknown_name("--sheet", options.sheet, [sheet.title for sheet in sheets])
    if not tops:
        raise LineMatchError("The workbook is empty. Check that it was saved in full.")
    names = {name_key(name) for name in options.names if not name.isdecimal()}
    meant = [x for x, top in tops.items() if names <= top and any(map(is_value, top))] or [*tops]
    if len(meant) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in meant)
        raise LineMatchError(f"The workbook has several sheets: {titles}. Choose with --sheet.")
    return meant[0]
