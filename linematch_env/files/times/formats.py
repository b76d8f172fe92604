"""Find where the fields of a format lie in a shape, so that they can be cut out for strptime."""

import re
from functools import lru_cache
from typing import NamedTuple

from ...support.errors import LineMatchError
from .names import UTC_NAMES, ZONE_NAMES, month_number, weekday_number
from .shapes import Shape, Span

# Where each field of a format lies in a shape, by its code's letter. An offset has `sign`, `hours`
# and `minutes` too, and a digit that the format spells out is `digit_<its place>_<its value>`.
Layout = dict[str, Span]

COUNT_FORMAT = "%s"  # the format of plain numbers
WIDTHS = dict.fromkeys("dmyHIMSUWV", 2) | {"Y": 4, "G": 4, "j": 3, "u": 1, "w": 1}
WORD = r"[^\W\d_]{3,}"
ZONE_NAME = rf"(?-i:{'|'.join(sorted(ZONE_NAMES))})|[a-z]+(?:/[a-z_-]+)+|z|utc"
# JavaScript, Java and Go name the zone again after its offset, and Go adds its monotonic clock.
REMARK = (
    r"(?: \((?:[^\d()]{3,}|(?:UTC|GMT)?[+-][\d:]+)\)|\[[\w/+-]+\]"
    rf"|(?: (?:{ZONE_NAME}|(?-i:[A-Z]{{2,4}}T)|[+-]\d{{2,4}}))?(?: m=[+-][\d.]+)?)"
)
_OFFSET = (
    r"(?:UTC|GMT)? ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
    r"(?::(?P<digit_tens_0>\d)(?P<digit_ones_0>\d))?"
)
_PATTERNS = {
    "a": rf"(?P<a>{WORD})",
    "b": rf"(?P<b>{WORD})",
    "p": r"(?P<p>[ap]\.? ?m\.?|[上下]午|午[前後]|오[전후])",
    "f": r"(?P<f>\d+)",
    "L": r"(?P<L>\d{1,3})",  # a count of milliseconds, in which 7 is 0.007 s
    "z": rf"(?P<z>{'|'.join(UTC_NAMES)}|{_OFFSET}){REMARK}",
    "Z": r"(?P<Z>[a-z]+(?:/[a-z_-]+)*)",
}
_SYNONYMS = {"A": "%a", "B": "%b", "h": "%b", "e": "%d", "k": "%H", "l": "%I", "P": "%p"}
_SYNONYMS |= {"N": "%f", "F": "%Y-%m-%d", "T": "%H:%M:%S", "X": "%H:%M:%S", "R": "%H:%M"}
_SYNONYMS |= {"D": "%m/%d/%y", "x": "%m/%d/%y", "r": "%I:%M:%S %p", "c": "%a %b %d %H:%M:%S %Y"}
_CODE = re.compile(r"%[-#:_]?(.?)")
_EXAMPLE = "'%d/%m/%Y %H:%M:%S' for 31/01/2024 18:00:00"


class Fitted(NamedTuple):
    """A shape, with the format that it is read by."""

    shape: Shape
    format: str
    layout: Layout


def layout_of(format: str, shape: str) -> Layout | None:
    """Return where the format's fields are, or None if it does not account for the whole text."""
    if not (match := compiled(format).fullmatch(shape)):
        return None
    layout = {name: match.span(name) for name, text in match.groupdict().items() if text}
    if "b" in layout and not month_number(match["b"]):
        return None
    return None if "a" in layout and not weekday_number(match["a"]) else layout


@lru_cache(maxsize=256)
def compiled(format: str) -> re.Pattern[str]:
    """Turn a format into a regular expression, or refuse it."""
    plain = _CODE.sub(lambda code: _SYNONYMS.get(code[1], f"%{code[1]}"), format.strip())
    pieces = re.findall(r"[.,]%[fL]|%.?|\s+|.", plain)
    codes = [piece[-1] for piece in pieces if "%" in piece and piece != "%%"]
    _check(format, codes)
    is_elapsed = set(codes) <= set("HMSfL")  # a clock with no date may count on, as in 100:00:00
    has_packed_fraction = re.search(r"%\w%[fL]", plain) is not None
    pattern = ""
    for before, piece, after in zip(["", *pieces], pieces, [*pieces[1:], ""], strict=False):
        if not _is_number(piece):
            pattern += _other(piece, len(pattern))
            continue
        code = piece[1]
        # Digits with nothing between them end where they should, but may have lost a first 0.
        is_padded = code in "YGy" or _is_number(before) or has_packed_fraction
        counts_on = is_elapsed and code == codes[0] and not after.startswith("%")
        least, most = WIDTHS[code] if is_padded else 1, 5 if counts_on else WIDTHS[code]
        pattern += " ?" * (not _is_number(before))  # as %e pads a day
        pattern += rf"(?P<{code}>\d{{{least},{most}}})" + "(?:st|nd|rd|th)?" * (code == "d")
    return re.compile(rf"\s*{pattern}\s*", re.IGNORECASE)


def _is_number(piece: str) -> bool:
    return piece.startswith("%") and piece[1:] in WIDTHS


def _other(piece: str, place: int) -> str:
    if piece[1:] in ("%f", "%L"):  # many programs leave out a fraction that is 0
        return rf"(?:{re.escape(piece[0])}{_PATTERNS[piece[-1]]})?"
    if piece.startswith("%"):
        return "%" if piece == "%%" else _PATTERNS[piece[1]]
    if piece in "0123456789":
        return rf"(?P<digit_{place}_{piece}>\d)"
    return r"\s+" if piece.isspace() else re.escape(piece)


def _check(format: str, codes: list[str]) -> None:
    has = set(codes)
    if unknown := sorted(has - WIDTHS.keys() - _PATTERNS.keys()):
        fault = f"%{unknown[0].strip('%')} is no code of strptime that can stand here"
    elif not has & WIDTHS.keys():
        fault = "it needs strptime's codes"
    elif len(has) < len(codes) or any(len(has & set(x)) > 1 for x in ("Yy", "mb", "HI", "fL")):
        fault = "it has a field twice. %m is the month, and %M the minute"
    elif "d" in has and not has & set("mb") and has & set("Yy"):
        fault = "it has a day and a year, but no month. %m is the month, and %M the minute"
    elif has & set("mb") and "d" not in has and has & set("HIMS"):
        fault = "it has a month and a clock, but no day. %m is the month, and %M the minute"
    elif ("G" in has) != ("V" in has) or (has & set("UWV") and not has & set("auw")):
        fault = "a week needs its weekday, and an ISO week (%V) its own year (%G)"
    elif "I" in has and "p" not in has:
        fault = "%I counts twelve hours, and needs %p for AM or PM. %H counts 24"
    else:
        return
    raise LineMatchError(f"Cannot use --time-format {format!r}: {fault}. An example is {_EXAMPLE}.")
