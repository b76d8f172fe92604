"""The graph of all the pairs of requests that may be matched, which is never listed."""

import math
from typing import NamedTuple

import numpy as np

from ..problem.definition import Problem
from ..problem.metrics import (
    CHEBYSHEV,
    EARTH_RADIUS_KM,
    EUCLIDEAN,
    FINITE,
    FUNCTION,
    GREAT_CIRCLE,
    MANHATTAN,
    Metric,
)
from ..problem.restrictions import GROUP
from . import pricing
from .answer import Answer
from .blossom import NOBODY
from .boxes import new_tree
from .pricing import Budget, Choices, cheapest_matching, pairs_of
from .search import DEEPEST, Rules, Space, offer_edges

LANDMARKS = 4  # nodes of a distance matrix, whose distances serve as coordinates
ONE_AXIS = Metric(MANHATTAN)  # in place of the line, so that the search is compiled only once


class Solution(NamedTuple):
    """Each request's partner or NOBODY, and the cost of the pairs and the losses."""

    partners: np.ndarray
    cost: float


class Requests:
    """A `Graph` whose vertices are the places of a k-d tree, so that near ones are near in memory.

    Two requests can pair if their sides differ, where there are sides, and neither departs before
    the other arrives. That costs their distance, and the wait cost between their times of arrival.
    """

    def __init__(
        self,
        problem: Problem,
        rows: np.ndarray,
        sides: np.ndarray,
        times: np.ndarray,
        departures: np.ndarray,
        max_distance: float = math.inf,
    ) -> None:
        self.metric = metric = ONE_AXIS if problem.on_line else problem.metric
        self.wait_cost, self.locations = problem.wait_cost, rows[:, : metric.dim]
        roots, count = np.zeros(len(rows), np.int64), 1
        if rows.shape[1] > metric.dim:
            groups, roots = np.unique(rows[:, metric.dim + GROUP], return_inverse=True)
            count = len(groups)
        if problem.bipartite:
            roots, count = 2 * roots + sides, 2 * count
        coordinates, space = _space_of(metric, self.locations, problem.wait_cost)
        points = np.concatenate([times[:, None], coordinates], axis=1)
        self.tree = new_tree(points, departures, space.weights, roots, count)
        self.rules = Rules(
            metric.kind,
            metric.table,  # type: ignore[arg-type]  # only the line has none
            float(max_distance),
            np.require(rows, None, ["C", "W"]),
            roots[self.tree.order],
            int(problem.bipartite),
            space,
        )

    def offer(self, answer: Answer, choices: Choices, budget: Budget) -> None:
        done, stack = 0, np.empty((DEEPEST, 2), np.int64)
        while done < len(answer.prices):
            done, work = offer_edges(
                self.tree, self.rules, answer, choices, stack, done, pricing.WORK_BETWEEN_PAUSES
            )
            self.metric.raise_noted_fault()
            budget.spend(work)

    def cost_of(self, partners: np.ndarray) -> float:
        (first, second), order, times = pairs_of(partners), self.tree.order, self.tree.points[:, 0]
        distances = self.metric.between(self.locations[order[first]], self.locations[order[second]])
        costs = np.sort(distances + self.wait_cost * np.abs(times[first] - times[second]))
        return float(costs.cumsum()[-1:].sum())  # in an order that leaves the last bits no choice

    def solve(self, losses: np.ndarray, budget: Budget | None = None) -> Solution:
        """Find the cheapest matching, given what each request costs if it is left unmatched."""
        order = self.tree.order
        found, partners = cheapest_matching(self, losses[order], budget), np.empty_like(order)
        partners[order] = np.where(found == NOBODY, NOBODY, order[found])
        return Solution(partners, self.cost_of(found) + losses[partners == NOBODY].sum())


def _space_of(metric: Metric, locations: np.ndarray, wait_cost: float) -> tuple[np.ndarray, Space]:
    """Return coordinates that bound the cost from below, or none if nothing is known of it."""
    kind, margin = metric.kind, 0.0
    if kind == GREAT_CIRCLE:  # a chord is no longer than its arc
        north, east = np.radians(locations.T)
        ring = np.cos(north)
        locations = EARTH_RADIUS_KM * np.c_[ring * np.cos(east), ring * np.sin(east), np.sin(north)]
        kind, margin = EUCLIDEAN, 1e-9
    elif kind == FINITE and metric.is_metric:  # two are as far apart as they differ from a third
        landmarks = [0]
        for _ in range(LANDMARKS):
            landmarks.append(int(metric.matrix[landmarks].min(axis=0).argmax()))
        locations = metric.matrix[landmarks[1:]].T[locations[:, 0].astype(np.intp)]
        kind, margin = CHEBYSHEV, 1e-5 * locations.max(initial=0)  # it need only nearly be a metric
    elif kind in (FINITE, FUNCTION):
        locations = locations[:, :0]
    weights = np.ones(1 + locations.shape[1])
    weights[0], weights[1:] = wait_cost, 1 if metric.weights is None else metric.weights
    return locations, Space(kind, weights, float(margin))


def compile_solver() -> None:
    rows, times = np.zeros((2, 1)), np.zeros(2)
    Requests(Problem(2), rows, np.zeros(0, np.int8), times, times).solve(np.ones(2))
