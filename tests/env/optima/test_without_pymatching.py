"""The offline optima where PyMatching cannot be imported, as on Linux for ARM."""

import math
import sys
import tomllib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from packaging.requirements import Requirement
from playing import LINE, METRIC, generate, make
from queue_referee import Queue, brute_force
from queueing import QUEUE
from referee import Referee
from solvers import use_pymatching

from linematch_env.optima import matching, pricing
from linematch_env.optima import paper as optimum
from linematch_env.optima.matching import OutOfReachError
from linematch_env.optima.queue import optimum as queue_optimum
from linematch_env.problem.queue.definition import QueueProblem
from linematch_env.support.subprocesses import call_in_subprocess

REFUSAL = r"PyMatching is missing\. Installing it lifts this limit.*C\+\+ compiler"
DAY = 86_400


@pytest.fixture
def hidden(tmp_path):
    """A context in which importing PyMatching fails, in subprocesses too: they copy `sys.path`."""
    (tmp_path / "pymatching.py").write_text("raise ImportError('hidden by a test')")

    @contextmanager
    def context():
        with pytest.MonkeyPatch.context() as patch:
            patch.delitem(sys.modules, "pymatching", raising=False)
            patch.syspath_prepend(tmp_path)
            matching.has_pymatching.cache_clear()
            try:
                yield
            finally:
                matching.has_pymatching.cache_clear()

    return context


@pytest.fixture
def with_pymatching():
    """Skip a comparison that would have the same solver on both sides."""
    if not matching.has_pymatching():
        pytest.skip("PyMatching is not installed")


def optimal_costs(problem, instances):
    module = queue_optimum if isinstance(problem, QueueProblem) else optimum
    return module.optimal_costs(problem, instances)


CASES = {
    "the plane": (METRIC, {"n": 300}),
    "clusters": (METRIC, {"arrivals": "clusters:count=2"}),
    "outliers": (METRIC, {"arrivals": "heavy-tail:alpha=0.5"}),
    "a grid": (METRIC, {"arrivals": "grid:points=12", "metric": "manhattan"}),
    "one location": (METRIC, {"arrivals": "grid:points=1"}),
    "huge units": (METRIC, {"arrivals": "normal:scale=1e290", "metric": "manhattan"}),
    "a wait cost": (LINE, {"arrivals": "ratings", "wait_cost": 2}),
    "a queue": (QUEUE, {}),
    "an odd queue": (QUEUE, {"n": 201, "timeout": DAY}),
    "several components": (QUEUE, {"timeout": DAY, "max_distance": 25}),
    "patience": (QUEUE, {"rate": 5, "patience": "expon:scale=20"}),
    "free pairs": (QUEUE, {"arrivals": "grid:points=3", "wait_cost": 0}),
}


@pytest.mark.usefixtures("with_pymatching")
@pytest.mark.parametrize("first_degree", [2, pricing.FIRST_DEGREE])
@pytest.mark.parametrize(("env_id", "arguments"), CASES.values(), ids=CASES)
def test_the_optimum_is_that_of_pymatching(env_id, arguments, first_degree, hidden, monkeypatch):
    monkeypatch.setattr(pricing, "FIRST_DEGREE", first_degree)
    env = make(env_id, **{"n": 200} | arguments)
    instances = generate(env, 2, first_degree)
    with monkeypatch.context() as patch:
        use_pymatching(patch)
        expected = optimal_costs(env.problem, instances)
    with hidden():
        found = optimal_costs(env.problem, instances)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("wait_cost", [0, 0.05])
def test_a_small_game_has_the_optimum_of_brute_force(wait_cost, hidden, monkeypatch):
    monkeypatch.setattr(optimum, "SMALL_N", 0)
    monkeypatch.setattr(pricing, "FIRST_DEGREE", 1)
    env = make(METRIC, n=10, wait_cost=wait_cost)
    instances = generate(env, 15)
    referees = [Referee(each.tolist(), None, math.dist, wait_cost) for each in instances.requests]
    with hidden():
        found = optimal_costs(env.problem, instances)
    assert found == pytest.approx([referee.optimum() for referee in referees], rel=1e-12)


@pytest.mark.parametrize("timeout", [4, 60])
@pytest.mark.parametrize("n", [11, 12])
def test_a_small_queue_has_the_optimum_of_brute_force(n, timeout, hidden, monkeypatch):
    monkeypatch.setattr(queue_optimum, "FEW_PAIRS", 0)
    monkeypatch.setattr(pricing, "FIRST_DEGREE", 1)
    env = make(QUEUE, n=n, timeout=timeout, patience="expon:scale=20")
    instances = generate(env, 15)
    with hidden():
        found = optimal_costs(env.problem, instances)
    for cost, requests, _, times, patience in zip(found, *instances, strict=True):
        queue = Queue(requests.tolist(), times, math.dist, None, list(patience))
        assert cost == pytest.approx(brute_force(queue._replace(timeout=timeout)), rel=1e-9)


def test_a_game_beyond_the_usual_size_is_solved_on_its_complete_graph(hidden, monkeypatch):
    env = make(METRIC, n=200)
    instances = generate(env, 1)
    monkeypatch.setattr(optimum, "SMALL_N", 0)
    expected = optimal_costs(env.problem, instances)
    with hidden():
        assert not call_in_subprocess(matching.has_pymatching)
        assert optimal_costs(env.problem, instances) == pytest.approx(expected, rel=1e-6)


def test_a_large_game_is_refused_when_its_env_is_made(hidden):
    n = optimum.MAX_COMPLETE_N + 2
    with hidden():
        with pytest.raises(OutOfReachError, match=f"not {n:,}, as {REFUSAL}.*--no-optimum"):
            make(METRIC, n=n)
        make(METRIC, n=n, optimum=False)
        make(LINE, n=n)  # sorting needs no solver


def test_a_crowded_episode_is_refused_before_any_solving(hidden, monkeypatch):
    monkeypatch.setattr(queue_optimum, "by_blossom", None)
    env = make(QUEUE, n=12_000, timeout=DAY, optimum=False)
    with hidden(), pytest.raises(OutOfReachError, match=f"{REFUSAL}.*--no-optimum"):
        optimal_costs(env.problem, generate(env, 1))


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "aarch64", False),
        ("linux", "x86_64", True),
        ("darwin", "arm64", True),
        ("darwin", "x86_64", True),
        ("win32", "AMD64", True),
    ],
)
def test_pymatching_is_required_only_where_it_has_a_wheel(system, machine, has_wheel):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text())["project"]
    requirements = map(Requirement, project["dependencies"])
    (marker,) = (each.marker for each in requirements if each.name == "pymatching")
    assert marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_wheel
