"""What a picture calls things: the names and the clock of the user's own data, where it has any."""

from datetime import UTC, tzinfo
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator

from ..files.seconds import CLOCK, DAY, YEARLESS, Times
from ..problem.scenario import Scenario
from . import style


class Labels(NamedTuple):
    """The words for a picture.

    Attributes:
        sides: The name of each side.
        columns: The name of each coordinate, or none.
        times: How the log's times were read, if a run's seconds are those of its clock.
    """

    sides: tuple[str, str] = ("side 0", "side 1")
    columns: tuple[str, ...] = ()
    times: Times | None = None

    @property
    def zone(self) -> str:
        """The zone of the log's clock in brackets, to follow a label; or nothing."""
        zone = None if self.times is None else self.times.shown_zone()
        return f" ({style.plain(str(zone), 40)})" if zone else ""


PLAIN = Labels()


def labels_of(scenario: Scenario) -> Labels:
    log: Any = getattr(scenario, "log", None)
    names = scenario.data.column_names
    return Labels(
        scenario.side_names or PLAIN.sides,
        () if all(map(str.isdigit, names)) else tuple(names),  # a file with no header has numbers
        log.data.times if log is not None and log.shows_clock else None,
    )


class _ClockTicks(Locator):
    """Ticks at round times of the clock, on an axis that counts seconds from `start`."""

    def __init__(self, start: float, zone: tzinfo) -> None:
        self.start, self.zone = start, zone

    def __call__(self) -> Any:
        axis: Any = self.axis
        ends = dates.num2date((self.start + axis.get_view_interval()) / DAY, self.zone)
        days = dates.AutoDateLocator(self.zone, minticks=3, maxticks=7).tick_values(*ends)
        return np.round(np.asarray(days) * DAY, 3) - self.start


def show_time(axes: Axes, labels: Labels, start: float) -> None:
    """Label an x axis that counts seconds from `start`, by the log's own clock if there is one."""
    low, high = axes.get_xlim()
    if labels.times is None or high - low < 5:  # over so few seconds a clock shows too little
        axes.set_xlabel("seconds")
        return
    kind, zone = labels.times.kind, labels.times.local_zone or UTC
    day = {CLOCK: "", YEARLESS: "%d %b"}.get(kind, "%Y-%m-%d")
    tick = "%H:%M:%S" if high - low < 600 else "%H:%M"
    first, last = (dates.num2date((start + max(each, 0)) / DAY, zone) for each in (low, high))
    if day and first.date() != last.date():
        tick, day = f"{tick}\n{day}", ""
    axes.xaxis.set_major_locator(_ClockTicks(start, zone))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda x, _: dates.num2date(round(start + x) / DAY, zone).strftime(tick))
    )
    axes.set_xlabel(f"time{first.strftime(f' on {day}') if day else ''}{labels.zone}")
