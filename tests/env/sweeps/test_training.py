import shutil

import pytest

import linematch_env
from linematch_env.sweeps import tasks

pytest.importorskip("torch")

GRID = """
agents = ["greedy"]
n = 20
episodes = 10

[[train]]
name = "short"
algorithm = "value"
n = 20
steps = 2_000
seeds = [0, 1]
"""


def test_trained_agents_are_scored_kept_and_told_apart_by_their_weights(project):
    first = project.run(GRID)
    assert [row["agent"] for row in first.rows] == ["greedy", "short-seed0", "short-seed1"]
    runs = sorted((project.out / "runs").iterdir())
    expected = linematch_env.compare(runs, 20, episodes=10)["mean_cost"].tolist()
    assert [row["mean_cost"] for row in first.rows[1:]] == expected
    assert expected[0] != expected[1]
    assert project.run().ran == 0

    (runs[1] / "agent.safetensors").write_bytes(b"cut off")
    assert project.run().rows == first.rows

    for run, cost in zip(runs, expected, strict=True):
        shutil.copytree(run, project.folder / "best", dirs_exist_ok=True)
        [row] = project.run('agents = "best"\nn = 20\nepisodes = 10', out="by-path").rows
        assert row["mean_cost"] == cost


def test_a_failed_training_run_fails_only_its_own_agent(project, monkeypatch):
    monkeypatch.setattr(tasks, "train", lambda keywords: 1 / 0)
    results = project.run(GRID)
    assert [row["status"] for row in results.rows] == ["ok", "failed", "failed"]
    assert results.failures[0].startswith("the training of short-seed0: ZeroDivisionError")
