"""Numbers and users' text, as tables and notes show them."""

import math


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
