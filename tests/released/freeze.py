"""Store what a release makes, for every later release to open and agree with.

Run with the release installed: python tests/released/freeze.py tests/released/VERSION
"""

import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "helpers"))

import recording

import linematch_agents
import linematch_env

SWEEP = """\
agents = ["greedy", "threshold", "framework", "half-wait"]
n = 20
episodes = 12

[[train]]
name = "mine"
algorithm = "value"
steps = 4000
"""


def behaviour():
    records = {}
    for setting, (env_id, arguments) in recording.SETTINGS.items():
        for view in ("pool", "nearest"):
            records[f"steps {setting} {view}"] = recording.steps(setting, view)
            records[f"batched_steps {setting} {view}"] = recording.batched_steps(setting, view)
        if setting != "line-rows":
            records[f"long_steps {setting}"] = recording.long_steps(setting)
        for agent in recording.AGENTS:
            with suppress(linematch_env.UnsupportedError):
                records[f"costs {setting} {agent}"] = recording.costs(agent, env_id, **arguments)
    return records


def stop_early(out, env_id, options):
    """Press Ctrl-C just before the last rounds."""
    from linematch_agents.training.loop import _Run

    play_round = _Run.play_round

    def interrupted(run):
        if run.done >= 0.8 * run.job.steps:
            raise KeyboardInterrupt
        return play_round(run)

    with mock.patch.object(_Run, "play_round", interrupted), suppress(KeyboardInterrupt):
        linematch_agents.train(out=out, env=env_id, **options, **recording.TRAINING)


def main(folder):
    records = behaviour()
    for kind, (env_id, options) in recording.KINDS.items():
        run = folder / "runs" / kind
        stop_early(run, env_id, options)
        records[f"trained {kind}"] = recording.costs(str(run), env_id)
        with tempfile.TemporaryDirectory() as scratch:
            out = shutil.copytree(run, Path(scratch, "run"))
            linematch_agents.train(
                out=out, env=env_id, resume=True, **options, **recording.TRAINING
            )
            records[f"resumed {kind}"] = np.loadtxt(out / "curve.csv", delimiter=",", skiprows=1)
    (folder / "sweep.toml").write_text(SWEEP)
    linematch_env.sweep(folder / "sweep.toml", folder / "sweep")
    np.savez_compressed(folder / "behaviour.npz", **records)
    # Pictures and logs are made anew, and would only add weight.
    for path in [*folder.rglob("tensorboard"), folder / "sweep" / "plots"]:
        shutil.rmtree(path)
    for path in [*folder.rglob("*.png"), *folder.glob("sweep/runs/*/checkpoint.safetensors")]:
        path.unlink()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
