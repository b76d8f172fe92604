"""What release 0.1.0 stored still opens and resumes, and what it played is played the same."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import recording

import linematch_agents
from linematch_baselines import threshold

FOLDER = Path(__file__).with_name("0.1.0")
with np.load(FOLDER / "behaviour.npz") as stored:
    RECORDS = dict(stored)


def recorded(*kinds):
    return [name for name in RECORDS if name.split()[0] in kinds]


def assert_agrees(found, name):
    # Only the last bits may differ, as they do between CPUs and C libraries.
    np.testing.assert_allclose(found, RECORDS[name], rtol=1e-12, atol=0)


@pytest.mark.parametrize("name", recorded("steps", "batched_steps", "long_steps"))
def test_seeded_envs_give_the_same_observations_and_rewards(name):
    function, *arguments = name.split()
    assert_agrees(getattr(recording, function)(*arguments), name)


@pytest.mark.parametrize("name", recorded("costs"))
def test_seeded_agents_pay_the_same(name):
    _, setting, agent = name.split()
    env_id, arguments = recording.SETTINGS[setting]
    agent += ":version=1" * (agent in ("value", "ppo"))
    assert_agrees(recording.costs(agent, env_id, **arguments), name)


@pytest.mark.parametrize("kind", recording.KINDS)
def test_trained_agents_play_the_same(kind):
    costs = recording.costs(str(FOLDER / "runs" / kind), recording.KINDS[kind][0])
    assert_agrees(costs, f"trained {kind}")


@pytest.mark.parametrize("kind", recording.KINDS)
def test_stopped_runs_resume(kind, tmp_path):
    (env_id, options), expected = recording.KINDS[kind], RECORDS[f"resumed {kind}"]
    out = shutil.copytree(FOLDER / "runs" / kind, tmp_path / "run")
    before = (out / "curve.csv").read_text()
    linematch_agents.train(out=out, env=env_id, resume=True, **options, **recording.TRAINING)
    assert (out / "curve.csv").read_text().startswith(before)
    curve = np.loadtxt(out / "curve.csv", delimiter=",", skiprows=1)
    assert curve[:, 0].tolist() == expected[:, 0].tolist()
    # torch rounds differently from CPU to CPU, so the last rounds agree only closely.
    np.testing.assert_allclose(curve[:, 1:], expected[:, 1:], rtol=0.05)


def stored_sweep(tmp_path):
    out = shutil.copytree(FOLDER / "sweep", tmp_path / "sweep")
    return out, json.loads((out / "results.json").read_text())["results"]


def test_a_sweep_reuses_every_cell_and_gives_the_same_table(tmp_path, linematch):
    out, expected = stored_sweep(tmp_path)
    for _ in range(2):
        printed = linematch("sweep", FOLDER / "sweep.toml", "--out", out).out
        assert "Ran 0 cell(s) and reused 7" in printed
        assert "trained by LineMatch 0.1.0" in printed
        found = json.loads((out / "results.json").read_text())["results"]
        for row, old in zip(found, expected, strict=True):
            assert {
                key: row[key] for key in ("agent", "mean_cost", "mean_opt", "ratio")
            }.items() <= old.items()


def test_a_stored_cell_is_not_reused_for_an_agent_that_plays_otherwise(
    tmp_path, linematch, monkeypatch
):
    out, expected = stored_sweep(tmp_path)
    monkeypatch.setitem(threshold.DEFAULTS, "LineMatch-v0", (9.0, 0.0))
    assert "Ran 1 cell(s)" in linematch("sweep", FOLDER / "sweep.toml", "--out", out).out
    found = json.loads((out / "results.json").read_text())["results"]
    pairs = zip(found, expected, strict=True)
    assert [row["agent"] for row, old in pairs if row["ratio"] != old["ratio"]] == ["threshold"]
