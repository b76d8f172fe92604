import pytest

from linematch_env.support.errors import LineMatchError


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.5E+3", "-2e-1", "+.5"], [1500, -0.2, 0.5]),
        (["1,500", "1,320.5"], [1500, 1320.5]),
        (["1,500", "0,125"], [1.5, 0.125]),
        (["1.500", "1.320,5"], [1500, 1320.5]),
        (["1.500", "1.234.567"], [1500, 1234567]),
        (["1\u00a0500,5", "1'320", "\u22127"], [1500.5, 1320, -7]),
        (["12,34,567", "１５"], [1234567, 15]),
    ],
)
def test_one_clear_cell_settles_the_decimal_mark(read, cells, expected):
    assert read("\n".join(["x", *cells])).locations.tolist() == expected


@pytest.mark.parametrize(
    ("text", "with_point", "with_comma"),
    [
        ("x\n1,500\n987\n", [1500, 987], [1.5, 987]),
        ("1,500\n1,250\n", [1500, 1250], [1.5, 1.25]),
        ('id,x\na,"1,500"\n', [1500], [1.5]),
        ("id;x\na;1.500\nb;987\n", [1.5, 987], [1500, 987]),
    ],
)
def test_an_ambiguous_number_needs_the_decimal_option(read, text, with_point, with_comma):
    with pytest.raises(LineMatchError, match="--decimal"):
        read(text)
    assert read(text, decimal=".").locations.tolist() == with_point
    assert read(text, decimal=",").locations.tolist() == with_comma


def test_a_doubtful_point_is_decimal_without_semicolons_and_a_note_says_so(read):
    records = read("1.500\n2.250\n")
    assert records.locations.tolist() == [1.5, 2.25]
    assert "--decimal" in records.notes[0]


def test_a_clear_cell_far_down_settles_the_rows_above_it(read):
    locations = read("x\n" + "1.500\n" * 600_000 + "1.320,5\n").locations
    assert locations.tolist() == [1500] * 600_000 + [1320.5]


@pytest.mark.parametrize("cell", ["inf", "1e999", "12,5", "1,50,0", "1_000", "10²", "TRUE", "5%"])
def test_a_cell_that_is_no_finite_number_is_refused_even_when_skipping(read, cell):
    with pytest.raises(LineMatchError, match="Row 3 of column 'x'"):
        read(f"id\tx\na\t1.5\nb\t{cell}\n", column="x", skip_missing=True)
