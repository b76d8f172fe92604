"""What an experiment hands back, and how that is printed and saved."""

import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from linematch_env.evaluation.report import to_csv
from linematch_env.plots.style import save
from linematch_env.scoring.statistics import margin_of
from linematch_env.scoring.summary import Row
from linematch_env.support.atomic import write_atomically

TEXT_WIDTH = 96


class Table(NamedTuple):
    """A captioned table of an experiment's results, whose entries are already text."""

    caption: str
    header: list[str]
    rows: list[list[str]]

    def markdown(self) -> str:
        """Lay the table out so that it reads well in a terminal and pastes into a page."""
        widths = [max(3, *map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
        rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
        lines = []
        for first, *others in (self.header, rule, *self.rows):
            cells = [first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]
            lines.append(f"| {' | '.join(cells)} |")
        return "\n".join(lines)


@dataclass(frozen=True)
class Report:
    """The result of one experiment: a claim of the paper, beside what was measured.

    Attributes:
        claim: What is being put to the test.
        tables: The measurements in brief.
        limitations: What this simulation can show and what it cannot.
        rows: All the data.
        figure: The data drawn.
    """

    claim: str
    tables: list[Table]
    limitations: str
    rows: list[Row]
    figure: Figure

    def text(self) -> str:
        parts = [textwrap.fill(f"Claim: {self.claim}", TEXT_WIDTH)]
        for table in self.tables:
            parts += [textwrap.fill(f"Measured: {table.caption}", TEXT_WIDTH), table.markdown()]
        return "\n\n".join([*parts, textwrap.fill(self.limitations, TEXT_WIDTH)])

    def write(self, picture: Path, data: Path) -> None:
        write_atomically(data, to_csv(self.rows))
        save(self.figure, picture)


def with_margin(value: float, interval: tuple[float, float] | None) -> str:
    """Write a value and the longer arm of its interval, to the digits that the value merits."""
    digits = 2 if value < 10 else 1 if value < 100 else 0
    text = f"{value:,.{digits}f}"
    if interval is None:
        return text
    return f"{text} ± {margin_of(value, interval):,.{digits}f}"


def ratio_cell(row: Row) -> str:
    return with_margin(row["ratio"], row["ratio_ci"])
