import numpy as np
import pytest
from playing import deal, make, run
from queue_referee import brute_force
from queueing import QUEUE, QUEUE_CASES, QUEUE_IDS, episode

from linematch_env import LineMatchError
from linematch_env.problem import matching
from linematch_env.problem.optimum import optimal_costs
from linematch_env.problem.queue import optimum


@pytest.mark.parametrize("case", QUEUE_CASES.values(), ids=QUEUE_CASES)
@pytest.mark.parametrize("few_pairs", [matching.FEW_PAIRS, 0], ids=["exact", "sparse"])
def test_both_solvers_agree_with_brute_force(case, few_pairs, monkeypatch):
    monkeypatch.setattr(matching, "FEW_PAIRS", few_pairs)
    for seed in range(12):
        env = case.make(n=1 + seed)
        options, queue = episode(case, env, seed)
        info = run(env, lambda _: 0, **options)[1][-1][4]
        assert info["optimal_cost"] == pytest.approx(brute_force(queue), rel=1e-9)


@pytest.mark.parametrize("env_id", QUEUE_IDS)
@pytest.mark.parametrize("loss_cost", [0, 300, 1e13])
def test_larger_optima_are_those_of_the_exact_solver_at_any_scale(env_id, loss_cost, monkeypatch):
    env = make(env_id, n=201, loss_cost=loss_cost, rate=2, patience="expon:scale=60")
    instances = deal(env, 2)
    usual = optimal_costs(env.problem, instances)
    monkeypatch.setattr(matching, "FEW_PAIRS", 10**9)
    assert usual == pytest.approx(optimal_costs(env.problem, instances), rel=0, abs=0.05)


def test_the_defaults_need_no_slow_solver(monkeypatch):
    monkeypatch.setattr(matching, "_exactly", None)
    env = make(QUEUE)
    assert 19 < optimal_costs(env.problem, deal(env, 2)).mean() / 1000 < 24


def test_too_many_overlaps_are_refused_before_they_take_the_memory(monkeypatch):
    monkeypatch.setattr(optimum, "MAX_OVERLAPS", 40)
    with pytest.raises(LineMatchError, match="not 45. Lower n"):  # noqa: RUF043
        run(make(QUEUE, n=10), lambda _: 0, times=np.zeros(10))
