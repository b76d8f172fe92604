"""Patience in its own unit or as a time of leaving, and --missing for one column."""

from datetime import datetime, time, timedelta

import numpy as np
import pandas as pd
import pytest

from linematch_env import LineMatchError
from linematch_env.files import read_records

NEVER = np.inf


def read(times, patience, name="p", **options):
    frame = pd.DataFrame({"x": range(len(times)), "t": times, name: patience})
    options = options if "leave_column" in options else {"patience_column": name} | options
    if times[0] == 0:
        options.setdefault("time_unit", "s")
    return read_records(frame, column="x", time_column="t", **options)


@pytest.mark.parametrize(
    ("patience", "options", "seconds"),
    [
        ([1500, 250], {"patience_unit": "ms"}, [1.5, 0.25]),
        ([1500, 250], {"name": "patienceMs"}, [1.5, 0.25]),
        ([2, None], {"name": "Patience (minutes)"}, [120, NEVER]),
        ([2, 3], {"name": "p_ms", "patience_unit": "s"}, [2, 3]),
        (["7", "never"], {}, [7, NEVER]),
        ([7, np.inf], {}, [7, NEVER]),
        (["1:30", "0:05"], {"patience_unit": "s"}, [90, 5]),
        (["1:30", "0:05"], {"patience_unit": "min"}, [5400, 300]),
        (["1:30", "1:00:05"], {}, [90, 3605]),
        (["2m", "0"], {}, [120, 0]),
        (["2m", "30"], {"patience_unit": "s"}, [120, 30]),
        (["1 minute and 5 seconds", "1'05\""], {}, [65, 65]),
        (["1 Min. 2 Sek.", "1m02"], {}, [62, 62]),
        (["1:02 min", "1899-12-30 00:00:37"], {}, [62, 37]),
        (["0 years 0 mons 0 days 0 hours 1 mins 2.0 secs", "1h30"], {}, [62, 5400]),
        (["000045", "000130"], {}, [45, 90]),
        ([9000, None], {"name": "left_ms", "leave_column": "left_ms"}, [9, NEVER]),
        (["500µs", "P1W"], {}, [0.0005, 604_800]),
        ([timedelta(days=2), None], {}, [172_800, NEVER]),
        ([time(0, 1, 23), None], {}, [83, NEVER]),
        ([-1, 5], {"missing": "p=-1"}, [NEVER, 5]),
        ([9, 0], {"leave_column": "p", "missing": {"p": 0}}, [9, NEVER]),
    ],
    ids=lambda value: str(value)[:40],
)
def test_the_true_patience(patience, options, seconds):
    assert read([0, 5], patience, **options).patience.seconds.tolist() == seconds


@pytest.mark.parametrize(
    ("patience", "options", "cause"),
    [
        (["1:30", "0:05"], {}, "--patience-unit s for the first"),
        (["2m", "30"], {}, "Row 2 .*no unit"),
        (["1,500 ms", "2 s"], {}, "thousands separator"),
        (["P1M", "PT1M"], {}, "Row 1 .*no duration"),
        (["5 s later", "5 s"], {}, "Row 1 .*no duration"),
        (["-0:00:05", "0:00:05"], {}, "at least 0"),
        ([2, 3], {"time_unit": "min"}, "--patience-unit min or --patience-unit s"),
        ([9, 4], {"leave_column": "p"}, "Row 2 .*before that request's arrival"),
        (["2024-01-01 10:00"] * 2, {}, "Write both alike"),
        ([9, 9], {"leave_column": "p", "patience_column": "p"}, "not both"),
    ],
    ids=str,
)
def test_a_doubtful_patience_is_refused(patience, options, cause):
    with pytest.raises(LineMatchError, match=cause):
        read([0, 5], patience, **options)


def test_durations_that_arrow_holds():
    pytest.importorskip("pyarrow")
    patience = pd.to_timedelta([1, None], "s").astype("duration[ms][pyarrow]")
    assert read([0, 5], patience).patience.seconds.tolist() == [1, NEVER]


def test_seconds_beside_times_in_milliseconds_need_their_unit_only_if_they_are_large():
    times = [1_710_000_000_000, 1_710_000_005_000]
    assert read(times, [83, 45]).patience.seconds.tolist() == [83, 45]
    with pytest.raises(LineMatchError, match="--patience-unit ms or --patience-unit s"):
        read(times, [83_000, 45_000])
    assert read(times, [83_000, 45_000], patience_unit="s").patience.seconds[0] == 83_000


def test_a_patience_that_rises_with_the_times_is_asked_about():
    times = np.arange(50) * 7
    with pytest.raises(LineMatchError, match=r"--leave-column.*--patience-unit"):
        read(times, times + 20)
    assert read(times, times + 20, patience_unit="s").patience.seconds[-1] == 363
    assert read(times, np.full(50, 400)).patience.seconds[-1] == 400


@pytest.mark.parametrize("leaving", ["left", "day+left"])
def test_leaving_after_midnight(leaving):
    frame = pd.DataFrame({"x": [0], "day": "2024-03-13", "came": "23:59:30", "left": "00:00:10"})
    found = read_records(
        frame, column="x", time_column="day+came", leave_column=leaving, gave_up="all"
    )
    assert found.patience.seconds.tolist() == [40]


@pytest.mark.parametrize("order", ["came", "left"])
def test_stays_across_the_repeated_hour(order):
    rng = np.random.default_rng(0)
    came = pd.Timestamp("2024-10-26 23:00Z") + pd.to_timedelta(np.arange(600) * 24, "s")
    frame = pd.DataFrame({"came": came, "x": rng.integers(1, 200, 600)})
    frame["left"] = came + pd.to_timedelta(frame["x"], "s")
    frame = frame.sort_values(order)
    for name in ("came", "left"):
        frame[name] = frame[name].dt.tz_convert("Europe/Berlin").dt.strftime("%Y-%m-%d %H:%M:%S")
    options = {"column": "x", "time_column": "came"}
    with pytest.raises(LineMatchError, match="--time-zone"):
        read_records(frame, **options).times.seconds()
    options["gave_up"] = "all"
    found = read_records(frame, leave_column="left", time_zone="Europe/Berlin", **options)
    assert found.times.seconds().tolist() == list(range(0, 600 * 24, 24))
    assert found.patience.seconds.tolist() == found.locations.tolist()


@pytest.mark.parametrize("mark", ["00:00:00", "2099-12-31 00:00:00", "0000-00-00", "matched", "0"])
def test_a_mark_for_never_is_pointed_out_however_common(mark):
    came = pd.date_range("2024-03-13 10:00", periods=60, freq="10s")
    left = (came + pd.Timedelta(seconds=30)).strftime("%H:%M:%S" if len(mark) == 8 else "%F %T")
    cells = np.where(np.arange(60) % 3, mark, "30" if mark == "0" else left)
    options = {} if mark == "0" else {"leave_column": "p"}
    with pytest.raises(LineMatchError, match=f"p={mark}"):
        read(came, cells, **options)
    found = read(came, cells, missing=f"p={mark}", **options)
    assert found.patience.seconds.tolist() == [30, NEVER, NEVER] * 20


def test_a_patience_of_0_that_is_no_commoner_than_others_is_a_rounded_one():
    assert read(np.arange(90), np.arange(90) % 3).patience.seconds[:3].tolist() == [0, 1, 2]


def test_the_year_9999_means_never():
    left = ["2024-03-13 10:00:30", "9999-12-31 23:59:59", "9999-01-01 00:00:00"]
    found = read(["2024-03-13 10:00:00"] * 3, left, leave_column="p")
    assert found.patience.seconds.tolist() == [30, NEVER, NEVER]


@pytest.mark.parametrize("patience", [[0, 0, 5], [0] * 12 + [*range(1, 49)]])
def test_a_patience_of_0_in_many_rows_is_played_only_if_it_is_meant(patience):
    times = np.arange(len(patience))
    with pytest.raises(LineMatchError, match=r"--missing p=0 .*--as-is zero-patience"):
        read(times, patience)
    assert read(times, patience, as_is="zero-patience").patience.seconds.tolist() == patience


@pytest.mark.parametrize(
    ("came", "left", "options", "seconds"),
    [
        ("2024-03-10 01:59:00 EST", "2024-03-10 03:01:00 EDT", {}, 120),
        ("2024-07-01 10:00", "10:01", {"time_zone": "Europe/Berlin"}, 60),
        ("2024-07-01 23:59", "00:01", {"time_zone": "Europe/Berlin"}, 120),
        ("2024-03-31 01:59", "03:01", {"time_zone": "Europe/Berlin"}, 120),
        ("2024-01-31 10:00 CST", "2024-01-31T16:01Z", {"time_zone": "America/Chicago"}, 60),
        ("2024-01-31 10:00 CST", "2024-01-31T16:01Z", {}, None),
        ("t=1000", "t=5000", {"time_format": "t=%s", "time_unit": "ms"}, 4),
        (np.int32(1_710_324_015), 1_710_324_052_000, {}, 37),
        ("2024-01-01 00:00:00.0000001", "9024-01-01 00:00:00.0000001", {}, 2_556_697 * 86_400),
    ],
)
def test_leaving_on_another_clock(came, left, options, seconds):
    options = options | {"gave_up": "all", "as_is": "leaving-times"}
    if seconds is None:
        with pytest.raises(LineMatchError, match="--time-zone"):
            read([came], [left], leave_column="p", **options)
    else:
        assert read([came], [left], leave_column="p", **options).patience.seconds == pytest.approx(
            [seconds]
        )


def test_a_shared_column_of_zones_does_not_wrap_a_long_stay():
    frame = pd.DataFrame(
        {"x": [0], "a": "2024-07-01 10:00", "b": "2024-07-02 10:01", "z": "+02:00"}
    )
    found = read_records(frame, column="x", time_column="a+z", leave_column="b+z", gave_up="all")
    assert found.patience.seconds.tolist() == [86_460]


@pytest.mark.parametrize("shown_as", ["[h]:mm:ss", "h:mm:ss"])
def test_a_spreadsheets_durations(shown_as, tmp_path):
    book, seconds = pytest.importorskip("openpyxl").Workbook(), [83, 26 * 3600 + 5]
    book.active.append(["x", "t", "p"])
    for row, each in enumerate(seconds):
        book.active.append([row, datetime(2024, 3, 13, 10, row), each / 86_400])
        book.active.cell(row + 2, 3).number_format = shown_as
    book.save(tmp_path / "a.xlsx")
    found = read_records(tmp_path / "a.xlsx", column="x", time_column="t", patience_column="p")
    assert found.patience.seconds.tolist() == seconds


def test_a_missing_value_can_be_named_for_one_column():
    frame = pd.DataFrame({"x": [15, 16, 0, 17], "t": [0, 5, 6, 7], "p": [30, 0, 30, 30]})
    options = {"column": "x", "time_column": "t", "patience_column": "p"}
    for missing in ("X=0", "1=0", {"x": [0, -1]}):
        assert read_records(frame, missing=missing, **options).locations.tolist() == [15, 16, 17]
    with pytest.raises(LineMatchError, match="--missing x=0 for each column"):
        read_records(frame, missing=0, **options)
    with pytest.raises(LineMatchError, match="names no column"):
        read_records(frame, missing="y=0", **options)
