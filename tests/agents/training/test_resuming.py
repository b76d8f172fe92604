import signal
import subprocess
import sys
import time

import pytest
from children import start

import linematch_agents
from linematch_agents import storage
from linematch_agents.training import loop
from linematch_env import LineMatchError

TINY = {"n": 10, "steps": 4000}


def checksum(out):
    return storage.read(out / "checkpoint.safetensors", "checkpoint").metadata["sha256"]


@pytest.fixture(autouse=True)
def few_rounds(monkeypatch):
    monkeypatch.setattr(loop, "ROUNDS", 4)


@pytest.mark.parametrize("algorithm", ["value", "ppo", "dqn"])
def test_the_seed_decides_the_weights(algorithm, tmp_path):
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        linematch_agents.train(algorithm, tmp_path / name, seed=seed, **TINY)
    assert checksum(tmp_path / "a") == checksum(tmp_path / "b") != checksum(tmp_path / "c")


@pytest.mark.parametrize("algorithm", ["value", "ppo", "dqn"])
def test_an_interrupted_run_goes_on_from_its_checkpoint(
    algorithm, tmp_path, monkeypatch, linematch
):
    command = f"train {algorithm} --n 10 --steps 16e3 --out"
    with monkeypatch.context() as patch:
        stop_after(2, patch)
        stopped = linematch(command, tmp_path / "broken")
    assert stopped.status == 130
    assert "--resume" in stopped.err
    so_far = (tmp_path / "broken" / "curve.csv").read_text()
    assert linematch(command, tmp_path / "broken", "--resume").status == 0
    curve = (tmp_path / "broken" / "curve.csv").read_text()
    assert curve.startswith(so_far)
    assert curve.count("\n") == 5
    if algorithm != "dqn":  # its replay buffer is not saved
        linematch(command, tmp_path / "whole")
        assert checksum(tmp_path / "broken") == checksum(tmp_path / "whole")


@pytest.mark.slow
def test_a_killed_run_resumes(tmp_path, linematch):
    command = ["train", "value", "--n", "10", "--steps", "200000", "--out", str(tmp_path)]
    with subprocess.Popen([sys.executable, "-m", "linematch_env", *command]) as process:
        while not (tmp_path / "curve.csv").exists() and process.poll() is None:
            time.sleep(0.02)
        process.kill()
    assert process.returncode == -signal.SIGKILL
    assert linematch(" ".join(command[:-1]), tmp_path, "--resume").status == 0
    assert (tmp_path / "curve.csv").read_text().splitlines()[-1].startswith("200000,")


def test_an_existing_run_is_replaced_only_on_request(tmp_path):
    linematch_agents.train("value", tmp_path, **TINY)
    (tmp_path / "mine.txt").write_text("notes")
    before = checksum(tmp_path)
    with pytest.raises(LineMatchError, match="already holds a run"):
        linematch_agents.train("value", tmp_path, seed=1, **TINY)
    with pytest.raises(LineMatchError, match="seed = 0, not 1"):
        linematch_agents.train("value", tmp_path, seed=1, resume=True, **TINY)
    with pytest.raises(LineMatchError, match="arrivals"):
        linematch_agents.train("value", tmp_path, arrivals="normal", resume=True, **TINY)
    assert checksum(tmp_path) == before
    linematch_agents.train("value", tmp_path, seed=1, overwrite=True, **TINY)
    assert checksum(tmp_path) != before
    assert (tmp_path / "mine.txt").read_text() == "notes"


def test_a_users_file_trains_and_changed_rows_do_not_resume(tmp_path, linematch):
    file = tmp_path / "log.csv"
    command = (
        "train value --n 10 --steps 4000 --column elo --file",
        file,
        "--out",
        tmp_path / "run",
    )
    file.write_text("id,elo\n" + "".join(f"{i},{i * i % 97}\n" for i in range(60)))
    assert linematch(*command).status == 0
    file.write_text("id,elo\n" + "".join(f"{i},{i * i % 89}\n" for i in range(60)))
    assert "sample_of_arrivals" in linematch(*command, "--resume").err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("vlaue", "Did you mean 'value'"),
        ("dqn --view pool", "Only ppo"),
        ("value --start value", "--start is for"),
        ("ppo --start ppo", "--view timed"),
        ("ppo --wait-costs 1,x", "takes numbers"),
        ("ppo --wait-cost 1 --critic value:version=1", "knows nothing of a wait cost"),
        ("value --env MetricMatch-v0", "only on LineMatch-v0"),
        ("ppo --steps 0", "at least 1"),
        ("ppo --steps many", "whole numbers"),
        ("ppo --n 1000000", "n from 4 to"),
        ("ppo --device quantum", "device 'quantum'"),
        ("ppo --critic greedy", "critic is a value agent"),
        ("ppo --resume --overwrite", "not both"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(options, cause, tmp_path, linematch):
    outcome = linematch("train", options, "--out", tmp_path / "run")
    assert outcome.status == 2
    assert cause in outcome.err
    assert not (tmp_path / "run").exists()


def test_without_torch_the_command_says_what_to_install(tmp_path, linematch, monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    outcome = linematch("train ppo --out", tmp_path)
    assert outcome.status == 2
    assert 'pip install ".[rl]"' in outcome.err


def stop_after(rounds, monkeypatch):
    play_round = loop._Run.play_round

    def interrupted(run):
        if len(run.curve) == rounds:
            raise KeyboardInterrupt
        return play_round(run)

    monkeypatch.setattr(loop._Run, "play_round", interrupted)


def test_an_overwritten_run_is_kept_until_the_new_one_ends(tmp_path, monkeypatch, linematch):
    command = "train value --n 10 --steps 16e3 --seed 1 --out"
    linematch_agents.train("value", tmp_path, **TINY)
    before = checksum(tmp_path)
    for rounds, place in (
        (0, tmp_path),
        (1, tmp_path / "replaced-run"),
        (2, tmp_path / "replaced-run"),
    ):
        with monkeypatch.context() as patch:
            stop_after(rounds, patch)
            stopped = linematch(command, tmp_path, "--overwrite")
        assert ("replaced-run" in stopped.err) == (rounds > 0)
        assert checksum(place) == before
        assert storage.read_agent(place).metadata["seed"] == 0
        assert storage.read_agent(tmp_path).metadata["seed"] == (rounds > 0)
    assert linematch(command, tmp_path, "--resume").status == 0
    assert not (tmp_path / "replaced-run").exists()


def test_a_second_training_in_the_same_folder_is_refused(tmp_path, monkeypatch):
    play_round, rivals = loop._Run.play_round, []

    def with_a_rival(run):
        command = ["train", "value", "--overwrite", "--out", str(tmp_path)]
        rivals.append(start("-m", "linematch_env", *command).communicate()[1])
        return play_round(run)

    monkeypatch.setattr(loop._Run, "play_round", with_a_rival)
    linematch_agents.train("value", tmp_path, **TINY)
    assert rivals == [
        f"Error: Another training is running in {tmp_path}. Wait for it, or give another --out.\n"
    ]
