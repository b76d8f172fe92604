"""A graph whose edges are given as a list."""

from typing import NamedTuple

import numpy as np

from ..engine.jit import kernel
from .answer import Answer
from .pricing import Budget, Choices, consider


class ListedGraph(NamedTuple):
    """A `Graph` of these edges.

    Attributes:
        ends: Of shape (2, edges), contiguous and of int64.
        costs: Of each edge. None is negative.
    """

    ends: np.ndarray
    costs: np.ndarray

    def offer(self, answer: Answer, choices: Choices, budget: Budget) -> None:
        _offer(self, answer, choices)
        budget.spend(len(self.costs))

    def cost_of(self, partners: np.ndarray) -> float:
        return float(self.costs[self.are_taken(partners)].sum())

    def are_taken(self, partners: np.ndarray) -> np.ndarray:
        return partners[self.ends[0]] == self.ends[1]


@kernel
def _offer(graph: ListedGraph, answer: Answer, choices: Choices) -> None:
    """Ties go to the edge that is met first. In sorted edges, that is then a vertex's neighbour."""
    for edge in range(len(graph.costs)):
        consider(answer, choices, graph.ends[0, edge], graph.ends[1, edge], graph.costs[edge])
    for edge in range(len(graph.costs) - 1, -1, -1):
        consider(answer, choices, graph.ends[1, edge], graph.ends[0, edge], graph.costs[edge])
