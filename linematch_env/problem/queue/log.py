"""Rows of data as a queue plays them: both sides in their true order, at their true times."""

import numpy as np

from ...support.errors import LineMatchError
from ...support.formatting import duration_text, shell_command
from ...support.notes import Reading
from ..arrivals.base import Arrivals, Draw
from ..arrivals.sequences import Data, check_rows
from ..definition import Problem
from ..restrictions import PLAYER
from .definition import DEFAULTS

# The suggested n aims at so many episodes in a log, within these two sizes.
WINDOWS_WANTED = 5
USUAL_N = 1000
LEAST_N = 200
CLUMPED = 0.2  # the share of tied times that is worth a note
LATE_TIMEOUT, FEW_STAYS = 1.1, 0.01  # a service may time out so late, and miss that for so many


class Log(Arrivals):
    """A user's data as the arrivals of a queue.

    An episode's times are always a consecutive stretch of the log's, even if its locations are
    shuffled or resampled. That keeps the real bursts and lulls.
    """

    locations: np.ndarray

    def __init__(self, data: Data, order: str | None = None) -> None:
        self.data, self.order = data, order or data.order
        self.name = data.name
        self.dim = data.dim
        self.locations = data.locations
        self.sides = data.sides
        self.restrictions = data.restrictions
        self.column_names = data.column_names
        self.is_ordered = self.order in ("file", "anywhere")
        self.earlier = Log(data.earlier) if isinstance(data.earlier, Data) else None
        self.seconds = None if data.times is None else data.times.seconds()

    @property
    def shows_clock(self) -> bool:
        """Whether a run's times are the log's own dates or times of day, in seconds since 1970."""
        times = self.data.times
        return self.is_ordered and times is not None and times.tells_time() and times.origin() > 0

    def pick(
        self, rng: np.random.Generator, n: int, episode: int
    ) -> tuple[np.ndarray, np.ndarray | None]:
        """Return an episode's rows, and its times from 0 if the log has any."""
        count = len(self.locations)
        if self.order == "file":
            start = episode % (count // n) * n
        else:
            start = int(rng.integers(max(count - n, 0) + 1))
        rows = stretch = np.arange(start, start + n)
        if not self.is_ordered:
            rows = rng.choice(count, n, replace=self.order == "resample")
        if self.seconds is None:
            return rows, None
        if n <= count:
            return rows, self.seconds[stretch] - self.seconds[start]
        return rows, np.r_[0, np.resize(np.diff(self.seconds), n - 1).cumsum()]

    def times_at(self, positions: np.ndarray) -> np.ndarray:
        """Return the times of rows, where a position beyond the last row starts the log over.

        They keep the log's own clock, so that ticks fall where a live queue would have them.
        """
        assert self.seconds is not None
        assert self.data.times is not None
        intervals = np.sort(np.diff(self.seconds, prepend=0))
        # The laps are a usual interval apart: the one in which the log spends its median second.
        lap = self.seconds[-1] + (
            intervals[np.searchsorted(intervals.cumsum(), intervals.sum() / 2)] or 1.0
        )
        laps, rows = np.divmod(positions, len(self.seconds))
        return np.maximum.accumulate(self.data.times.origin() + laps * lap + self.seconds[rows])

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        rows = self.pick(rng, n, episode)[0]
        return self.locations[rows], None if self.sides is None else self.sides[rows]

    def check(self, problem: Problem) -> None:
        if problem.n > len(self.locations) and self.order != "resample":
            raise LineMatchError(
                f"Too few rows: {self.name} has {len(self.locations):,}, but n is {problem.n:,}. "
                "Lower n, or draw with replacement (--order resample)."
            )
        check_rows(problem, self.locations, self.sides)
        has_players = self.restrictions is not None and self.restrictions.columns[:, PLAYER].any()
        if (column := self.data.unused_players) is not None and not has_players:
            flag = shell_command(["--player-column", column])
            raise LineMatchError(
                f"Column {column!r} seems to say whose each request is, and without it people "
                f"could be matched with themselves. Give {flag} to prevent that, or "
                "--player-column none if anyone may meet anyone."
            )

    def suggested_n(self) -> int:
        count = len(self.locations)
        if self.order == "resample":
            return USUAL_N
        return min(USUAL_N, max(count // WINDOWS_WANTED, LEAST_N), count)

    def distinct_episodes(self, n: int) -> int | None:
        return len(self.locations) // n if self.order == "file" else None

    def notes(self, n: int) -> list[str]:
        notes, count = list(self.data.remarks), len(self.locations)
        if self.order == "file":
            notes += self.data.order_notes()
        notes += map(Reading, self.readings())
        if self.seconds is None or count < 2:
            return notes
        tied = np.mean(np.diff(self.seconds) == 0)
        if tied > CLUMPED:
            notes.append(
                f"{tied:.0%} of the requests share their time with the one before. If the log "
                "rounds its times, waits are too short within a clump and too long between them."
            )
        return notes

    def readings(self) -> list[str]:
        """Show back how the times and the patience were read, so that a misreading is noticed."""
        lines, count = [], len(self.locations)
        if (times := self.data.times) is not None and self.seconds is not None:
            span = float(self.seconds[-1])
            rate = f", at {(count - 1) / span:.3g} a second" if span else ""
            lines.append(
                f"Read column {times.column!r} {times.manner()}: {count:,} requests "
                f"{times.extent()}, which is {duration_text(span)}{rate}. {times.remark}".strip()
            )
        if self.data.patience is not None:
            lines.append(self._patience_reading(self.data.patience))
        return lines

    def _patience_reading(self, patience: np.ndarray) -> str:
        source, finite = self.data.patience_source, patience[np.isfinite(patience)]
        others = len(patience) - len(finite)
        if not len(finite):
            return f"Nobody gives up, as no row shows the end of its patience ({source})."
        if (outcomes := self.data.outcomes) is not None:
            middle, longest = float(np.median(patience)), duration_text(outcomes.longest_stay)
            median = duration_text(middle) if middle < np.inf else f"over {longest}"
            beyond = f" Beyond the longest, {longest}, nobody gives up." * (others > 0)
            return f"The median patience is {median}, estimated from the stays ({source}).{beyond}"
        of_whom = f" of the {len(finite):,} who have one" * (others > 0)
        never = f" The other {others:,} never give up." * (others > 0)
        median = duration_text(float(np.median(finite)))
        return f"The median patience{of_whom} is {median} ({source}).{never}"

    def for_practice(self) -> Arrivals:
        return self.earlier.for_practice() if self.earlier else _PracticeLog(self.data)

    def for_training(self, n: int) -> Arrivals:
        return _PracticeLog(self.data.part(slice(self.data.first_held_out), self.order))


class _PracticeLog(Log):
    """A log for tuning and training, whose episodes start at random rows.

    If the log is shorter than an episode, its rows are resampled.
    """

    def __init__(self, data: Data) -> None:
        super().__init__(data, data.order.replace("file", "anywhere"))
        self.resampled = Log(data, "resample")

    def pick(
        self, rng: np.random.Generator, n: int, episode: int
    ) -> tuple[np.ndarray, np.ndarray | None]:
        return Log.pick(self if n <= len(self.locations) else self.resampled, rng, n, episode)

    def check(self, problem: Problem) -> None:
        self.resampled.check(problem)

    def for_practice(self) -> Arrivals:
        return self


def outlasts_default_timeout(data: Data) -> bool:
    """Return whether a log's outcomes show that its service lets people wait for longer."""
    if data.outcomes is None:
        return False
    return bool(np.mean(data.outcomes.stays > LATE_TIMEOUT * DEFAULTS["timeout"]) > FEW_STAYS)
