from dataclasses import replace

import numpy as np
import pytest
from playing import RING, generate, make, run
from queue_referee import brute_force
from queueing import BIPARTITE_QUEUE, QUEUE, QUEUE_CASES, QUEUE_IDS, episode
from solvers import use_pymatching

from linematch_env import LineMatchError
from linematch_env.optima import matching, pricing
from linematch_env.optima.matching import OutOfReachError
from linematch_env.optima.queue import one_side, optimum, pairs
from linematch_env.optima.queue.optimum import optimal_costs, optimal_partners

DAY = 86_400
SOLVERS = [(QUEUE, False), (QUEUE, True), (BIPARTITE_QUEUE, False)]
SETTINGS = {
    "defaults": {},
    "day": {"timeout": DAY},
    "ages": {"timeout": 1e9},
    "patience": {"timeout": DAY, "patience": "expon:scale=60"},
    "islands": {"timeout": DAY, "max_distance": 25},
    "costly-patience": {"loss_cost": 1e7, "patience": "expon:scale=4"},
    "free-waiting": {"timeout": DAY, "wait_cost": 0, "arrivals": "normal"},
    "free-losses": {"loss_cost": 0},
    "ties": {"timeout": DAY, "arrivals": "grid:points=3", "wait_cost": 0},
    "rush": {"rate": 100},
    "lull": {"rate": 0.01, "timeout": 3_600},
    "plane": {"dim": 2, "timeout": DAY, "max_distance": 150},
    "globe": {"metric": "great-circle", "timeout": DAY},
    "ring": {"metric": RING, "timeout": DAY, "wait_cost": 0.1},
}


def one_run(env_id, n, seed=0, **arguments):
    """Return the arguments of `optimal_partners`."""
    env = make(env_id, n=n, **arguments)
    requests, sides, times, patience = (each[0] for each in generate(env, 1, seed))
    return env.problem, requests, sides, times, np.minimum(patience, env.problem.timeout)


def assert_is_optimal(problem, requests, sides, times, stays):
    """Compare with the solver that does not round, on a graph made by trying every pair."""
    distances = problem.metric.distances(requests, requests)
    costs = distances + problem.wait_cost * np.abs(times[:, None] - times)
    is_legal = np.triu((times <= (times + stays)[:, None]) & (distances <= problem.max_distance), 1)
    if problem.bipartite:
        is_legal &= sides[:, None] != sides
    losses = problem.loss_cost + problem.wait_cost * stays
    is_useful = is_legal & (costs < losses[:, None] + losses)
    best = matching.exactly(matching.Graph(np.argwhere(is_useful), costs[is_useful], losses))

    found = optimal_partners(problem, requests, sides, times, stays)
    first, second = matching.pairs_of(found)
    assert is_legal[first, second].all()
    assert np.array_equal(found[second], first)
    assert 2 * len(first) + (found == -1).sum() == len(times)
    # Summed separately, so that huge losses do not hide the pairs' cost.
    more_lost = np.sort(losses[found < 0]).sum() - np.sort(losses[best < 0]).sum()
    excess = more_lost + (costs[first, second].sum() - costs[matching.pairs_of(best)].sum())
    assert abs(excess) <= matching.TOLERANCE * costs[first, second].sum() + 1e-9


@pytest.fixture
def low_access_costs(monkeypatch):
    """Start the relaxation so low that it takes several rounds."""
    use_pymatching(monkeypatch)
    monkeypatch.setattr(pricing, "FIRST_DEGREE", 1)
    for name, value in {"FEW_PARTNERS": 0, "NEIGHBOURS": 1, "FIRST_CAP": 1}.items():
        monkeypatch.setattr(one_side, name, value)


@pytest.mark.parametrize("case", QUEUE_CASES.values(), ids=QUEUE_CASES)
@pytest.mark.parametrize("solver", ["exact", "fast", "relaxed"])
def test_all_solvers_agree_with_brute_force(case, solver, monkeypatch, request):
    if solver != "exact":
        monkeypatch.setattr(optimum, "FEW_PAIRS", 0)
    if solver == "relaxed":
        request.getfixturevalue("low_access_costs")
    for seed in range(12):
        env = case.make(n=1 + seed)
        options, queue = episode(case, env, seed)
        info = run(env, lambda _: 0, **options)[1][-1][4]
        assert info["optimal_cost"] == pytest.approx(brute_force(queue), rel=1e-9)


@pytest.mark.parametrize("env_id", QUEUE_IDS)
@pytest.mark.parametrize("loss_cost", [0, 300, 1e13])
def test_larger_optima_are_those_of_the_exact_solver_at_any_scale(env_id, loss_cost, monkeypatch):
    env = make(env_id, n=201, loss_cost=loss_cost, rate=2, patience="expon:scale=60")
    instances = generate(env, 2)
    usual = optimal_costs(env.problem, instances)
    monkeypatch.setattr(optimum, "FEW_PAIRS", 10**9)
    assert usual == pytest.approx(optimal_costs(env.problem, instances), rel=0, abs=0.05)


@pytest.mark.parametrize("arguments", SETTINGS.values(), ids=SETTINGS)
@pytest.mark.parametrize(("env_id", "is_crowded"), SOLVERS)
def test_the_partners_are_optimal(env_id, is_crowded, arguments, monkeypatch):
    if is_crowded:
        use_pymatching(monkeypatch)
    monkeypatch.setattr(optimum, "FEW_PAIRS", 0)
    monkeypatch.setattr(one_side, "FEW_PARTNERS", 10)
    sides = {"sides": 0.3} if env_id == BIPARTITE_QUEUE else {}
    for n in (120, 121):
        assert_is_optimal(*one_run(env_id, n, seed=n, **arguments, **sides))


@pytest.mark.parametrize("arguments", SETTINGS.values(), ids=SETTINGS)
def test_access_costs_and_cap_rise_until_the_partners_are_optimal(arguments, low_access_costs):
    for n in (80, 81):
        assert_is_optimal(*one_run(QUEUE, n, seed=n, **arguments))


@pytest.mark.parametrize("env_id", QUEUE_IDS)
@pytest.mark.parametrize("clock", ["epoch", "minutes", "clumps"])
def test_a_log_may_have_any_clock_and_stays_of_its_own(env_id, clock, low_access_costs):
    problem, requests, sides, times, _ = one_run(env_id, 99)
    times = {
        "epoch": 1.7e9 + times,
        "minutes": (times / 60).round() * 60,
        "clumps": np.arange(99) // 9 * 600 + times / 100,
    }[clock]
    stays = np.where(np.arange(99) % 3, times[-1] - times, 5)
    assert_is_optimal(replace(problem, n=None), requests, sides, times, stays)


@pytest.mark.parametrize(("env_id", "is_crowded"), SOLVERS)
@pytest.mark.parametrize("timeout", [60, 3_600, DAY, 1e9])
@pytest.mark.parametrize(
    "arguments", [{}, {"max_distance": 50}, {"patience": "expon:scale=60"}, {"wait_cost": 0}]
)
def test_no_timeout_needs_the_slow_solver(env_id, is_crowded, timeout, arguments, monkeypatch):
    if is_crowded:
        use_pymatching(monkeypatch)
    monkeypatch.setattr(matching, "exactly", None)
    optimal_partners(*one_run(env_id, 301, timeout=timeout, **arguments))


def test_the_defaults_need_no_slow_solver(monkeypatch):
    monkeypatch.setattr(matching, "exactly", None)
    env = make(QUEUE)
    assert 19 < optimal_costs(env.problem, generate(env, 2)).mean() / 1000 < 24


def test_a_helper_process_finds_the_same_partners(monkeypatch):
    use_pymatching(monkeypatch)
    arguments = one_run(QUEUE, 150)
    expected = optimal_partners(*arguments)
    monkeypatch.setattr(matching, "QUICK_NODES", 0)
    assert np.array_equal(optimal_partners(*arguments), expected)


def test_with_no_timeout_everyone_stays_for_the_last_arrival():
    env = make(QUEUE, n=2)
    vars(env.problem)["timeout"] = np.inf
    times = np.array([[0.2, 0.9]])
    assert times[0, 0] + (times[0, 1] - times[0, 0]) < times[0, 1]
    instances = generate(make(QUEUE, n=2), 1)._replace(requests=np.zeros((1, 2, 1)), times=times)
    assert optimal_costs(env.problem, instances) == pytest.approx([2 * 0.7])


def test_too_many_pairs_are_refused_before_they_take_the_memory(monkeypatch):
    monkeypatch.setattr(pairs, "MAX_PAIRS", 40)
    with pytest.raises(LineMatchError, match=r"over 40 possible pairs\. Lower n"):
        run(make(QUEUE, n=10), lambda _: 0, requests=np.zeros(10), times=np.zeros(10))


@pytest.mark.parametrize(
    ("module", "limit", "arguments"),
    [
        (pairs, "MAX_COMPARISONS", {}),
        (one_side, "MAX_WORK", {}),
        (pricing, "MAX_WORK", {}),
        (optimum, "MAX_EXACT_WORK", {"timeout": 5}),
    ],
)
def test_long_work_is_refused_except_in_an_envs_episode(module, limit, arguments, monkeypatch):
    monkeypatch.setattr(module, limit, 10)
    monkeypatch.setattr(pricing, "WORK_BETWEEN_PAUSES", 100)
    if module is one_side:
        use_pymatching(monkeypatch)
    with pytest.raises(OutOfReachError, match=r"^The exact optimum [^.]*\.$"):
        optimal_partners(*one_run(QUEUE, 100, **arguments))
    env = make(QUEUE, n=100, **arguments)
    assert optimal_costs(env.problem, generate(env, 1)) > 0


def test_a_long_step_of_the_bypass_fits_the_solver_in_a_graph_without_edges():
    graph = matching.Graph(np.zeros((0, 2), int), np.zeros(0), np.array([0.1, 0.1]))
    bypass = matching.Bypass(np.full(2, np.inf), np.array([0, 0.203]))
    assert matching.by_sparse_blossom(graph, bypass).partners.tolist() == [-1, -1]
