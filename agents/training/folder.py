"""A run's folder: its checkpoint, its best agent and its learning curve."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from linematch_env import LineMatchError
from linematch_env.support.atomic import check_writable, naming, write_atomically

from .. import storage
from ..storage import AGENT_FILE, CHECKPOINT_FILE, Stored
from .job import Job

LOGS = "tensorboard"
LOCK_FILE = ".lock"
REPLACED = "replaced-run"
OWN_FILES = (CHECKPOINT_FILE, AGENT_FILE, "curve.csv", "curve.png")
Curve = list[tuple[int, float]]


@contextmanager
def locked(out: Path) -> Iterator[None]:
    """Keep other trainings out of the folder. The system frees the lock if this one dies."""
    lock = FileLock(check_writable(out / LOCK_FILE), timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise LineMatchError(
            f"Another training is running in {out}. Wait for it, or give another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def find_checkpoint(
    out: Path, settings: dict[str, Any], resume: bool, overwrite: bool
) -> Stored | None:
    """Return the checkpoint to go on from, if any. Refuse whatever would lose a run."""
    path = check_writable(out / CHECKPOINT_FILE)
    if resume and path.exists():
        checkpoint = storage.read(path, "checkpoint")
        for key, value in settings.items():
            if checkpoint.metadata.get(key, value) != value:  # format 1 lacks some
                if key == "data":
                    raise LineMatchError(
                        f"The run in {out} was on other rows, or another hold-out."
                    )
                raise LineMatchError(
                    f"The run in {out} has {key} = {checkpoint.metadata.get(key)}, not {value}. "
                    "Resume it with the options that started it."
                )
        return checkpoint
    found = files_in(out)
    if found and not overwrite:
        going_on = "" if resume else "--resume goes on with it, "
        raise LineMatchError(
            f"{out} already holds a run ({found[0]}): {going_on}--overwrite replaces it, "
            "and another --out keeps it."
        )
    return None


def files_in(out: Path) -> list[str]:
    return [name for name in (*OWN_FILES, LOGS) if (out / name).exists()]


def set_aside(out: Path) -> None:
    """Keep a copy of the run that is being replaced, until the new one has ended."""
    if not (out / REPLACED).exists():  # else that is a finished run, and this one is not
        with naming(out / REPLACED), tempfile.TemporaryDirectory(dir=out) as scratch:
            copy = Path(scratch, REPLACED)
            copy.mkdir()
            for name in files_in(out):
                (shutil.copytree if name == LOGS else shutil.copy2)(out / name, copy / name)
            copy.rename(out / REPLACED)
    shutil.rmtree(out / LOGS, ignore_errors=True)


def drop_replaced(out: Path) -> None:
    """Remove the replaced run's files, and no others."""
    for name in OWN_FILES:
        (out / REPLACED / name).unlink(missing_ok=True)
    shutil.rmtree(out / REPLACED / LOGS, ignore_errors=True)
    with suppress(OSError):
        (out / REPLACED).rmdir()


def write_scores(out: Path, curve: Curve, baseline: float) -> None:
    lines = [f"{steps},{score!r},{baseline!r}\n" for steps, score in curve]
    write_atomically(out / "curve.csv", "steps,score,threshold\n" + "".join(lines))


def stored_baseline(out: Path) -> float | None:
    """Return the baseline's score as `write_scores` last wrote it, if that can be read."""
    with suppress(OSError, ValueError):
        return float((out / "curve.csv").read_text().rpartition(",")[2])
    return None


def draw_curve(
    out: Path, curve: Curve, kept: tuple[int, float], baseline: float, measure: str, job: Job
) -> None:
    from matplotlib.ticker import EngFormatter

    from linematch_env.plots import style

    label = job.algorithm
    steps, scores = zip(*curve, strict=True)
    figure = style.new_figure(4.5)
    axes = figure.subplots()
    handles = {
        label: style.draw_curve(axes, steps, scores, style.looks_of([label])[label]),
        job.baseline: axes.axhline(
            baseline, color=style.LOOKS[job.baseline].colour, linestyle="--"
        ),
        f"kept: {kept[1]:.4g}": axes.plot(*kept, "*", color=style.INK, markersize=12)[0],
    }
    # The first scores can be many times the last, and would flatten the rest.
    low, high = sorted((min(scores), baseline))
    if max(scores) > 1.5 * high > 0:
        axes.set_ylim(0.95 * low, 1.5 * high)
    style.dress(axes, "training steps", f"validation {measure} (lower is better)")
    axes.xaxis.set_major_formatter(EngFormatter())
    style.add_legend(figure, handles)
    style.save(figure, out / "curve.png")
