"""Find the formats that a shape may have. A format must account for every character of it.

The templates here are regular expressions in which strptime's codes stand for the fields.
"""

import re
from collections.abc import Iterator
from functools import cache
from itertools import product

from ..options import DATE_ORDERS
from .formats import REMARK, WORD, ZONE_NAME
from .names import month_number, weekday_number

DAY_FIRST, MONTH_FIRST, YEAR_FIRST = DATE_ORDERS
ANY_ORDER, AS_CLOCK = "any order", "clock"  # the other keys of what `formats_for` returns

_OFFSET_HOURS = r"(?:(?:UTC|GMT) ?[+-]\d\d?|[+-]\d\d|\+\d|(?<= )-\d)"
_FIELDS = dict.fromkeys("mHMS", r"\d\d?") | {
    "Y": r"\d{4}",
    "y": r"\d\d",
    "f": r"\d+",
    "a": WORD,
    "b": WORD,
    "p": r"[ap]\.? ?m(?![a-z])\.?",
    "d": r"\d\d?(?:st|nd|rd|th)?",
    "z": rf"(?:Z|{_OFFSET_HOURS}(?:\d\d|(?::\d\d){{0,2}})){REMARK}",
    "Z": ZONE_NAME,
}


def _separated(first: str, second: str, third: str) -> str:
    return rf"{first}(?P<mark>[-/.] ?|[_ ]){second}(?P=mark){third}\.?"


def _packed(codes: str, digits: int) -> str:
    return rf"(?=\d{{{digits}}}(?!\d)){codes}"


_DAY_AND_NAME = r"%d\.?[-/ ]?(?:of |de )?%b\.?"
_NAME_AND_DAY = r"%b\.?[-/ ]?%d"
_DATES = {
    ANY_ORDER: [
        _separated("%Y", "%m", "%d"),
        _separated("%Y", "%b", "%d"),
        "%Y:%m:%d",
        r"%Y[年년] ?%m[月월] ?%d[日일]",
        rf"{_DAY_AND_NAME},?[-/ ]?(?:de )?%Y",
        rf"{_NAME_AND_DAY}(?:, ?|[-/ ])%Y",
        rf"{_NAME_AND_DAY}(?:, ?|[-/ ])%y",
    ],
    DAY_FIRST: [
        _separated("%d", "%m", "%Y"),
        _separated("%d", "%m", "%y"),
        rf"{_DAY_AND_NAME},?[-/ ]?%y",
        _packed("%d%m%Y", 8),
    ],
    MONTH_FIRST: [
        _separated("%m", "%d", "%Y"),
        _separated("%m", "%d", "%y"),
        rf"{_DAY_AND_NAME},?[-/ ]?%y",
        _packed("%m%d%Y", 8),
    ],
    YEAR_FIRST: [_separated("%y", "%m", "%d"), _separated("%y", "%b", "%d"), _packed("%Y%m%d", 8)],
}
_WITHOUT_YEAR = {
    ANY_ORDER: [_DAY_AND_NAME, _NAME_AND_DAY],
    DAY_FIRST: [r"%d[-/.]%m\.?"],
    MONTH_FIRST: ["%m[-/.]%d"],
}
_MONTHS = ["%Y[-/]%m", "%m[-/]%Y", r"%b\.?[- ]%Y"]

_HALF = "(?: ?%p)?"
_ZONE = r"(?: ?(?P<enclosed>[(\[])?(?:%z|%Z)(?(enclosed)[)\]]))?"
_CLOCK = (
    rf"%H:%M(?::%S(?:(?:[.,:]| (?=(?:\d{{3}}){{1,3}}(?!\d)))%f|\.)?)?{_HALF}(?: (?:h|hrs|Uhr))?"
)
# After these, a dash and two digits may be more of the clock, so they are not taken for an offset.
_NO_SHORT_OFFSET = r"(?!-\d\d(?!:?\d))"
_OTHER_CLOCKS = [
    rf"%H(?P<between>[-._ ])%M(?:(?P=between)%S(?:[.,]%f)?)?{_HALF}{_NO_SHORT_OFFSET}",
    _packed(r"%H%M%S(?:\.%f)?", 6),
    _packed("%H%M", 4),
    "%Hh(?: ?%M(?:m(?:in)?(?: ?%Ss)?)?)?",
    "%H[時时시] ?%M[分분](?: ?%S[秒초])?",
    f"%H{_HALF}(?!-)",
]
# A dash or a colon needs enough after it, as it may also be the middle of a clock.
_BEFORE_CLOCK = (
    r"(?: ?[T@] ?|[_/;]|,? (?:at|-) |, ?| |-(?=\d\d:\d\d)|[-:](?=\d{6}|\d\d?[-:.]\d\d[-:.]\d))"
)
_WEEKDAY = r"(?:%a\.?,? )?"


def formats_for(shape: str) -> dict[str, str]:
    """Return a shape's one format under ANY_ORDER; or else one for each order that it may have."""
    text, found = " ".join(shape.split()), {}
    for order in (ANY_ORDER, *DATE_ORDERS, AS_CLOCK):
        matches = (pattern.fullmatch(text) for pattern in _patterns(order))
        if match := next(filter(_has_known_names, matches), None):
            found[order] = _format_of(match)
        if ANY_ORDER in found:
            break
    return found


def _templates(order: str) -> Iterator[str]:
    if order == AS_CLOCK:  # 10.00.20 is a clock if it is no date
        yield r"%H(?P<between>[-.])%M(?P=between)%S(?:[.,]%f)?"
        return
    dates, clocks = _DATES[order], [_CLOCK, *_OTHER_CLOCKS]
    for date in dates:
        yield f"{_WEEKDAY}{date}(?: ?%Z)?"
        yield rf"{date},? \(?%a\)?(?:,? {_CLOCK}{_ZONE})?"
        yield f"{date} {_CLOCK}{_ZONE} %a"
        yield f"{_CLOCK}{_ZONE},? (?:on |- )?{_WEEKDAY}{date}"
        yield f"{_CLOCK},? (?:on |- )?{_WEEKDAY}{date}{_ZONE}"
    for clock, date in product(clocks, dates):
        yield f"{_WEEKDAY}{date}{_BEFORE_CLOCK}{clock}{_ZONE}"
    for date in _WITHOUT_YEAR.get(order, []):
        yield f"{_WEEKDAY}{date},? (?:at )?{_CLOCK}{_ZONE}"
    if order == ANY_ORDER:
        for date in _WITHOUT_YEAR[order]:
            yield f"{_WEEKDAY}{date},? {_CLOCK}{_ZONE} %Y"
            yield f"{_WEEKDAY}{date},? {_CLOCK} %Y{_ZONE}"
        yield from _MONTHS
        yield rf"(?=\d\d?:\d\d){_CLOCK}{_ZONE}"


def _patterns(order: str) -> Iterator[re.Pattern[str]]:
    """Compile each only when it is needed, as all of them take a tenth of a second."""
    return map(_compiled, _templates(order))


@cache
def _compiled(template: str) -> re.Pattern[str]:
    pattern = re.sub("%(.)", lambda code: f"(?P<{code[1]}>{_FIELDS[code[1]]})", template)
    return re.compile(rf"(?P<bracket>\[)?{pattern}(?(bracket)\])", re.IGNORECASE)


def _has_known_names(match: re.Match[str] | None) -> bool:
    if match is None:
        return False
    month, weekday = map(match.groupdict().get, "ba")
    return bool((not month or month_number(month)) and (not weekday or weekday_number(weekday)))


def _format_of(match: re.Match[str]) -> str:
    """Put its code in the place of each field."""
    codes = [code for code, text in match.groupdict().items() if text and code in _FIELDS]
    format = match.string
    for code in sorted(codes, key=match.start, reverse=True):
        written = "%I" if code == "H" and "p" in codes else f"%{code}"
        format = format[: match.start(code)] + written + format[match.end(code) :]
    return format
