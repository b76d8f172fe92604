"""Numbers and users' text, as tables and notes show them."""

import math
import os
import shlex
from collections.abc import Iterable


def number(value: float | None, digits: int = 4) -> str:
    """Show about so many significant digits, and every digit before the point."""
    if value is None:
        return "-"
    if value == 0 or not 1e-4 <= abs(value) < 1e12:
        return f"{value:.{digits}g}"
    text = f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text and value == round(value) else text


def printable(text: str) -> str:
    """Keep control characters in users' text from steering the terminal."""
    return "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)


def shell_command(words: Iterable[str]) -> str:
    """Join words into a printable command that a shell splits into the same words again."""

    def quoted(word: str) -> str:
        if word.isprintable():
            return shlex.quote(word)
        return "$'" + "".join(map(_escaped, os.fsencode(word))) + "'"

    return " ".join(map(quoted, words))


def _escaped(byte: int) -> str:
    is_plain = 32 <= byte < 127 and chr(byte) not in "\\'"
    return chr(byte) if is_plain else f"\\x{byte:02x}"


def duration_text(seconds: float) -> str:
    """Give a length of time to three digits, in the unit that a person would choose."""
    # Each unit, its seconds, and the least count of it that is shown.
    units = (("years", 365 * 86_400, 1), ("days", 86_400, 2), ("h", 3600, 2), ("min", 60, 2))
    for name, size, least in units:
        if abs(count := seconds / size) >= least:
            return f"{count:,.0f} {name}" if count > 999 else f"{count:.3g} {name}"
    return f"{seconds:.3g} s"


def flag_of(option: str) -> str:
    """Write a keyword such as `time_unit` as its flag on the command line."""
    return f"--{option.replace('_', '-')}"
