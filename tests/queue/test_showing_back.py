"""What a user is told of a log's times and patience, by `compare`, an env and `inspect`."""

import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import linematch_env
from linematch_env import load_arrivals
from linematch_env.cli import main
from linematch_env.support.errors import DataWarning

QUEUE = "QueueMatch-v0"
SECONDS = np.arange(201) * 4
MOMENTS = pd.Timestamp("2026-03-13 09:58") + pd.to_timedelta(SECONDS, "s")


def log(**columns):
    frame = pd.DataFrame({"rating": np.random.default_rng(0).normal(1500, 300, 201).round()})
    return frame.assign(**columns)


def test_the_table_shows_back_the_times_the_rate_and_the_patience():
    frame = log(t=MOMENTS.strftime("%d.%m.%Y %H.%M.%S"), p=["PT30S", "45 s", None] * 67)
    arrivals = load_arrivals(frame, column="rating", time_column="t", patience_column="p")
    notes = linematch_env.compare("greedy", env=QUEUE, arrivals=arrivals).attrs["notes"]
    assert notes[:2] == [
        "Read column 't' as '%d.%m.%Y %H.%M.%S': 201 requests from 2026-03-13 09:58:00 to "
        "2026-03-13 10:11:20, which is 13.3 min, at 0.25 a second.",
        "The median patience of the 134 who have one is 37.5 s (column 'p'). The other 67 never "
        "give up.",
    ]
    arrivals = load_arrivals(frame, column="rating", time_column="t")
    notes = linematch_env.compare("greedy", 10, arrivals, episodes=2).attrs["notes"]
    assert any("2026-03-13 09:58:00 to 2026-03-13 10:11:20" in note for note in notes)


@pytest.mark.parametrize(
    ("times", "patience", "timeout", "warning"),
    [
        (SECONDS, 30, 60, None),
        (SECONDS, 600, np.inf, None),
        (SECONDS, 30_000, 60, "Nobody gives up"),
        (SECONDS, 83_000, np.inf, "Hardly anybody gives up"),
        (SECONDS, None, 60, "every patience is blank"),
        (SECONDS, 30 / 86_400, 60, "gives up before the next request"),
        (None, 30 / 86_400, 60, "gives up before the next request"),
        (SECONDS * 1001, 30, 60, "Hardly any two requests"),
        (SECONDS / 86_400, 30, 60, "The whole log lasts"),
        (np.r_[0, SECONDS[1:] + 1.7e9], 30, 60, "Row 1 .*years later"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_an_absurd_queue_gets_a_warning_in_python_and_in_the_notes(
    times, patience, timeout, warning
):
    reading = {"patience_column": "p"} | ({} if times is None else {"time_column": "t"})
    arrivals = load_arrivals(log(t=times, p=patience), column="rating", **reading)
    with warnings.catch_warnings(record=True, action="always") as caught:
        env = linematch_env.make_env(QUEUE, arrivals=arrivals, timeout=timeout)
    found = pd.Series([str(x.message) for x in caught if x.category is DataWarning], dtype=str)
    assert found.str.contains(warning).any() if warning else found.empty
    assert {f"Warning: {text}" for text in found} <= set(env.scenario.notes())


def inspected(path, capsys, *flags):
    with pytest.raises(SystemExit) as ending:
        main(["inspect", str(path), *flags])
    assert ending.value.code == 0
    return capsys.readouterr().out


def test_inspect_shows_each_column_and_a_command_that_plays(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    left = (MOMENTS + pd.Timedelta(seconds=20)).strftime("%H:%M:%S")
    frame = log(day=MOMENTS.strftime("%Y%m%d"), joined=MOMENTS.strftime("%H%M%S"), left=left)
    frame = frame.assign(
        player=[f"[bold]{x % 90}" for x in range(201)], mode=["EU", "NA", "AS"] * 67
    )
    frame.assign(born="01/02/2003").to_csv(path := tmp_path / "my log.csv")
    lines = inspected(path, capsys).splitlines()
    by_column = {line.split()[0]: line for line in reversed(lines) if line.strip()}
    assert "'%H%M%S', from 09:58:00 to 10:11:20" in by_column["joined"]
    assert "90 labels: '[bold]0'" in by_column["player"]
    assert "3 labels" in by_column["mode"]
    assert "If these limit who may meet, add: --group-column mode" in lines
    assert "--date-order" in by_column["-"]
    command = shlex.split(by_column["linematch"])
    flags = "--column rating --time-column day+joined --leave-column left --player-column player"
    assert command[6:] == flags.split()
    with pytest.raises(SystemExit):
        main([*command[1:], "--agents", "greedy"])
    shown_back = {line for line in lines if line.startswith(("Read column", "The median"))}
    assert len(shown_back) == 2
    assert shown_back <= set(capsys.readouterr().out.splitlines())
    assert any("median patience is 20 s" in line for line in shown_back)


def test_inspect_takes_the_flags_that_it_asks_for(tmp_path, capsys):
    log(t=MOMENTS.strftime("%H%M%S").astype(int)).to_csv(path := tmp_path / "a.csv", index=False)
    assert "That would stop" in inspected(path, capsys)
    assert "at 0.25 a second" in inspected(path, capsys, "--time-format", "%H%M%S")


@pytest.mark.parametrize(
    ("formats", "flags"),
    [
        ({"date": "%F", "time": "%-H%M"}, "--time-column date+time"),
        ({"date": "%F", "time": "%I:%M", "half": "%p"}, "--time-column date+time+half"),
        ({"joined": "%F %T", "tz": "Asia/Tokyo"}, "--time-column joined+tz"),
        ({"year": "%Y", "month": "%m", "day": "%d", "hour": "%H"}, "year+month+day+hour"),
        (
            {"join_date": "%F", "join_time": "%T", "leave_date": "%F", "leave_time": "%T"},
            "--time-column join_date+join_time --leave-column leave_date+leave_time",
        ),
        ({"joined": "%F %T", "patience": "%M or so"}, "That would stop"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_inspect_joins_the_parts_of_a_time(formats, flags, tmp_path, capsys):
    columns = {name: MOMENTS.strftime(format) for name, format in formats.items()}
    log(**columns).to_csv(tmp_path / "a.csv", index=False)
    printed = inspected(tmp_path / "a.csv", capsys)
    assert flags in printed
    assert ("would stop" in printed) == ("would stop" in flags)
