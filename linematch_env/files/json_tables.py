"""Read the tables that JSON can hold: records, columns, and the layouts that pandas writes."""

import json
import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..support.errors import LineMatchError, check_choice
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
    tables = dict(_tables_in(whole, ""))
    tables.pop("schema.fields", None)  # pandas' description of the columns
    if options.table is not None:
        return tables[check_choice("--table", options.table, tables)]
    if len(tables) > 1:
        raise LineMatchError(
            f"The JSON holds several lists of records: {', '.join(map(repr, tables))}. Choose "
            "with --table."
        )
    if tables:
        return next(iter(tables.values()))
    if any(isinstance(value, list) for value in whole.values()):
        return _rows_of_columns(_lists_in(whole))
    if all(isinstance(value, dict) for value in whole.values()):
        return _rows_of_nested(whole, options)
    return [whole]


def _lists_in(value: dict[str, Any]) -> dict[str, list[Any]]:
    return {key: each for key, each in value.items() if isinstance(each, list) and each}


def _tables_in(value: dict[str, Any], path: str) -> Iterator[tuple[str, list[Any]]]:
    """Yield each list of records or of rows, at any depth, with its path such as data.tickets."""
    lists = _lists_in(value)
    if {"columns", "data"} <= lists.keys() and isinstance(lists["data"][0], list):
        yield f"{path}data", _named_rows(lists["columns"], lists["data"])
        return
    # Beside lists of its own length, a list of lists is a column of points.
    are_columns = len(lists) > 1 and len(set(map(len, lists.values()))) == 1
    for key, each in value.items():
        if isinstance(each, dict):
            yield from _tables_in(each, f"{path}{key}.")
        elif key in lists and isinstance(each[0], dict if are_columns else dict | list):
            yield path + key, each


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
