import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from linematch_env.support.errors import LineMatchError

CLEAN = "player,rating,side\npë1,1500.5,red\np2,987,blue\np3,2210.25,red\n"
RATINGS = [1500.5, 987, 2210.25]


def zipped(members):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


RECORDS = [
    '{"player": {"name": "p1"}, "rating": 1500.5, "side": "red"}',
    '{"side": "blue", "rating": 987}',
    '{"rating": "2210.25", "side": "red", "tags": [1, 2]}',
]
SAVED = {
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped({"log/": "", "log/a.csv": CLEAN, "__MACOSX/._a.csv": "x", "README.txt": "Hi"}),
    "json lines": "\n".join(RECORDS),
    "json array": f"[{','.join(RECORDS)}]",
    "json answer": f'{{"count": 3, "data": [{",".join(RECORDS)}]}}',
    "spaces between": CLEAN.replace(",", " "),
    "aligned": (
        "Full name  Title  rating side\n"
        "---------- ----- ------- ----\n"
        "Pë, One    GM     1500.5 red\n"
        "Two, P Q             987 blue\n"
        "Three, P         2210.25 red\n"
    ),
    "r row names": '"rating" "side"\n"a b" 1500.5 "red"\n"c" 987 "blue"\n"d" 2210.25 "red"\n',
    "r row numbers": "rating\tside\n1\t1500.5\tred\n2\t987\tblue\n3\t2210.25\tred\n",
    "joined logs": CLEAN.replace("p3", "\ufeffplayer,rating,side\np3"),
    "several totals": CLEAN + "\nMin,987,\nMax,2210.25,\nMean rating,1565.9,\nSumme:,4697.75,\n",
    "a source": CLEAN + "Source: the club, 2024\n(3 rows)\n",
    "a remark after a blank": CLEAN + "\nConfidential\n",
    "a title that starts like a total": CLEAN.replace("p3", "Total Eclipse"),
    "a subject with a colon": CLEAN.replace("p3", "Re: the match"),
    "a player called Max": CLEAN.replace("p3", "Max"),
    "a huge cell": CLEAN.replace("p2", "x" * 2_000_000),
    "a cell whose last line reads like a remark": CLEAN.replace("red\n", 'red,"a\n# b, c"\n')
    .replace("side", "side,note")
    .replace("blue", "blue,"),
    "clean": CLEAN,
    "gzip": gzip.compress(CLEAN.encode()),
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"]},
    "cp1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,\n"),
    "blank rows, crlf": CLEAN.replace("\n", "\r\n\r\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=:\r\n" + CLEAN.replace(",", ":"),
    "title": "Ratings, May 2024\n\n" + CLEAN,
    "padded title": 'Rows,3,\n"Two\nlines",,\n' + CLEAN,
    "names": CLEAN.replace("rating", " RATING "),
    "spaces": CLEAN.replace(",", ", ").replace("red", '"red, dark"'),
    "quotes": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "line break in a cell": CLEAN.replace("p2", '"p2,\n\n""B"""'),
    "stray quote": CLEAN.replace("p2", "p2 6'2\""),
    "nul": CLEAN.replace("p2", "p2\0"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter below the header": CLEAN.replace("\n", ",\n").replace("side,", "side"),
    "trailing delimiter in the header": CLEAN.replace("side", "side,"),
    "totals": CLEAN + "Total,4697.75,\n",
    "psql": (
        " player | rating  | side \n--------+---------+------\n"
        " p 1    |  1500.5 | red\n p2     |     987 | blue\n p3     | 2210.25 | red\n(3 rows)\n\n"
    ),
    **{
        name: f"{top}|player|rating|side|\n{middle}|p1|1500.5|red|\n|p2|987|blue|\n"
        f"|p3|2210.25|red|\n{bottom}".replace("|", bar)
        for name, bar, top, middle, bottom in [
            ("mysql", "|", "+---+---+---+\n", "+---+---+---+\n", "+---+---+---+\n3 rows in set\n"),
            ("markdown", "|", "", "|:---|---:|---|\n", ""),
            ("boxes", "│", "┌───┬───┬───┐\n", "├───┼───┼───┤\n", "└───┴───┴───┘\n"),
        ]
    },
    "fence": f"```csv\n{CLEAN}```\n",
}


pytestmark = pytest.mark.usefixtures("_either_parser")


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, form):
    records = read(SAVED[form], column="rating", side_column="side")
    assert records.locations.tolist() == RATINGS
    assert records.sides.tolist() == [1, 0, 1]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("3\n1\n2\n", {}, [3, 1, 2]),
        ("[3, 1]", {}, [3, 1]),
        ("white rating\n1 500\n987\n", {}, [1500, 987]),
        ("Lee, A;3\nKim, B;1\n", {}, [3, 1]),
        ("x\n3\nunrated\n0\n1\n", {"missing": ["Unrated", 0]}, [3, 1]),
        ("x\n3\n0\n1\n", {"missing": "0"}, [3, 1]),
        ("\nrating\n3\n\n1\n", {}, [3, 1]),
        ("Title\nrating\n3\n1\n", {}, [3, 1]),
        ("3,\n1,\n", {}, [3, 1]),
        ("a,3\nb,1\n", {}, [3, 1]),
        (",0\n0,3\n1,1\n", {}, [3, 1]),
        ("2,3\n4,1\n", {"column": "2"}, [3, 1]),
        ("0\n3\n1\n", {"header": True}, [3, 1]),
        ("id,2024\n7,3\n8,1\n", {"column": "2024"}, [3, 1]),
        ("x y\n1  2\n3 4\n", {"delimiter": "space", "column": "y"}, [2, 4]),
        ("# x,y\n1,2\n3,4\n", {"column": ["y", "x"]}, [[2, 1], [4, 3]]),
        ("имя,очки\nЯ,3\n".encode("cp1251"), {"encoding": "cp1251", "column": "очки"}, [3]),
    ],
)
def test_the_header_and_the_column_are_found(read, text, options, expected):
    assert read(text, **options).locations.tolist() == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (CLEAN, {"column": "ratng"}, "Did you mean 'rating'"),
        ("a,b\n1,2\n", {}, "Several columns.*'a', 'b'.*--column"),
        ("a,a\n1,2\n", {"column": "a"}, "position of one: 1 or 2"),
        ("1;2\n", {"column": "x"}, "no header.*from 1 to 2"),
        ("rating\n", {}, "no rows"),
        ("about 1500\n1320\n", {}, "Row 1 holds 'about 1500'.*--header"),
        ("x\n1\n", {"header": False}, "Row 1 .* holds 'x'"),
        (CLEAN + "Cy,1,500,red\n", {"column": "rating"}, "Row 5 has 4 fields"),
        (CLEAN + "\n1500,red\n", {"column": "rating"}, "Row 6 has 2 fields"),
        ("a,b\n1,1,500\n2,2,500\n", {"column": "b"}, "Row 2 has 3 fields"),
        (CLEAN + 'Cy,3,"red\nDi,4,red\n', {"column": "rating"}, "quote in row 5"),
        (CLEAN + "\nCy,,red\n", {}, "Row 6 of column 'rating'.*--skip-missing"),
        ('""\n1\n', {}, "Row 1 .* missing"),
        ("a,b\nx,\ny,\n", {"column": "b", "skip_missing": True}, "Every row"),
        (CLEAN + "Cy,3,green\n", {"side_column": "side"}, "Row 5 .* 'green'.*two labels"),
        ("x,s\n1,a\n2,A\n", {"side_column": "s"}, "only '[aA]'"),
        ('{"rating": 1500}\n{"rating": 15', {}, "looks like JSON"),
        ("<table><tr>", {}, "HTML"),
        ('a\tb\nx\t1\n"y\t2\nz\t3\n"w\t4\n', {}, "quote in row 3"),
        ('a,b\n"x,1\ny,2\nz",3\nw,4\n', {}, "quote in row 2"),
        ('b,a\n1,"\n2,"\n3,x\n4,y\n', {}, "quote in row 2"),
        ('a,b\nw,0\n"x, 5\'11\\"",1\n"y",2\nz,3\n', {}, "quote in row 3"),
        ("x,7,1;2\ny,8,3;4\n", {"column": "2"}, "Both ';' and ','.*--delimiter"),
        ("a,b\nx,1\ny,Provisional\nz,2\n", {}, "Row 3.*--missing 'Provisional'"),
        ("a,b\nx,1\ny,2\nz\n", {}, "Row 4 has 1 field"),
        ("a,b\nx,1\ny,2\nz,\n", {}, "Row 4 .*--skip-missing"),
        (zipped({"a.csv": CLEAN, "b.csv": CLEAN}), {}, "holds 2 files"),
    ],
)
def test_a_mistake_is_named_with_its_row_and_remedy(read, text, options, message):
    with pytest.raises(LineMatchError, match=message):
        read(text, **options)


def test_rows_that_lack_any_chosen_value_are_dropped_and_counted(read):
    text = "x,s,t\n1,1,9\nNA,0,1\n\n3,,2\n4,0,?\n5,0.0,3\n"
    records = read(text, side_column="s", time_column="t", skip_missing=True)
    assert records.locations.tolist() == [5, 1]
    assert records.sides.tolist() == [0, 1]
    assert "Dropped 3 rows with missing values." in records.notes


def test_every_guess_is_told(read):
    notes = " ".join(read(f"Top\n{CLEAN}Total,9,\n".encode("cp1252"), side_column="side").notes)
    for guess in ["Windows-1252", "1 row above", "totals", "'rating'", "'blue' is side 0"]:
        assert guess in notes


def test_a_hundred_thousand_columns_are_read(read):
    rows = [[f"c{at}" for at in range(100_000)], *([str(k)] * 100_000 for k in (3, 1))]
    assert read("\n".join(map(",".join, rows)), column="c99999").locations.tolist() == [3, 1]


@pytest.mark.parametrize(
    ("text", "doubt", "requests"),
    [
        ("a,b\nx,10\ny,25\n,35\n", "'35', which equals the sum", [10, 25]),
        ("a,b\nx,10\ny,25\nz,4\nRazem,39\n", "'39', which equals the sum", [10, 25, 4]),
        ("a,b\nx,10\ny,25\nMax,25\nTotal,35\n", "'25', which equals the max", [10, 25]),
        ("b\n1500\n1520\n1490\n4510\n", "'4510', which equals the sum", [1500, 1520, 1490]),
        ("a,b\nx,10\nSubtotal,10\ny,25\n", "Row 3 .*in a row of totals", [10, 25]),
        ("a,b\nx,10\ny,25\nz,4\n,17\n", "'17', .*empty first column", [10, 25, 4]),
    ],
)
def test_a_row_like_a_total_is_asked_about(read, text, doubt, requests):
    with pytest.raises(LineMatchError, match=f"{doubt}.*--totals drop.*--totals keep"):
        read(text, column="b")
    assert read(text, column="b", totals="drop").locations.tolist() == requests
    assert len(read(text, column="b", totals="keep").locations) == len(requests) + 1


def test_totals_far_down_are_dropped_too(read):
    text = "a,b\n" + ("x,1\n" * 900 + "Subtotal,900\n") * 3 + "x,1\n"
    assert read(text, column="b", totals="drop").locations.tolist() == [1] * 2701


@pytest.mark.parametrize(
    "text",
    [
        "a,b\nx,10\n,25\nz,4\n,17\n",
        "b\n0\n10\n1\n11\n",
        "a,b\nx,10\nNA,9\ny,25\nz,36\n",
        "a,b,t\nx,10,9:00\ny,25,9:01\nz,4,9:02\n,25,9:03\n",
    ],
)
def test_an_ordinary_last_row_is_no_total(read, text):
    records = read(text, column="b")
    assert (len(records.locations), records.notes) == (4, ())


def test_a_row_that_may_start_with_rs_row_name_gets_a_note(read):
    assert "R's row names" in read("a\tb\tc\n1\t31\t9\t\n2\t22\t8\t\n", column="b").notes[0]


@pytest.mark.parametrize(
    ("encoding", "name", "players"),
    [
        ("cp1251", "рейтинг", "Александр Екатерина Дмитрий Наталья"),
        ("shift_jis", "得点", "佐藤 高橋 渡辺 山本"),
        ("ascii", "rating", "~{ab~} +AGE- c d"),
    ],
)
def test_names_are_read_in_the_files_own_encoding(read, encoding, name, players):
    text = f"who,{name}\n" + "".join(f"{player},7\n" for player in players.split())
    records = read(text.encode(encoding), column=name, player_column="who")
    assert records.players.texts[:4] == players.split()
