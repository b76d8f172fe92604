import os
from concurrent.futures import ThreadPoolExecutor

import pytest

import linematch_env
from linematch_env import LineMatchError
from linematch_env.support.parallel import local_pool
from linematch_env.sweeps import tasks

GRID = """
agents = [{}"greedy", "random", "mine:patient"]
arrivals = {{ file = "data.csv", column = "rating", order = "resample" }}
n = 20
episodes = 30
"""


def test_threads_give_the_table_of_one_worker(project):
    alone = project.run(GRID.format(""))
    with ThreadPoolExecutor(3) as threads:
        assert project.run(out="threads", executor=threads).rows == alone.rows


def test_local_workers_give_that_table_too_although_an_agent_kills_them(project):
    alone = project.run(GRID.format(""))
    shared = project.run(GRID.format('"mine:crashes", '), out="shared", workers=2)
    assert shared.rows[1:] == alone.rows
    [failure] = shared.failures
    assert failure.startswith("mine:crashes on")
    assert "worker process died" in failure


def test_compare_gives_the_same_table_on_processes_and_threads():
    agents = {"random": "random", "lambda": lambda seen: int(seen["pool_size"].item() > 2)}
    arguments = (agents, 100, lambda rng, n: rng.random(n) ** 2, 410)
    alone = linematch_env.compare(*arguments)
    assert linematch_env.compare(*arguments, workers=2).equals(alone)
    with ThreadPoolExecutor(2) as threads:
        assert linematch_env.compare(*arguments, executor=threads).equals(alone)


@pytest.mark.slow
def test_several_workers_start_on_an_empty_compilation_cache(project, monkeypatch, tmp_path):
    alone = project.run('agents = "greedy"\nn = [4, 6]\nepisodes = 5\noptimum = false')
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    assert project.run(out="cold", workers=2).rows == alone.rows
    assert list((tmp_path / "cache").rglob("*.bin"))


def test_a_worker_is_held_to_one_thread_and_its_parent_is_not(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    before = dict(os.environ)
    with local_pool(1) as pool:
        assert pool.submit(os.getenv, "OMP_NUM_THREADS").result() == "1"
    assert dict(os.environ) == before


def test_a_worker_with_other_versions_refuses_its_cell():
    outcome = tasks.attempt(tasks.decisive_versions() | {"numpy": "1.0"}, int)
    assert outcome.status == "failed"
    assert "'numpy': '1.0'" in outcome.error


def test_two_engines_at_once_are_refused(project):
    with pytest.raises(LineMatchError, match="not both"):
        project.run(GRID.format(""), workers=2, scheduler="127.0.0.1:1")
