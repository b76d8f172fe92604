"""What a user is told of a log's times and patience, by `compare`, an env and `inspect`."""

import shlex

import numpy as np
import pandas as pd
import pytest

import linematch_env
from linematch_env import LineMatchError, load_arrivals
from linematch_env.cli import main
from linematch_env.support.formatting import flag_of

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
    ("times", "patience", "timeout", "cause", "answer"),
    [
        (SECONDS, 30, 60, None, {}),
        (SECONDS, 600, np.inf, None, {}),
        (SECONDS, None, 60, None, {}),
        (SECONDS, 30_000, 60, "Nobody would give up", {"patience_unit": "s"}),
        (SECONDS, 83_000, np.inf, "Hardly anybody would give up", {"patience_unit": "s"}),
        (SECONDS, 30 / 86_400, 60, "before the next request", {"patience_unit": "s"}),
        (SECONDS * 1001, None, 60, "Hardly any two requests", {"as_is": "pace"}),
        (SECONDS / 86_400, 30, 60, "The whole log lasts", {"as_is": "pace"}),
        (np.r_[0, SECONDS[1:] + 1.7e9], 30, 60, "Row 1 .*years later", {"as_is": "gaps"}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
@pytest.mark.parametrize("held_out", [False, True])
def test_an_absurd_queue_stops_until_it_is_said_to_be_meant(
    times, patience, timeout, cause, answer, held_out
):
    def make(**more):
        reading = {"column": "rating", "time_column": "t", "time_unit": "s", "patience_column": "p"}
        arrivals = load_arrivals(log(t=times, p=patience), held_out=held_out, **reading, **more)
        return linematch_env.make_env(QUEUE, arrivals=arrivals, timeout=timeout)

    if cause:
        with pytest.raises(LineMatchError, match=f"{cause}.*{flag_of(next(iter(answer)))}"):
            make()
    assert make(**answer).problem.timeout == timeout


def test_a_blank_patience_is_shown_back():
    arrivals = load_arrivals(log(t=MOMENTS, p=None), time_column="t", patience_column="p")
    notes = linematch_env.make_env(QUEUE, arrivals=arrivals).scenario.notes()
    assert any(note.startswith("Nobody gives up") for note in notes)


PLAYERS = [f"p{at % 50}" for at in range(201)]


@pytest.mark.parametrize("name", ["player", "userId", "Account name", "party_id"])
def test_a_queue_asks_about_a_column_of_players(name):
    def played(env=QUEUE, **more):
        frame = log(t=MOMENTS, **{name: PLAYERS})
        arrivals = load_arrivals(frame, column="rating", time_column="t", **more)
        return linematch_env.make_env(env, arrivals=arrivals).scenario

    with pytest.raises(LineMatchError, match=f"--player-column '?{name}.*--player-column none"):
        played()
    assert played(player_column=name).is_restricted
    assert not played(player_column="none").is_restricted
    assert played("LineMatch-v0").problem.n > 0


@pytest.mark.parametrize(
    "columns",
    [
        {"player": range(201)},
        {"customer": ["new", "returning", "new"] * 67},
        {"player_count": [1, 2, 3] * 67},
        {"user_region": ["EU", "NA", "AS"] * 67},
        {"player": None},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_a_column_by_which_nobody_meets_themself_is_not_asked_about(columns):
    arrivals = load_arrivals(log(t=MOMENTS, **columns), column="rating", time_column="t")
    assert not linematch_env.make_env(QUEUE, arrivals=arrivals).scenario.is_restricted


def inspected(path, capsys, *flags):
    with pytest.raises(SystemExit) as ending:
        main(["inspect", str(path), *flags])
    assert ending.value.code == 0
    return capsys.readouterr().out


def test_inspect_shows_each_column_and_a_command_that_plays(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    left = (MOMENTS + pd.Timedelta(seconds=20)).strftime("%H:%M:%S")
    frame = log(day=MOMENTS.strftime("%Y%m%d"), joined=MOMENTS.strftime("%H%M%S"), left=left)
    frame.loc[::2, "left"] = None
    frame = frame.assign(
        player=[f"[bold]{x % 90}" for x in range(201)], mode=["EU", "NA", "AS"] * 67
    )
    frame.assign(born="01/02/2003").to_csv(path := tmp_path / "my log.csv")
    lines = inspected(path, capsys).splitlines()
    by_column = {line.split()[0]: line for line in reversed(lines) if line.strip()}
    assert "'%H%M%S', from 09:58:00 to 10:11:20" in by_column["joined"]
    assert "90 labels: '[bold]0'" in by_column["player"]
    assert "3 labels" in by_column["mode"]
    assert (
        "--group-column mode"
        in lines[lines.index("If requests meet only if they agree in 'mode':") + 1]
    )
    assert "--date-order" in by_column["-"]
    command = shlex.split(by_column["linematch"])
    flags = "--column rating --time-column day+joined --leave-column left --player-column player"
    assert command[6:] == flags.split()
    with pytest.raises(SystemExit):
        main([*command[1:], "--agents", "greedy"])
    shown_back = {line for line in lines if line.startswith(("Read column", "The median"))}
    assert len(shown_back) == 2
    assert shown_back <= set(capsys.readouterr().out.splitlines())
    assert any("100 who have one is 20 s" in line for line in shown_back)


def test_inspect_takes_the_flags_that_it_asks_for(tmp_path, capsys):
    log(t=MOMENTS.strftime("%H%M%S").astype(int)).to_csv(path := tmp_path / "a.csv", index=False)
    assert "must be settled first" in inspected(path, capsys)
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
        ({"joined": "%F %T", "patience": "%M or so"}, "must be settled"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_inspect_joins_the_parts_of_a_time(formats, flags, tmp_path, capsys):
    columns = {name: MOMENTS.strftime(format) for name, format in formats.items()}
    log(**columns).to_csv(tmp_path / "a.csv", index=False)
    printed = inspected(tmp_path / "a.csv", capsys)
    assert flags in printed
    is_open = "must be settled" in flags or "--leave-column" in flags  # as all of them left
    assert ("must be settled" in printed) == is_open
