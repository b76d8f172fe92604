"""The state of a batch of games, as arrays that compiled code shares with Python."""

from typing import Any, NamedTuple

import numpy as np

from ..support.jit import expanded
from ..support.machine import aligned_zeros
from ..support.sorted_arrays import LANES
from .definition import Instances, Problem
from .pool import NODE, nodes_needed

WAIT = -1  # in place of a partner's id
LONG_PAST = 4096  # from this n on, the past is kept in a tree
STATUS = np.dtype(
    [
        ("cost", "f8"),
        ("t", "i8"),  # requests settled so far, and so the id of the current one
        ("waiting", "i8"),
        ("forced", "i8"),  # matches made with no right to wait
        ("gap", "i8"),  # where the current request falls among those that it may match
        ("seen", "i4"),  # arrivals in the past, the current one included
        ("past_gap", "i4"),  # where the current request falls among them
        ("lowest", "f8"),
        ("highest", "f8"),
    ]
)


class Games(NamedTuple):
    """Games of one problem. The arrays from `status` on have a row for each game.

    The rules read `requests` and `sides` only up to the current step, so later entries may be
    filled in as they arrive.
    """

    n: int
    bipartite: bool
    metric: int
    wait_cost: float
    keeps_pool: bool  # off for agents that file the waiting requests themselves
    keeps_past: bool  # off when nobody asks for a density
    matrix: np.ndarray
    status: np.ndarray
    requests: np.ndarray
    sides: np.ndarray
    partners: np.ndarray
    pools: np.ndarray  # one for each side
    past: np.ndarray
    past_tree: np.ndarray


class Game(NamedTuple):
    """One row of `Games`."""

    n: int
    bipartite: bool
    metric: int
    wait_cost: float
    keeps_pool: bool
    keeps_past: bool
    matrix: np.ndarray
    status: Any
    requests: np.ndarray
    sides: np.ndarray
    partners: np.ndarray
    pools: np.ndarray
    past: np.ndarray
    past_tree: np.ndarray


def blank_instances(problem: Problem, count: int) -> Instances:
    requests = np.zeros((count, problem.n, problem.metric.dim))
    return Instances(requests, np.zeros((count, problem.n * problem.bipartite), np.int8))


def new_games(
    problem: Problem, instances: Instances, *, keeps_pool: bool = True, keeps_past: bool = True
) -> Games:
    """Allocate games at their first step. They use `instances` without copying them."""
    count, n = instances.requests.shape[:2]
    nodes = nodes_needed(n // 2 if keeps_pool else 0)
    in_tree = keeps_past and problem.on_line and n >= LONG_PAST
    padded = (min(n, LONG_PAST) // LANES + 2) * LANES + LANES // 2
    return Games(
        n,
        problem.bipartite,
        problem.metric.kind,
        problem.wait_cost,
        keeps_pool,
        keeps_past,
        problem.metric.matrix,
        aligned_zeros((count,), STATUS),
        instances.requests,
        instances.sides,
        np.empty((count, n), np.int32),
        aligned_zeros((count, 1 + problem.bipartite, nodes), NODE),
        aligned_zeros((count, padded * keeps_past), np.float64),
        aligned_zeros((count, nodes_needed(n) * in_tree), NODE),
    )


@expanded
def game_at(games: Games, index: int) -> Game:
    row = np.uint64(index)
    return Game(
        games.n,
        games.bipartite,
        games.metric,
        games.wait_cost,
        games.keeps_pool,
        games.keeps_past,
        games.matrix,
        games.status[row],
        games.requests[row],
        games.sides[row],
        games.partners[row],
        games.pools[row],
        games.past[row],
        games.past_tree[row],
    )


@expanded
def with_constants(games: Games, bipartite: bool, metric: int) -> Games:
    """Restate facts of games with pools as constants, so that the compiler drops other cases."""
    return Games(games.n, bipartite, metric, games.wait_cost, True, *games[5:])
