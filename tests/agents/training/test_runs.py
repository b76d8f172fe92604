import numpy as np
import pytest
import torch
from matplotlib.image import imread
from playing import LINE, generate, make, rows
from playing import run as run_episode
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import linematch_agents
import linematch_env
from linematch_agents.shipped import weights_of
from linematch_agents.storage import read_agent
from linematch_agents.training.rollouts import Explorer


@pytest.mark.slow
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
    assert (metadata["version"], metadata["view"]) == (3, "pool" if kind == "pool" else "nearest")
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
@pytest.mark.slow
def test_ppo_learns_in_every_env_without_the_costly_optimum(setting, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        for solver in ("_least_total", "_assignment"):
            patch.delattr(f"linematch_env.optima.paper.{solver}")
        linematch_agents.train("ppo", tmp_path, n=20, steps=40_000, **setting)
    table = rows({"ppo": tmp_path, "random": "random"}, n=20, optimum=False, **setting)
    assert table["ppo"]["mean_cost"] < 0.8 * table["random"]["mean_cost"]


def test_ppo_learns_from_a_critic_on_several_sizes(tmp_path):
    result = linematch_agents.train("ppo", tmp_path, n=[10, 20], steps=120_000, critic="value")
    assert result.score < 1.1 * result.threshold_score


@pytest.mark.parametrize("env_id", ["BipartiteLineMatch-v0", "MetricMatch-v0"])
def test_recorded_episodes_are_the_policys_and_shaping_keeps_their_return(env_id):
    env = make(env_id, n=20, view="timed", optimum=False)
    weights, instances = read_agent(weights_of("ppo", env_id)).tensors, generate(env, 1)
    record = Explorer(env.problem, weights, "ppo", "timed").roll_out(
        instances, np.random.default_rng(0)
    )
    model, actions = linematch_agents.load_sb3(weights_of("ppo", env_id), env), record.actions[0]
    sides = {"sides": instances.sides[0]} if env.problem.bipartite else {}
    seen = env.reset(options={"requests": instances.requests[0]} | sides)[0]
    for action, odds in zip(actions, record.odds[0], strict=True):
        law = model.policy.get_distribution(torch.tensor(seen[None]), env.action_masks())
        assert law.distribution.probs[0].tolist() == pytest.approx(odds, abs=1e-4)
        seen, _, _, _, info = env.step(action)
        assert not info["overridden"]
    assert record.debts[0, [0, -1]].tolist() == [0, info["total_cost"]]
    assert (record.debts[0, 1] > 0) == env.problem.on_line  # waiting is free, but for the shaping


@pytest.mark.parametrize(
    ("setting", "name"),
    [({"arrivals": "trend:size=20"}, "drift"), ({"wait_cost": 0.05}, "waiting")],
)
@pytest.mark.slow
def test_evolution_gives_the_released_value_agent_a_correction(setting, name, tmp_path):
    linematch_agents.train(
        "value", tmp_path, n=60, steps=1_500_000, start="value:version=1", **setting
    )
    before, after = (read_agent(x).tensors for x in (weights_of("value", LINE, 1), tmp_path))
    assert {key.partition(".")[0] for key in after.keys() - before.keys()} == {name}
    assert all(np.array_equal(after[key], weights) for key, weights in before.items())
    table = rows(
        {"new": tmp_path, "old": "value:version=1"}, 60, episodes=300, optimum=False, **setting
    )
    assert table["new"]["mean_cost"] < 0.7 * table["old"]["mean_cost"]


def test_value_trains_from_scratch_with_a_wait_cost(tmp_path):
    result = linematch_agents.train("value", tmp_path, n=20, wait_cost=0.02, steps=200_000)
    assert result.score < result.threshold_score


def test_evolution_improves_a_policys_last_layer_and_leaves_the_rest(tmp_path):
    setting = {"n": 20, "wait_cost": 0.1}
    linematch_agents.train("ppo", tmp_path, steps=600_000, start="ppo:version=1", **setting)
    before, after = (read_agent(x).tensors for x in (weights_of("ppo", LINE, 1), tmp_path))
    changed = {key for key in before if not np.array_equal(after[key], before[key])}
    assert changed == {"action_net.weight", "action_net.bias"}
    table = rows({"new": tmp_path, "old": "ppo:version=1"}, episodes=500, optimum=False, **setting)
    assert table["new"]["mean_cost"] < 0.8 * table["old"]["mean_cost"]
