"""The options that say what is played, shared by the commands and by sweep files."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from ..support.errors import LineMatchError
from ..support.formatting import flag_of
from .arguments import QUEUE_ARGUMENTS, MetricLike
from .arrivals.base import Arrivals
from .arrivals.named import make_arrivals
from .arrivals.sequences import HOLD_OUT, load_arrivals
from .env_ids import parse_env_id
from .metric_text import read_metric

READING = (
    "column order hold_out held_out side_column time_column time_unit time_format time_zone "
    "patience_column patience_unit leave_column outcome_column gave_up matched group_column "
    "accepts_columns player_column skip_missing missing totals as_is shuffle_ties decimal "
    "date_order encoding delimiter header sheet table"
)


@dataclass(frozen=True)
class Setting:
    """The env, arrivals and rules to play, as written on the command line or in a sweep file.

    Each field is one option, and is annotated with its line of help. `keywords` turns them into the
    arguments of the Python functions.
    """

    env: Annotated[str, "The env id; `linematch list` shows them."] = "LineMatch-v0"
    arrivals: Annotated[
        str | None, "A distribution, such as beta:a=2,b=5.  [default: uniform; queue: ratings]"
    ] = None
    wait_cost: Annotated[
        float | None, "The charge for each step (queue: second) waited.  [default: 0; queue: 2]"
    ] = None
    rate: Annotated[
        str | None,
        "Arrivals a second; several over a day, as 0.1,2,1; swing; or clumps.  [default: 1]",
    ] = None
    timeout: Annotated[
        float | None, "Seconds until a request leaves, or inf for never.  [default: 60]"
    ] = None
    patience: Annotated[str | None, "Seconds until a request gives up, as expon:scale=30."] = None
    loss_cost: Annotated[float | None, "The charge for leaving unmatched.  [default: 300]"] = None
    max_distance: Annotated[float | None, "The largest gap that a match may have."] = None
    tick: Annotated[float | None, "Seconds between the turns of those who wait."] = None
    pool_limit: Annotated[int | None, "The size of the pool view.  [default: 128]"] = None
    group: Annotated[
        str | None, "Groups that never meet, drawn at random in these shares: eu=2,us=1."
    ] = None
    sides: Annotated[
        str | None,
        "The order of the sides: random, alternating or one-sided; or in a queue, a share.",
    ] = None
    metric: Annotated[
        str | None,
        "euclidean, sqeuclidean, manhattan, chebyshev or great-circle; euclidean:weights=1,5; "
        "a matrix, as FILE.npy or FILE.npy:is_metric=0; or your own cost, as module:function.",
    ] = None
    dim: Annotated[int | None, "Coordinates of a location in a metric env."] = None
    file: Annotated[Path | None, "Your data, in place of --arrivals."] = None
    column: Annotated[
        list[str] | None, "The file's location column; repeat it for coordinates."
    ] = None
    order: Annotated[
        str | None, "How rows are drawn: file, shuffle or resample.  [default: file]"
    ] = None
    hold_out: Annotated[float, "The share of the file, at its end, that training leaves out."] = (
        HOLD_OUT
    )
    held_out: Annotated[bool, "Score only the rows that training and tuning leave out."] = False
    side_column: Annotated[str | None, "The file's column of sides."] = None
    time_column: Annotated[str | None, "A column to sort by, or Date+Time; a queue's clock."] = None
    time_unit: Annotated[str | None, "What the time column counts, such as s or ms."] = None
    time_format: Annotated[
        list[str] | None, "How its times are written, as '%d/%m/%Y %H:%M'; repeat it for several."
    ] = None
    time_zone: Annotated[str | None, "The zone of times that name none, as Europe/Berlin."] = None
    patience_column: Annotated[str | None, "Queue: the column of seconds until giving up."] = None
    patience_unit: Annotated[
        str | None, "What the patience column counts, such as ms.  [default: s]"
    ] = None
    leave_column: Annotated[str | None, "Queue: the column of times of leaving."] = None
    outcome_column: Annotated[str | None, "Queue: the column that says why each left."] = None
    gave_up: Annotated[
        list[str] | None,
        "Its labels for giving up, as quit,cancelled, or none. With no such column: all.",
    ] = None
    matched: Annotated[list[str] | None, "Its labels for a match, if they are not plain."] = None
    group_column: Annotated[
        list[str] | None, "Queue: the column of modes or regions, which never mix; or repeat it."
    ] = None
    accepts_columns: Annotated[
        list[str] | None, "Queue: the columns of a partner's least and most rating."
    ] = None
    player_column: Annotated[
        str | None, "Queue: the column of players' ids, so that nobody meets themself; or none."
    ] = None
    skip_missing: Annotated[bool, "Drop rows with missing values."] = False
    missing: Annotated[
        list[str] | None,
        "Drop rows that hold this, such as Unrated; or in one column, as rating=0.",
    ] = None
    totals: Annotated[str | None, "drop or keep the rows that look like totals."] = None
    as_is: Annotated[list[str] | None, "An oddity that an error named, and that is meant."] = None
    shuffle_ties: Annotated[bool, "Put rows of equal time in random order."] = False
    decimal: Annotated[str | None, "The file's decimal mark: . or ,"] = None
    date_order: Annotated[str | None, "day-first, month-first or year-first."] = None
    encoding: Annotated[str | None, "The file's encoding, such as cp1252."] = None
    delimiter: Annotated[str | None, "The file's column separator."] = None
    header: Annotated[bool | None, "Whether the file has a header row."] = None
    sheet: Annotated[str | None, "The sheet of an xlsx file."] = None
    table: Annotated[str | None, "The table of an SQLite database, or a list in JSON."] = None

    def keywords(self) -> dict[str, Any]:
        """Load any files, and return keywords for `make_scenario`, `compare` and `train`."""
        plain = {name: getattr(self, name) for name in ("env", "sides", "dim", "wait_cost")}
        queue = {name: x for name in QUEUE_ARGUMENTS if (x := vars(self).get(name)) is not None}
        if self.group is not None:
            if self.group_column is not None:
                raise LineMatchError("Give either --group or --group-column, not both.")
            queue["group"] = _shares(self.group)
        metric = None if self.metric is None else read_metric(self.metric)
        return plain | queue | {"arrivals": self._arrivals(metric), "metric": metric}

    def reading(self) -> dict[str, Any]:
        """Return the keywords of `load_arrivals` that were given."""
        reading = {name: getattr(self, name) for name in READING.split()}
        return {key: value for key, value in reading.items() if value != getattr(Setting, key)}

    def _arrivals(self, metric: MetricLike | None) -> Arrivals:
        given = self.reading()
        if self.file is None:
            if given:
                raise LineMatchError(f"{flag_of(next(iter(given)))} needs --file.")
            usual = parse_env_id(self.env).default_arrivals(metric)
            return make_arrivals(usual if self.arrivals is None else self.arrivals)
        if self.arrivals is not None:
            raise LineMatchError("Give either --arrivals or --file, not both.")
        return load_arrivals(self.file, **given)


def _shares(text: str) -> dict[str, float]:
    """Read "eu=2,us=1". A group with no share has 1."""
    items = [item.partition("=") for item in text.split(",")]
    with suppress(ValueError):
        shares = {name.strip(): float(share) if sign else 1.0 for name, sign, share in items}
        if all(shares) and 1 < len(shares) == len(items):
            return shares
    raise LineMatchError(
        f"--group takes two or more groups with their shares, as in eu=2,us=1, not {text!r}. "
        "For a file's own groups, give --group-column."
    )
