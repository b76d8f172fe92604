"""Random times and durations are written and read again. The answer is the same, or a refusal."""

import zlib
from importlib.util import find_spec

import numpy as np
import pandas as pd
import pytest
from time_texts import CLOCKS, DATED, DAY, DURATIONS, ODD, ZONED, ZONES, written

from linematch_env import LineMatchError
from linematch_env.files import read_records

MILLION = 10**6
FORMATS = DATED | ZONED | ODD | CLOCKS


def rng_for(*keys):
    return np.random.default_rng(zlib.crc32(repr(keys).encode()))


def draw(rng, count, span, resolution):
    """Sorted microseconds since 1970, which the format can write exactly."""
    step = round(resolution * MILLION)
    start = rng.integers(10**9, 17 * 10**8) * MILLION
    return np.sort(start + rng.integers(0, int(span * MILLION), count)) // step * step


def saved(tmp_path, rng, **columns):
    """A table as one of the kinds of source, with x the number of each row."""
    frame = pd.DataFrame({"x": range(len(columns["t"])), **columns})
    kind = rng.choice(["frame", "objects", "csv", "semicolons", "json", "parquet"])
    path = tmp_path / "log"
    if kind in ("frame", "objects"):
        return frame if kind == "frame" else frame.astype(object)
    if kind == "json":
        frame.to_json(path, orient="records", lines=True, double_precision=15)
    elif kind == "parquet" and find_spec("pyarrow"):
        frame.to_parquet(path)
    else:
        frame.to_csv(path, index=False, sep="," if kind == "csv" else ";")
    return path


def check(source, microseconds, **options):
    records = read_records(source, column="x", time_column="t", as_is="gaps", **options)
    seconds = records.times.seconds()
    true = microseconds[records.locations.astype(int)]
    assert seconds.tolist() == pytest.approx((true - microseconds.min()) / MILLION, abs=1e-7)
    assert len(seconds) == len(microseconds)


@pytest.mark.parametrize("format", DATED | ZONED)
def test_a_long_log_in_a_usual_format_is_read_with_no_option(format, tmp_path):
    rng = rng_for(format)
    times = rng.permutation(draw(rng, 300, 4000 * DAY, FORMATS[format]))
    zone = rng.choice(ZONES) if format in ZONED else "UTC"
    texts = written(times, format, zone)
    options = {"date_order": "month-first"} if "%y" in format and "%b" not in format else {}
    check(saved(tmp_path, rng, t=texts), times, **options)


@pytest.mark.parametrize("format", FORMATS)
def test_any_log_gives_its_seconds_or_asks_and_the_format_settles_it(format, tmp_path):
    for count in (3, 8, 40, 200):
        rng = rng_for(format, count)
        resolution = FORMATS[format]
        span = max(resolution, 1) * 10 ** rng.uniform(2, 4)
        if format in CLOCKS:  # in order and dense, or nothing could tell the days apart
            span = min(span, count * 900)
        times = draw(rng, count, min(span, 3000 * DAY), resolution)
        if format not in CLOCKS:
            times = rng.permutation(times)
        texts = written(times, format, rng.choice(ZONES) if format in ZONED else "UTC")
        source = saved(tmp_path, rng, t=texts)
        check(
            source, times, time_format=format.replace(" %z %Z", " %z").replace(" (Local Time)", "")
        )
        try:
            check(source, times)
        except LineMatchError as error:
            assert "--time-format" in str(error), texts  # noqa: PT017


@pytest.mark.parametrize("zone", ZONES)
def test_local_times_give_true_seconds_across_changes_of_the_clock(zone, tmp_path):
    rng = rng_for(zone)
    times = draw(rng, 1, 1, 1) + np.arange(0, 370 * DAY, 1500) * MILLION
    texts = written(times, "%Y-%m-%d %H:%M:%S", zone)
    check(saved(tmp_path, rng, t=texts), times, time_zone=zone)
    check(saved(tmp_path, rng, t=texts[::-1]), times[::-1], time_zone=zone)
    if zone != "Asia/Kathmandu":  # which has no abbreviation
        check(saved(tmp_path, rng, t=written(times, "%Y-%m-%d %H:%M:%S %Z", zone)), times)
    check(saved(tmp_path, rng, t=[f"{text} {zone}" for text in texts]), times)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns", "100ns", "min", "h", "d"])
def test_counts_in_any_unit_give_their_seconds(unit, tmp_path):
    size = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1, "100ns": 100}
    size = (size | {"min": 60 * 10**9, "h": 3600 * 10**9, "d": DAY * 10**9})[unit]
    for count in (3, 50):
        rng = rng_for(unit, count)
        times = rng.permutation(draw(rng, count, 1000 * max(size / 1e9, 1), max(size / 1e9, 1e-6)))
        for counts in (times * 1000 // size, (times - times.min()) * 1000 // size):
            check(saved(tmp_path, rng, t=counts), times, time_unit=unit)
        if unit in ("s", "ms", "us", "ns"):
            check(saved(tmp_path, rng, t=times * 1000 // size), times)


@pytest.mark.parametrize("style", DURATIONS)
def test_durations_give_their_seconds_as_patience_and_as_times(style, tmp_path):
    for longest in (50, 3000, 40 * DAY):
        rng = rng_for(style, longest)
        seconds = np.sort(rng.integers(0, longest, 30))
        texts = list(map(DURATIONS[style], seconds.tolist()))
        source = saved(tmp_path, rng, t=np.arange(30) + 1.7e9, p=texts)
        found = read_records(source, column="x", time_column="t", patience_column="p")
        assert found.patience.seconds.tolist() == pytest.approx(seconds.tolist())
        if style != "stopwatch":  # as a time, that is what a spreadsheet leaves of a date
            check(saved(tmp_path, rng, t=texts), seconds * MILLION)


@pytest.mark.parametrize("flag", ["leave_column", "patience_column"])
@pytest.mark.parametrize("format", [*list(DATED)[:3], "%Y%m%d%H%M%S", *ZONED, "%H:%M:%S", "epoch"])
def test_the_time_of_leaving_gives_the_patience(format, flag, tmp_path):
    rng = rng_for(format, flag)
    times = draw(rng, 200, DAY, 60)
    stays = rng.integers(0, 30, 200) * 60
    zone = rng.choice(ZONES) if format in ZONED else "UTC"
    came, left = (
        (each // 1000).tolist() if format == "epoch" else written(each, format, zone)
        for each in (times, times + stays * MILLION)
    )
    left[7], options = None, {flag: "left", "date_order": "month-first", "gave_up": "all"}
    source = saved(tmp_path, rng, t=came, left=left)
    found = read_records(source, column="x", time_column="t", **options)
    expected = np.where(np.arange(200) == 7, np.inf, stays)[found.locations.astype(int)]
    assert found.patience.seconds.tolist() == expected.tolist()
