"""What a single cell means, however it was typed."""

import re
import unicodedata
from collections.abc import Sequence

MISSING = frozenset(
    {"", "?", "-", "--", "—", "na", "n/a", "#n/a", "<na>", "nan", "nat", "null", "none", "\\n"}
)
_INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\u200b-\u200f\ufeff]")
_VALUE_START = re.compile(r"[-+($€£]*\s*[.,]?\d")
_WORD = re.compile(r"[^\W\d_]{3}")


def _number_pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    whole = (
        rf"\d+|[1-9]\d{{0,2}}([{grouping} '])\d{{3}}(?:\1\d{{3}})*"
        rf"|[1-9]\d?(?:[{grouping}]\d\d)+[{grouping}]\d{{3}}"  # Indian grouping: 12,34,567
    )
    digits = rf"(?:{whole})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf|infinity)", re.IGNORECASE)


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def clean(cell: object) -> str:
    """Give a cell's text without outer spaces, invisible marks or full-width forms."""
    text = str(cell)
    if not text.isascii() or "\x1b" in text:
        # Normalising would turn 10² into 102, so such digits are left to be refused.
        if not any(mark.isdigit() and not mark.isdecimal() for mark in text):
            text = unicodedata.normalize("NFKC", text)
        text = _INVISIBLE.sub("", text).replace("\u2212", "-").replace("\u2019", "'")
    return text.strip()


def fold(cell: object) -> str:
    """Give the form in which names and labels are compared: any letter case or spacing."""
    return " ".join(clean(cell).casefold().split())


def name_key(name: object) -> str:
    """NumPy starts a header with #, and a byte-order mark in mid-file leaves quotes behind."""
    return fold(name).removeprefix("# ").strip('"')


def words_of(name: str) -> list[str]:
    """Split a name such as UTCTime, joinedAt or wait_ms into words, in lower case."""
    spaced = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def is_missing(text: str) -> bool:
    """Say whether cleaned text stands for "no value". PGN writes unknown dates as ????.??.??."""
    return text.lower() in MISSING or "??" in text


def join_time(parts: Sequence[str]) -> str:
    """Join a date and a clock. Without either, the time is missing."""
    return "" if "" in parts or "?" in parts else " ".join(parts)


def is_number(text: str) -> bool:
    return any(pattern.fullmatch(text) for pattern in NUMBER.values())


def is_value(text: str) -> bool:
    """Say whether cleaned text looks like a number or a date, even a mistyped one, not a name."""
    is_infinite = text.lower().lstrip("+-") in ("inf", "infinity")
    return is_infinite or (bool(_VALUE_START.match(text)) and not _WORD.search(text))


def quote(cell: object) -> str:
    """Show a cell in a message, shortened if it is long."""
    text = str(cell)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
