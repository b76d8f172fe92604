"""Read a chess PGN file as a table: a row for each game, a column for each tag."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import pandas as pd

from ..support.errors import LineMatchError
from .cells import join_time, name_key
from .options import Options
from .table import SAMPLE_ROWS, Table, choose_columns

_TAG = rb'\[[ \t]*(\w+)[ \t]*"([^\n]{0,1000}?)"[ \t]*\]'
# A tag, or all up to the next one. What looks like a tag inside a comment is none.
_PIECE = re.compile(_TAG + rb"|(?:\{[^{}]*+\}|(?:;|(?<![^\n])%)[^\n]*+|[^\[])++")
_MOVES = re.compile(rb"^[ \t]*[^\s%;]", re.MULTILINE)
_JOINED = {"UTCDateTime": "utcdate utctime", "DateTime": "date time", "EndDateTime": "date endtime"}


def is_pgn(data: bytes, path: Path) -> bool:
    return ".pgn" in map(str.lower, path.suffixes[-2:]) or bool(re.match(rb"\s*" + _TAG, data))


def read_pgn(data: bytes, options: Options) -> Table:
    """A game that lacks a chosen tag has a missing value."""
    sample = list(islice(_games(data), SAMPLE_ROWS))
    if not sample:
        raise LineMatchError('The file has no PGN tags such as [WhiteElo "1500"]. Check it.')
    tags = {key: name for game in sample for key, (name, _) in game.items()}
    tags |= {x.lower(): x for x in _JOINED if tags.keys() >= set(_JOINED[x].split())}
    for key in set(map(name_key, options.names)) - set(tags):  # only later games may have it
        if re.search(rb"(?i)\[%b\s" % re.escape(key.encode()), data):
            tags[key] = key
    names = list(tags.values())
    rated = [[_value(game, x) for game in sample if x.lower().endswith("elo")] for x in names]
    table = choose_columns(names, options, rated.__getitem__)
    chosen, table.unit = table.positions, "game"
    rows = [[_value(game, names[at]) for at in chosen] for game in _games(data)]
    return table.filled(pd.DataFrame(rows, columns=chosen, dtype=object).__getitem__)


def _games(data: bytes) -> Iterator[dict[str, tuple[str, str]]]:
    """Yield each game's tags by their names in lower case."""
    game: dict[str, tuple[str, str]] = {}
    has_moves = has_gap = False
    for piece in _PIECE.finditer(data):
        if piece[1] is None:
            has_moves = has_moves or bool(_MOVES.search(data, *piece.span()))
            has_gap = piece[0].count(b"\n") > 1
            continue
        name, value = piece[1].decode(), piece[2].decode()
        key = name.lower()
        if game and (has_moves or (key in game and (has_gap or key == next(iter(game))))):
            yield game
            game = {}
        if key in game and game[key][1] != value:  # if that tag is chosen, this is refused
            value = f"{game[key][1]} and {value}"
        game[key], has_moves, has_gap = (name, value), False, False
    yield from [game] * bool(game)


def _value(game: dict[str, tuple[str, str]], name: str) -> str:
    keys = _JOINED[name].split() if name in _JOINED and name.lower() not in game else [name.lower()]
    return join_time([game.get(key, ("", ""))[1] for key in keys])
