"""Whatever a user changes between two calls takes effect, and no later process runs old code."""

import os
import sys
from types import ModuleType

import numba
import numpy as np
import pytest
from children import output, start
from numba.extending import register_jitable

import linematch_env
from linematch_env.support.fingerprint import fingerprint

# Each cost is WEIGHT times the distance. The statement beside it sets that weight.
COSTS = {
    "global": ("def cost(a, b): return WEIGHT * abs(a[0] - b[0])", "WEIGHT = {}"),
    "helper": (
        "@numba.njit\ndef weighted(x): return WEIGHT * x\n"
        "def cost(a, b): return weighted(abs(a[0] - b[0]))",
        "WEIGHT = {}",
    ),
    "helper of a helper, which calls itself": (
        "@numba.njit\ndef inner(x, depth): return inner(x, depth - 1) if depth else WEIGHT * x\n"
        "@numba.njit\ndef outer(x): return inner(x, 2)\n"
        "def cost(a, b): return outer(abs(a[0] - b[0]))",
        "WEIGHT = {}",
    ),
    "helper with a signature": (
        "@numba.njit('f8(f8)')\ndef weighted(x): return WEIGHT * x\n"
        "def cost(a, b): return weighted(abs(a[0] - b[0]))",
        "WEIGHT = {}",
    ),
    "jitable helper": (
        "@register_jitable\ndef weighted(x): return WEIGHT * x\n"
        "def cost(a, b): return weighted(abs(a[0] - b[0]))",
        "WEIGHT = {}",
    ),
    "attribute": (
        "def cost(a, b): return settings.weight * abs(a[0] - b[0])",
        "settings.weight = {}",
    ),
    "helper in a module": (
        "settings.weighted = numba.njit(lambda x: WEIGHTS[0] * x)\n"
        "def cost(a, b): return settings.weighted(abs(a[0] - b[0]))",
        "WEIGHTS[0] = {}",
    ),
}


def notebook(monkeypatch, cell):
    settings = ModuleType("settings")
    monkeypatch.setitem(sys.modules, "settings", settings)
    names = {"__name__": "__main__", "numba": numba, "register_jitable": register_jitable}
    names |= {"settings": settings, "WEIGHT": 1.0, "WEIGHTS": np.ones(1)}
    exec(cell, names)
    return names


def cost_of_one_pair(env):
    env.reset(options={"requests": [[0, 0], [1, 0]]})
    return -env.step(0)[1] - env.step(1)[1]


@pytest.mark.parametrize(("cell", "setting"), COSTS.values(), ids=COSTS)
def test_a_cost_has_the_constants_of_the_moment_when_it_is_given(cell, setting, monkeypatch):
    names, envs = notebook(monkeypatch, cell), []
    for weight in (2.0, 7.0, 2.0):
        exec(setting.format(weight), names)
        envs.append(linematch_env.make_env("MetricMatch-v0", n=2, metric=names["cost"]))
        names["cost"](np.zeros(2), np.ones(2))  # this compiles the user's own helpers
    assert list(map(cost_of_one_pair, envs)) == [2, 7, 2]
    assert envs[0].problem.metric.function is envs[2].problem.metric.function


AGENT = """
import sys, numba, linematch_env
from linematch_env import toolkit

@numba.njit
def is_near(length):
    return length <= BAR

@toolkit.inlined
def decide(state, row, game):
    slot = toolkit.nearest_slot(game)
    is_taken = is_near(toolkit.distance_at(game, slot))
    return toolkit.partner_at(game, slot) if is_taken else toolkit.WAIT

class Near(toolkit.CompiledAgent):
    decision = property(lambda self: decide)

def stepped():
    env = linematch_env.make_env(n=4)
    agent = linematch_env.make_agent(Near, env)
    observation, info = env.reset(options={"requests": [0, 10, 1, 11]})
    for _ in range(4):
        observation, _, _, _, info = env.step(agent.act(observation))
    return info["total_cost"]

for BAR in map(float, sys.argv[1:]):
    print(linematch_env.compare(Near, n=4, arrivals=[0, 10, 1, 11])["mean_cost"][0])
print(stepped())
"""


def test_a_changed_global_of_a_decision_takes_effect_now_and_in_later_processes():
    assert output(start("-c", AGENT, "2", "50")) == ["2.0", "20.0", "20.0"]
    assert output(start("-c", AGENT, "50")) == ["20.0", "20.0"]


KERNELS = """
import sys, numba
from linematch_env import toolkit

FACTOR = int(sys.argv[1])
scaled = DECORATOR(lambda x: FACTOR * x)
first, second = toolkit.kernel(lambda x: scaled(x)), toolkit.kernel(lambda x: scaled(x) + 1)
first(1)
FACTOR = 7
print(second(1))
"""


@pytest.mark.parametrize("decorator", ["toolkit.inlined", "numba.njit"])
def test_a_kernel_that_links_a_helper_of_other_constants_is_not_stored(decorator, tmp_path):
    script = KERNELS.replace("DECORATOR", decorator)
    output(start("-c", script, "2", NUMBA_CACHE_DIR=tmp_path))
    assert output(start("-c", script, "7", NUMBA_CACHE_DIR=tmp_path)) == ["8"]


# Python code, and a statement that changes what it does.
PYTHON = {
    "class attribute": (
        "class Base:\n    BAR = 1\nclass it(Base):\n    def act(self, x): return self.BAR",
        "Base.BAR = 2",
    ),
    "property": (
        "class it:\n    bar = property(lambda self: WEIGHT)",
        "WEIGHT = 2.0",
    ),
    "object": (
        "import dataclasses\n@dataclasses.dataclass\nclass Rule:\n    bars: dict\n"
        "it = Rule({'near': [1, {2, 3}]})",
        "it.bars['near'][1].add(4)",
    ),
    "module by any name": ("def it(x): return getattr(settings, 'b' + x)", "settings.bar = 2"),
    "decorated": (
        "import contextlib, functools\n@functools.cache\n@contextlib.contextmanager\n"
        "def it(x): yield WEIGHTS",
        "WEIGHTS[0] = 2",
    ),
    "torch": (
        "import torch\ntorch.manual_seed(0)\nit = torch.nn.Linear(2, 2)",
        "it.bias.data[0] = 2",
    ),
}


@pytest.mark.parametrize(("cell", "change"), PYTHON.values(), ids=PYTHON)
def test_python_code_has_one_digest_until_anything_that_it_uses_changes(cell, change, monkeypatch):
    first, second = (notebook(monkeypatch, cell) for _ in range(2))
    before = fingerprint(first["it"], is_compiled=False)
    assert before.is_lasting
    assert fingerprint(second["it"], is_compiled=False).digest == before.digest
    exec(change, second)
    assert fingerprint(second["it"], is_compiled=False).digest != before.digest


@pytest.mark.parametrize(
    "cell",
    [
        "def it(x): return globals()[x]",
        "def it(x):\n    import settings\n    return settings.bar",
        "import threading\nlock = threading.Lock()\ndef it(x): return lock",
    ],
)
def test_code_that_can_reach_more_than_is_seen_has_no_lasting_digest(cell, monkeypatch):
    assert not fingerprint(notebook(monkeypatch, cell)["it"], is_compiled=False).is_lasting


class Settings(dict):
    __getattr__ = dict.__getitem__  # so it raises KeyError for names that it lacks


SETTINGS = Settings(gap=3)


@pytest.mark.parametrize("function", [lambda: SETTINGS.gap, lambda: os.environ["GAP"]])
def test_an_odd_object_or_the_environment_gives_no_lasting_digest_and_no_error(function):
    assert not fingerprint(function, is_compiled=False).is_lasting
