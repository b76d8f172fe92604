import math
import operator
import signal
import sys
import time

import numpy as np
import pytest
from playing import generate, make

from linematch_env import LineMatchError
from linematch_env.optima import paper as optimum
from linematch_env.support import parallel
from linematch_env.support.subprocesses import call_in_subprocess, start_subprocess


def test_a_call_in_subprocess_returns_its_result_or_names_its_failure():
    assert call_in_subprocess(operator.mul, 6, 7) == 42
    with pytest.raises(LineMatchError, match=r"math domain error|expected a nonnegative"):
        call_in_subprocess(math.sqrt, -1)


def test_ctrl_c_kills_the_call():
    with pytest.raises(KeyboardInterrupt), start_subprocess(time.sleep, 600) as child:
        raise KeyboardInterrupt
    assert child.returncode == -signal.SIGKILL


@pytest.mark.parametrize("env_id", ["MetricMatch-v0", "BipartiteMetricMatch-v0"])
def test_large_optima_are_solved_apart_to_the_same_value(env_id, monkeypatch):
    env = make(env_id, n=20)
    expected = optimum.optimal_costs(env.problem, generate(env, 3))
    for name in ("SMALL_N", "QUICK_ASSIGNMENT_N"):
        monkeypatch.setattr(optimum, name, 10)
    monkeypatch.setattr(optimum, "_pair_costs", None)  # only this process loses it
    assert np.array_equal(optimum.optimal_costs(env.problem, generate(env, 3)), expected)


@pytest.mark.parametrize(
    ("system", "cores", "expected"), [("linux", 2, 4), ("linux", 64, 100), ("win32", 64, 61)]
)
def test_no_more_workers_start_than_the_machine_can_use(system, cores, expected, monkeypatch):
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(parallel, "usable_cores", lambda: cores)
    assert parallel.processes_for(100) == expected
