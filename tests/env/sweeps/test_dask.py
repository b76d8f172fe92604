import json
import os
import socket
import subprocess
from importlib.util import find_spec

import pytest

from linematch_env import LineMatchError
from linematch_env.sweeps import cluster

pytest.importorskip("distributed")

# Loaded by every process of the test. It stops the call before it is made, and leaves a record.
LOOPBACK_ONLY = """
import sys

def check(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        host = arguments[1][0] if isinstance(arguments[1], tuple) else "127.0.0.1"
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
    else:
        return
    with open(LOG, "a") as log:
        print(host, file=log)
    if host != "127.0.0.1":
        raise PermissionError(f"{event} {host}")

sys.addaudithook(check)
"""
# Without these, Dask looks for a public interface, and serves HTTP on all of them.
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
GRID = """
agents = ["greedy", "mine:patient", "random"]
arrivals = ["normal", { file = "data.csv", column = "rating" }]
n = 10
episodes = 8
[[grid]]
[[grid]]
agents = "mine:stalls_once"
arrivals = "uniform"
"""
TRAINING = """
[[train]]
algorithm = "value"
n = 20
steps = 2_000
"""


@pytest.fixture
def guarded(tmp_path):
    """Options for `start` that confine a process to 127.0.0.1."""
    folder, log = tmp_path / "guard", tmp_path / "hosts"
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(f"LOG = {str(log)!r}\n{LOOPBACK_ONLY}")
    settings = {"PYTHONPATH": str(folder), "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    settings["DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT"] = "4s"  # spent on the killed worker
    yield {"env": os.environ | settings}
    assert set(log.read_text().splitlines()) == {"127.0.0.1"}


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_table_of_one_process(
    project, guarded, start, wait_until, tmp_path
):
    contact = tmp_path / "scheduler.json"
    options = ("--port", "0", "--scheduler-file", str(contact))
    scheduler = start("dask", "scheduler", *LOCAL, *options, **guarded)
    wait_until(lambda: contact.exists() and contact.read_text().endswith("}"), scheduler)
    address = json.loads(contact.read_text())["address"]
    options = ("--nthreads", "1", "--no-nanny")
    workers = [start("dask", "worker", address, *LOCAL, *options, **guarded) for _ in range(2)]

    project.write("grid.toml", GRID + TRAINING * bool(find_spec("torch")))
    arguments = project.arguments("--scheduler", address)
    sweep = start("linematch_env", *arguments, stdout=subprocess.DEVNULL, **guarded)
    wait_until(project.mark.exists, sweep, scheduler, *workers)
    [stalled] = [worker for worker in workers if worker.pid == int(project.mark.read_text())]
    stalled.kill()

    assert sweep.wait(300) == 0
    project.run(out="alone")
    tables = [(project.folder / out / "results.csv").read_text() for out in ("out", "alone")]
    assert tables[0] == tables[1]


def test_an_unreachable_scheduler_is_named(project, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(LineMatchError, match=f"Cannot reach a Dask scheduler at {address}"):
            project.run(GRID, scheduler=address)


@pytest.mark.parametrize("address", ["", ":8786", "127.0.0.1", "inproc://x", "127.0.0.1:99999"])
def test_an_address_needs_a_host_and_a_port(address):
    with pytest.raises(LineMatchError, match="a host and a port"):
        cluster.check_address(address)
