import json
import subprocess
import sys

import numpy as np
import pytest

from linematch_env import LineMatchError
from linematch_env.evaluation import episodes
from linematch_env.support.plugins import plugins
from linematch_env.sweeps import tasks

GRID = """
agents = ["greedy", "mine:patient"]
arrivals = { file = "data.csv", column = "rating", order = "shuffle" }
n = 10
episodes = 20
seed = 1
"""


def test_a_second_run_computes_nothing_even_after_the_folder_has_moved(project):
    first = project.run(GRID)
    project.folder = project.folder.rename(project.folder.with_name("moved"))
    project.file = project.folder / "grid.toml"
    second = project.run()
    assert (first.ran, first.reused, second.ran, second.reused) == (3, 0, 0, 3)
    assert second.rows == first.rows


def test_a_cell_records_its_format_settings_and_versions(project):
    project.run(GRID)
    cell = json.loads(project.cells("optimum")[0].read_text())
    assert (cell["format"], cell["settings"]["seed"], len(cell["result"]["optima"])) == (1, 1, 20)
    assert cell["versions"]["numpy"] == np.__version__


@pytest.mark.parametrize(
    ("file", "old", "new", "redone"),
    [
        ("grid.toml", "seed = 1", "seed = 2", 3),
        ("grid.toml", "episodes = 20", "episodes = 21", 3),
        ("grid.toml", "n = 10", "n = [10, 12]", 3),
        ("grid.toml", "n = 10", "n = 10\nwait_cost = 0.5", 3),
        ("grid.toml", "n = 10", 'n = 10\nenv = "BipartiteLineMatch-v0"\nsides = "random"', 3),
        ("grid.toml", '"rating"', '"id"', 3),
        ("grid.toml", '"shuffle"', '"resample"', 3),
        ("grid.toml", '"greedy"', '"random"', 1),
        ("data.csv", "1,37", "1,38", 3),
        ("mine.py", "> PATIENCE", "< PATIENCE", 1),
        ("habits.py", "1", "3", 1),
    ],
)
def test_a_change_redoes_exactly_the_cells_that_it_touches(project, file, old, new, redone):
    before = project.run(GRID)
    project.write(file, (project.folder / file).read_text().replace(old, new))
    after = project.run()
    assert after.ran == redone
    assert before.rows != after.rows == project.run(out="fresh").rows


def test_a_changed_matrix_is_a_changed_setting(project):
    text = 'agents = "greedy"\nenv = "MetricMatch-v0"\nmetric = "m.npy"\nn = 4\nepisodes = 20'
    costs = []
    for scale in (1.0, 2.0):
        np.save(project.folder / "m.npy", scale * (1 - np.eye(3)))
        costs.append(project.run(text).rows[0]["mean_cost"])
    assert costs[1] == 2 * costs[0] > 0


def test_an_agent_in_a_package_is_followed_through_relative_imports(project):
    project.write("agents/bold.py", "from .depth import K\nact = lambda observation: K\n")
    costs = []
    for choice in (0, 1):
        project.write("agents/depth.py", f"K = {choice}\n")
        costs.append(project.run('agents = "agents.bold:act"\nn = 10\nepisodes = 9').rows[0])
    assert [row["forced_share"] for row in costs] == [1, 0.2]
    assert "agents.bold" not in sys.modules


def test_other_package_versions_reuse_only_what_replays_the_same(project, monkeypatch):
    first = project.run(GRID)
    monkeypatch.setitem(tasks.decisive_versions(), "numpy", "98")
    assert project.run().reused == first.ran
    monkeypatch.setitem(tasks.decisive_versions(), "numpy", "99")
    monkeypatch.setattr(episodes, "generator", lambda *_: np.random.default_rng(5))
    assert project.run().reused == 0


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "",
        lambda text: "[]",
        lambda text: text.replace('"optima": [', '"optima": [1'),
    ],
)
def test_a_damaged_cell_is_redone(project, damage):
    before = project.run(GRID)
    [cell] = project.cells("optimum")
    cell.write_text(damage(cell.read_text()))
    after = project.run()
    assert (after.ran, after.rows) == (1, before.rows)


def test_a_cell_of_a_newer_format_is_refused_and_left_alone(project):
    project.run(GRID)
    cell = project.cells()[0]
    cell.write_text('{"format": 2}')
    with pytest.raises(LineMatchError, match="has format 2"):
        project.run()
    assert cell.read_text() == '{"format": 2}'


def test_after_a_kill_only_the_missing_cells_are_run(project, start, wait_until):
    project.write("grid.toml", GRID.replace('"mine:patient"', '"mine:patient", "mine:stalls_once"'))
    sweep = start("linematch_env", *project.arguments())
    wait_until(project.mark.exists, sweep)
    sweep.kill()
    sweep.wait()
    resumed = project.run()
    assert (resumed.reused, resumed.ran) == (2, 2)
    assert resumed.rows == project.run(out="fresh").rows


@pytest.mark.parametrize("weight", ["scale.WEIGHT * gap", "scale.weighted(gap)"])
def test_a_changed_constant_of_a_cost_redoes_its_cells(project, weight):
    cost = f"import scale\ndef cost(a, b):\n    gap = abs(a[0] - b[0])\n    return {weight}\n"
    project.write("own.py", cost)
    text = 'agents = "greedy"\nenv = "MetricMatch-v0"\nmetric = "own:cost"\nn = 4\nepisodes = 9'
    costs = []
    for value in (2, 7):
        helper = f"import numba\nWEIGHT = {value}\nweighted = numba.njit(lambda x: WEIGHT * x)\n"
        project.write("scale.py", helper)
        costs.append(project.run(text).rows[0]["mean_cost"])
    assert costs[1] == pytest.approx(3.5 * costs[0])
    assert project.run().ran == 0


def test_a_new_process_reuses_the_cells_of_every_built_in_agent(project, start):
    names = [name for name in plugins("agents") if name not in ("optimal", "reduction")]
    first = project.run(f"agents = {[*names, 'mine:patient']}\nn = 4\nepisodes = 2")
    printed = start("linematch_env", *project.arguments(), stdout=subprocess.PIPE).communicate()[0]
    assert f"Ran 0 cell(s) and reused {first.ran}" in printed.decode()
