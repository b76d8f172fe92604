import signal
import sys
import time

import pytest

from linematch_env.support import parallel
from linematch_env.support.subprocesses import start_subprocess


def test_ctrl_c_kills_the_call():
    with pytest.raises(KeyboardInterrupt), start_subprocess(time.sleep, 600) as child:
        raise KeyboardInterrupt
    assert child.returncode == -signal.SIGKILL


@pytest.mark.parametrize(
    ("system", "cores", "expected"), [("linux", 2, 4), ("linux", 64, 100), ("win32", 64, 61)]
)
def test_no_more_workers_start_than_the_machine_can_use(system, cores, expected, monkeypatch):
    monkeypatch.setattr(sys, "platform", system)
    monkeypatch.setattr(parallel, "usable_cores", lambda: cores)
    assert parallel.processes_for(100) == expected
