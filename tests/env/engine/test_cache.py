import os
import pty
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from children import output, start
from numba.extending import is_jitted

import linematch_env
from linematch_env import toolkit
from linematch_env.engine import cache

SCRIPT = """
from typing import NamedTuple
from linematch_env.toolkit import kernel
from helpers import doubled

class Pair(NamedTuple):
    first: int
    second: int

@kernel
def product(pair):
    return doubled(pair.first * pair.second)

print(product(Pair(3, 7)), "loaded" if product.stats.cache_hits else "compiled")
"""
HELPERS = """
import constants
from linematch_env.toolkit import inlined

@inlined
def doubled(x):
    return constants.FACTOR * x
"""


class Project:
    def __init__(self, folder):
        self.folder, self.cache = folder, folder / "cache"
        for name, text in {"main": SCRIPT, "helpers": HELPERS, "constants": "FACTOR = 2"}.items():
            (folder / f"{name}.py").write_text(text)

    def start(self, **variables):
        variables = {"NUMBA_CACHE_DIR": self.cache} | variables
        return start("-B", self.folder / "main.py", **variables)

    def run(self, **variables):
        return output(self.start(**variables))

    def entries(self):
        return list(self.folder.rglob("*.bin"))


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_an_edit_to_a_constant_two_imports_away_takes_effect_and_old_entries_go(project):
    assert [project.run(), project.run()] == [["42", "compiled"], ["42", "loaded"]]
    for factor in range(3, 3 + cache.VERSIONS_KEPT):
        (project.folder / "constants.py").write_text(f"FACTOR = {factor}")
        assert project.run() == [str(21 * factor), "compiled"]
    assert len(project.entries()) == cache.VERSIONS_KEPT


def test_swapping_the_names_of_a_tuples_fields_takes_effect(project):
    script = SCRIPT.replace("first * pair.second", "first - pair.second")
    (project.folder / "main.py").write_text(script)
    assert project.run()[0] == "-8"
    swapped = script.replace("first: int\n    second: int", "second: int\n    first: int")
    (project.folder / "main.py").write_text(swapped)
    assert project.run()[0] == "8"


# Modules in which `doubled` multiplies by VALUE, and whether its code can then be cached.
DEFINITIONS = {
    "enum": ("class Size(IntEnum):\n    FACTOR = VALUE", "Size.FACTOR.value * x", True),
    "default": ("@inlined\ndef by(x, factor=VALUE):\n    return factor * x", "by(x)", True),
    "overload": (
        "def by(x): ...\n@overload(by)\ndef _(x):\n    return lambda x: VALUE * x",
        "by(x)",
        False,
    ),
    "library's name": (
        "@overload(math.comb)\ndef _(x, y):\n    return lambda x, y: VALUE * x",
        "math.comb(x, 1)",
        False,
    ),
    "method": (
        "@overload_method(types.Integer, 'by')\ndef _(x):\n    return lambda x: VALUE * x",
        "x.by()",
        False,
    ),
}
DEFINING = """
import math
from enum import IntEnum
from numba import types
from numba.extending import overload, overload_method
from linematch_env.toolkit import inlined
{}
@inlined
def doubled(x):
    return {}
"""


@pytest.mark.parametrize(("definition", "use", "is_cached"), DEFINITIONS.values(), ids=DEFINITIONS)
def test_code_is_reused_only_if_it_can_be_shown_unchanged(definition, use, is_cached, project):
    for value in (2, 3):
        text = DEFINING.format(definition.replace("VALUE", str(value)), use)
        (project.folder / "helpers.py").write_text(text)
        assert project.run() == [str(21 * value), "compiled"]
    assert len(project.entries()) == 2 * is_cached


def test_every_kernel_and_decision_of_ours_can_be_cached():
    import linematch_agents.training.loop
    import linematch_agents.value  # noqa: F401

    linematch_env.compare(episodes=1, n=2), linematch_env.LiveQueue("waves"), linematch_env.wrappers
    ours = [x for name, x in sys.modules.items() if name.startswith("linematch_")]
    compiled = {x for module in ours for x in vars(module).values() if is_jitted(x)}
    assert len(compiled) > 200
    assert [each.__name__ for each in compiled if not cache.code_of(each).is_lasting] == []


def test_compiled_helpers_can_be_called_from_python():
    @toolkit.inlined
    def twice(seed):
        return 2 * toolkit.uniform_at(seed, 2)

    expected = toolkit.uniforms_at(np.array([1]), 2, 3).item()
    assert (toolkit.uniform_at(1, 2), twice(1)) == (expected, 2 * expected)
    assert numba.njit(lambda: twice(1))() == 2 * expected


def test_dense_layers_refuse_arrays_that_they_would_misread():
    @toolkit.inlined
    def squared(values):
        return toolkit.dense_dot(values, values)

    assert squared(np.full(64, 2, np.float32)) == 256
    for values in (np.full(64, 2.0), np.full(128, 2, np.float32)[::2]):
        with pytest.raises(numba.TypingError, match="contiguous 1-D float32"):
            squared(values)


def test_another_numba_compiles_anew(project):
    project.run()
    (project.folder / "main.py").write_text("import numba; numba.__version__ += '.1'" + SCRIPT)
    assert project.run() == ["42", "compiled"]


def test_a_damaged_entry_is_a_miss_and_is_mended(project):
    project.run()
    [entry] = project.entries()
    whole = entry.read_bytes()
    for damaged in (b"", whole[: len(whole) // 2], whole[:900] + bytes(500) + whole[1400:]):
        entry.write_bytes(damaged)
        assert project.run() == ["42", "compiled"]
    assert project.run() == ["42", "loaded"]


def test_workers_may_fill_an_empty_cache_at_once(project):
    workers = [project.start() for _ in range(3)]
    assert [output(worker)[0] for worker in workers] == ["42"] * 3
    assert project.run() == ["42", "loaded"]


def test_kernels_run_where_no_cache_can_be_written(project):
    project.cache.touch()  # a file in a folder's place stops even the superuser
    assert project.run() == ["42", "compiled"]
    assert not project.entries()


@pytest.mark.skipif(sys.platform != "linux", reason="the folder differs by system")
def test_entries_go_to_the_users_cache_folder_and_none_into_the_package(project):
    project.run(NUMBA_CACHE_DIR="", XDG_CACHE_HOME=project.folder / "home")
    assert [path.parent for path in project.entries()] == [project.folder / "home" / "linematch"]
    linematch_env.compare("greedy", episodes=1)
    package = Path(linematch_env.__file__).parent
    assert not [path for path in package.rglob("*") if path.suffix in (".nbi", ".nbc", ".bin")]


def test_only_a_terminal_is_told_of_compiling_and_only_the_first_time(project):
    def on_a_terminal():
        ours, theirs = pty.openpty()
        variables = os.environ | {"NUMBA_CACHE_DIR": str(project.cache)}
        command = [sys.executable, project.folder / "main.py"]
        subprocess.run(command, stdout=theirs, stderr=theirs, env=variables, check=True)
        return os.read(ours, 1000).decode()

    assert "This happens once" in on_a_terminal()
    assert "compiling" not in on_a_terminal()
    assert project.start(NUMBA_CACHE_DIR=project.folder / "other").communicate()[1] == ""


def test_closures_of_one_factory_are_cached_apart(project):
    script = """
from linematch_env.engine.jit import closure_kernel

def build(factor):
    def times(x):
        return factor * x
    return closure_kernel(times)

kernels = [build(factor) for factor in range(5)]
print(*(each(10) for each in kernels), sum(bool(each.stats.cache_hits) for each in kernels))
"""
    (project.folder / "main.py").write_text(script)
    assert project.run() == ["0", "10", "20", "30", "40", "0"]
    assert project.run() == ["0", "10", "20", "30", "40", "5"]


def test_a_disabled_compiler_is_refused_clearly():
    child = start("-m", "linematch_env", "compare", NUMBA_DISABLE_JIT=1)
    assert child.communicate()[1].startswith("Error: LineMatch cannot run with NUMBA_DISABLE_JIT")
    assert child.returncode == 2
