"""Groups, limits and players, from a log's columns to the requests that a queue plays."""

import json

import numpy as np
import pandas as pd
import pytest

from linematch_env import Drifting, LineMatchError, Matchmaker, Mixture, Unknown, load_arrivals
from linematch_env.problem.arrivals.provenance import describe_rows
from linematch_env.problem.env_ids import make_scenario
from linematch_env.problem.restrictions import UNBOUNDED, code_of, code_of_text
from linematch_env.problem.setting import Setting

NAMES = ["who", "region", "rating", "low", "high", "at"]
ROWS = [
    ["007", "NA", 1500, 1400, None, 30],
    ["7", "EU", 1450, None, None, 10],
    ["x", "EU", None, 1, 2, 15],
    [None, None, 1510, 1300, 1700, 20],
    ["007", "01", 1600, None, 1650, 5],
]
OPTIONS = {
    "column": "rating",
    "time_column": "at",
    "time_unit": "s",
    "group_column": "region",
    "accepts_columns": ("low", "high"),
    "player_column": "who",
    "skip_missing": True,
}


def expected(rows):
    return [
        [code_of(group), low or -UNBOUNDED, high or UNBOUNDED, code_of_text(who)]
        for who, group, _, low, high, _ in rows
    ]


def saved(rows, path):
    frame = pd.DataFrame(rows, columns=NAMES, dtype=object)
    records = [dict(zip(NAMES, row, strict=True)) for row in rows]
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
    elif path.suffix == ".parquet":
        pytest.importorskip("pyarrow")
        frame.to_parquet(path)
    elif path.suffix == ".xlsx":
        pytest.importorskip("openpyxl")
        frame.to_excel(path, index=False)
    elif path.suffix == ".json":
        path.write_text(json.dumps(records))
    elif path.suffix == ".pgn":
        games = ("".join(f'[{k} "{x}"]\n' for k, x in each.items() if x) for each in records)
        path.write_text("\n1. e4 *\n\n".join(games))
    else:
        return frame.infer_objects()
    return path


@pytest.mark.usefixtures("_either_parser")
@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".xlsx", ".json", ".pgn", ""])
def test_restrictions_follow_their_rows_in_every_format(tmp_path, suffix):
    data = load_arrivals(saved(ROWS, tmp_path / f"log{suffix}"), **OPTIONS)
    assert data.locations.tolist() == [1600, 1450, 1510, 1500]
    assert data.restrictions.columns.tolist() == expected(ROWS[at] for at in (4, 1, 3, 0))
    assert sorted(data.restrictions.group_names.values()) == ["(none)", "01", "EU", "NA"]


@pytest.mark.parametrize("suffix", [".csv", ".parquet", ".json"])
def test_long_ids_beside_an_empty_one_are_not_rounded(tmp_path, suffix):
    rows = [[who, "a", 1, 1, 1, at] for at, who in enumerate([2**60, 2**60 + 1, None])]
    data = load_arrivals(saved(rows, tmp_path / f"log{suffix}"), **OPTIONS)
    assert data.restrictions.columns.tolist() == expected(rows)


def test_whole_floats_are_the_ids_that_a_file_would_hold():
    frame = pd.DataFrame({"rating": [1, 2, 3], "who": [17, None, 18]})
    players = load_arrivals(frame, player_column="who").restrictions.columns[:, -1]
    assert players.tolist() == [code_of("17"), 0, code_of("18")]
    with pytest.raises(LineMatchError, match=r"Row 1 .* rounded"):
        load_arrivals(frame.assign(who=frame["who"] * 2.0**60), player_column="who")


@pytest.mark.parametrize("order", ["file", "shuffle", "resample"])
@pytest.mark.parametrize("held_out", [False, True])
def test_every_request_that_is_played_has_its_own_rows_restrictions(order, held_out):
    ratings = np.random.default_rng(0).permutation(60) + 1
    rows = [[f"p{x % 7}", f"g{x % 3}", x, x - 0.5, x + 9, x * 37 % 61] for x in ratings.tolist()]
    by_rating = dict(zip(ratings.tolist(), expected(rows), strict=True))
    data = load_arrivals(pd.DataFrame(rows, columns=NAMES), order, held_out=held_out, **OPTIONS)
    log = make_scenario("QueueMatch-v0", 10, data).arrivals
    for arrivals in (log, log.for_practice(), log.for_training(10), data.with_replacement()):
        scenario = make_scenario("QueueMatch-v0", 10, arrivals)
        for rating, *columns in scenario.generate([np.random.default_rng(1)], [0]).requests[0]:
            assert columns == by_rating[rating]


@pytest.mark.parametrize(
    "use",
    [
        Unknown,
        lambda data: Mixture([data, "normal"]),
        lambda data: Drifting("trend", data),
        lambda data: make_scenario("LineMatch-v0", 2, data),
    ],
)
def test_nothing_drops_restrictions_silently(use):
    with pytest.raises(LineMatchError, match="who may meet whom"):
        use(load_arrivals(pd.DataFrame(ROWS, columns=NAMES), "resample", **OPTIONS))


def test_a_matchmaker_refuses_restricted_rows_even_if_it_would_resample_them():
    data = load_arrivals(pd.DataFrame(ROWS, columns=NAMES), **OPTIONS)
    with pytest.raises(LineMatchError, match="who may meet whom"):
        Matchmaker("greedy", 100, arrivals=data)


def test_a_record_of_training_tells_restrictions_apart():
    def record(**options):
        frame = pd.DataFrame(ROWS, columns=NAMES).dropna(subset="rating")
        rows = load_arrivals(frame, column="rating", **options)
        log = make_scenario("QueueMatch-v0", 2, rows, rate=1)
        return describe_rows(log.arrivals, log.arrivals.for_training(2))

    assert "restrictions" not in record()
    choices = [{}, {"group_column": "region"}, {"group_column": "who"}, {"player_column": "who"}]
    assert len({json.dumps(record(**each)) for each in choices}) == len(choices)


def test_reversed_limits_name_their_row(read):
    with pytest.raises(LineMatchError, match=r"Row 3 of column 'low' holds '9'.* limit, 8"):
        read("x,low,high\n5,1,7\n5,9,8\n", accepts_columns="low,high")


def test_one_limit_may_be_left_out_and_infinity_is_none(read):
    records = read("x,top\n5,7\n5,inf\n5,NA\n", accepts_columns=",top")
    assert records.accepts.tolist() == [[-np.inf, 7], [-np.inf, np.inf], [-np.inf, np.inf]]
    with pytest.raises(LineMatchError, match="takes two columns"):
        read("x,top\n5,7\n", accepts_columns="top")


def names_of(labels):
    return [labels.texts[code] for code in labels.codes]


@pytest.mark.parametrize("role", ["group", "player"])
def test_labels_that_differ_only_in_case_or_spacing_are_one(read, role):
    spellings = ["West 1", "west\u00a01", "WEST  1", "West 1\u200b", "West 2"]
    text = "x,a\n" + "".join(f"1,{label}\n" for label in spellings)
    options = {"column": "x", f"{role}_column": "a"}
    assert names_of(getattr(read(text, **options), f"{role}s")) == ["West 1"] * 4 + ["West 2"]
    assert names_of(getattr(read(text, as_is="labels", **options), f"{role}s")) == spellings


def test_a_mark_for_no_value_is_no_player(read):
    records = read("x,a\n1,NULL\n2,NULL\n4,\n8,b\n", column="x", player_column="a")
    assert names_of(records.players) == [None, None, None, "b"]


def test_several_columns_make_a_group_together(read):
    text = "x,a,b\n1,EU,duo\n2,NA,duo\n4,EU,\n8,eu,duo\n1,p / q,r\n1,p,q / r\n"
    names = names_of(read(text, column="x", group_column=["a", "b"]).groups)
    assert names[:4] == ["EU / duo", "NA / duo", "EU / (none)", "EU / duo"]
    assert names[4] != names[5]


@pytest.mark.parametrize(
    ("options", "cause", "oddity"),
    [
        ({"group_column": "id"}, "60 groups of 60 rows", "groups"),
        ({"player_column": "who"}, "--missing who=guest", "players"),
        ({"accepts_columns": "low,high"}, "do not accept their own rating", "limits"),
    ],
)
def test_columns_that_are_likely_misread_are_asked_about(options, cause, oddity):
    who = [f"p{at}" if at % 2 else "guest" for at in range(60)]
    frame = pd.DataFrame({"x": 1500, "id": range(60), "who": who, "low": -50, "high": 50})
    with pytest.raises(LineMatchError, match=f"{cause}.*--as-is {oddity}"):
        load_arrivals(frame, column="x", **options)
    assert len(load_arrivals(frame, column="x", as_is=oddity, **options).restrictions.columns) == 60


def test_the_flags_reach_the_reader(tmp_path):
    flags = OPTIONS | {"column": ["rating"], "accepts_columns": ["low,high"]}
    setting = Setting("QueueMatch-v0", file=saved(ROWS, tmp_path / "log.csv"), **flags)
    columns = setting.keywords()["arrivals"].restrictions.columns
    assert columns.tolist() == expected(ROWS[at] for at in (4, 1, 3, 0))


def test_made_up_groups_are_given_by_their_shares():
    assert Setting(group="eu=2, NA").keywords()["group"] == {"eu": 2, "NA": 1}
    for wrong in ("region", "eu=x,us=1", "eu,eu"):
        with pytest.raises(LineMatchError, match="eu=2,us=1"):
            Setting(group=wrong).keywords()
