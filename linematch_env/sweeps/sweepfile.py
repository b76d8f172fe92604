"""Reading a sweep file, and checking the names and types of its keys."""

import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, get_args, get_type_hints

from ..files.decoding import to_utf8
from ..problem.setting import READING, Setting
from ..support.errors import LineMatchError, check_choice

Table = dict[str, Any]
STANDARD = {"standard": 1, "standard-1": 1, "standard-2": 2}  # a name never changes its figures
MAX_BYTES = 1 << 20


def _kind_of(hint: Any) -> Any:
    """Translate the type of a command-line option to that of its key."""
    kind = (get_args(hint) or [hint])[0]
    return {Path: str, list[str]: [str]}.get(kind, kind)


# A type in brackets takes one value or a list, and is always read as a list.
_SETTING = {name: _kind_of(hint) for name, hint in get_type_hints(Setting).items()}
PROBLEM_KEYS = {name: _SETTING[name] for name in ("env", "wait_cost", "sides", "metric", "dim")}
DATA_KEYS = {"name": str} | {name: _SETTING[name] for name in ["file", *READING.split()]}
GRID_KEYS = PROBLEM_KEYS | {
    "agents": [str],
    "arrivals": [(str, dict)],
    "n": [int],
    "env": [str],
    "wait_cost": [float],
    "episodes": [int],
    "seed": int,
    "optimum": bool,
}
TRAIN_KEYS = PROBLEM_KEYS | {
    "name": str,
    "algorithm": str,
    "seeds": [int],
    "steps": int,
    "n": int,
    "arrivals": (str, dict),
    "view": str,
    "device": str,
}
FILE_KEYS = GRID_KEYS | {"title": str, "grid": [dict], "train": [dict]}
_IN_WORDS = {
    str: "text in quotes",
    int: "a whole number without quotes",
    float: "a number without quotes",
    bool: "true or false",
    dict: "a table",
    (str, dict): 'a name in quotes or a table such as { file = "data.csv" }',
}


def locate(file: Path) -> Path:
    """Return the sweep file that `file` stands for."""
    if file.is_file():
        return file
    if str(file) in STANDARD:
        return Path(__file__).with_name(f"standard-{STANDARD[str(file)]}.toml")
    raise LineMatchError(f"There is no sweep file {file}. Give a TOML file, or `standard-2`.")


def read_toml(file: Path) -> Table:
    """Parse the file, in any Unicode encoding and with any line ends."""
    if file.stat().st_size > MAX_BYTES:
        raise LineMatchError(f"{file} is too large for a sweep file. Give the TOML file.")
    try:
        data, guessed = to_utf8(file.read_bytes(), None, file)
    except LineMatchError as error:  # its remedies are those of data files
        raise LineMatchError(f"{file} is empty or is not text. Save it as UTF-8 TOML.") from error
    text = data.decode()
    if guessed:  # a wrong code page would garble names and paths
        line = next((i for i, each in enumerate(text.split("\n"), 1) if not each.isascii()), 1)
        raise LineMatchError(f"{file} is not UTF-8 (see line {line}). Save it as UTF-8.")
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        hint = " Write paths with / in place of \\." if "\\" in text else ""
        if set(text) & set("“”‘’\xa0"):
            hint += " Replace its curly quotes and no-break spaces with plain ones."
        raise LineMatchError(f"{file} is not valid TOML: {error}.{hint}") from error


def checked(table: Table, kinds: Mapping[str, Any]) -> Table:
    """Return the table with its keys spelled and its values typed as in `kinds`."""
    result: Table = {}
    for written, value in table.items():
        key = written.replace("-", "_")
        if key in DATA_KEYS and key not in kinds and key != "name":
            raise LineMatchError(
                f'{key} belongs in a table of data: arrivals = [{{ file = "data.csv", ... }}]'
            )
        kind = kinds[check_choice("key", key, kinds)]
        if key in result:
            raise LineMatchError(f"{key} is set twice.")
        if not isinstance(kind, list):
            result[key] = _typed(key, value, kind)
        elif value == []:
            raise LineMatchError(f"{key} is empty: give at least one value, or leave it out.")
        else:
            values = value if isinstance(value, list) else [value]
            result[key] = [_typed(key, each, kind[0]) for each in values]
    return result


def _typed(key: str, value: Any, kind: Any) -> Any:
    if kind is float and type(value) is int:
        return float(value)
    if kind is int and type(value) is float and value.is_integer():  # 1e6
        return int(value)
    if not isinstance(value, kind) or (kind is int and isinstance(value, bool)):
        raise LineMatchError(f"{key} must be {_IN_WORDS[kind]}, not {value!r}.")
    return value


@contextmanager
def blame(place: object) -> Iterator[None]:
    """Say where in the file a mistake is."""
    try:
        yield
    except LineMatchError as error:
        raise LineMatchError(f"{place}: {error}" if place else str(error)) from error
