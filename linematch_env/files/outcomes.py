"""Read why each request left, and estimate from that how long people are willing to wait."""

import numpy as np
import pandas as pd

from ..support.errors import LineMatchError
from .cells import counted, fold, quote
from .labels import read_labels
from .naming import MATCHED, is_named, meaning_of
from .options import ALL, NONE, Options, Outcomes, Patience
from .table import Table

NEARLY_ALL = 0.8  # a share of the rows that is too large to have given up
FEW_UNKNOWN = 0.05  # a share of the rows that may still have waited when the log was exported
SHOWN_LABELS = 12


def with_outcomes(
    stays: Patience, rows: np.ndarray, sides: np.ndarray | None, table: Table, options: Options
) -> Patience:
    """Return the patience of these rows, from the seconds and the sides of all the table's."""
    seconds = stays.seconds[rows]
    if (cells := table.cells_of("outcome")) is None:
        if stays.is_until_leaving and not options.gave_up:
            _check_some_stay(seconds, table)
        return stays._replace(seconds=seconds)
    seconds = np.where(np.isinf(seconds), np.nan, seconds)
    if (is_unknown := np.isnan(seconds)).sum() > max(FEW_UNKNOWN * len(rows), 1):
        table.ask(
            "unknown-stays",
            f"{counted(int(is_unknown.sum()), table.unit)} of {len(rows):,} do not say when they "
            f"left ({stays.source}). With --outcome-column, that is needed for matches too, or "
            "people seem less patient than they are. Name a column that has it, or leave out "
            "--outcome-column and --gave-up.",
        )
    gave_up, matched = _read_outcomes(cells.iloc[rows], is_unknown, table, options)
    outcomes = Outcomes(seconds, gave_up, matched, float(np.nanmax(np.r_[0, seconds])))
    patience, rng = np.empty(len(rows)), np.random.default_rng(0)
    # Riders may give up in a minute, and drivers in an hour.
    for own in [slice(None)] if sides is None else [sides[rows] == side for side in (0, 1)]:
        patience[own] = _draw_patience(seconds[own], gave_up[own], rng)
    return stays._replace(seconds=patience, outcomes=outcomes)


def _check_some_stay(seconds: np.ndarray, table: Table) -> None:
    if (share := np.isfinite(seconds).mean()) >= NEARLY_ALL:
        likely = [name for name in table.names if is_named(name, "outcome")]
        hint = f", such as {quote(likely[0])}," if likely else ""
        raise LineMatchError(
            f"{share:.0%} of the {table.unit}s have a time of leaving, but those who were matched "
            f"did not give up. Name the column{hint} that says why each left as --outcome-column, "
            f"with the labels of giving up as --gave-up. If they all did, give --gave-up {ALL}."
        )


def _read_outcomes(
    cells: pd.Series, is_unknown: np.ndarray, table: Table, options: Options
) -> tuple[np.ndarray, np.ndarray | None]:
    """Return which rows gave up, and which were matched if the labels tell."""
    codes, texts = read_labels(cells)
    counts = np.bincount(codes, minlength=len(texts))
    found = {at: texts[at] or "" for at in np.argsort(-counts, kind="stable") if counts[at]}

    def listing(chosen: list[int]) -> str:
        shown = [f"{quote(found[at])} ({counts[at]:,})" for at in chosen[:SHOWN_LABELS]]
        return ", ".join(shown) + ", ..." * (len(chosen) > SHOWN_LABELS)

    holds = f"Column {cells.name!r} holds {listing(list(found))}."
    if not options.gave_up:
        raise LineMatchError(f"{holds} Give those that mean giving up as --gave-up, or {NONE}.")
    gave_up = _named(options.gave_up, found, "--gave-up", holds)
    meanings = {at: meaning_of(text) for at, text in found.items() if at not in gave_up}
    matched: list[int] | None = [at for at in meanings if meanings[at] == MATCHED]
    if options.matched:
        matched = _named(options.matched, found, "--matched", holds)
        if both := [at for at in matched if at in gave_up]:
            raise LineMatchError(f"Both --gave-up and --matched name {quote(found[both[0]])}.")
    elif any(
        meaning is None and not is_unknown[codes == at].all() for at, meaning in meanings.items()
    ):
        matched = None
    others = f" The others had patience left: {listing(list(meanings))}." * bool(meanings)
    table.notes.append(
        f"By column {cells.name!r}, these gave up: {listing(gave_up) or 'nobody'}.{others}"
    )
    return np.isin(codes, gave_up), None if matched is None else np.isin(codes, matched)


def _named(given: tuple[str, ...], found: dict[int, str], flag: str, holds: str) -> list[int]:
    """Return the positions of the labels that a flag names, with commas between them or not."""
    positions = {fold(text): at for at, text in found.items()}
    chosen = []
    for text in given:
        for label in [text] if fold(text) in positions else text.split(","):
            if fold(label) in positions:
                chosen.append(positions[fold(label)])
            elif given != (NONE,):
                raise LineMatchError(
                    f"No row has {quote(label)}, which {flag} names. {holds} Choose among those, "
                    f"or give {flag} {NONE}."
                )
    return list(dict.fromkeys(chosen))


def _draw_patience(stays: np.ndarray, gave_up: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Return a patience for each row, given its stay or NaN.

    One who gave up shows it. Any other had more than their stay, and draws from that part of the
    Kaplan-Meier estimate. The part beyond the last who gave up is unknown, and counts as infinite.
    """
    from scipy.stats import CensoredData, ecdf  # it is slow to load

    is_known = ~np.isnan(stays)
    is_shown = is_known & gave_up
    if not is_shown.any():
        return np.full(len(is_known), np.inf)
    stays = np.where(is_known, stays, -1.0)
    survival = ecdf(CensoredData.right_censored(stays[is_known], ~is_shown[is_known])).sf
    levels = rng.random(len(stays)) * survival.evaluate(stays)
    first_below = np.searchsorted(-survival.probabilities, -levels)
    return np.where(is_shown, stays, np.r_[survival.quantiles, np.inf][first_below])
