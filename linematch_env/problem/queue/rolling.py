"""The offline optimum of a long run, solved whole or in overlapping windows.

With one side, the exact solver slows down sharply with the length of a run. But a request's best
partner hardly depends on arrivals long after it. So a window is solved exactly, the pairs of its
first part are kept, and the rest is solved again with what follows. The result is a legal matching
of the whole run, so its cost is never below the true optimum. `outliers` deals with the few
requests on which it could be far above. Each group is a run of its own.

Without PyMatching the solver is slower, so windows are shorter and serve for shorter runs too.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..matching import (
    ALONE,
    OutOfReachError,
    WorkBudget,
    has_pymatching,
    needs_pymatching,
)
from .definition import QueueProblem
from .optimum import members_of_groups, optimal_partners
from .outliers import with_outliers_checked
from .pairs import PairFinder

WHOLE = 12_000  # requests of one side; a run up to this long is solved in one piece if it can be
LOOKAHEADS = (500, 1000, 2000)  # requests; the next is taken if one proves too short
KEPT_FOR_EACH_AHEAD = 3  # the part of a window that is kept, as a multiple of the lookahead
SPANS_AHEAD = 5  # the lookahead covers so many times the arrivals between the two of a long pair
WHOLE_WITHOUT_PYMATCHING = 3_000
LOOKAHEADS_WITHOUT_PYMATCHING = (200, 350, 600)
SPANS_AHEAD_WITHOUT_PYMATCHING = 3
HEAD_START = 0.1  # the share of the work budget by which windows may overspend their part of it
Solve = Callable[[np.ndarray, float, WorkBudget], np.ndarray]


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
    longest_whole = WHOLE if has_pymatching() else min(WHOLE, WHOLE_WITHOUT_PYMATCHING)
    # This goes by the whole run, as many groups that were each solved whole would take too long.
    is_long = not problem.bipartite and len(times) > longest_whole
    partners = np.full(len(times), ALONE)
    for members in members_of_groups(problem, requests):
        own_sides = sides[members] if problem.bipartite else sides
        group = Group(problem, requests[members], own_sides, times[members], leaves[members])
        local = _partners_in_group(group, is_long, len(members) / len(times), pause)
        partners[members] = np.where(local == ALONE, ALONE, members[local])
    return partners


def _partners_in_group(
    group: Group, is_long: bool, share_of_work: float, pause: Callable[[], None]
) -> np.ndarray:
    """Solve whole or in windows, and the other way if the first fails."""
    problem, requests, sides, times, leaves = group

    def solve(chosen: np.ndarray, closing: float, budget: WorkBudget) -> np.ndarray:
        pause()
        stays = _seconds_until(np.minimum(leaves[chosen], closing), times[chosen])
        own_sides = sides[chosen] if problem.bipartite else sides
        local = optimal_partners(problem, requests[chosen], own_sides, times[chosen], stays, budget)
        return np.where(local == ALONE, ALONE, chosen[local])

    def whole() -> np.ndarray:
        return solve(np.arange(len(times)), np.inf, WorkBudget(share_of_work))

    is_fast = problem.bipartite or has_pymatching()
    lookaheads = LOOKAHEADS if is_fast else LOOKAHEADS_WITHOUT_PYMATCHING
    spans_ahead = SPANS_AHEAD if is_fast else SPANS_AHEAD_WITHOUT_PYMATCHING

    def in_windows() -> np.ndarray:
        budget = WorkBudget(share_of_work)
        try:
            partners = _in_windows(solve, times, leaves, lookaheads, spans_ahead, budget)
        except OutOfReachError:
            if is_fast:
                raise
            raise needs_pymatching("would take too long") from None
        finder = PairFinder(problem, requests, sides, times, _seconds_until(leaves, times))
        return with_outliers_checked(finder, partners)

    if len(times) <= (KEPT_FOR_EACH_AHEAD + 1) * lookaheads[0]:  # it would be a single window
        return whole()
    first, second = (in_windows, whole) if is_long else (whole, in_windows)
    try:
        return first()
    except OutOfReachError:
        if is_long and len(times) > 2 * WHOLE:  # what defeats a window is slow whole too
            raise
        return second()


def _in_windows(
    solve: Solve,
    times: np.ndarray,
    leaves: np.ndarray,
    choices: tuple[int, ...],
    spans_ahead: int,
    budget: WorkBudget,
) -> np.ndarray:
    """Solve each window with the first of the `choices` of lookahead that is long enough."""
    count, start, lookaheads = len(times), 0, list(choices)
    whole_limit = budget.limit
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
        # The budget is released as the run advances, so that one too slow is refused early.
        budget.limit = whole_limit * (HEAD_START + kept / count)
        found, is_kept = solve(window, closing, budget), window < kept

        # One that is unmatched only because the window closes on it goes on to the next.
        is_cut_short = is_kept & (found == ALONE) & (leaves[window] >= closing)
        spans = np.where(is_cut_short, stop, np.maximum(found, window)) - window
        if stop < count and spans_ahead * np.quantile(spans[is_kept], 0.99) > lookahead:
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
