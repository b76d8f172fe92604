"""`linematch compile`, and what must never wait for the compiler."""

import pytest
from children import output, start

FORBID_COMPILING = """
from numba.core import event

class Forbid(event.Listener):
    def on_start(self, started):
        raise SystemExit(f"compiled {started.data['dispatcher']}")
    def on_end(self, ended):
        pass

event.register("numba:compile", Forbid())
"""
USE = """
import linematch_env as lm
table = lm.compare("greedy", 300, episodes=2, env="BipartiteQueueMatch-v0", timeout=20)
env = lm.make_env("BipartiteQueueMatch-v0", n=30, patience="expon:scale=20")
agent = lm.make_agent("greedy", env)
env.step(agent.act(env.reset(seed=0)[0]))
lm.make_vec_env("BipartiteQueueMatch-v0", 3, dim=3).reset(seed=0)
print(len(table), lm.LiveQueue("greedy").cancel("nobody").cancelled)
"""


@pytest.mark.slow
def test_a_filled_cache_serves_other_settings_and_needs_no_writing(tmp_path):
    options = "--env BipartiteQueueMatch-v0 --view pool --agents greedy"
    printed = output(
        start("-m", "linematch_env", "compile", *options.split(), NUMBA_CACHE_DIR=tmp_path)
    )
    entries = sorted(tmp_path.rglob("*.bin"))
    assert printed[1:3] == ["holds", str(len(entries))]
    # The superuser may write anywhere, so the refusal is made here.
    read_only = (
        "import os\ndef refuse(*a, **k): raise PermissionError\nos.utime = os.replace = refuse\n"
    )
    script = read_only + FORBID_COMPILING + USE
    assert output(start("-c", script, NUMBA_CACHE_DIR=tmp_path)) == ["1", "False"]
    assert sorted(tmp_path.rglob("*.bin")) == entries


@pytest.mark.slow
def test_an_agent_is_compiled_for_the_envs_that_it_plays(linematch, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "short_policy.py").write_text("def act(vector):\n    return int(vector[0] > 9e9)\n")
    command = "compile --workers 1 --view nearest --env LineMatch-v0 --agents"
    assert linematch(command, "value,short_policy:act --env BipartiteLineMatch-v0").status == 0
    status, _, error = linematch(command, "value,radius")
    assert status == 2
    assert "radius plays none of these envs" in error


def test_a_cache_that_cannot_be_written_is_an_error(linematch, tmp_path, monkeypatch):
    (tmp_path / "linematch").touch()
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    status, _, error = linematch("compile")
    assert status == 2
    assert "Set NUMBA_CACHE_DIR" in error


def test_a_live_queue_loads_no_code_after_it_is_made():
    script = """
import linematch_env, numba.core.dispatcher as dispatcher
queue = linematch_env.LiveQueue("batch:cap=1e9,tick=10")
dispatcher.Dispatcher.add_overload = None
for id in range(300):
    queue.add(id, id * id % 1000, now=1, group="all")
queue.cancel(0, now=2), queue.withdraw(1), queue.add("back", 5, now=3, since=0.5)
queue.estimate_wait(5), queue.to_json()
queue.timeout = 30
print(len(queue.advance(now=10)))
"""
    assert output(start("-c", script)) == ["149"]
