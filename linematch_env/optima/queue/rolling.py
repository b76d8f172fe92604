"""The offline optimum of a long run, solved whole or in overlapping windows.

With one side, the exact solver slows down sharply with the length of a run. But a request's best
partner hardly depends on arrivals long after it. So a window is solved exactly, the pairs of its
first part are kept, and the rest is solved again with what follows. The result is a legal matching
of the whole run, so its cost is never below the true optimum. `outliers` deals with the few
requests on which it could be far above. Each group is a run of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...problem.queue.definition import QueueProblem
from ..matching import ALONE, OutOfReachError
from .optimum import members_of_groups, optimal_partners
from .outliers import with_outliers_checked
from .pairs import PairFinder

WHOLE = 12_000  # requests of one side; a run up to this long is solved in one piece if it can be
LOOKAHEADS = (500, 1000, 2000)  # requests; the next is taken if one proves too short
KEPT_FOR_EACH_AHEAD = 3  # the part of a window that is kept, as a multiple of the lookahead
SPANS_AHEAD = 5  # the lookahead covers so many times the arrivals between the two of a long pair
Solve = Callable[[np.ndarray, float], np.ndarray]


class Group(NamedTuple):
    """The requests of a run that are in one group, or all of them if it has no groups."""

    problem: QueueProblem
    requests: np.ndarray
    sides: np.ndarray
    times: np.ndarray
    leaves: np.ndarray


def best_partners(
    problem: QueueProblem,
    requests: np.ndarray,
    sides: np.ndarray,
    times: np.ndarray,
    leaves: np.ndarray,
    pause: Callable[[], None] = lambda: None,
) -> np.ndarray:
    """Return each request's partner or ALONE, given when each `leaves` if nobody matches it.

    `pause` is called before each window. Raises `OutOfReachError` if neither way is quick, or if
    only windows are and their answer could be far too high.
    """
    # This goes by the whole run, as many groups that were each solved whole would take too long.
    is_long = not problem.bipartite and len(times) > WHOLE
    partners = np.full(len(times), ALONE)
    for members in members_of_groups(problem, requests):
        own_sides = sides[members] if problem.bipartite else sides
        group = Group(problem, requests[members], own_sides, times[members], leaves[members])
        local = _partners_in_group(group, is_long, pause)
        partners[members] = np.where(local == ALONE, ALONE, members[local])
    return partners


def _partners_in_group(group: Group, is_long: bool, pause: Callable[[], None]) -> np.ndarray:
    """Solve whole or in windows, and the other way if the first fails."""
    problem, requests, sides, times, leaves = group

    def solve(chosen: np.ndarray, closing: float) -> np.ndarray:
        pause()
        stays = _seconds_until(np.minimum(leaves[chosen], closing), times[chosen])
        own_sides = sides[chosen] if problem.bipartite else sides
        local = optimal_partners(problem, requests[chosen], own_sides, times[chosen], stays)
        return np.where(local == ALONE, ALONE, chosen[local])

    def whole() -> np.ndarray:
        return solve(np.arange(len(times)), np.inf)

    def in_windows() -> np.ndarray:
        partners = _in_windows(solve, times, leaves)
        finder = PairFinder(problem, requests, sides, times, _seconds_until(leaves, times))
        return with_outliers_checked(finder, partners)

    if len(times) <= (KEPT_FOR_EACH_AHEAD + 1) * LOOKAHEADS[0]:  # it would be a single window
        return whole()
    first, second = (in_windows, whole) if is_long else (whole, in_windows)
    try:
        return first()
    except OutOfReachError:
        if is_long and len(times) > 2 * WHOLE:  # what defeats a window is slow whole too
            raise
        return second()


def _in_windows(solve: Solve, times: np.ndarray, leaves: np.ndarray) -> np.ndarray:
    """Solve each window with the first of `LOOKAHEADS` that is long enough."""
    count, start, lookaheads = len(times), 0, list(LOOKAHEADS)
    partners, is_open = np.full(count, ALONE), np.ones(count, bool)
    while start < count:
        if not lookaheads:
            raise OutOfReachError("Too many requests wait at once for the optimum to be solved.")
        lookahead = lookaheads[0]
        kept = start + KEPT_FOR_EACH_AHEAD * lookahead
        stop, closing = kept + lookahead, np.inf
        if stop < count:
            closing = times[stop - 1]
        else:
            kept = stop = count
        window = np.flatnonzero(is_open[:stop])
        found, is_kept = solve(window, closing), window < kept

        # One that is unmatched only because the window closes on it goes on to the next.
        is_cut_short = is_kept & (found == ALONE) & (leaves[window] >= closing)
        spans = np.where(is_cut_short, stop, np.maximum(found, window)) - window
        if stop < count and SPANS_AHEAD * np.quantile(spans[is_kept], 0.99) > lookahead:
            del lookaheads[0]
            continue
        first, second = (each[is_kept & (found != ALONE)] for each in (window, found))
        partners[first], partners[second] = second, first
        is_open[window[is_kept & ~is_cut_short]] = is_open[second] = False
        start = kept
    return partners


def _seconds_until(ends: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Subtract, so that adding the result to `starts` gives `ends` back despite rounding."""
    seconds = ends - starts
    missed = starts + seconds - ends
    return np.where(missed, np.nextafter(seconds, np.where(missed < 0, np.inf, 0)), seconds)
