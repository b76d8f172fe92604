import json
import subprocess
import sys
import time

import pytest

from linematch_env.sweeps.driver import run_sweep

AGENTS = """
import os
import time
from pathlib import Path

from habits import PATIENCE


def patient(observation):
    return int(observation["pool_size"].item() > PATIENCE)


def raises(observation):
    raise RuntimeError("no idea what to do")


def exits(observation):
    raise SystemExit(0)


def crashes(observation):
    os._exit(3)


def stalls_once(observation):
    '''The first process to get here says who it is, and waits to be killed.'''
    mark = Path(MARK)
    if not mark.exists():
        mark.with_suffix(".new").write_text(str(os.getpid()))
        mark.with_suffix(".new").replace(mark)
        time.sleep(600)
    return patient(observation)
"""


class Project:
    """A user's folder, with agents, data, a sweep file and its output."""

    def __init__(self, folder):
        folder.mkdir()
        self.folder, self.file, self.out = folder, folder / "grid.toml", folder / "out"
        self.mark = folder / "stalled"
        self.write("mine.py", f"{AGENTS}\nMARK = {str(self.mark)!r}\n")
        self.write("habits.py", "PATIENCE = 1\n")
        self.write("data.csv", "id,rating\n" + "".join(f"{i},{i * 37 % 101}\n" for i in range(80)))

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def run(self, text=None, *, out="out", workers=1, executor=None, scheduler=None):
        if text is not None:
            self.write(self.file.name, text)
        return run_sweep(self.file, self.folder / out, workers, executor, scheduler, False)

    def cells(self, kind=None):
        paths = sorted((self.out / "cells").glob("[!.]*.json"))
        return [x for x in paths if kind in (None, json.loads(x.read_text())["settings"]["kind"])]

    def arguments(self, *more):
        return ["sweep", str(self.file), "--out", str(self.out), *more]


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture(autouse=True)
def _blank_plots(request, monkeypatch):
    """Drawing would take most of these tests' time."""

    def touch(rows, path, title, with_waits):
        path.parent.mkdir(exist_ok=True)
        path.touch()

    if "real_plots" not in request.fixturenames:
        monkeypatch.setattr("linematch_env.plots.results.plot_comparison", touch)


@pytest.fixture
def real_plots():
    """Ask for this to have the plots drawn."""


@pytest.fixture
def start(tmp_path):
    """Start `python -m ...` away from the project's folder, and kill it after the test."""
    started = []

    def start_module(*arguments, **options):
        started.append(
            subprocess.Popen([sys.executable, "-m", *arguments], cwd=tmp_path, **options)
        )
        return started[-1]

    yield start_module
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def wait_until():
    def wait(condition, *living):
        deadline = time.monotonic() + 300  # only a hang gets this far
        while not condition():
            assert time.monotonic() < deadline
            assert all(process.poll() is None for process in living)
            time.sleep(0.05)

    return wait
