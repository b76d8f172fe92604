import pytest

from linematch_env.files import read_records


@pytest.fixture
def read(tmp_path):
    """Save text or bytes as a file, and read it."""

    def save_and_read(content, name="data.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_records(path, **options)

    return save_and_read


@pytest.fixture(params=["pandas", "row by row"])
def _either_parser(request, monkeypatch):
    if request.param != "pandas":
        monkeypatch.setattr("linematch_env.files.delimited._by_pandas", lambda *_: None)
