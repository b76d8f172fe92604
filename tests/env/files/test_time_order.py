import numpy as np
import pandas as pd
import pytest

from linematch_env.files import blocks, ordering, stamps
from linematch_env.support.errors import LineMatchError


def log(times):
    return "x\tt\n" + "".join(f"{at}\t{time}\n" for at, time in enumerate(times))


@pytest.mark.parametrize("block_bytes", [2**20, 1])
@pytest.mark.parametrize(
    "times",
    [
        ["1700000000000000003", "1700000000000000001", "1700000000000000002"],
        ["1.6E+12", "9E+11", "1.5E+12"],
        ["2024-03-01", "2024-01-31T10:00:00", "2024-01-31 10:00:00.5"],
        ["2024-01-01T09:00Z", "2024-01-01T12:00+05:00", "2024-01-01 03:00:00 -05:00"],
        ["2024-01-03 10:00:00 UTC", "2024-01-01 10:00:00 UTC", "2024-01-02 10:00:00 UTC"],
        ["01/03/2024", "31/01/2024", "02/02/2024"],
        ["3/1/2024 1:00 PM", "1/31/2024 9:00 AM", "3/1/2024 11:00 AM"],
        ["1 Apr 2024", "31 Jan 2024", "2 Feb 2024"],
        ["10:00", "8:30", "9:15:10"],
    ],
)
def test_rows_are_sorted_by_time(read, monkeypatch, times, block_bytes):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block_bytes)
    assert read(log(times), time_column="t").locations.tolist() == [1, 2, 0]


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%dT%H:%M:%S.%f%z", "%d.%m.%Y %H:%M %z", "%m/%d/%Y", "%Y.%m.%d %H:%M:%S"]
)
def test_uniform_stamps_agree_with_pandas(layout):
    micros = np.random.default_rng(0).integers(0, 2 * 10**15, 500)
    moments = pd.Series(pd.to_datetime(micros, unit="us", utc=True))
    texts = moments.dt.tz_convert("America/New_York").dt.strftime(layout)
    expected = pd.to_datetime(texts, format=layout, utc=True).dt.as_unit("us").astype("int64")
    assert np.array_equal(stamps.parse_uniform(texts, None), expected)


def test_rows_with_equal_times_keep_their_order(read):
    locations = read(log([2, 1] * 50), time_column="t").locations
    assert locations.tolist() == [*range(1, 100, 2), *range(0, 100, 2)]


def test_ambiguous_dates_need_the_date_order(read):
    text = log(["01/02/2024", "02/01/2024"])
    with pytest.raises(LineMatchError, match=r"Row 2 .*--date-order"):
        read(text, time_column="t")
    assert read(text, time_column="t", date_order="day-first").locations.tolist() == [1, 0]
    assert read(text, time_column="t", date_order="month-first").locations.tolist() == [0, 1]


@pytest.mark.parametrize(
    "times",
    [
        ["2024-01-01", "soon"],
        ["2024-01-01", "now"],
        ["28/02/2023", "29/02/2023"],
        ["28/02/2023 10:00", "28/02/2023 25:00"],
        ["2024-01-01", "2024-13-01"],
        ["31/01/2024", "01/31/2024"],
        ["2024-01-01T10:00Z", "2024-01-01T11:00"],
        ["2024-01-01 10:00", "2024-01-01 11:00 EST"],
        ["2024-01-01", ""],
    ],
)
def test_a_time_that_cannot_be_placed_is_refused(read, times):
    with pytest.raises(LineMatchError, match="Row 3 of column 't'"):
        read(log(times), time_column="t")


@pytest.mark.parametrize("scale", [1, 10**6, 10**15, 0.37, 1e300])
@pytest.mark.parametrize("jitter", [0, 1])
def test_the_radix_sort_agrees_with_numpy(monkeypatch, scale, jitter):
    monkeypatch.setattr(ordering, "MANY_KEYS", 0)
    rng = np.random.default_rng(0)
    keys = rng.integers(-1000, 1000, 5000) * scale + jitter * rng.integers(0, 3, 5000)
    assert np.array_equal(ordering.stable_order(keys), np.argsort(keys, kind="stable"))
