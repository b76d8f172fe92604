import io
import subprocess
import sys
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

from linematch_env.files import read_records
from linematch_env.support.errors import LineMatchError

SHARED = Path(__file__).parents[3].parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the sample data is absent")

LOG = pd.DataFrame(
    {
        "rating": [1.125, 2.5, 3.0],
        "side": ["a", "b", "a"],
        "joined": pd.to_datetime(["2024-03-01", "2024-01-01", "2024-02-01"]),
    }
)
GAMES = """[Event "A "big" one"]
[UTCDate "2024.01.02"]
[UTCTime "10:00:00"]
[WhiteElo "1500"]

1. e4 { [%clk 0:05:00] } 1-0

[UTCDate "2024.01.02"]
[UTCTime "09:00:00"]

1. d4 *

[WhiteElo "?"]

*

[UTCDate "2024.01.02"]
[UTCTime "08:00:00"]
[WhiteElo "1320"]
"""


@pytest.mark.parametrize(
    "source",
    [
        [3, 1.0],
        ("3", 1),
        np.array([3, 1], dtype=">i4"),
        np.array([[3], [1]], dtype=np.float32),
        np.array([("a", 3), ("b", 1)], dtype=[("id", "U1"), ("x", "f8")]),
        pd.Series([3, 1], index=[9, 9], dtype="Int64"),
        pd.DataFrame({"id": ["a", "b"], "x": [3, 1]}),
    ],
)
def test_data_in_memory_reads_as_floats(source):
    locations = read_records(source).locations
    assert (locations.dtype, locations.tolist()) == (np.float64, [3, 1])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([], "empty"),
        (7, "Pass a path"),
        ([1, True], "Row 2 .* not a number"),
        ([[1, 2], [3]], "Row 1 .* not a number"),
        (np.array([1j]), "not a number"),
        (np.zeros((2, 2, 2)), "shape"),
        (np.ma.array([1, 2], mask=[0, 1]), "Row 2 .* missing"),
        (pd.Series([1, None], dtype="Int64"), "Row 2 .* missing"),
    ],
)
def test_bad_data_in_memory_is_refused(source, message):
    with pytest.raises(LineMatchError, match=message):
        read_records(source)


def test_the_result_shares_no_memory_with_the_source():
    source = np.array([1.0, 2.0])
    assert not np.shares_memory(read_records(source).locations, source)


def test_npy_columns_count_from_one(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[1, 2], [3, 4]]))
    assert read_records(tmp_path / "a.npy", column="2").locations.tolist() == [2, 4]


def test_npy_is_never_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([1, 2], dtype=object))
    with pytest.raises(LineMatchError, match="never unpickled"):
        read_records(tmp_path / "a.npy")


@pytest.mark.parametrize(("name", "save"), [("a.parquet", "to_parquet"), ("a.xlsx", "to_excel")])
def test_parquet_and_xlsx_read_like_the_frame_and_are_refused_when_cut_off(
    read, tmp_path, name, save
):
    getattr(LOG, save)(tmp_path / name)
    records = read_records(tmp_path / name, side_column="side", time_column="joined")
    assert records.locations.tolist() == [2.5, 3, 1.125]
    assert records.sides.tolist() == [1, 0, 0]
    with pytest.raises(LineMatchError, match="cut-off"):
        read((tmp_path / name).read_bytes()[:-40])


def test_a_folder_of_parquet_files_is_one_table(tmp_path):
    for number, part in enumerate((LOG[:2], LOG[2:])):
        part.to_parquet(tmp_path / f"part-{number}.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert read_records(tmp_path, time_column="joined").locations.tolist() == [2.5, 3, 1.125]


def test_parquet_keeps_structs_lists_clocks_decimals_and_far_dates(tmp_path):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    columns = {
        "who": [{"skill": {"mean": 7}}, {"skill": {"mean": 9}}],
        "place": [[1.0, 2.0], [3.0, 4.0]],
        "price": [Decimal("1.500"), Decimal("2.250")],
        "clock": arrow.array([10**9 + 1, 10**9 + 4], arrow.time64("ns")),
        "day": [datetime(2024, 1, 1), datetime(9999, 12, 31)],
    }
    path = tmp_path / "a.parquet"
    parquet.write_table(arrow.table(columns), path, use_deprecated_int96_timestamps=True)
    records = read_records(path, column=["who.skill.mean", "place.2", "price"], time_column="clock")
    assert records.locations.tolist() == [[7, 2, 1.5], [9, 4, 2.25]]
    assert records.times.seconds().tolist() == [0, 3e-9]
    assert "9999-12-31" in read_records(path, column="price", time_column="day").times.extent()


def test_a_workbook_in_the_strict_form_is_read(tmp_path, read):
    LOG.to_excel(tmp_path / "a.xlsx", index=False)
    usual, strict = (
        b"schemas.openxmlformats.org/spreadsheetml/2006",
        b"purl.oclc.org/ooxml/spreadsheetml",
    )
    with ZipFile(tmp_path / "a.xlsx") as book, ZipFile(data := io.BytesIO(), "w") as copy:
        for name in book.namelist():
            copy.writestr(name, book.read(name).replace(usual, strict))
    assert read(data.getvalue(), time_column="joined").locations.tolist() == [2.5, 3, 1.125]


def test_a_sheet_must_be_named_only_when_several_could_be_meant(tmp_path):
    path = tmp_path / "a.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"x": [1]}).to_excel(book, sheet_name="May", index=False)
        pd.DataFrame({"x": [2], "y": [3]}).to_excel(book, sheet_name="June", startrow=2)
    with pytest.raises(LineMatchError, match=r"'May', 'June'.*--sheet"):
        read_records(path, column="x")
    assert read_records(path, column="x", sheet="june").locations.tolist() == [2]
    assert read_records(path, column="y").locations.tolist() == [3]


def test_a_pgn_game_without_a_rating_is_a_missing_value(read):
    with pytest.raises(LineMatchError, match="Game 2 of column 'WhiteElo'"):
        read(GAMES)
    records = read(GAMES, time_column="UTCDateTime", skip_missing=True)
    assert records.locations.tolist() == [1320, 1500]
    assert "Dropped 2 games with missing values." in records.notes


def test_pandas_loads_late_and_text_needs_no_extra(tmp_path):
    (tmp_path / "a.csv").write_text("x,s,t\n1,a,31/01/2024\n2,b,30/01/2024\n")
    script = (
        "import sys; sys.modules.update(pyarrow=None, python_calamine=None)\n"
        "from linematch_env.files import read_records\n"
        "assert 'pandas' not in sys.modules\n"
        "assert read_records('a.csv', side_column='s', time_column='t').sides.tolist() == [1, 0]"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


@needs_shared
@pytest.mark.parametrize(
    ("name", "column", "optimum", "greedy"),
    [
        ("chess_games.csv", "white_rating", 976, 614_412),
        ("lichess_games.pgn", "WhiteElo", 1402, 38_426),
    ],
)
def test_real_ratings_give_the_known_costs(name, column, optimum, greedy):
    ratings = read_records(SHARED / name, column=column).locations
    assert np.diff(np.sort(ratings))[::2].sum() == optimum
    assert np.abs(np.diff(ratings))[::2].sum() == greedy


@needs_shared
def test_real_trips_come_in_the_order_that_pandas_gives():
    path, time = SHARED / "taxi_trips.csv", "tpep_pickup_datetime"
    columns = ["pickup_latitude", "pickup_longitude"]
    expected = pd.read_csv(path).sort_values(time, kind="stable")[columns]
    assert np.array_equal(read_records(path, column=columns, time_column=time).locations, expected)


def test_pgn_comments_and_repeated_tags_make_no_games(read):
    games = [
        '[Event "{"]\n[Note "a"]\n[Note "b"]\n[WhiteElo "1"]\n\n1. e4 {see\n[WhiteElo "9"]\n} *',
        '[Event "b"]\n[WhiteElo "2"]\n\n1. e4 ; [WhiteElo "9"]\n1... e5 {never closed *',
        '[Event "c"]\n[WhiteElo "3"]\n\n1. e4 { [%clk 0:01:00] } *',
    ]
    assert read("\n\n".join(games)).locations.tolist() == [1, 2, 3]
    with pytest.raises(LineMatchError, match=r"Game 1 .* '1 and 2'"):
        read('[Event "a"]\n[WhiteElo "1"]\n[WhiteElo "2"]\n\n*', column="WhiteElo")


def test_a_sheets_numbers_are_exact_whatever_its_texts_use_for_a_decimal_mark(tmp_path):
    cells = [0.1234567890123457, 1e-300, 1.5e22, "1,25", 1.125, "Total"]
    pd.DataFrame({"x": cells, 'a "b"': [*"abcde", ""]}).to_excel(tmp_path / "a.xlsx")
    found = read_records(tmp_path / "a.xlsx", column="x", missing="total").locations
    assert found.tolist() == [*cells[:3], 1.25, 1.125]
