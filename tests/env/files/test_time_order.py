import numpy as np
import pandas as pd
import pytest

from linematch_env.support.errors import LineMatchError


def log(times):
    return "x\tt\n" + "".join(f"{at}\t{time}\n" for at, time in enumerate(times))


@pytest.mark.usefixtures("_either_parser")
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
        ["2023-01", "2022-09", "2022-10"],
        ["1/2023", "9/2022", "10/2022"],
        ["12/30/16 1:00", "1/25/16 9:00", "2/1/16 9:00"],
        ["20240102T100000Z", "20231231T100000Z", "20240102T090000Z"],
        ["2024-01-02 10:00:00,900", "2024-01-02 10:00:00,050", "2024-01-02 10:00:00,100"],
        ["2024-11-03 01:10:00 PST", "2024-11-03 01:20:00 PDT", "2024-11-03 01:00:00 PST"],
        ["2024-10-27 01:10 GMT", "2024-10-27 01:20 BST", "2024-10-27 01:00 GMT"],
        [
            "Sun Oct 27 02:10:00 CET 2024",
            "Sun Oct 27 02:20:00 CEST 2024",
            "Sun Oct 27 02:00:00 CET 2024",
        ],
        ["1/2/2024 1:00 PM IST", "1/13/2023 9:00 AM IST", "1/2/2024 11:00 AM IST"],
    ],
)
def test_rows_are_sorted_by_time(read, times):
    assert read(log(times), time_column="t").locations.tolist() == [1, 2, 0]


LAYOUTS = {
    "ISO": "%Y-%m-%dT%H:%M:%S%z",
    "day first": "%d.%m.%Y %H:%M:%S %z",
    "month first": "%m/%d/%Y %I:%M:%S %p %z",
    "Go": "%Y-%m-%d %H:%M:%S.0 %z %Z m=+0.000012",
    "JavaScript": "%a %b %d %Y %H:%M:%S GMT%z (Eastern Time)",
    "Java": "%a %b %d %H:%M:%S %Z %Y",
    "Java, zoned": "%Y-%m-%dT%H:%M:%S%z[America/New_York]",
    "web servers": "[%d/%b/%Y:%H:%M:%S %z]",
    "mail": "%a, %d %b %Y %H:%M:%S %z",
    "git": "%a %b %d %H:%M:%S %Y %z",
    "Twitter": "%a %b %d %H:%M:%S %z %Y",
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_times_as_programs_write_them_give_the_true_seconds_across_summer_time(read, layout):
    seconds = np.random.default_rng(0).integers(10**9, 2 * 10**9, 1200)
    moments = pd.to_datetime(seconds, unit="s", utc=True).tz_convert("America/New_York")
    records = read(log(moments.strftime(layout)), time_column="t")
    assert records.locations.tolist() == np.argsort(seconds).tolist()
    assert records.times.seconds().tolist() == (np.sort(seconds) - seconds.min()).tolist()


def test_numbers_that_may_be_short_dates_are_asked_about_even_for_sorting(read):
    text = log(["010224", "310124", "150224"])
    with pytest.raises(LineMatchError, match=r"--time-format .*%d%m%y"):
        read(text, time_column="t")
    assert read(text, time_column="t", time_unit="s").locations.tolist() == [0, 2, 1]
    assert read(text, time_column="t", date_order="day-first").locations.tolist() == [1, 0, 2]
    for plain in (["20240201", "20240131"], ["1700000001", "1700000000"], ["15", "7"]):
        assert not read(log(plain), column="x", time_column="t").notes


def test_a_two_digit_year_that_could_come_first_is_asked_about(read):
    text = log(["24/01/31", "25/01/02"])
    with pytest.raises(LineMatchError, match="--date-order day-first or year-first"):
        read(text, time_column="t")
    assert read(text, time_column="t", date_order="year-first").locations.tolist() == [0, 1]


@pytest.mark.parametrize("both", ["day+clock", ["day", "clock"]])
def test_a_date_and_a_clock_are_joined(read, both):
    text = "x,day,clock\n0,2024-01-02,9:00\n1,2024-01-01,10:00\n2,2024-01-01,9:30\n"
    assert read(text, time_column=both).locations.tolist() == [2, 1, 0]


def test_many_tied_times_get_a_note_and_can_be_shuffled(read):
    text = log([2, 1] * 50)
    assert "100 rows share 2 times" in read(text, time_column="t").notes[-1]
    shuffled = read(text, time_column="t", shuffle_ties=True).locations.tolist()
    assert shuffled[:50] != sorted(shuffled[:50]) == [*range(1, 100, 2)]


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
        ["2024-01-01 10:00 GMT", "2024-01-01 11:00 EST"],
        ["2024-01-01", ""],
    ],
)
def test_a_time_that_cannot_be_placed_is_refused(read, times):
    with pytest.raises(LineMatchError, match="Row 3 of column 't'"):
        read(log(times), time_column="t")


@pytest.mark.parametrize(
    "values",
    [[5], [-3, 0, 9], [0, 1, 2**55], [-(2**62), 1, 2**62 + 9], [10**18, 10**18 + 1], [0.5, -1.5]],
)
def test_times_of_any_size_are_sorted_as_python_sorts_them(read, values):
    times = np.random.default_rng(0).choice(values, 500).tolist()
    text = "x,t\n" + "".join(f"{row},{time}\n" for row, time in enumerate(times))
    found = read(text, column="x", time_column="t").locations
    assert found.tolist() == sorted(range(500), key=times.__getitem__)


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%dT%H:%M:%SZ", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %r"]
)
def test_long_columns_of_dates_give_their_true_seconds(read, layout):
    seconds = np.random.default_rng(0).permutation(3000) * 9973
    moments = pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")
    text = pd.DataFrame({"x": seconds, "t": moments.strftime(layout)}).to_csv(index=False)
    found = read(text, column="x", time_column="t")
    assert found.times.seconds().tolist() == found.locations.tolist() == sorted(seconds)
