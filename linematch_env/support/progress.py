"""Showing what long work is doing, on standard error.

A `progress_bar` is for work of a known size, and appears at once. An `activity` is for any other,
and appears only if it lasts. Both may be nested and used from any thread: they share one display.
Where standard error is no terminal, a plain line now and then takes its place.
"""

import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

PATIENCE = 1.0  # seconds before an activity is shown
REFRESH = 0.1  # seconds between two drawings
PIPED_REFRESH = 10.0  # seconds before each line that goes to a pipe or a file


class Bar:
    """A line of the display, and the handle by which work moves it."""

    def __init__(self, description: str, total: int | None = None) -> None:
        self.description, self.total, self.done = description, total, 0
        self.began = time.monotonic()

    def advance(self, amount: int) -> None:
        self.done += amount

    def describe(self, text: str) -> None:
        self.description = text

    def __str__(self) -> str:
        share = f", {self.done / self.total:.0%}" if self.total else ""
        return f"{self.description}: {time.monotonic() - self.began:.0f} s{share}"


class _Display:
    """The lines of all work under way. A thread draws them for as long as there are any.

    Attributes:
        mutes: How many callers have asked for silence at present.
    """

    def __init__(self) -> None:
        self.mutes = 0
        self.lock = threading.RLock()
        self._bars: list[Bar] = []
        self._shown: dict[Bar, Any] = {}  # with rich's id of each
        self._progress: Any = None
        self._is_drawing = False

    @contextmanager
    def showing(self, bar: Bar) -> Iterator[None]:
        with self.lock:
            self._bars.append(bar)
            if not self._is_drawing:
                self._is_drawing = True
                threading.Thread(target=self._keep_drawing, daemon=True).start()
        try:
            yield
        finally:
            with self.lock:  # the line must be gone before the caller prints its result
                self._bars.remove(bar)
                if bar in self._shown:
                    self._progress.remove_task(self._shown.pop(bar))
                    if not self._shown:
                        self._progress.stop()

    def _keep_drawing(self) -> None:
        last_line = time.monotonic()
        while True:
            with self.lock:
                self._is_drawing = False  # it stays so if drawing fails, and later work tries again
                if not self._bars:
                    return
                if self._shown or sys.stderr.isatty():  # while rich draws, it has replaced that
                    self._draw()
                elif time.monotonic() - max(last_line, self._bars[0].began) >= PIPED_REFRESH:
                    print("; ".join(map(str, self._bars)), file=sys.stderr, flush=True)
                    last_line = time.monotonic()
                self._is_drawing = True
            time.sleep(REFRESH)

    def _draw(self) -> None:
        for bar in self._bars:
            seconds = time.monotonic() - bar.began
            if bar.total is None and seconds < PATIENCE:
                continue
            if not self._shown:
                self._progress = _new_progress()
                self._progress.start()
            if bar not in self._shown:
                self._shown[bar] = self._progress.add_task("", total=bar.total, seconds=seconds)
            self._progress.update(
                self._shown[bar], description=bar.description, completed=bar.done, seconds=seconds
            )
        if self._shown:
            self._progress.refresh()


def _new_progress() -> Any:
    from rich import progress
    from rich.console import Console

    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TextColumn("{task.fields[seconds]:.0f} s"),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
    )


_display = _Display()
if hasattr(os, "register_at_fork"):  # a forked child has the display's lock, but not its thread
    os.register_at_fork(after_in_child=_display.__init__)  # type: ignore[misc]


def _is_watched() -> bool:
    """Workers share their parent's standard error, and leave it to the parent."""
    return bool(sys.stderr) and not _display.mutes and multiprocessing.parent_process() is None


@contextmanager
def muted(is_muted: bool = True) -> Iterator[None]:
    """Show nothing that begins, in any thread, while the block runs."""
    with _display.lock:
        _display.mutes += is_muted
    try:
        yield
    finally:
        with _display.lock:
            _display.mutes -= is_muted


@contextmanager
def progress_bar(description: str, total: int | None, enabled: bool = True) -> Iterator[Bar]:
    """Show a bar of `total` units while the block runs. If not `enabled`, show nothing at all."""
    bar = Bar(description, total)
    with muted(not enabled), _display.showing(bar) if _is_watched() else nullcontext():
        yield bar


def activity(description: str) -> AbstractContextManager[Bar]:
    """Say what the block is doing, once it has run for a second."""
    return progress_bar(description, None)
