"""Checks of a user's data for what would make results mislead, such as sorted rows."""

import re
from collections.abc import Sequence

import numpy as np

from ...support.errors import LineMatchError
from ...support.formatting import shell_command
from ...support.notes import Remark

SAMPLE = 100_000
SURE, STRONG = 4.5, 0.15  # standard errors, and a correlation: a pattern is plain if it has both
SOME_ROWS = 50  # a shorter file may be a worked example, in any order


def _axes_of(names: Sequence[str]) -> list[str | None]:
    from ...files.naming import axis_of  # an env with no file starts sooner without the reader

    return list(map(axis_of, names))


def is_named_as_a_place(names: Sequence[str], locations: np.ndarray) -> bool:
    """Whether two columns look like a latitude and a longitude, in either order."""
    is_named = len(names) == 2 and set(_axes_of(names)) == {"latitude", "longitude"}
    return is_named and bool(np.abs(locations).max() <= 360)


def latitude_first(names: Sequence[str]) -> list[str]:
    """Return a latitude and a longitude in that order, as --column takes them."""
    ordered = sorted(zip(map(str, _axes_of(names)), names, strict=True))
    # The items of a list are called by their number, without the axis that they were given.
    return [re.sub(r"(\.\d) \(\w+\)$", r"\1", name) for _, name in ordered]


def check_latitude_is_first(names: Sequence[str]) -> None:
    if _axes_of(names) == ["longitude", "latitude"]:
        flags = shell_command(word for x in latitude_first(names) for word in ("--column", x))
        raise LineMatchError(
            f"great-circle takes the latitude first, but the columns are {names[0]!r} and "
            f"{names[1]!r}. Give them the other way round: {flags}"
        )


def check_is_unsorted(locations: np.ndarray) -> None:
    """Stop at rows that are sorted by their location, as each would find its partner at once."""
    from ...files.options import question

    axes = locations.reshape(len(locations), -1).T[:8]
    if len(locations) >= SOME_ROWS and any(map(_has_sorted_runs, axes)):
        text = (
            "The rows are sorted by their location, in whole or in stretches, which flatters every "
            "policy. Put them in order of arrival with --time-column, or give --order shuffle."
        )
        raise LineMatchError(question("sorted", text))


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
            return [Remark(f"The rows are not i.i.d.: {pattern}. {advice}")]
    return []


def _is_plain(correlation: float, count: int) -> bool:
    return abs(correlation) > max(STRONG, SURE / np.sqrt(max(count, 1)))


def _has_sorted_runs(values: np.ndarray) -> bool:
    steps = np.sign(np.diff(values[:SAMPLE]))
    steps = steps[steps != 0]
    return len(steps) > 0 and abs(steps.mean()) > 0.5 and _is_plain(steps.mean(), 3 * len(steps))


def _pattern_in(values: np.ndarray) -> str | None:
    if _has_sorted_runs(values):
        return "they come in sorted runs"
    spread = _ranks(values[:: len(values) // SAMPLE + 1])
    position = _ranks(np.arange(len(spread)))
    if _is_plain(spread @ position, len(spread)):
        return "they have a trend"
    if _is_plain(likeness(values[:SAMPLE]), len(values)):
        return "each is like the one before, or unlike it, as in bursts or cycles"
    if _is_plain(_ranks(np.abs(spread)) @ position, len(spread)):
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
    note = (
        f"The sides come at different rates, so an episode joins requests that were up to "
        f"{rows:,} rows apart{time}. BipartiteQueueMatch-v0 keeps both in their true order."
    )
    return [Remark(note)]
