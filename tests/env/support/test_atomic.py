import errno
import os
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from children import start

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


WRITER = """
import sys, time
from linematch_env.support.atomic import atomic_path
with atomic_path(sys.argv[1]) as scratch:
    scratch.write_text("half")
    print("writing", flush=True)
    time.sleep(300)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="there, only age tells")
def test_a_scratch_file_is_spared_while_its_writer_lives_and_deleted_after(tmp_path):
    with start("-c", WRITER, str(tmp_path / "theirs.json")) as writer:
        try:
            assert writer.stdout.readline() == "writing\n"
            (scratch,) = tmp_path.iterdir()
            os.utime(scratch, (0, 0))
            write_atomically(tmp_path / "ours.json", "1")
            assert scratch.read_text() == "half"
            os.utime(scratch)
        finally:
            writer.kill()
    write_atomically(tmp_path / "ours.json", "2")
    assert list(tmp_path.iterdir()) == [tmp_path / "ours.json"]


def test_those_of_other_machines_and_earlier_releases_are_deleted_once_old(tmp_path):
    names = [f".partial-{'a' * 32}.json", f".partial-{'b' * 32}-00000000.png", ".partial-notes"]
    for name in names:
        (tmp_path / name).write_text("half")
    write_atomically(tmp_path / "ours", "1")
    assert len(list(tmp_path.iterdir())) == 4
    for name in names:
        os.utime(tmp_path / name, (0, 0))
    write_atomically(tmp_path / "ours", "2")
    assert sorted(os.listdir(tmp_path)) == [".partial-notes", "ours"]


def test_threads_that_write_in_one_folder_do_not_harm_each_other(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda i: write_atomically(tmp_path / str(i % 4), str(i % 4)), range(200)))
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {x: x for x in "0123"}
