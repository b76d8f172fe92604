"""Costs as they are written after --metric and in sweep files."""

import numpy as np
import pytest

from linematch_env import LineMatchError
from linematch_env.problem.env_ids import make_scenario
from linematch_env.problem.setting import Setting
from linematch_env.sweeps.scenario_specs import ScenarioLoader

COST = "from scale import SCALE\n\ndef gap(a, b):\n    return SCALE * abs(a[0] - b[0])\n"
NO_METRIC = [[0, 1, 9], [1, 0, 1], [9, 1, 0]]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_cost.py").write_text(COST)
    (tmp_path / "scale.py").write_text("SCALE = 10.0\n")
    np.save("bent.npy", NO_METRIC)
    np.save("flat.npy", 1 - np.eye(3))
    return tmp_path


@pytest.mark.parametrize(
    ("text", "a", "b", "cost"),
    [
        ("sqeuclidean", [0, 0], [3, 4], 25),
        ("chebyshev", [0, 0], [3, 4], 4),
        ("manhattan:weights=1,5", [0, 0], [3, 4], 23),
        ("bent.npy:is_metric=0", [0], [2], 9),
        ("own_cost:gap", [0, 0], [3, 4], 30),
    ],
)
def test_a_flag_and_a_sweep_file_give_the_same_cost(folder, text, a, b, cost):
    table = {"env": "MetricMatch-v0", "metric": text}
    for keywords in (Setting(**table).keywords(), ScenarioLoader(folder).build(table).keywords):
        metric = make_scenario(n=2, **keywords).problem.metric
        assert metric.between(np.array(a, float), np.array(b, float)) == cost


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("bent.npy", "is_metric=0"),
        ("bent.npy:metric=0", "write bent.npy:is_metric=0"),
        ("own_cost:gaps", "Did you mean 'gap'"),
        ("own_cost:SCALE", "must be a function"),
        ("nowhere:gap", "Cannot import the cost"),
        ("euclidean:weights", "weights"),
    ],
)
def test_a_mistake_is_named(folder, text, message):
    with pytest.raises(LineMatchError, match=message):
        make_scenario(n=2, **Setting("MetricMatch-v0", metric=text).keywords())


def test_a_cells_key_changes_with_all_that_decides_the_cost(folder):
    def key(text):
        return repr(
            ScenarioLoader(folder).build({"env": "MetricMatch-v0", "metric": text}).settings
        )

    texts = ["euclidean", "euclidean:weights=1,5", "flat.npy", "flat.npy:is_metric=0"]
    keys = [*map(key, texts), key("own_cost:gap")]
    assert key("own_cost:gap") == keys[-1]
    (folder / "scale.py").write_text("SCALE = 20.0\n")
    keys.append(key("own_cost:gap"))
    assert len(set(keys)) == len(keys)
