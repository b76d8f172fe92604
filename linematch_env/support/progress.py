"""Progress bars, on standard error and only on a terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress


class Bar:
    """A handle by which work moves its progress bar. With no display, it does nothing."""

    def __init__(self, display: "Progress | None" = None) -> None:
        self._display = display

    def advance(self, amount: int) -> None:
        self._update(advance=amount)

    def describe(self, text: str) -> None:
        self._update(description=text)

    def _update(self, **changes: Any) -> None:
        if self._display is not None:
            self._display.update(self._display.task_ids[0], **changes)


@contextmanager
def progress_bar(description: str, total: int, enabled: bool = True) -> Iterator[Bar]:
    """Show a bar of `total` units while the block runs, if standard error is a terminal."""
    if not (enabled and sys.stderr and sys.stderr.isatty()):
        yield Bar()
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=20),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        bar.add_task(description, total=total)
        yield Bar(bar)
