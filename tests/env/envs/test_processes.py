import os
import subprocess
import sys

import gymnasium
import numpy as np
from playing import LINE, assert_same

FIRST_STEPS = """
import gymnasium
env = gymnasium.make("linematch_env:LineMatch-v0", n=2)
env.reset(options={"requests": [1, 4]})
print(env.step(0)[1], env.step(1)[1])
"""
SMALL_KERNEL = """
from typing import NamedTuple
from linematch_env.engine.jit import kernel

class Pair(NamedTuple):
    first: int
    second: int

@kernel
def product(pair):
    return pair.first * pair.second

print(product(Pair(2, 21)))
"""


def start(*arguments, **variables):
    command = [sys.executable, *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | variables)


def output(process):
    text = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return text.split()


def test_the_id_needs_no_import_and_playing_loads_nothing_heavy():
    heavy = "import sys; print(*{'torch', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert output(start("-c", FIRST_STEPS + heavy)) == ["0.0", "-3.0"]


def test_masks_and_steps_work_in_a_spawned_subprocess():
    spawn = {"context": "spawn"}
    remote = gymnasium.make_vec(f"linematch_env:{LINE}", 1, "async", vector_kwargs=spawn, n=4)
    local = gymnasium.make_vec(LINE, 1, n=4)
    try:
        assert_same(dict(remote.reset(seed=0)[0]), local.reset(seed=0)[0])
        for _ in range(4):
            assert_same(remote.step(np.array([0]))[1:], local.step(np.array([0]))[1:])
            assert_same(np.array(remote.call("action_masks")), local.action_masks())
    finally:
        remote.close()


def test_workers_may_fill_an_empty_cache_at_once(tmp_path):
    script, cache = tmp_path / "small.py", tmp_path / "cache"
    script.write_text(SMALL_KERNEL)
    workers = [start(script, NUMBA_CACHE_DIR=str(cache)) for _ in range(3)]
    assert [output(worker) for worker in workers] == [["42"]] * 3
    assert list(cache.rglob("*.nbc"))


def test_a_cache_filled_under_another_module_name_does_no_harm(tmp_path):
    (tmp_path / "folder").mkdir()
    (tmp_path / "folder" / "small.py").write_text(SMALL_KERNEL)
    for name, home in (("folder.small", tmp_path), ("small", tmp_path / "folder")):
        assert output(start("-c", f"import {name}", PYTHONPATH=str(home))) == ["42"]


def test_kernels_run_where_no_cache_can_be_written(tmp_path):
    script, blocker = tmp_path / "small.py", tmp_path / "__pycache__"
    script.write_text(SMALL_KERNEL)
    blocker.touch()  # a file in a folder's place stops even the superuser
    nowhere = dict.fromkeys(["NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"], str(blocker / "below"))
    assert output(start(script, **nowhere)) == ["42"]
    assert not list(tmp_path.rglob("*.nbc"))
