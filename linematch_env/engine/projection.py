"""Estimates of density for requests that lie along a straight line in some other space.

Each game is mirrored by one on the line, which keeps nothing but the sorted past.
"""

from typing import NamedTuple

import numpy as np

from ..problem.definition import Problem
from .density import local_unit
from .distances import distance
from .jit import inlined
from .past import remember
from .state import Game, Games, blank_instances, game_at, new_games


class Projections(NamedTuple):
    """The mirrors of a batch of games. A request's position there is counted from the first.

    Attributes:
        lines: A game on the line for each.
        farthest: The request that is farthest from the first so far, by which the side is told.
    """

    lines: Games
    farthest: np.ndarray


def new_projections(games: Games) -> Projections:
    """Make the memory that `unit_along_line` needs, for an agent's plan.

    Args:
        games: The batch that `plan` has received.

    Example:
        >>> games = new_games(Problem(n=4), blank_instances(Problem(n=4), 3))
        >>> new_projections(games).farthest.tolist()
        [0, 0, 0]
    """
    line, count = Problem(games.n), len(games.status)
    lines = new_games(line, blank_instances(line, count), keeps_pool=False)
    return Projections(lines, np.zeros(count, np.int64))


@inlined
def _position(game: Game, line: Game, request: int, farthest: int) -> float:
    here, kind = game.requests[request], game.metric
    to_first = distance(kind, game.matrix, here, game.requests[0])
    to_farthest = distance(kind, game.matrix, here, game.requests[farthest])
    known = line.requests[farthest, 0] if request else 0.0
    is_opposite = to_farthest > max(to_first, abs(known))
    return -to_first if is_opposite != (known < 0) else to_first


@inlined
def unit_along_line(projections: Projections, row: int, game: Game) -> float:
    """Return the `local_unit` that the line would give, if the requests lie along one.

    That rests on all arrivals so far, and so is far better in the tails than the usual estimate.

    Args:
        projections: What `new_projections` has made.
        row, game: As `decide` has received them.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import game_of
        >>> env = make_env("MetricMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [[x, 7] for x in (10, 50, 40, 0, 0, 0)]})
        >>> _ = env.step(0), env.step(0)
        >>> unit_along_line(new_projections(env.simulator.games), 0, game_of(env))
        20.0
    """
    line = game_at(projections.lines, row)
    status = line.status
    if status.stamp != game.status.stamp or status.seen == 0:  # these are other requests
        status.stamp, status.seen, projections.farthest[row] = game.status.stamp, 0, 0
    for request in range(status.seen, game.status.t + 1):
        line.requests[request, 0] = x = _position(game, line, request, projections.farthest[row])
        if abs(x) > abs(line.requests[projections.farthest[row], 0]):
            projections.farthest[row] = request
        status.t, status.seen = request, request + 1
        remember(line, x)
    return local_unit(line)
