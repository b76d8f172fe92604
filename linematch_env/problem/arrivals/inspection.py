"""Checks of a user's data for what would make results mislead, such as sorted rows."""

import re
from collections.abc import Sequence

import numpy as np

from ...support.errors import LineMatchError

SAMPLE = 100_000
SURE, STRONG = 4.5, 0.15  # standard errors, and a correlation: a pattern is plain if it has both
_LATITUDE, _LONGITUDE = (re.compile(rf"(?:^|[^a-z])(?:{x})") for x in ("lat", "lon|lng"))


def _axes_of(names: Sequence[str]) -> list[tuple[bool, bool]]:
    """Return whether each name is that of a latitude, and whether of a longitude."""
    from ...files.cells import words_of  # an env with no file starts sooner without the reader

    words = [" ".join(words_of(name)) for name in names]
    return [(bool(_LATITUDE.search(x)), bool(_LONGITUDE.search(x))) for x in words]


def is_named_as_a_place(names: Sequence[str], locations: np.ndarray) -> bool:
    """Whether two columns look like a latitude and a longitude, in either order."""
    is_named = sorted(_axes_of(names)) == [(False, True), (True, False)]
    return is_named and bool(np.abs(locations).max() <= 360)


def check_latitude_is_first(names: Sequence[str]) -> None:
    if _axes_of(names) == [(False, True), (True, False)]:
        # The items of a list are called by their number, without the axis that they were given.
        first, second = (re.sub(r"(\.\d) \(\w+\)$", r"\1", name) for name in reversed(names))
        raise LineMatchError(
            f"great-circle takes the latitude first, but the columns are {names[0]!r} and "
            f"{names[1]!r}. Give them the other way round: --column {first!r} --column {second!r}."
        )


def order_notes(locations: np.ndarray, is_sorted_by_time: bool = False) -> list[str]:
    """Say if the rows are plainly not i.i.d. Ranks keep the test free of their distribution."""
    advice = "expect other winners than on i.i.d. arrivals, and try `linematch train` on this file."
    if is_sorted_by_time:
        advice = f"So {advice}"
    else:
        advice = (
            "If that is not how requests come, sort them by --time-column, or use --order shuffle. "
            f"If it is, {advice}"
        )
    for axis in locations.reshape(len(locations), -1).T[:8]:
        if pattern := _pattern_in(axis):
            return [f"The rows are not i.i.d.: {pattern}. {advice}"]
    return []


def _pattern_in(values: np.ndarray) -> str | None:
    def is_plain(correlation: float, count: int) -> bool:
        return abs(correlation) > max(STRONG, SURE / np.sqrt(max(count, 1)))

    steps = np.sign(np.diff(values[:SAMPLE]))
    steps = steps[steps != 0]
    if len(steps) and abs(steps.mean()) > 0.5 and is_plain(steps.mean(), 3 * len(steps)):
        return "they come in sorted runs"
    spread = _ranks(values[:: len(values) // SAMPLE + 1])
    position = _ranks(np.arange(len(spread)))
    if is_plain(spread @ position, len(spread)):
        return "they have a trend"
    if is_plain(likeness(values[:SAMPLE]), len(values)):
        return "each is like the one before, or unlike it, as in bursts or cycles"
    if is_plain(_ranks(np.abs(spread)) @ position, len(spread)):
        return "their spread changes"
    return None


def likeness(values: np.ndarray) -> float:
    """Return the rank correlation of each value with the next."""
    ranks = _ranks(values)
    return float(ranks[1:] @ ranks[:-1])


def _ranks(values: np.ndarray) -> np.ndarray:
    """Centred, and of length 1, so that products are correlations."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    ranks = (counts.cumsum() - counts / 2)[which] - len(values) / 2
    return ranks / (np.linalg.norm(ranks) or 1)


def side_notes(groups: Sequence[np.ndarray], n: int, seconds: np.ndarray | None) -> list[str]:
    """An episode takes the next n/2 rows of each side, however far apart those are in the log."""
    count = min(map(len, groups)) // (n // 2) * (n // 2)
    first, second = (each[:count] for each in groups)
    if not count or (rows := np.abs(first - second).max()) <= n:
        return []
    time = ""
    if seconds is not None:
        longest = np.abs(seconds[first] - seconds[second]).max()
        time = f", or {np.timedelta64(round(longest), 's').item()}"
    return [
        f"The sides come at different rates, so an episode joins requests that were up to "
        f"{rows:,} rows apart{time}. BipartiteQueueMatch-v0 keeps both in their true order."
    ]
