"""The reading options, checked before any file is opened."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..support.errors import LineMatchError, check_choice
from .seconds import UNITS

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass
class Options:
    """The options of `read_records`. None, or no columns, means "work it out"."""

    columns: tuple[str, ...]
    side_column: str | None
    time_column: str | None
    skip_missing: bool
    decimal: str | None
    date_order: str | None
    encoding: str | None
    delimiter: str | None
    header: bool | None
    sheet: str | None
    time_unit: str | None = None
    patience_column: str | None = None  # it is read as the last of `columns`

    def __post_init__(self) -> None:
        if self.time_unit is not None:
            check_choice("--time-unit", self.time_unit, UNITS)
            if self.time_column is None:
                raise LineMatchError("--time-unit needs --time-column.")
        if self.patience_column is not None:
            if not self.columns:
                raise LineMatchError("With --patience-column, name the locations by --column.")
            self.columns += (self.patience_column,)
        if self.decimal not in (None, ".", ","):
            raise LineMatchError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.date_order is not None:
            check_choice("--date-order", self.date_order, ["day-first", "month-first"])
        if self.header is not None and not isinstance(self.header, bool):
            raise LineMatchError(f"header must be True, False or None, not {self.header!r}.")
        if self.encoding is not None:
            _check_encoding(self.encoding)
        if self.delimiter is not None:
            self.delimiter = _check_delimiter(self.delimiter)

    @property
    def names(self) -> list[str]:
        """Every column that was asked for."""
        asked = (*self.columns, self.side_column, self.time_column)
        return [name for name in asked if name is not None]


def column_names(column: object) -> tuple[str, ...]:
    """Turn no name, one name or several into a tuple."""
    if column is None:
        return ()
    if isinstance(column, Iterable) and not isinstance(column, str):
        return tuple(str(name) for name in column)
    return (str(column),)


def _check_encoding(encoding: str) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise LineMatchError(
            f"Unknown --encoding {encoding!r}. Use a name such as utf-8, utf-16, cp1252 or gbk."
        ) from None


def _check_delimiter(delimiter: str) -> str:
    character = _DELIMITER_NAMES.get(str(delimiter).lower(), str(delimiter))
    if len(character) != 1 or not character.isascii() or character in '"\r\n\0':
        raise LineMatchError(
            f"--delimiter must be one character such as ';', or tab or space, not {delimiter!r}."
        )
    return character
