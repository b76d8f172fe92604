"""Costs that break what a shortcut to the optimum might assume, each with a plain twin."""

import math
from typing import Any, NamedTuple

import numpy as np

from linematch_env import Cost

NODES = 12


class PairCost(NamedTuple):
    """An env's arguments for a cost on uniform arrivals, and the same cost for a referee."""

    arguments: dict[str, Any]
    distance: Any


def by_formula(a, b):
    """Five costs in one function, so that it is compiled once. The third coordinate chooses."""
    apart = math.hypot(a[0] - b[0], a[1] - b[1])
    if a[2] == 0:
        return math.sqrt(apart)
    if a[2] == 1:
        return math.expm1(60 * apart)
    if a[2] == 2:
        return 1 / (0.1 + apart)
    if a[2] == 3:
        return 1e100 if apart < 0.2 else apart
    return math.inf if 0.1 < apart < 0.5 else apart


def formula(number, points=None):
    def arrivals(rng, n):
        places = (
            rng.random((n, 2)) if points is None else rng.integers(points, size=(n, 2)) / points
        )
        return np.column_stack([places, np.full(n, number)])

    return PairCost({"metric": by_formula, "dim": 3, "arrivals": arrivals}, by_formula)


def matrix(forbidden_share=0.0):
    rng = np.random.default_rng(0)
    costs = np.where(
        rng.random((NODES, NODES)) < forbidden_share, np.inf, rng.random((NODES, NODES))
    )
    costs = np.maximum(costs, costs.T) ** 3
    return PairCost(
        {"metric": Cost(costs, is_metric=False)}, lambda a, b: costs[int(a[0]), int(b[0])]
    )


def named(metric, distance, **arguments):
    return PairCost({"metric": metric, "arrivals": "uniform"} | arguments, distance)


def squared(a, b):
    return math.dist(a, b) ** 2


FINITE_COSTS = {
    "squared": named("sqeuclidean", squared),
    "squared, one axis": named("sqeuclidean", squared, dim=1),
    "squared, ties": named("sqeuclidean", squared, arrivals="grid:points=4"),
    "chebyshev": named("chebyshev", lambda a, b: max(abs(a[0] - b[0]), abs(a[1] - b[1]))),
    "weights": named([0.2, 5], lambda a, b: math.hypot(0.2 * (a[0] - b[0]), 5 * (a[1] - b[1]))),
    "a weight, one axis": named([0.1], lambda a, b: 0.1 * abs(a[0] - b[0])),
    "a zero weight": named([0, 1], lambda a, b: abs(a[1] - b[1]), arrivals="grid:points=5"),
    "concave": formula(0),
    "steep": formula(1),
    "prefers the distant": formula(2),
    "prefers the distant, ties": formula(2, points=3),
    "huge for the near": formula(3),
    "a matrix with a diagonal": matrix(),
}
QUEUE_COSTS = FINITE_COSTS | {
    "a function that forbids": formula(4),
    "a matrix that forbids": matrix(forbidden_share=0.4),
}
