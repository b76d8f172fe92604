"""Times that once were misread, or can be read in two ways; and what errors advise."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

from linematch_env import LineMatchError
from linematch_env.files import read_records

DAY = 86_400


def log(times):
    return "x\tt\n" + "".join(f"{at}\t{time}\n" for at, time in enumerate(times, 10))


@pytest.fixture
def timed(read):
    return lambda times, **options: read(log(times), column="x", time_column="t", **options)


def seconds_by_row(records):
    return records.times.seconds()[np.argsort(records.locations)].tolist()


@pytest.mark.usefixtures("_either_parser")
@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (["085955", "090005", "120000"], [0, 10, 10_805]),
        (["235958", "000003"], [0, 5]),
        (["085959.5", "090000.25"], [0, 0.75]),
        (["19991231", "20000101"], [0, DAY]),
        (["202302282359", "202303010001"], [0, 120]),
        (["20231231235959500", "", "20240101000000000"], [0, 0.5]),
        (["31012024", "1022024"], [0, DAY]),
        (["2023-06-01 08-15-05", "2023-06-01 08-15-11"], [0, 6]),
        (["2023-06-01 08-05", "2023-06-01 08-11"], [0, 360]),
        (["13.45.50", "13.46.33"], [0, 43]),
        (["22:00:00", "27:30:00"], [0, 19_800]),
        (["2023-06-01 23:00", "2023-06-01 24:00"], [0, 3600]),
        (["23:59:58", "00:00:01", "23:59:59", "00:00:04"], [0, 3, 1, 6]),
        (["00:00:09", "00:00:02", "23:59:58", "23:59:50"], [19, 12, 8, 0]),
        (["20:00", "03:00", "09:00"], [17 * 3600, 0, 6 * 3600]),
        (["Dec 31 23:59:59", "Jan  1 00:00:02"], [0, 3]),
        (["Feb 28 23:00:00", "Feb 29 23:00:00", "Mar  1 23:00:00"], [0, DAY, 2 * DAY]),
        (["12/31/68", "1/1/69"], [0, DAY]),
        (["12/31/99", "1/1/00"], [0, DAY]),
        (["Fri 01/03/2024", "Sat 02/03/2024"], [0, DAY]),
        (["28 févr. 2023", "1 mars 2023"], [0, DAY]),
        (["31. Dezember 2023", "1. Januar 2024"], [0, DAY]),
        (["１０:００", "\u200e10:01 "], [0, 60]),
        (["1 day, 0:00:00", "23:59:00"], [60, 0]),
        (["-1 day, 23:59:55", "0:00:05"], [0, 10]),
        (["1701011200", "1701011230"], [0, 30]),
    ],
    ids=str,
)
def test_the_true_seconds(timed, times, seconds):
    assert seconds_by_row(timed(times, skip_missing=True)) == seconds


@pytest.mark.parametrize(
    ("times", "flag", "options", "seconds"),
    [
        (["85955", "90005"], "--time-format %H%M%S", {"time_format": "%H%M%S"}, [0, 10]),
        (["85955", "90005"], "--time-unit", {"time_unit": "s"}, [0, 4050]),
        (["0", "10", "130", "200"], "--time-unit", {"time_unit": "s"}, [0, 10, 130, 200]),
        (["0", "70", "170"], "--time-unit", {"time_unit": "ms"}, [0, 0.07, 0.17]),
        (["000001", "000002"], "--time-unit", {"time_unit": "s"}, [0, 1]),
        (["900", "1000", "1100"], "--time-format %H%M", {"time_format": "%H%M"}, [0, 3600, 7200]),
        (
            ["10:00:05:9", "10:00:05:25", "10:00:05:250"],
            "Row 2 .*--time-format %H:%M:%S:%L",
            {"time_format": "%H:%M:%S:%L"},
            [0, 0.016, 0.241],
        ),
        (["10:00:05:10", "10:00:05:35"], "%L", {"time_format": "%H:%M:%S:%f"}, [0, 0.25]),
        (["0945", "1030"], "--time-format %H%M", {"time_format": "%H%M"}, [0, 2700]),
        (["235940", "10"], "%H%M%S", {"time_format": "%H%M%S"}, [0, 30]),
        (["85959500", "90000125"], "%H%M%S%f", {"time_format": "%H%M%S%f"}, [0, 0.625]),
        (["241231", "250101"], "%y%m%d", {"time_format": "%y%m%d"}, [0, DAY]),
        (["202312", "202401"], "%Y%m", {"time_format": "%Y%m"}, [0, 31 * DAY]),
        (["2023123123", "2024010101"], "%Y%m%d%H", {"time_format": "%Y%m%d%H"}, [0, 7200]),
        (["01022024", "02022024"], "%d%m%Y or %m%d%Y", {"date_order": "day-first"}, [0, DAY]),
        ([638 * 10**15, 638 * 10**15 + 10**7], "100ns", {"time_unit": "100ns"}, [0, 1]),
        ([2460000.5, 2460001.0], "Julian", {"time_unit": "d"}, [0, DAY / 2]),
        (["58:10", "59:30"], "%M:%S", {"time_format": "%M:%S"}, [0, 80]),
        (["08.15.50", "08.16.33"], "%m.%d.%y or %H.%M.%S", {"time_format": "%H.%M.%S"}, [0, 43]),
        (["2023-06-01 08:00-09:00", "2023-06-01 09:00-10:00"], "a time of day", None, None),
        (["2023-06-01 08:15-20", "2023-06-01 08:15-40"], "--time-format", None, None),
        (
            ["2023-06-01 08:00 EXIT", "2023-06-01 08:01 EXIT"],
            "--time-format",
            {"time_format": "%Y-%m-%d %H:%M EXIT"},
            [0, 60],
        ),
        (
            ["2023-06-01 11:00 (AM)", "2023-06-01 01:00 (PM)"],
            "--time-format",
            {"time_format": "%Y-%m-%d %I:%M (%p)"},
            [0, 7200],
        ),
        (
            ["2023-06-01", "day 153 of 2023"],
            "once for each",
            {"time_format": ["%Y-%m-%d", "day %j of %Y"]},
            [0, DAY],
        ),
        (
            ["2023-06-01 10:00", "2023-06-01T08:30Z", "2023-06-01 11:00"],
            "Row 3 .*--time-zone",
            {"time_zone": "Europe/Berlin"},
            [0, 1800, 3600],
        ),
        (["2023-06-01 10:00", "10:05", "2023-06-01 11:00"], "Row 3 .*no date", None, None),
        (
            ["3/12/2024 23:59", "13.03.2024 00:00"],
            "Row 2 .*--time-format '%m/%d/%Y %H:%M'",
            {"time_format": ["%m/%d/%Y %H:%M", "%d.%m.%Y %H:%M"]},
            [0, 60],
        ),
        (
            ["2024-12-03", "13/03/2024"],
            "%Y-%d-%m",
            {"time_format": ["%Y-%d-%m", "%d/%m/%Y"]},
            [0, DAY],
        ),
        (
            [f"{10 + x // 10}.{x % 10 * 6:02}" for x in range(20)],
            "%H.%M",
            {"time_format": "%H.%M"},
            [360 * x for x in range(20)],
        ),
        (["59:58.5", "00:01.0"], "--time-format", {"time_format": "%M:%S.%f"}, [0, 2.5]),
        (
            ["/Date(1710324013600)/", "/Date(1710324014100)/"],
            "--time-format",
            {"time_format": "/Date(%s)/"},
            [0, 0.5],
        ),
        (["上午 11:00", "下午 1:00"], "--time-format", {"time_format": "%p %I:%M"}, [0, 7200]),
        (
            ["2023-06-01 10:00", "2023-06-01T08:30Z"],
            "--time-zone",
            {"time_zone": "+02:00"},
            [0, 1800],
        ),
        (["Mon 2023-06-01"], "no possible time", None, None),
    ],
    ids=str,
)
def test_a_doubt_is_named_with_the_flag_that_settles_it(timed, times, flag, options, seconds):
    with pytest.raises(LineMatchError, match=flag):
        timed(times).times.seconds()
    if options:
        assert seconds_by_row(timed(times, **options)) == seconds


def test_a_unit_does_not_make_a_packed_date_a_count_but_the_format_does(timed):
    times = ["20230228235959", "20230301000001"]
    with pytest.raises(LineMatchError, match=r"Leave out --time-unit.*--time-format %s"):
        timed(times, time_unit="s")
    assert seconds_by_row(timed(times)) == [0, 2]
    assert seconds_by_row(timed(times, time_unit="s", time_format="%s", as_is="gaps")) == [
        0,
        72_764_042,
    ]


@pytest.mark.parametrize(
    ("times", "format", "seconds"),
    [
        (["10.00", "10.10"], "%H.%M", 600),
        (["20240313.100000", "20240313.100020"], "%Y%m%d.%H%M%S", 20),
    ],
)
def test_a_format_with_a_point_keeps_its_last_zeros(timed, times, format, seconds):
    frame = pd.DataFrame({"x": [0, 1], "t": list(map(float, times))})
    typed = read_records(frame, column="x", time_column="t", time_format=format)
    assert seconds_by_row(typed) == seconds_by_row(timed(times, time_format=format)) == [0, seconds]


def test_a_stated_fraction_whose_width_varies_is_refused_unless_it_is_meant(timed):
    times, format = ["10:00:05:25", "10:00:05:5"], "%H:%M:%S:%f"
    with pytest.raises(LineMatchError, match=r"Row 3 .*%L .*--as-is fractions"):
        timed(times, time_format=format)
    assert seconds_by_row(timed(times, time_format=format, as_is="fractions")) == [0, 0.25]


def test_a_lost_digit_is_not_made_up_for_in_the_year(timed):
    with pytest.raises(LineMatchError, match=r"Row 3 .*does not fit"):
        timed(["2021082715", "201082715"], time_format="%Y%m%d%H")


def test_a_question_on_small_counts_names_a_clock_only_if_it_fits(timed):
    assert "%H%M" in timed([0, 10, 130]).times.question
    assert "%H%M" not in timed([0, 10, 170]).times.question


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("t_ms", 0.07),
        ("Minutes", 4200),
        ("WAITMINS", 4200),
        ("sec", 70),
        ("min_t", None),
        ("time_of_day", None),
    ],
)
def test_a_name_may_give_the_unit(name, seconds):
    records = read_records(pd.DataFrame({"x": [0, 1], name: [0, 70]}), column="x", time_column=name)
    if seconds is None:
        with pytest.raises(LineMatchError, match="--time-unit"):
            seconds_by_row(records)
    else:
        assert seconds_by_row(records) == [0, seconds]


@pytest.mark.parametrize(
    ("columns", "seconds"),
    [
        ({"day": ["2024-03-13"] * 2, "clock": [5, 1030]}, 37_500),
        ({"day": [20240313, 20240314], "clock": [235959.0, 1.0]}, 2),
        ({"day": pd.to_datetime(["2024-03-13"] * 2), "clock": ["23:00", "25:00"]}, 7200),
        ({"day": ["2024-03-13"] * 2, "hour": [9, 11]}, 7200),
        ({"year": [2023, 2024], "month": [12, 1], "day": [31, 1], "hour": [23, 0]}, 3600),
        ({"day": [1, 2], "month": [3, 3], "year": 2024, "h": 0, "m": [0, 1], "s": 5}, DAY + 60),
        ({"day": ["2024-03-13"] * 2, "clock": ["10:00:13", "10:00:14"], "ms": [600, 100]}, 0.5),
        ({"t": ["2024-03-13 10:00"] * 2, "tz": ["Europe/Berlin", "America/New_York"]}, 18_000),
        ({"day": [3, 4], "clock": ["23:59:00", "00:00:00"]}, 60),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else None,
)
def test_the_parts_of_a_time_are_joined(columns, seconds, read):
    frame = pd.DataFrame({"x": [0, 1], **columns})
    options = {"column": "x", "time_column": "+".join(columns)}
    for records in (read_records(frame, **options), read(frame.to_csv(index=False), **options)):
        assert seconds_by_row(records) == [0, seconds]


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([f"2023-11-05 01:{x}" for x in (10, 55, "05", 30)], "Row 4 .*--time-zone"),
        ([f"2023-11-06 01:{x}" for x in (10, 55, "05", 30)], None),
        ([f"2023-11-06 {x}" for x in ("11:50", "12:40", "01:10", "02:00")], "Row 4 .*AM and PM"),
        (["09:00", "12:00", "17:00", "09:30", "11:00"], "Row 5 .*more than one day"),
        ([f"2024-03-13 {x}" for x in ("23:58", "23:59", "00:01", "00:02")], "Row 4 .*nearly a day"),
        ([f"2024-03-31 0{h}:{m:02}" for m in range(20) for h in (1, 3)], "0 requests.*--time-zone"),
        ([1.7e12, 0, 1.7e12 + 5], "Row 3 .*53.9 years later.*--missing t=0"),
        (["2024-01-01", "9999-12-31", "2024-01-02"], "Row 3 .*years earlier"),
        (["0001-01-01T00:00:00Z", "2024-01-01T00:00:00.123456789Z"], "Row 2 .*years later"),
        (["2023-01-01", "2023-12-01"], None),
    ],
    ids=str,
)
def test_a_log_that_looks_wrong_stops_until_the_user_says_that_it_is_meant(timed, times, cause):
    answer = {}
    if cause:
        with pytest.raises(LineMatchError, match=cause) as error:
            seconds_by_row(timed(times))
        oddity = re.search(r"--as-is (\S+)", str(error.value))
        answer = {"as_is": oddity[1]} if oddity else {"time_zone": "UTC"}
    assert len(seconds_by_row(timed(times, **answer))) == len(times)


def test_an_hour_that_a_zone_skipped_or_repeated(timed):
    with pytest.raises(LineMatchError, match="unknown when Europe/Berlin had summer time"):
        timed(["Mar 25 02:30:00"], time_zone="Europe/Berlin")
    with pytest.raises(LineMatchError, match=r"Row 3 .*skipped"):
        timed(["2024-03-31 01:30", "2024-03-31 02:30"], time_zone="Europe/Berlin")
    times, zone = ["2024-10-27 01:30", "2024-10-27 02:30"], "Europe/Berlin"
    with pytest.raises(LineMatchError, match=r"Row 3 .*had twice.*--as-is repeated-hour"):
        timed(times, time_zone=zone)
    assert seconds_by_row(timed(times, time_zone=zone, as_is="repeated-hour")) == [0, 3600]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time_format": "yyyy-MM-dd"}, "needs strptime's codes"),
        ({"time_format": "%Y-%M-%d"}, "%m is the month"),
        ({"time_format": "%Y-%m-%d %H:%m"}, "a field twice"),
        ({"time_format": "%Y-%m-%d %I:%M"}, "needs %p"),
        ({"time_format": "%Y-%q"}, "%q is no code"),
        ({"time_format": "%Y-%m-%d"}, "Row 2 .*does not fit"),
        ({"time_format": "%s"}, "holds no numbers"),
        ({"time_zone": "Berlin"}, "Unknown time zone"),
        ({"time_zone": "../etc"}, "Unknown time zone"),
        ({"time_unit": "s"}, "leave out --time-unit"),
        ({"patience_unit": "s"}, "needs --patience-column"),
    ],
    ids=str,
)
def test_a_bad_option_is_refused(timed, options, cause):
    with pytest.raises(LineMatchError, match=cause):
        timed(["2024-01-02 10:00"], **options)


@pytest.mark.parametrize(
    ("cells", "role", "advised"),
    [
        (["Airport", "Harbour", "Old Town", "Zoo"], "column", []),
        (["Airport", "Airport", "Airport"], "column", []),
        (["00:01:23", "00:00:45"], "column", []),
        (["1", "2", "3", "not rated"], "column", ["--missing"]),
        (["Airport", "Harbour"], "time_column", []),
        (["2024-01-01", "2024-01-02", "0000-00-00"], "time_column", ["--missing"]),
        (["2024-01-01", "2024-01-02", "it's late"], "time_column", ["--missing"]),
        (["-1", "-1", "5"], "patience_column", ["--missing"]),
        (["1 month", "2 months"], "patience_column", []),
    ],
    ids=str,
)
def test_an_error_advises_only_what_helps(read, cells, role, advised):
    options = {"column": "x"} | {role: "t"}
    with pytest.raises(LineMatchError) as error:
        read(log(cells), **options)
    assert re.findall("--[a-z-]+", str(error.value)) == advised
    if advised:
        value = shlex.split(str(error.value).partition("--missing")[2].removesuffix("."))[0]
        assert len(read(log(cells), missing=value, **options).locations) >= len(cells) - 1
