import numpy as np
import pytest
from matplotlib.image import imread
from playing import make, rows
from playing import run as run_episode
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import linematch_agents
import linematch_env
from linematch_agents.storage import read_agent
from linematch_agents.training.sb3_learners import PPOLearner


def test_a_brief_run_learns_to_beat_its_starting_point(run):
    kind, out, _ = run
    # The value network starts as the threshold rule, and the others as random play.
    rival, margin = ("threshold", 0.98) if kind == "value" else ("random", 0.5)
    table = rows({"trained": out, "rival": rival}, n=20, episodes=2000 if kind == "value" else 200)
    assert table["trained"]["mean_cost"] < margin * table["rival"]["mean_cost"]


def test_a_run_leaves_its_curve_logs_and_metadata(run):
    kind, out, result = run
    steps, scores, baseline = np.loadtxt(out / "curve.csv", delimiter=",", skiprows=1).T
    assert (result.steps, result.score) == (steps[scores.argmin()], scores.min())
    assert set(baseline) == {result.threshold_score}
    logged = EventAccumulator(str(out / "tensorboard")).Reload().Scalars("validation/score")
    assert [event.value for event in logged] == pytest.approx(scores)
    assert imread(out / "curve.png").std() > 0
    metadata = read_agent(out).metadata
    assert (metadata["version"], metadata["view"]) == (1, "pool" if kind == "pool" else "nearest")
    assert f"algorithm={metadata['algorithm']!r}" in metadata["command"]


def test_the_player_agrees_with_the_sb3_model(run):
    kind, out, _ = run
    env = make(n=20, view="pool" if kind == "pool" else "nearest")
    if kind == "value":
        with pytest.raises(linematch_env.LineMatchError, match="no Stable-Baselines3 model"):
            linematch_agents.load_sb3(out, env)
        return
    table = rows({"ours": out, "torch": linematch_agents.load_sb3(out, env)}, n=20, episodes=30)
    assert table["ours"]["mean_cost"] == table["torch"]["mean_cost"]


def test_a_trained_agent_plays_another_n_but_no_other_env(run):
    _, out, _ = run
    env = make(n=34)
    _, steps = run_episode(env, linematch_env.make_agent(out, env).act)
    assert len(env.matching) == 17
    assert steps[-1][4]["total_cost"] >= steps[-1][4]["optimal_cost"]
    with pytest.raises(linematch_env.UnsupportedError, match="trained for LineMatch-v0"):
        linematch_env.make_agent(out, make("BipartiteLineMatch-v0"))


def test_sb3_goes_on_training_the_shipped_ppo():
    from linematch_agents.shipped import FOLDER

    env = linematch_env.make_sb3_vec_env(num_envs=4, n=20, view="nearest")
    model = linematch_agents.load_sb3(FOLDER / "ppo-LineMatch-v0.safetensors", env)
    before = model.policy.parameters_to_vector()
    assert not np.array_equal(model.learn(400).policy.parameters_to_vector(), before)
    with pytest.raises(linematch_env.UnsupportedError, match="view='nearest'"):
        linematch_agents.load_sb3(FOLDER / "ppo-LineMatch-v0.safetensors", make())


@pytest.mark.parametrize(
    "setting",
    [
        {"env": "BipartiteLineMatch-v0", "sides": "alternating"},
        {"env": "MetricMatch-v0", "metric": "manhattan", "dim": 3},
        {"env": "BipartiteMetricMatch-v0"},
        {"arrivals": "ratings", "wait_cost": 5.0},
    ],
    ids=lambda setting: setting.get("env", "priced"),
)
def test_ppo_learns_in_every_env_without_the_costly_optimum(setting, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        for solver in ("_blossom", "_assignment"):
            patch.delattr(f"linematch_env.problem.optimum.{solver}")
        linematch_agents.train("ppo", tmp_path, n=20, steps=40_000, **setting)
    table = rows({"ppo": tmp_path, "random": "random"}, n=20, optimum=False, **setting)
    assert table["ppo"]["mean_cost"] < 0.8 * table["random"]["mean_cost"]


def test_ppo_learns_from_a_critic_on_several_sizes(tmp_path):
    result = linematch_agents.train("ppo", tmp_path, n=[10, 20], steps=120_000, critic="value")
    assert result.score < 1.1 * result.threshold_score


def test_shaping_leaves_the_return_of_an_episode_as_it_is():
    from linematch_agents.training.job import make_job
    from linematch_env.evaluation.compare import make_scenarios

    scenarios = make_scenarios("LineMatch-v0", 20, "normal")
    env = PPOLearner(make_job("ppo", "nearest", scenarios, 0, 1, "cpu", None), [4.0]).env
    env.reset()
    steps = [env.step(np.zeros(env.num_envs, int)) for _ in range(20)]
    assert steps[3][1].all()  # waiting is free, but for the shaping
    costs = [info["total_cost"] for info in steps[-1][3]]
    assert -sum(step[1] for step in steps) == pytest.approx(costs, rel=1e-4)
