import gzip
import pickle
import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from linematch_env.files import limits, read_records
from linematch_env.support.errors import LineMatchError

NUMBERS = b"1\n" * 5000


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (np.random.default_rng(0).bytes(5000), "binary"),
        (gzip.compress(NUMBERS)[:-9], "cut-off"),
        (gzip.compress(gzip.compress(NUMBERS)), "Unpack it first"),
        (pickle.dumps([1, 2]), "pickle"),
        (b"\x93NUMPY\x01", "cut off"),
        ("1\n2\n".encode("utf-16")[:-1], "--encoding"),
        (b"1," * 200_000, "one request a line|Several|several|limit"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_broken_file_is_named_for_what_it_is(read, content, message):
    with pytest.raises(LineMatchError, match=message):
        read(content)


def test_a_path_that_is_no_file_is_refused(tmp_path):
    with pytest.raises(LineMatchError, match="does not exist"):
        read_records(tmp_path / "absent.csv")
    with pytest.raises(LineMatchError, match="folder"):
        read_records(tmp_path)


@pytest.mark.parametrize("option", ["decimal", "date_order", "encoding", "delimiter", "sheet"])
def test_a_bad_option_is_named_by_its_flag(read, option):
    with pytest.raises(LineMatchError, match="--" + option.replace("_", "-")):
        read("1\n", **{option: "nonsense"})


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_ROWS"])
@pytest.mark.parametrize("name", ["a.csv", "a.csv.gz", "a.parquet"])
def test_limits_hold_for_unpacked_data_too(tmp_path, monkeypatch, name, limit):
    frame = pd.DataFrame({"x": np.ones(5000)})
    (frame.to_parquet if "parquet" in name else frame.to_csv)(tmp_path / name, index=False)
    monkeypatch.setattr(limits, limit, 4000)
    with pytest.raises(LineMatchError, match="limit"):
        read_records(tmp_path / name)


def test_a_workbook_is_limited_by_its_unpacked_size(tmp_path, monkeypatch):
    path = tmp_path / "a.xlsx"
    pd.DataFrame({"x": [1]}).to_excel(path)
    monkeypatch.setattr(limits, "MAX_WORKBOOK_BYTES", path.stat().st_size)
    with pytest.raises(LineMatchError, match=r"Unpacked.*limit"):
        read_records(path)


def test_a_missing_extra_is_named(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(LineMatchError, match="'files' extra"):
        read(b"PAR1\x15")


def test_a_gzip_of_many_members_is_refused_without_being_held(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 2**26)
    packed = gzip.compress(b"1" * 2**20) * 80
    read(NUMBERS)  # imports
    tracemalloc.start()
    with pytest.raises(LineMatchError, match="limit of 64 MiB"):
        read(packed)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**25
