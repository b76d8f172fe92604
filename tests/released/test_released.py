"""What each release stored still opens and resumes, and what it played is played the same."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import recording
import recording_0_2
import recording_0_3

import linematch_agents
from linematch_baselines import threshold
from linematch_env import LiveQueue

HERE = Path(__file__).parent
# For each release: the module that recorded it, and the version of its shipped weights.
RECORDERS = {"0.1.0": recording, "0.2.0": recording_0_2, "0.3.0": recording_0_3}
WEIGHTS = {"0.1.0": 1, "0.2.0": 2}
RECORDS = {release: dict(np.load(HERE / release / "behaviour.npz")) for release in RECORDERS}
RUNS = [(release, kind) for release, module in RECORDERS.items() for kind in module.KINDS]
CELLS = {"0.1.0": 7, "0.2.0": 7, "0.3.0": 16}


# What a later release has corrected, as docs/upgrading.md lists: the extra waves of `waves`, and
# the estimates of the traffic under the timeout of a day that the setting `swing` has.
CORRECTED = re.compile(
    r"queue_costs \S+ waves:.*|queue_batched_steps swing"
    r"|queue_steps swing nearest|queue_costs swing (radius|ppo):.*"
)


def recorded(*endings):
    """List the records whose function has a name with one of these endings."""
    return [
        (release, name)
        for release, records in RECORDS.items()
        for name in records
        if name.split()[0].endswith(endings) and not CORRECTED.fullmatch(name)
    ]


def assert_agrees(found, release, name):
    # Only the last bits may differ, as they do between CPUs and C libraries.
    np.testing.assert_allclose(found, RECORDS[release][name], rtol=1e-12, atol=0)


@pytest.mark.parametrize(("release", "name"), recorded("steps", "queue_costs", "toolkit_costs"))
def test_seeded_loops_give_the_same_observations_rewards_and_costs(release, name):
    function, *arguments = name.split()
    assert_agrees(getattr(RECORDERS[release], function)(*arguments), release, name)


@pytest.mark.parametrize(
    ("release", "name"), [each for each in recorded("costs") if each[1].startswith("costs")]
)
def test_seeded_agents_pay_the_same(release, name):
    _, setting, agent = name.split()
    env_id, arguments = recording.SETTINGS[setting]
    agent += f":version={WEIGHTS[release]}" * (agent in ("value", "ppo"))
    assert_agrees(recording.costs(agent, env_id, **arguments), release, name)


@pytest.mark.filterwarnings("ignore:.*trained on another cost")
@pytest.mark.parametrize(
    ("release", "name"), [(x, name) for x in ("0.2.0", "0.3.0") for name in RECORDERS[x].LIVE]
)
def test_saved_live_queues_go_on_to_the_same_events(release, name):
    events = RECORDERS[release].later_events(HERE / release / "queues" / f"{name}.json")
    assert len(events) > 50
    if (release, name) == ("0.2.0", "waves"):  # it has extra waves, which now come at other times
        saved = json.loads((HERE / release / "queues" / "waves.json").read_text())
        waiting = LiveQueue.from_json(json.dumps(saved)).waiting
        assert waiting == [id for id in saved["ids"] if id is not None] != []
    else:
        assert_agrees(events, release, f"later_events {name}")


@pytest.mark.parametrize("name", recording_0_3.MODELS)
def test_models_that_sb3_saved_load_and_play_the_same(name):
    costs = recording_0_3.model_costs(HERE / "0.3.0" / "models" / f"{name}.zip")
    assert_agrees(costs, "0.3.0", f"model {name}")


def test_the_specs_in_a_data_set_still_make_their_envs():
    specs = json.loads((HERE / "0.3.0" / "specs.json").read_text())
    assert len(specs) == 17
    for name, text in specs.items():
        assert_agrees(recording_0_3.recovered_play(text), "0.3.0", f"recovered {name}")


@pytest.mark.parametrize(("release", "kind"), RUNS)
def test_trained_agents_play_the_same(release, kind):
    recorder, run = RECORDERS[release], HERE / release / "runs" / kind
    env_id = recorder.KINDS[kind][0]
    if release == "0.1.0":
        costs = recording.costs(str(run), env_id)
    else:
        costs = recorder.trained_costs(run, env_id)
    assert_agrees(costs, release, f"trained {kind}")


@pytest.mark.parametrize(("release", "kind"), RUNS)
def test_stopped_runs_resume(release, kind, tmp_path):
    env_id, options = RECORDERS[release].KINDS[kind]
    expected = RECORDS[release][f"resumed {kind}"]
    out = shutil.copytree(HERE / release / "runs" / kind, tmp_path / "run")
    before = (out / "curve.csv").read_text()
    linematch_agents.train(out=out, env=env_id, resume=True, **options, **recording.TRAINING)
    assert (out / "curve.csv").read_text().startswith(before)
    curve = np.loadtxt(out / "curve.csv", delimiter=",", skiprows=1)
    assert curve[:, 0].tolist() == expected[:, 0].tolist()
    # torch rounds differently from CPU to CPU, so the last rounds agree only closely.
    np.testing.assert_allclose(curve[:, 1:], expected[:, 1:], rtol=0.05)


def stored_sweep(release, tmp_path):
    """Return a copy of a release's sweep, its results, and the command that runs it again."""
    out = shutil.copytree(HERE / release / "sweep", tmp_path / "sweep")
    command = "sweep", HERE / release / "sweep.toml", "--out", out
    return out, json.loads((out / "results.json").read_text())["results"], command


@pytest.mark.parametrize("release", RECORDERS)
def test_a_sweep_reuses_every_cell_and_gives_the_same_table(release, tmp_path, linematch):
    out, expected, command = stored_sweep(release, tmp_path)
    for _ in range(2):
        printed = linematch(*command).out
        assert f"Ran 0 cell(s) and reused {CELLS[release]}" in printed
        assert f"trained by LineMatch {release}" in printed
        found = json.loads((out / "results.json").read_text())["results"]
        for row, old in zip(found, expected, strict=True):
            assert {
                key: row[key] for key in ("agent", "mean_cost", "mean_opt", "ratio")
            }.items() <= old.items()


def test_a_stored_cell_is_not_reused_for_an_agent_that_plays_otherwise(
    tmp_path, linematch, monkeypatch
):
    out, expected, command = stored_sweep("0.1.0", tmp_path)
    monkeypatch.setitem(threshold.DEFAULTS, "LineMatch-v0", (9.0, 0.0))
    assert "Ran 1 cell(s)" in linematch(*command).out
    found = json.loads((out / "results.json").read_text())["results"]
    pairs = zip(found, expected, strict=True)
    assert [row["agent"] for row, old in pairs if row["ratio"] != old["ratio"]] == ["threshold"]


def test_stored_cells_of_a_users_code_are_not_reused_once_that_has_changed(tmp_path, linematch):
    folder = shutil.copytree(HERE / "0.3.0", tmp_path / "copy")
    code = folder / "own_code.py"
    code.write_text(code.read_text().replace("3.0", "4.0"))
    printed = linematch("sweep", folder / "sweep.toml", "--out", folder / "sweep").out
    assert "Ran 5 cell(s) and reused 11" in printed
