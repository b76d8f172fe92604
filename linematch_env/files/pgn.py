"""Read a chess PGN file as a table: a row for each game, a column for each tag."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from ..support.errors import LineMatchError
from .columns import SAMPLE_ROWS, choose_columns, mostly_numbers, name_key
from .options import Options
from .table import Table

_TAG = re.compile(rb'\[[ \t]*(\w+)[ \t]*"([^\n]{0,1000}?)"[ \t]*\]')
# Between two tags, anything but spaces, comment lines and broken tags ends the game.
_MOVES = re.compile(rb"^[ \t]*[^\s\[%;]", re.MULTILINE)
# PGN splits a moment over two tags, and sorting needs them together.
_JOINED_TAGS = {"UTCDateTime": ("utcdate", "utctime"), "DateTime": ("date", "time")}


def is_pgn(data: bytes, path: Path) -> bool:
    """Recognise PGN by its first tag or by the file's name."""
    named = path.name.lower().endswith((".pgn", ".pgn.gz"))
    return named or bool(_TAG.match(data[:4096].lstrip()))


def read_pgn(data: bytes, options: Options) -> Table:
    """Read the chosen tags of every game. A game that lacks one has a missing value."""
    sample = list(islice(_games(data), SAMPLE_ROWS))
    if not sample:
        raise LineMatchError('The file has no PGN tags such as [WhiteElo "1500"]. Check it.')
    names = _tag_names(data, sample, options)
    choice = choose_columns(
        names,
        options,
        lambda at: (
            names[at].lower().endswith("elo")
            and mostly_numbers(_value(game, names[at]) for game in sample)
        ),
    )
    columns: dict[int, list[str]] = {at: [] for at in choice.positions}
    for game in _games(data):
        for at, cells in columns.items():
            cells.append(_value(game, names[at]))
    table = choice.table(
        lambda at: pd.Series(columns[at], index=pd.RangeIndex(1, len(columns[at]) + 1))
    )
    table.unit = "game"
    return table


def _games(data: bytes) -> Iterator[dict[bytes, bytes]]:
    game: dict[bytes, bytes] = {}
    end = 0
    for tag in _TAG.finditer(data):
        name = tag[1].lower()
        if game and (name in game or _MOVES.search(data, end, tag.start())):
            yield game
            game = {}
        game[name], end = tag[2], tag.end()
    if game:
        yield game


def _tag_names(data: bytes, sample: list[dict[bytes, bytes]], options: Options) -> list[str]:
    """List the tags of the first games, and those asked for that only later games have."""
    names: dict[str, str] = {}
    for tag in islice(_TAG.finditer(data), sum(map(len, sample))):
        names.setdefault(tag[1].decode().lower(), tag[1].decode())
    for joined, parts in _JOINED_TAGS.items():
        if all(part in names for part in parts):
            names.setdefault(joined.lower(), joined)
    for key in map(name_key, options.names):
        if key not in names and re.search(rb"(?i)\[%b\s" % re.escape(key.encode()), data):
            names[key] = key
    return list(names.values())


def _value(game: dict[bytes, bytes], name: str) -> str:
    key = name.lower().encode()
    if key not in game and name in _JOINED_TAGS:
        parts = [_value(game, part) for part in _JOINED_TAGS[name]]
        return "" if any(part in ("", "?") for part in parts) else " ".join(parts)
    return game.get(key, b"").decode()
