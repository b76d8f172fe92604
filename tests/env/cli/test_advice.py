"""What `linematch inspect` advises: each command runs when pasted, and nothing is a wild guess."""

import json
import shlex
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

ROWS = 60
RNG = np.random.default_rng(0)
RATINGS, NOISE = RNG.normal(1500, 300, ROWS).round(), RNG.uniform(5, 90, ROWS).round(2)
LATITUDES, LONGITUDES = RNG.uniform(59, 60, ROWS), RNG.uniform(17, 18, ROWS)
JOINED = pd.Series(pd.date_range("2025-06-17 10:00", periods=ROWS, freq="7s"))
LEFT = JOINED + pd.to_timedelta(np.resize([5, 12, 45], ROWS), "s")
OUTCOMES = np.resize(["MatchFound", "user_quit", "timed out"], ROWS)


def commands_in(printed):
    return [line.strip() for line in printed.splitlines() if line.startswith("  linematch ")]


@pytest.fixture
def advised(linematch, tmp_path):
    """Save columns as a file, and return the commands that are advised for it."""

    def save_and_inspect(columns, flags="", index=False):
        pd.DataFrame(columns).to_csv(path := tmp_path / "log.csv", index=index)
        return commands_in(linematch("inspect", path, flags).out)

    return save_and_inspect


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"ticket_id": range(500, 500 + ROWS), "bid": NOISE}, "--column bid"),
        ({"zip": np.resize(["11111", "22222", "AB1"], ROWS), "bid": NOISE}, "--column bid"),
        ({"fee": np.resize(["1", "2", "n.k."], ROWS), "bid": NOISE}, "--column bid"),
        ({"x": NOISE, "y": RATINGS, "fee": NOISE}, "--column x --column y"),
        ({"elo_change": NOISE, "elo_after": RATINGS}, "--column elo_after"),
        ({"mmr": RATINGS, "userType": np.resize(["a", "b"], ROWS)}, "--column mmr"),
        (
            {"fromLng": LONGITUDES, "toLat": LATITUDES, "fromLat": LATITUDES, "price": NOISE},
            "--column fromLat --column fromLng --metric great-circle",
        ),
        (
            {"lat": np.r_[np.nan, LATITUDES[1:]], "lon": LONGITUDES},
            "--column lat --column lon --skip-missing --metric great-circle",
        ),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else "",
)
@pytest.mark.parametrize("index", [False, True])
def test_the_location_is_guessed(advised, columns, flags, index):
    command = advised(columns, index=index)[0]
    assert command.endswith(f"log.csv {flags}")
    assert ("MetricMatch-v0" if flags.count("--column") > 1 else "LineMatch-v0") in command


@pytest.mark.parametrize(
    "columns",
    [
        {"height": NOISE, "weight": RATINGS},
        {"id": RATINGS, "joined": JOINED},
        {"latitude": LATITUDES, "joined": JOINED},
    ],
    ids="+".join,
)
def test_with_no_good_guess_there_is_no_command(advised, columns):
    assert advised(columns, index=True) == []


@pytest.mark.parametrize(
    ("columns", "flags"),
    [
        ({"trade_key": 1_600_000_000_000 + RATINGS * 977}, ""),
        ({"customer": np.resize(["new", "old"], ROWS)}, ""),
        ({"user": range(ROWS), "party": np.arange(ROWS) // 2}, " --player-column party"),
        ({"quit_after_s": NOISE}, " --patience-column quit_after_s"),
        ({"wait_s": NOISE}, ""),
        ({"ended": LEFT, "result": np.resize(["win", "loss"], ROWS)}, ""),
        (
            {"ended": LEFT, "why": OUTCOMES},
            " --leave-column ended --outcome-column why --gave-up user_quit --timeout 45",
        ),
        (
            {"quit_at": LEFT.where(OUTCOMES == "user_quit"), "wait_s": NOISE, "why": OUTCOMES},
            " --patience-column wait_s --outcome-column why --gave-up user_quit"
            f" --timeout {np.ceil(NOISE.max()):g}",
        ),
        (
            {"left": LEFT, "status": "matched"},
            " --leave-column left --outcome-column status --gave-up none",
        ),
    ],
    ids=lambda value: "+".join(value) if isinstance(value, dict) else "",
)
def test_the_rest_of_a_queue_is_guessed(advised, columns, flags):
    command = advised(columns | {"elo": RATINGS, "joined": JOINED.dt.strftime("%T")})[0]
    assert command.endswith(f"log.csv --column elo --time-column joined{flags}")


def test_days_alone_sort_the_rows_and_make_no_queue(advised):
    columns = {"date": pd.date_range("2025-01-01", periods=ROWS), "close": NOISE, "user": "me"}
    (command,) = advised(columns)
    assert "--env LineMatch-v0" in command
    assert command.endswith("--column close --time-column date")


def test_degrees_that_are_not_named_so_are_offered_as_a_second_command(advised):
    plane, globe = advised({"X": LONGITUDES, "Y": LATITUDES})
    assert plane.endswith("--column X --column Y")
    assert globe.endswith("--column Y --column X --metric great-circle")


def test_the_latitude_is_put_first(advised, linematch, tmp_path):
    columns = {"lon": LONGITUDES, "lat": LATITUDES}
    assert "--column lat --column lon" in advised(columns, "--column lon --column lat")[0]
    points = [{"geometry": {"coordinates": [x, y]}} for x, y in zip(*columns.values(), strict=True)]
    (path := tmp_path / "a.json").write_text(json.dumps({"features": points}))
    flags = "--column geometry.coordinates.2 --column geometry.coordinates.1 --metric great-circle"
    assert commands_in(linematch("inspect", path).out)[0].endswith(flags)


def invented(rng):
    """Return a table of random columns, with awkward names and the faults of real exports."""
    rows = int(rng.choice([3, 25, 120]))
    seconds = rng.exponential(6, rows).cumsum().round()
    joined = pd.Timestamp("2025-06-17 23:55") + pd.to_timedelta(seconds, "s")
    left = joined + pd.to_timedelta(rng.integers(1, 50, rows), "s")
    layout = str(rng.choice(["%F %T", "%T", "%d.%m.%Y %H:%M:%S", "%H%M%S"]))

    def labels(*texts):
        return rng.choice(texts, rows)

    choices = [
        [
            {"rating": rng.normal(1500, 300, rows).round()},
            {"player's $MMR": rng.normal(25, 8, rows)},
            {"Lon": rng.uniform(2, 3, rows), "Lat": rng.uniform(48, 49, rows)},
            {"x": rng.uniform(8, 9, rows), "y": rng.uniform(47, 48, rows)},
            {"-amount; (€)": rng.gamma(2, 9, rows).round(2)},
        ],
        [{}, {"t": seconds}, {"ts": 1.75e12 + 1000 * seconds}]
        + [{name: joined.strftime(layout)} for name in ("joined at", "created`when`")] * 2,
        [
            {},
            {"patience": rng.choice([0, 20, 40_000], rows)},
            {"left": left.strftime(layout)},
            {"left": left.strftime(layout), "status": labels("matched", "quit, bored", "expired")},
            {"wait_ms": rng.integers(0, 9000, rows), "state": labels("paired", "cancelled", "?!")},
        ],
        [{}, {"user\x01id": labels(*"abcdefg")}, {"party": labels("", "p", "q", "r")}],
        [{}, {"mode": labels("1v1", "2 v 2"), "region": labels("EU", "NA", "")}],
        [{}, {"role": labels("rider", "driver")}, {"kind": labels("bid", "ask", "")}],
        [{}, {"id": range(rows)}, {"low": 0, "high, at most": 9000}],
    ]
    frame = pd.DataFrame({k: x for each in choices for k, x in rng.choice(each).items()})
    if rng.random() < 0.3:
        frame.iloc[1, 0] = np.nan
    return frame[rng.permutation(frame.columns)]


def as_a_shell_splits(command):
    if shutil.which("bash") is None:
        return shlex.split(command)
    split = subprocess.run(["bash", "-c", rf"printf '%s\0' {command}"], capture_output=True)
    return split.stdout.decode().split("\0")[:-1]


class Word:
    """An argument that the `linematch` fixture does not split at its spaces."""

    def __init__(self, text):
        self.text = text

    def __str__(self):
        return self.text


def test_every_command_that_is_printed_runs_when_pasted(linematch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    seen = []
    for seed in range(100):
        rng = np.random.default_rng(seed)
        name = rng.choice(["log.csv", "my log's $copy.csv", "-log.csv"])
        invented(rng).to_csv(name, index=rng.random() < 0.3, sep=rng.choice([",", "\t"]))
        status, printed, _ = linematch("inspect", Word(f"./{name}"))
        assert status == 0
        for command in commands_in(printed):
            words = as_a_shell_splits(command)[1:]
            quickly = "--agents greedy --no-optimum" * (words[0] == "compare")
            status, _, err = linematch(*map(Word, words), quickly)
            assert status == 0, (seed, command, err)
            seen.append(words[2] if quickly else "inspect")
    kinds = pd.Series(seen).value_counts()
    assert kinds["QueueMatch-v0"] >= 30
    assert {"inspect", "BipartiteQueueMatch-v0", "LineMatch-v0", "MetricMatch-v0"} <= {*kinds.index}
