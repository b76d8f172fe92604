import gc
import os
import sys
from pathlib import Path
from typing import NamedTuple

os.environ.setdefault("OMP_NUM_THREADS", "1")

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")
pytest.register_assert_rewrite("referee", "playing", "queue_referee")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="module", autouse=True)
def few_objects_to_collect():
    """torch and numba keep millions of objects, which each collection would go over again."""
    gc.collect()
    gc.freeze()


@pytest.fixture(autouse=True)
def no_signs_of_life(monkeypatch):
    """What a test finds on standard error must not depend on the machine's speed."""
    monkeypatch.setattr("linematch_env.support.progress.PIPED_REFRESH", float("inf"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of real files, which lies outside the repository."""
    if not DATA.is_dir():
        pytest.skip("../shared/data is absent")
    return DATA


@pytest.fixture
def linematch(capsys, monkeypatch):
    """Run the command in this process. Strings are split at spaces, and paths are not."""
    from linematch_env.cli import main

    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(*parts):
        words = [w for part in parts for w in (part.split() if isinstance(part, str) else [part])]
        with pytest.raises(SystemExit) as stopped:
            main([str(word) for word in words])
        return Outcome(stopped.value.code, *capsys.readouterr())

    return run
