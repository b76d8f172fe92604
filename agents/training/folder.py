"""A run's folder: its checkpoint, its best agent and its learning curve."""

import shutil
from pathlib import Path
from typing import Any

from linematch_env import LineMatchError
from linematch_env.support.atomic import atomic_path, check_writable, write_atomically

from .. import storage
from ..storage import AGENT_FILE, Stored

CHECKPOINT_FILE = "checkpoint.safetensors"
LOGS = "tensorboard"
OWN_FILES = (CHECKPOINT_FILE, AGENT_FILE, "curve.csv", "curve.png")
Curve = list[tuple[int, float]]


def find_checkpoint(
    out: Path, settings: dict[str, Any], resume: bool, overwrite: bool
) -> Stored | None:
    """Return the checkpoint to go on from, if any. Refuse whatever would lose a run."""
    if resume and overwrite:
        raise LineMatchError("Give either --resume or --overwrite, not both.")
    path = check_writable(out / CHECKPOINT_FILE)
    if resume and path.exists():
        checkpoint = storage.read(path, "checkpoint")
        for key, value in settings.items():
            if checkpoint.metadata.get(key) != value:
                raise LineMatchError(
                    f"The run in {out} has {key} = {checkpoint.metadata.get(key)}, not {value}. "
                    "Resume it with the options that started it."
                )
        return checkpoint
    found = [name for name in (*OWN_FILES, LOGS) if (out / name).exists()]
    if found and not overwrite:
        going_on = "" if resume else "--resume goes on with it, "
        raise LineMatchError(
            f"{out} already holds a run ({found[0]}): {going_on}--overwrite replaces it, "
            "and another --out keeps it."
        )
    return None


def clear(out: Path) -> None:
    """Remove an earlier run's files, and no others."""
    for name in OWN_FILES:
        (out / name).unlink(missing_ok=True)
    shutil.rmtree(out / LOGS, ignore_errors=True)


def write_curve(out: Path, curve: Curve, baseline: float, measure: str, label: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import EngFormatter

    lines = [f"{steps},{score!r},{baseline!r}\n" for steps, score in curve]
    write_atomically(out / "curve.csv", "steps,score,threshold\n" + "".join(lines))
    steps, scores = zip(*curve, strict=True)
    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(steps, scores, color="#0072B2", marker="o", markersize=3, label=label)
    axes.axhline(baseline, color="#D55E00", linestyle="--", label="threshold")
    best = scores.index(min(scores))
    axes.plot(steps[best], scores[best], "k*", markersize=11, label=f"kept: {scores[best]:.4g}")
    # The first scores can be many times the last, and would flatten the rest.
    low, high = sorted((min(scores), baseline))
    if max(scores) > 1.5 * high > 0:
        axes.set_ylim(0.95 * low, 1.5 * high)
    axes.set(xlabel="training steps", ylabel=f"validation {measure} (lower is better)")
    axes.xaxis.set_major_formatter(EngFormatter())
    axes.grid(alpha=0.3)
    axes.legend()
    with atomic_path(out / "curve.png") as path:
        figure.savefig(path, dpi=120)
