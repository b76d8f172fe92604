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
from queueing import BIPARTITE_QUEUE, QUEUE
from referee import Referee

from linematch_env import LineMatchError
from linematch_env.optima import matching
from linematch_env.optima import paper as optimum
from linematch_env.optima.matching import ALONE, OutOfReachError
from linematch_env.optima.queue import optimum as queue_optimum
from linematch_env.optima.queue import outliers, pairs, rolling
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


def one_run(n, **arguments):
    """Return the arguments of `best_partners` for a queue with one side."""
    env = make(QUEUE, n=n, optimum=False, **arguments)
    requests, sides, times, _ = (each[0] for each in generate(env, 1))
    return env.problem, requests, sides, times, times + env.problem.timeout


def cost_of(run, partners):
    """Return the cost of a matching, which is infinite if a pair is illegal."""
    problem, requests, sides, times, leaves = run
    finder = pairs.PairFinder(problem, requests, sides, times, leaves - times)
    first, second = matching.pairs_of(partners)
    assert np.array_equal(partners[second], first)
    return finder.costs(first, second).sum() + finder.losses[partners == ALONE].sum()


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
    "two sides": (BIPARTITE_QUEUE, {}),
}


@pytest.mark.usefixtures("with_pymatching")
@pytest.mark.parametrize("first_degree", [2, matching.FIRST_DEGREE])
@pytest.mark.parametrize(("env_id", "arguments"), CASES.values(), ids=CASES)
def test_the_optimum_is_that_of_pymatching(env_id, arguments, first_degree, hidden, monkeypatch):
    monkeypatch.setattr(matching, "FIRST_DEGREE", first_degree)
    monkeypatch.setattr(queue_optimum, "ASSIGNMENT_N", 0)  # so that two sides would use PyMatching
    env = make(env_id, **{"n": 200} | arguments)
    instances = generate(env, 2, first_degree)
    expected = optimal_costs(env.problem, instances)
    with hidden():
        found = optimal_costs(env.problem, instances)
    np.testing.assert_allclose(found, expected, rtol=1e-6)


@pytest.mark.parametrize("wait_cost", [0, 0.05])
def test_a_small_game_has_the_optimum_of_brute_force(wait_cost, hidden, monkeypatch):
    monkeypatch.setattr(optimum, "SMALL_N", 0)
    monkeypatch.setattr(matching, "FIRST_DEGREE", 1)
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
    monkeypatch.setattr(matching, "FIRST_DEGREE", 1)
    env = make(QUEUE, n=n, timeout=timeout, patience="expon:scale=20")
    instances = generate(env, 15)
    with hidden():
        found = optimal_costs(env.problem, instances)
    for cost, requests, _, times, patience in zip(found, *instances, strict=True):
        queue = Queue(requests.tolist(), times, math.dist, None, list(patience))
        assert cost == pytest.approx(brute_force(queue._replace(timeout=timeout)), rel=1e-9)


def test_a_subprocess_needs_no_pymatching_either(hidden, monkeypatch):
    env = make(METRIC, n=200)
    instances = generate(env, 1)
    expected = optimal_costs(env.problem, instances)
    monkeypatch.setattr(optimum, "QUICK_PAIRING_N", 0)
    monkeypatch.setattr(matching, "QUICK_WORK", 0)
    with hidden():
        assert not call_in_subprocess(matching.has_pymatching)
        assert optimal_costs(env.problem, instances) == pytest.approx(expected, rel=1e-6)


@pytest.mark.usefixtures("with_pymatching")
def test_the_shorter_windows_cost_just_above_the_optimum(hidden):
    run = one_run(rolling.WHOLE_WITHOUT_PYMATCHING + 200)
    exact, windows = cost_of(run, rolling.best_partners(*run)), []
    with hidden():
        found = cost_of(run, rolling.best_partners(*run, lambda: windows.append(None)))
    assert len(windows) >= 5
    assert 1 - 1e-6 < found / exact < 1.005


def test_heavy_losses_that_windows_leave_are_mended(hidden, monkeypatch):
    run = one_run(500, timeout=DAY, max_distance=50)
    exact = cost_of(run, rolling.best_partners(*run))
    monkeypatch.setattr(rolling, "WHOLE_WITHOUT_PYMATCHING", 0)
    monkeypatch.setattr(rolling, "LOOKAHEADS_WITHOUT_PYMATCHING", (30,))
    monkeypatch.setattr(rolling, "SPANS_AHEAD_WITHOUT_PYMATCHING", 0)
    with hidden():
        assert cost_of(run, rolling.best_partners(*run)) == pytest.approx(exact, rel=0.01)
        monkeypatch.setattr(outliers, "OUTLIER_COST", math.inf)
        assert cost_of(run, rolling.best_partners(*run)) > 1.1 * exact


def test_a_large_game_is_refused_when_its_env_is_made(hidden):
    n = optimum.MAX_COMPLETE_N + 2
    with hidden():
        with pytest.raises(OutOfReachError, match=f"not {n:,}, as {REFUSAL}.*--no-optimum"):
            make(METRIC, n=n)
        make(METRIC, n=n, optimum=False)
        make(LINE, n=n)  # sorting needs no solver


def test_a_long_episode_is_refused_before_any_solving(hidden, monkeypatch):
    monkeypatch.setattr(matching, "_call", None)
    env = make(QUEUE, n=12_000, optimum=False)
    with hidden(), pytest.raises(OutOfReachError, match=f"{REFUSAL}.*--no-optimum"):
        optimal_costs(env.problem, generate(env, 1))


@pytest.mark.parametrize(
    ("env_id", "module", "limit"),
    [
        (METRIC, matching, "MAX_PRUNED_WORK"),
        (QUEUE, pairs, "MAX_PAIRS"),
        (BIPARTITE_QUEUE, queue_optimum, "MAX_ASSIGNMENT_N"),
    ],
)
def test_every_limit_names_pymatching(env_id, module, limit, hidden, monkeypatch):
    monkeypatch.setattr(queue_optimum, "ASSIGNMENT_N", 0)
    monkeypatch.setattr(module, limit, 10)
    env = make(env_id, n=200)
    with hidden(), pytest.raises(LineMatchError, match=f"{REFUSAL}.*--no-optimum"):
        optimal_costs(env.problem, generate(env, 1))


def test_a_run_too_slow_for_its_budget_is_refused_in_its_first_windows(hidden, monkeypatch):
    monkeypatch.setattr(matching, "MAX_PRUNED_WORK", 5e8)  # enough for dozens of windows
    run, windows = one_run(50_000), []
    with hidden(), pytest.raises(OutOfReachError, match=REFUSAL):
        rolling.best_partners(*run, lambda: windows.append(None))
    assert len(windows) < 10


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
