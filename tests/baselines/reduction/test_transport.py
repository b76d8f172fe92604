import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import linematch_env
from linematch_baselines.reduction.transport import transport


@pytest.mark.parametrize(("sources", "targets"), [(1, 1), (40, 5), (9, 7), (12, 8), (3, 10)])
@pytest.mark.parametrize("levels", [3, 10**9])
def test_a_plan_costs_what_the_assignment_of_its_units_does(sources, targets, levels):
    rng = np.random.default_rng(sources)
    prices = np.zeros(targets)
    for _ in range(20):  # each starts from the prices of another problem
        costs = rng.integers(levels, size=(sources, targets)) / levels
        plan = transport(costs, prices)
        (sent,), (received,) = set(plan.sum(axis=1)), set(plan.sum(axis=0))
        units = costs.repeat(sent, axis=0).repeat(received, axis=1)
        assert plan.min() >= 0
        assert (plan * costs).sum() == pytest.approx(units[linear_sum_assignment(units)].sum())


@pytest.mark.parametrize("cost", [np.nan, np.inf])
def test_a_cost_that_is_not_finite_is_refused(cost):
    with pytest.raises(ValueError, match="finite"):
        transport(np.array([[0, cost], [0, cost]]), np.zeros(2))


@pytest.mark.parametrize("huge", [1e12, 1e15])
def test_fair_bias_refuses_costs_that_rounding_would_hide(huge):
    matrix = np.abs(np.subtract.outer(np.arange(8.0), np.arange(8.0)))
    matrix[0, 7] = matrix[7, 0] = huge
    env = linematch_env.make_env(
        "MetricMatch-v0", metric=linematch_env.Cost(matrix, is_metric=False)
    )
    with pytest.raises(linematch_env.UnsupportedError, match="one_sided=nearest"):
        linematch_env.make_agent("half-wait", env)
