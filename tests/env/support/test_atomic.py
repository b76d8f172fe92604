import errno

import pytest

from linematch_env import LineMatchError
from linematch_env.support.atomic import atomic_path, write_atomically


def test_a_failed_write_leaves_the_old_content_and_no_litter(tmp_path):
    path = tmp_path / "new" / "result.txt"
    write_atomically(path, "β = 2")

    def write_half():
        with atomic_path(path) as scratch:
            scratch.write_text("half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert path.read_text("utf-8") == "β = 2"
    assert list(path.parent.iterdir()) == [path]


def test_a_path_below_a_file_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(LineMatchError, match="not a writable folder"):
        write_atomically(tmp_path / "file" / "below", b"")


def test_a_write_error_names_the_file_and_keeps_its_kind(tmp_path):
    with pytest.raises(PermissionError, match=r"table\.csv"), atomic_path(tmp_path / "table.csv"):
        raise OSError(errno.EACCES, "Permission denied")
