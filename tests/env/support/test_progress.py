"""What is shown of long work."""

import io
import re
import sys
import time

import pytest

from linematch_env import compare
from linematch_env.support import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def begun(monkeypatch):
    """The descriptions of all work that is handed to the display."""
    descriptions, showing = [], progress._display.showing

    def spy(bar):
        descriptions.append(bar.description)
        return showing(bar)

    monkeypatch.setattr(progress._display, "showing", spy)
    return descriptions


def test_an_activity_is_drawn_only_once_it_lasts(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    monkeypatch.setattr(progress, "PATIENCE", 1000)
    with progress.activity("Brief"):
        time.sleep(2 * progress.REFRESH)
    assert not terminal.getvalue()
    monkeypatch.setattr(progress, "PATIENCE", 0)
    with progress.activity("Tuning [bold]mine"):
        deadline = time.monotonic() + 60
        while "mine" not in terminal.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "Tuning [bold]mine" in terminal.getvalue()
    assert sys.stderr is terminal


def test_a_pipe_gets_a_plain_line_now_and_then(monkeypatch):
    monkeypatch.setattr(sys, "stderr", pipe := io.StringIO())
    with progress.progress_bar("Playing", 4) as bar, progress.activity("Tuning"):
        bar.advance(1)
        time.sleep(2 * progress.REFRESH)
        assert not pipe.getvalue()
        monkeypatch.setattr(progress, "PIPED_REFRESH", 0)
        deadline = time.monotonic() + 60
        while "\n" not in pipe.getvalue() and time.monotonic() < deadline:
            time.sleep(0.01)
    assert re.match(r"Playing: \d+ s, 25%; Tuning: \d+ s\n", pipe.getvalue())


def test_tuning_and_the_optimum_say_what_they_are_doing_unless_asked_not_to(begun):
    def run(**options):
        compare("radius", 200, episodes=1, env="QueueMatch-v0", **options)

    run(progress=False)
    assert not begun
    run()
    assert {"Tuning radius", "Playing", "Solving the offline optimum"} <= set(begun)
