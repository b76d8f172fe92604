"""Store what a release makes, for every later release to open and agree with.

Run with the release installed: python tests/released/freeze.py tests/released/VERSION
As it stands it makes the fixtures of 0.3.0. Add what a new release brings before you run it again.
"""

import json
import shutil
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.append(str(Path(__file__).parents[1] / "helpers"))

import recording
import recording_0_3

import linematch_agents
import linematch_env

SWEEP = """\
n = 20
episodes = 12

[[grid]]
agents = ["greedy", "threshold", "half-wait", "mine", "own_code:patient"]
arrivals = ["uniform", { file = "ratings.csv", column = "rating" }]

[[grid]]
agents = ["greedy", "threshold"]
env = "MetricMatch-v0"
metric = "own_code:cost"

[[train]]
name = "mine"
algorithm = "value"
steps = 4000
"""
OWN_CODE = """\
WEIGHT = 3.0


def cost(a, b):
    return abs(a[0] - b[0]) + WEIGHT * abs(a[1] - b[1])


def patient(observation):
    return 0
"""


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


def freeze_queues(folder, records):
    folder.mkdir(parents=True)
    for name in recording_0_3.LIVE:
        path = folder / f"{name}.json"
        recording_0_3.started_queue(name).save(path)
        records[f"later_events {name}"] = recording_0_3.later_events(path)


def freeze_runs(folder, records):
    for kind, (env_id, options) in recording_0_3.KINDS.items():
        run = folder / kind
        stop_early(run, env_id, options)
        records[f"trained {kind}"] = recording_0_3.trained_costs(run, env_id)
        with tempfile.TemporaryDirectory() as scratch:
            out = shutil.copytree(run, Path(scratch, "run"))
            linematch_agents.train(
                out=out, env=env_id, resume=True, **options, **recording.TRAINING
            )
            records[f"resumed {kind}"] = np.loadtxt(out / "curve.csv", delimiter=",", skiprows=1)


def freeze_models(folder, runs, records):
    """Save SB3 models that hold our classes: a space, and the layers of two networks."""
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common import save_util

    from linematch_env.wrappers.sb3 import StandardiseObservation

    folder.mkdir()
    for name, view in recording_0_3.MODELS.items():
        envs = linematch_env.make_sb3_vec_env(num_envs=8, n=10, view=view)
        if name == "standardised":
            small = {"n_steps": 10, "batch_size": 80, "policy_kwargs": {"net_arch": [8]}}
            model = MaskablePPO("MlpPolicy", StandardiseObservation(envs), seed=1, **small)
            model.learn(8000)
        else:
            model = linematch_agents.load_sb3(runs / "ppo-pool" if view == "pool" else "ppo", envs)
        # The machine's description is no part of a model.
        with mock.patch.object(save_util, "get_system_info", return_value=({}, "")):
            model.save(path := folder / f"{name}.zip")
        records[f"model {name}"] = recording_0_3.model_costs(path)


def freeze_specs(path, records):
    specs = recording_0_3.specs()
    path.write_text(json.dumps(specs, indent=1) + "\n")
    for name, text in specs.items():
        records[f"recovered {name}"] = recording_0_3.recovered_play(text)


def freeze_sweep(folder):
    (folder / "sweep.toml").write_text(SWEEP)
    (folder / "own_code.py").write_text(OWN_CODE)
    (folder / "ratings.csv").write_text("\n".join(map(str, ["rating", *recording.ROWS])) + "\n")
    linematch_env.sweep(folder / "sweep.toml", folder / "sweep")


def main(folder):
    records = {}
    freeze_queues(folder / "queues", records)
    freeze_specs(folder / "specs.json", records)
    freeze_sweep(folder)
    freeze_runs(folder / "runs", records)
    freeze_models(folder / "models", folder / "runs", records)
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
