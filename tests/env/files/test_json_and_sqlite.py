import gzip
import json
import sqlite3
from contextlib import closing

import pandas as pd
import pytest

from linematch_env import LineMatchError, load_arrivals, make_env
from linematch_env.files import limits, read_records
from linematch_env.support import memory

FRAME = pd.DataFrame({"x": [7.5, 3, 9], "t": [2, 0, 1], "who": ["a", "b", "c"]})


@pytest.mark.parametrize("index", [[0, 1, 2], ["p", "q", "r"]])
@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table", "list"])
def test_every_layout_of_pandas(orient, index, read):
    frame = FRAME.set_axis(index)
    text = json.dumps(frame.to_dict("list")) if orient == "list" else frame.to_json(orient=orient)
    assert read(text, column="x", time_column="t").locations.tolist() == [3, 9, 7.5]


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ({"errors": [], "data": []}, "empty"),
        ({"x": [1, 2], "t": [1]}, "differ in length"),
        ({"a": [{"x": 1}], "b": [{"x": 2}]}, "several lists"),
        ({"columns": ["x", "t"], "data": [[1, 2], [3]]}, "Record 2"),
        ([{"x": [1, 2]}, {"x": [1]}], "Row 2 .*list of 2"),
    ],
    ids=str,
)
def test_json_that_is_no_table_is_refused(value, cause, read):
    with pytest.raises(LineMatchError, match=cause):
        read(json.dumps(value), column="x")


TICKETS = [{"x": 3}, {"x": 1}]


@pytest.mark.parametrize(
    "value",
    [
        {"answer": {"page": {"tickets": TICKETS}}},
        {"errors": [], "tags": ["a"], "answer": {"tickets": TICKETS}},
        {"errors": [], "answer": {"rows": [["3", "a"], ["1", "b"]], "last": 2}},
        {"answer": {"columns": ["x"], "data": [[3], [1]]}},
        {"errors": [], "x": [3, 1]},
    ],
    ids=str,
)
def test_the_only_list_of_records_is_found_at_any_depth(value, read):
    assert read(json.dumps(value)).locations.tolist() == [3, 1]


def test_several_lists_of_records_are_named_and_one_can_be_chosen(read):
    text = json.dumps({"a": {"old": [{"x": 9}], "new": TICKETS}})
    with pytest.raises(LineMatchError, match=r"'a\.old', 'a\.new'.*--table"):
        read(text)
    assert read(text, table="a.new").locations.tolist() == [3, 1]
    with pytest.raises(LineMatchError, match="Leave out --table"):
        read("x\n1\n", table="a")


def test_geojson_has_the_longitude_first_and_the_error_gives_the_flags(tmp_path):
    points = [[-73.9, 40.7], [2.35, 48.9]]
    features = [{"type": "Feature", "geometry": {"coordinates": point}} for point in points]
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    whole = load_arrivals(path, column="geometry.coordinates")
    assert whole.locations.tolist() == points
    flags = "--column geometry.coordinates.2 --column geometry.coordinates.1"
    with pytest.raises(LineMatchError, match=flags):
        make_env("MetricMatch-v0", n=2, arrivals=whole, metric="great-circle")
    turned = load_arrivals(path, column=flags.split()[1::2])
    assert turned.locations.tolist() == [point[::-1] for point in points]


@pytest.fixture
def database(tmp_path):
    path = tmp_path / "a log?.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
        FRAME.to_sql('the "log"', connection, index=False)
        connection.execute('CREATE INDEX by_x ON "the ""log""" (x)')
        connection.execute('CREATE VIEW high AS SELECT x FROM "the ""log""" WHERE t > 0 ORDER BY t')
        pd.DataFrame({"y": [1]}).to_sql("other", connection, index=False)
    return path


def test_sqlite_is_read_in_its_own_order_and_left_as_it_was(database):
    before = database.read_bytes()
    records = read_records(database, column="x")
    assert (records.locations.tolist(), "--table" in records.notes[0]) == ([7.5, 3, 9], True)
    assert read_records(database, table="HIGH").locations.tolist() == [9, 7.5]
    with pytest.raises(LineMatchError, match="Choose with --table"):
        read_records(database)
    assert (list(database.parent.iterdir()), database.read_bytes()) == ([database], before)


def test_sqlite_that_is_in_use_packed_or_cut_off(database, read):
    data = database.read_bytes()
    with closing(sqlite3.connect(database)) as service, service:
        service.execute("INSERT INTO other VALUES (2)")
        service.commit()
        assert read_records(database, column="y").locations.tolist() == [1, 2]
    assert read(gzip.compress(data), column="x").locations.tolist() == [7.5, 3, 9]
    with pytest.raises(LineMatchError, match="Cannot read the SQLite database"):
        read(data[:200], column="x")


@pytest.mark.parametrize("start", [b"ARROW1\0\0", b"\x89HDF\r\n\x1a\n", b"%PDF-1.7", b"\1\2\3\4"])
def test_a_binary_file_gets_no_advice_on_encodings(start, read):
    with pytest.raises(LineMatchError) as error:
        read(start + bytes(range(256)) * 8)
    assert "--encoding" not in str(error.value)


def test_a_huge_line_is_refused_before_it_is_split(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LINE_BYTES", 2**20)
    with pytest.raises(LineMatchError, match="a line of over 1 MiB"):
        read(b"x\n" + b"1," * 2**21)
    assert len(read(b"1\n" * 2**21).locations) == 2**21


def test_the_memory_check_knows_the_ulimit(read, monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (2**20, 2**20))
    monkeypatch.setattr(limits, "memory_limit", memory.memory_limit.__wrapped__)
    with pytest.raises(LineMatchError, match="Parsing this JSON would take"):
        read(json.dumps([{"x": 1}] * 20_000))
