"""The example scripts run, briefly, and do what they say."""

import importlib.util
import re
import runpy
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pandas as pd
import pytest
from playing import make, play

FOLDER = Path(__file__).resolve().parents[1] / "examples"


@pytest.fixture
def example(tmp_path, capsys, monkeypatch):
    """Run a script in an empty folder. Return its names, and what it printed."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        return runpy.run_path(str(FOLDER / name), run_name="__main__"), capsys.readouterr().out

    return run


def needing(library, *values):
    is_absent = importlib.util.find_spec(library) is None
    return pytest.param(*values, marks=pytest.mark.skipif(is_absent, reason="extra: libraries"))


def test_the_step_loop_makes_only_legal_moves(example):
    info = example("step_loop.py")[0]["info"]
    assert info["optimal_cost"] < info["total_cost"] < 5


@pytest.mark.parametrize(
    "command",
    [
        "custom_agent.py",
        "own_cost.py",
        "train_sb3.py 400000",
        "ppo_torch.py 8",
        "own_loop.py 60000",
        needing("tianshou", "libraries/with_tianshou.py 10000"),
        needing("torchrl", "libraries/with_torchrl.py 12"),
        needing("minari", "libraries/with_minari.py 30"),
    ],
)
@pytest.mark.slow
def test_the_examples_agent_is_far_better_than_greedy(command, example):
    table = example(*command.split())[0]["table"].set_index("agent")
    assert table["ratio"].iloc[0] < 0.7 * table["ratio"]["greedy"]


@pytest.mark.slow
def test_fine_tuning_improves_on_the_shipped_weights(example):
    table = example("fine_tune.py", "200000")[0]["table"].set_index("agent")
    assert table["ratio"]["fine-tuned"] < table["ratio"]["ppo"]


def test_the_onnx_file_plays_as_the_shipped_ppo(example):
    pytest.importorskip("onnxruntime")
    table = example("libraries/with_onnx.py", "50")[0]["table"]
    assert table["mean_cost"][0] == pytest.approx(table["mean_cost"][1], rel=1e-3)


@pytest.mark.slow
def test_the_planner_improves_on_threshold(example):
    names, _ = example("rollout_planner.py", "150")
    assert names["savings"].mean() > names["margin"] / 2


@pytest.mark.parametrize(("beta", "n"), [(2, 16), (2, 100), (2, 400), (3, 120), (16, 1024)])
def test_the_plain_framework_decides_as_the_agent(beta, n):
    plain, env = runpy.run_path(str(FOLDER / "framework.py"))["PlainFramework"], make(n=n)
    for seed in range(3):
        assert play(plain(env.problem, beta), env, seed) == play(
            f"framework:beta={beta}", env, seed
        )


def test_torchrl_reads_the_infos_and_narrows_the_pool_view():
    torchrl = pytest.importorskip("torchrl.envs")
    from linematch_env.wrappers import Float32Observation

    env = torchrl.GymWrapper(gymnasium.make("LineMatchNearest-v0", n=6)).auto_register_info_dict()
    steps = env.rollout(9)["next"]
    assert steps["total_cost"][-1] == pytest.approx(-steps["reward"].sum())
    assert steps["overridden"].shape[0] == steps["action_mask"].shape[0] == 6
    env = torchrl.GymWrapper(Float32Observation(make(n=6)))
    assert len(torchrl.TransformedEnv(env, torchrl.DoubleToFloat()).rollout(9)) == 6


def test_minari_recovers_the_env_of_a_data_set(example):
    pytest.importorskip("minari")
    names, _ = example("libraries/with_minari.py", "2")
    recorded, env = names["dataset"][1], names["dataset"].recover_environment()
    assert np.array_equal(env.reset(seed=1001)[0], recorded.observations[0])
    assert recorded.infos["total_cost"][-1] == pytest.approx(-recorded.rewards.sum())


def test_the_taxi_example_drops_outliers_and_measures_kilometres(example):
    minutes = pd.date_range("2015-01-15", periods=41, freq="min")
    trips = {"tpep_pickup_datetime": minutes, "tpep_dropoff_datetime": minutes}
    trips |= {"pickup_latitude": 40.70, "dropoff_latitude": np.r_[0, np.full(40, 40.71)]}
    trips |= {"pickup_longitude": -74.0, "dropoff_longitude": -74.0}
    pd.DataFrame(trips).to_csv("trips.csv")
    _, printed = example("taxi.py", "trips.csv")
    assert "Dropped 1 of 41" in printed
    assert re.search(r"greedy +1\.0+ +1\.11 +0\.0+ ", printed)  # a hundredth of a degree


def test_the_service_tells_both_players_of_each_match(example):
    opponents = example("service.py")[0]["opponents"]
    assert all(opponents[other] == player for player, other in opponents.items() if other)
    assert sum(map(bool, opponents.values())) > 100
