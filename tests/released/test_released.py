"""What release 0.1.0 stored still opens and resumes, and what it played is played the same."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import recording

import linematch_agents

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
