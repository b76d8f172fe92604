"""Refuse formats that fit every row, but may well be a misreading."""

import re

import numpy as np
import pandas as pd

from ..table import Table, for_shell
from .fields import offset_of
from .formats import Fitted

MOST_FORMATS = 8
ENOUGH_DATES = 10  # so many do not all fall on the first twelve days of a month by chance


def check_guess(
    fitted: list[Fitted], days: np.ndarray, formats: tuple[str, ...], cells: pd.Series, table: Table
) -> None:
    """Raise if the user must confirm these formats. `days` has each row's date, as they read it."""
    rows = np.zeros(len(cells), bool)
    for shape, format, layout in fitted:
        if format in formats[MOST_FORMATS:]:
            rows[shape.rows] = True
            reason = f"in one of {len(formats)} formats that the column has, which is too many."
            table.refuse(cells, rows, f"{reason} Give --time-format once for each.")
        if format == "%H:%M" and (is_late := shape.number(layout["H"]) > 24).any():
            rows[shape.rows] = is_late
            reason = "which may be hours and minutes, or minutes and seconds."
            table.refuse(cells, rows, f"{reason} Give --time-format %H:%M or %M:%S.")
    if fitted and all(map(_is_range, fitted)):
        rows[fitted[0].shape.rows] = True
        remedy = f"If it is an offset, give --time-format {for_shell(formats[0])} for it."
        remedy += " Else keep only the start."
        table.refuse(cells, rows, f"whose end may be a time of day, or a zone's offset. {remedy}")
    if len(formats) > 1:
        _check_each_has_its_order(fitted, days, formats, cells, table)


def check_fractions(fitted: list[Fitted], is_stated: bool, cells: pd.Series, table: Table) -> None:
    """Where no decimal mark comes first, digits of varying or odd width may count milliseconds."""
    unmarked = [x for x in fitted if "f" in x.layout and re.search(r"[^.,\w]%f", x.format)]
    widths = [stop - start for start, stop in (each.layout["f"] for each in unmarked)]
    if len(set(widths)) > 1 or (not is_stated and any(width % 3 for width in widths)):
        shape, format, _ = unmarked[int(np.argmin(widths))]
        table.ask(
            "fractions",
            f"{table.cell(cells, shape.rows[0])}, whose last part may be no fraction: "
            "%f would read 7 as 0.7 s. If it counts milliseconds, give --time-format "
            f"{for_shell(format.replace('%f', '%L'))} instead.",
        )


def _is_range(fitted: Fitted) -> bool:
    """Return whether texts such as 10:00-11:00 all end an hour or so after they start."""
    shape, format, layout = fitted
    if not format.endswith("%H:%M%z") or "T" in format or "sign" not in layout:
        return False
    start = 60 * shape.number(layout["H"]) + shape.number(layout["M"])
    minutes = -offset_of(shape, layout) - start
    return bool(((minutes > 0) & (minutes <= 120)).all())


def _check_each_has_its_order(
    fitted: list[Fitted], days: np.ndarray, formats: tuple[str, ...], cells: pd.Series, table: Table
) -> None:
    """Dates that are written in another way may have day and month the other way round.

    That happens where logs are joined, and where a spreadsheet converts only the dates that it can.
    """
    styles: dict[str, np.ndarray] = {}
    for shape, format, _ in fitted:
        style = re.search(r"%[dmbyY].*%[dmbyY]|$", format)[0]  # type: ignore[index]
        styles.setdefault(style, np.zeros(len(cells), bool))[shape.rows] = True
    for style, rows in styles.items() if len(styles) > 1 else ():
        own = np.unique(days[rows])
        others = np.unique(days[np.logical_or.reduce(list(styles.values())) & ~rows])
        if "%m" not in style or "%d" not in style or (swapped := _swapped(own)) is None:
            continue
        is_closer = 2 * np.ptp(np.r_[swapped, others]) < np.ptp(np.r_[own, others])
        is_converted = style.startswith("%Y") and len(own) >= ENOUGH_DATES
        if is_closer or (is_converted and (_days_of_month(others) > 12).all()):
            other = style.replace("%m", "\0").replace("%d", "%m").replace("\0", "%d")
            flags = " ".join(f"--time-format {for_shell(x.replace(style, other))}" for x in formats)
            table.refuse(
                cells,
                rows,
                f"which may be {other} as well as {style}, unlike other rows. Give {flags} if "
                f"it is. If not, give those with {style}.",
            )


def _days_of_month(days: np.ndarray) -> np.ndarray:
    return pd.DatetimeIndex(days.astype("M8[D]")).day.to_numpy()


def _swapped(days: np.ndarray) -> np.ndarray | None:
    """Return the dates with day and month changed round, or None if one is then no date."""
    dates, day = days.astype("M8[D]"), _days_of_month(days)
    if (day > 12).any():
        return None
    month = dates.astype("M8[M]").astype(int) % 12 + 1
    months = dates.astype("M8[Y]").astype("M8[M]") + (day - 1)
    return (months.astype("M8[D]") + (month - 1)).astype(int)
