from functools import partial

import numpy as np
import pandas as pd
import pytest
from playing import BIPARTITE_LINE, METRIC, make

from linematch_env import LineMatchError, compare, load_arrivals
from linematch_env.problem.arrivals.inspection import order_notes

Z, S = np.random.default_rng(0).normal(size=1000), np.linspace(0, 1, 1000)


def notes_on(rows, n=100, env="LineMatch-v0", **reading):
    return compare("greedy", n, load_arrivals(rows, **reading), env=env).attrs["notes"]


@pytest.mark.parametrize("env", ["LineMatch-v0", "QueueMatch-v0"])
@pytest.mark.parametrize(
    ("rows", "pattern"),
    [
        (Z + S, "a trend"),
        (np.sort(Z.reshape(20, -1)).ravel(), "sorted runs"),
        (Z[:200].repeat(5), "bursts"),
        (Z * (1 + 4 * S), "spread"),
    ],
)
def test_one_note_names_a_plain_pattern(rows, pattern, env):
    (note,) = (note for note in notes_on(rows, env=env) if "i.i.d." in note)
    assert pattern in note
    assert not any("i.i.d." in note for note in notes_on(rows, env=env, order="shuffle"))


def test_a_file_that_is_sorted_by_its_locations_is_asked_about(tmp_path):
    pd.DataFrame({"x": np.sort(Z), "t": S}).to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(LineMatchError, match=r"--time-column.*--order shuffle.*--as-is sorted"):
        load_arrivals(path, column="x")
    for answer in ({"time_column": "t"}, {"order": "shuffle"}, {"as_is": "sorted"}):
        assert len(load_arrivals(path, column="x", **answer).locations) == len(Z)


@pytest.mark.parametrize("count", [2, 10, 30, 300, 5000])
def test_iid_rows_get_no_note(count):
    rng = np.random.default_rng(count)
    for _ in range(100):
        for rows in (rng.standard_cauchy(count), rng.poisson(0.3, (count, 2)), np.ones(count)):
            assert not order_notes(rows)


def test_sorted_runs_within_tied_times_get_one_note_that_shuffling_ends():
    log = pd.DataFrame({"x": np.sort(Z.reshape(4, -1)).ravel(), "day": np.arange(1000) // 250})
    doubts = [note for note in notes_on(log, time_column="day") if "shuffle" in note]
    assert len(doubts) == 1
    assert not any("shuffle" in x for x in notes_on(log, time_column="day", shuffle_ties=True))


def test_sides_that_drift_apart_get_a_note():
    times = pd.date_range("2025-01-01", periods=60, freq="min")
    log = pd.DataFrame({"x": Z[:60], "side": [0, 0, 1] * 20, "t": times})
    reading = {"env": BIPARTITE_LINE, "side_column": "side", "time_column": "t"}
    assert "31 rows apart, or 0:31:00" in " ".join(notes_on(log, 4, **reading))
    assert "apart" not in " ".join(notes_on(log.assign(side=[0, 1] * 30), 4, **reading))


@pytest.mark.parametrize(
    "names", [("lon", "lat"), ("pickup_longitude", "pickup_latitude"), ("startLng", "startLat")]
)
@pytest.mark.parametrize("env", [METRIC, "QueueMatch-v0"])
@pytest.mark.parametrize("order", ["file", "resample"])
def test_longitude_before_latitude_is_refused_on_the_globe_alone(names, env, order):
    log = pd.DataFrame([[-74, 40.7], [-74, 40.8]], columns=names)
    wrong, right = (load_arrivals(log, order, column=x) for x in (names, names[::-1]))
    made = partial(make, env, n=2, **{} if env == METRIC else {"rate": 1})
    for metric in ("great-circle", None):
        with pytest.raises(LineMatchError, match="latitude first"):
            made(arrivals=wrong, metric=metric)
    assert made(arrivals=right).problem.metric.name == "great-circle"
    assert made(arrivals=wrong, metric="euclidean").problem.metric.name == "euclidean"
