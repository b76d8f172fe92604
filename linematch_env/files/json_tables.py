"""Read the tables that JSON can hold: records, columns, and the layouts that pandas writes."""

import json
import re
from typing import Any

import pandas as pd

from ..support.errors import LineMatchError
from . import limits
from .arrays import read_in_memory
from .cells import is_value, name_key
from .options import Options
from .table import Table

BYTES_WHEN_PARSED = 12  # for each byte of JSON, about the least that its Python objects take
_SPACE = re.compile(r"\s*")


def is_json(data: bytes, options: Options) -> bool:
    """Say yes to JSON with a comment at its start too, so that the error tells what is wrong."""
    start = rb'\s*(//.{0,200}\s+)?(\{\s*["/]|\[\s*[-{\[\]\d/])'
    return not options.delimiter and bool(re.match(start, data))


def read_json(data: bytes, options: Options) -> Table:
    """Read records that follow one another, or the table that a single value holds."""
    if b"{" not in data and data.count(b"[") == 1:  # one list of numbers
        limits.check_rows(data.count(b","))
    limits.check_memory(BYTES_WHEN_PARSED * len(data), "Parsing this JSON")
    text, decoder, values, end = data.decode(), json.JSONDecoder(), [], 0
    try:
        while (start := _SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
            value, end = decoder.raw_decode(text, start)
            values.append(value)
        rows = _rows_of(values[0], options) if len(values) == 1 else values
        is_records = all(isinstance(row, dict) for row in rows)
        table = read_in_memory(pd.json_normalize(rows) if is_records else rows, options)
        if is_records and table.labelled:  # beside a null, pandas has rounded long ids to floats
            exact = pd.json_normalize([_with_text_for_integers(row) for row in rows])
            for at in table.labelled:
                cells = table.cells[at]
                table.cells[at] = exact.iloc[:, at].set_axis(cells.index).rename(cells.name)
    except (json.JSONDecodeError, RecursionError) as error:
        raise LineMatchError(f"The file looks like JSON, but is not: {error}.") from error
    table.unit = "record"
    return table


def _rows_of(whole: Any, options: Options) -> list[Any]:
    """Return the rows of the table in a file's only value."""
    if isinstance(whole, list):
        return whole
    lists = {key: value for key, value in whole.items() if isinstance(value, list)}
    if {"columns", "data"} <= lists.keys() and list in map(type, lists["data"][:1]):
        return _named_rows(lists["columns"], lists["data"])
    tables = {key: rows for key, rows in lists.items() if dict in map(type, rows[:1])}
    if len(tables) == 1:
        return next(iter(tables.values()))
    if tables:
        raise LineMatchError(
            f"The JSON holds several lists of records: {', '.join(map(repr, tables))}. Save the "
            "one that you mean in a file of its own."
        )
    if lists:
        return _rows_of_columns(lists)
    if all(isinstance(value, dict) for value in whole.values()):
        return _rows_of_nested(whole, options)
    return [whole]


def _named_rows(columns: list[Any], rows: list[Any]) -> list[dict[str, Any]]:
    names = [str(x.get("name", x) if isinstance(x, dict) else x) for x in columns]
    if len(set(names)) < len(names):
        raise LineMatchError("The JSON has two columns of one name. Rename one.")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise LineMatchError(f"Record {number} is no list of {len(names)} values. Correct it.")
    return [dict(zip(names, row, strict=True)) for row in rows]


def _rows_of_columns(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    if len({len(values) for values in columns.values()}) > 1:
        lengths = ", ".join(f"{name!r} has {len(x):,}" for name, x in list(columns.items())[:10])
        raise LineMatchError(f"The JSON's lists differ in length, so they are no table: {lengths}.")
    return _named_rows(list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _rows_of_nested(whole: dict[str, dict[str, Any]], options: Options) -> list[dict[str, Any]]:
    """Read {column: {row: value}} or {row: {column: value}}, whichever has the columns outside."""
    inner = list(dict.fromkeys(key for part in whole.values() for key in part))
    asked = {name_key(name) for name in options.names if not name.isdecimal()}

    def likeness_to_columns(keys: list[str]) -> tuple[bool, bool, int]:
        return bool(asked & set(map(name_key, keys))), not all(map(is_value, keys)), -len(keys)

    if likeness_to_columns(inner) > likeness_to_columns(list(whole)):
        return list(whole.values())
    limits.check_rows(len(inner) * len(whole))
    return [{name: column.get(row) for name, column in whole.items()} for row in inner]


def _with_text_for_integers(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_text_for_integers(each) for key, each in value.items()}
    return str(value) if isinstance(value, int) else value
