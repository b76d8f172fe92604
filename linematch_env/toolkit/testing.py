"""Getting hold of an env's game in Python, to try out and test compiled functions."""

from inspect import unwrap

import numpy as np

from ..engine.any_game import AnyGame
from ..engine.past import keeping_past
from ..engine.queue.state import Queues, queue_at
from ..engine.state import game_at
from ..envs.simulator import not_started
from ..envs.wrapper_stack import core_among
from ..support.errors import LineMatchError, check_integer


def game_of(env: object, row: int = 0) -> AnyGame:
    """Return an env's current game, as a compiled `decide` would receive it.

    Pass it to the toolkit's functions, or to an `inlined` function of your own. Those that speak of
    the current request need an episode that has not ended, and do not check that.

    Args:
        env: A LineMatch env that has been reset, single or batched, with or without wrappers.
        row: Which game of a batched env.

    Returns:
        A `Game`, or a `Queue` if the env is a queue. It is a copy, so writing to it leaves the env
        alone, and it does not follow the env's later steps. A `Game` has its past filled in, as
        for an agent that sets `reads_past`.

    Raises:
        LineMatchError: If there is no such env or row, or no episode has started.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import nearest_slot, partner_at
        >>> env = make_env("LineMatch-v0", n=6)
        >>> _ = env.reset(options={"requests": [10, 50, 40, 0, 0, 0]})
        >>> _ = env.step(0), env.step(0)  # 10 and 50 wait, and 40 arrives
        >>> game = game_of(env)
        >>> print(game.status.t, game.status.waiting)
        2 2
        >>> partner_at(game, nearest_slot(game))
        1
    """
    core = core_among(env)
    if core is None:
        raise LineMatchError(
            f"game_of needs a LineMatch env, not {type(env).__name__}. "
            "If this holds several envs, pass one of them."
        )
    simulator = core.simulator
    if not simulator.has_started:
        raise not_started()
    row = check_integer("row", row, 0)
    if row >= simulator.count:
        raise LineMatchError(f"row must be from 0 to {simulator.count - 1}, not {row}.")

    games = simulator.variant.copy_games(simulator.games)
    # The fields of a plain NumPy record are items. Compiled code reads them as attributes.
    status = games.status.view(np.recarray)[row]
    # `unwrap` gives the Python source of a compiled function, which spares compiling it.
    if isinstance(games, Queues):
        return unwrap(queue_at)(games, row)._replace(status=status)
    return unwrap(game_at)(keeping_past(games), row)._replace(status=status)
