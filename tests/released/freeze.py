"""Store what a release makes, for every later release to open and agree with.

Run with the release installed: python tests/released/freeze.py tests/released/VERSION
As it stands it makes the fixtures of 0.2.0. Add what a new release brings before you run it again.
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
import recording_0_2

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
    """Record what the fixtures of 0.1.0 do not hold. A name is a function with its arguments."""
    calls = [f"wrapped_steps {name}" for name in recording_0_2.WRAPPED]
    calls += ["toolkit_costs LineMatch-v0", "toolkit_costs QueueMatch-v0"]
    for sides in ("", "Bipartite"):
        calls += [f"timed_steps {sides}{space}Match-v0" for space in ("Line", "Metric")]
    for setting in recording_0_2.QUEUES:
        calls += [f"queue_steps {setting} {view}" for view in ("pool", "nearest")]
        calls += [f"queue_batched_steps {setting}"]
        calls += [f"queue_costs {setting} {agent}" for agent in recording_0_2.QUEUE_AGENTS]
    records = {}
    for call in calls:
        function, *arguments = call.split()
        with suppress(linematch_env.UnsupportedError):
            records[call] = getattr(recording_0_2, function)(*arguments)
    for setting, (env_id, arguments) in recording.SETTINGS.items():
        for agent in ("value", "ppo"):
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
    (folder / "queues").mkdir(parents=True)
    for name in recording_0_2.LIVE:
        path = folder / "queues" / f"{name}.json"
        recording_0_2.started_queue(name).save(path)
        records[f"later_events {name}"] = recording_0_2.later_events(path)
    for kind, (env_id, options) in recording_0_2.KINDS.items():
        run = folder / "runs" / kind
        stop_early(run, env_id, options)
        records[f"trained {kind}"] = recording_0_2.trained_costs(run, env_id)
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
    for path in [
        *folder.rglob("*.png"),
        *folder.rglob(".lock"),
        *folder.glob("sweep/runs/*/checkpoint.safetensors"),
    ]:
        path.unlink()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
