"""Playing whole episodes of the paper's game with a compiled `decide`.

Each agent gets a loop of its own. The rules take far longer to compile than most decisions, so they
are compiled once, as a C function, and every agent's loop calls them through its address.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from ..problem.metrics import EUCLIDEAN, LINE
from ..support.errors import LineMatchError
from .jit import c_function_address, closure_kernel, inlined, kernel
from .pointers import address_of, call_at, value_at
from .rules import arrive, may_match, play_turn, prefetch_later_turn
from .state import WAIT, Game, Games, game_at, game_type

Decision = Callable[[Any, int, Game], int]  # decide(state, row, game)
NO_TURN_YET = -3  # in place of a partner, when there is no turn to end
GO_ON, STOPPED, REFUSED = range(3)  # what the rules answer


def address_of_rules(bipartite: bool, metric: int) -> int:
    """Compile the step between two decisions for this kind of game, and return its address."""
    return _address_of_rules(metric == LINE, bipartite and metric == LINE)


@cache
def _address_of_rules(on_line: bool, bipartite: bool) -> int:
    """The line has a copy for each kind of sides. All other games share one."""
    numba_type = game_type(LINE if on_line else EUCLIDEAN)

    def step(game_address: int, partner: int, stop: int) -> int:
        """End the current turn, and begin the next unless that is step `stop`."""
        given = value_at(game_address, numba_type)
        # With these constants, the compiler drops the other cases.
        game = Game(given.n, bipartite, LINE, *given[3:]) if on_line else given
        if partner != NO_TURN_YET:
            if partner != WAIT and not may_match(game, partner):
                return REFUSED
            play_turn(game, partner)
        if game.status.t >= stop:
            return STOPPED
        prefetch_later_turn(game)
        arrive(game)
        return GO_ON

    return c_function_address(step, (numba.int64,) * 3)


@cache
def _build_play_kernel(decide: Decision) -> Callable[[Games, Any, int, int], bool]:
    def play(games: Games, state: Any, stop: int, rules_address: int) -> bool:
        """Play every game on to step `stop`. Return False at the first illegal partner."""
        for row in range(len(games.status)):
            game = game_at(games, row)
            game_address = address_of(game)
            outcome = call_at(rules_address, game_address, NO_TURN_YET, stop)
            while outcome == GO_ON:
                partner = decide(state, row, game)
                if partner < WAIT:  # it must be refused, and not be taken for NO_TURN_YET
                    partner = games.n
                outcome = call_at(rules_address, game_address, partner, stop)
            if outcome == REFUSED:
                return False
        return True

    return closure_kernel(play)


def compile_loop(decide: Decision, games: Games, state: Any) -> None:
    """Get an agent's loop ready. `games` has no rows, so nothing is played."""
    _build_play_kernel(decide)(games, state, 0, 0)


def play_until(decide: Decision, games: Games, state: Any, stop: int) -> None:
    """Play every game on to step `stop`, whose request has not arrived afterwards."""
    rules_address = address_of_rules(games.bipartite, games.metric)
    if not _build_play_kernel(decide)(games, state, min(stop, games.n), rules_address):
        raise illegal_partner()


def illegal_partner() -> LineMatchError:
    return LineMatchError("decide chose neither WAIT nor a waiting request that may be matched.")


@kernel
def end_first_turn(games: Games, partner: int) -> bool:
    """End the turn of the first game, if one is open and `partner` is legal. Return whether so."""
    game = game_at(games, 0)
    if game.status.seen != game.status.t + 1 or not (partner == WAIT or may_match(game, partner)):
        return False
    play_turn(game, partner)
    return True


@inlined
def _as_given(partners: np.ndarray, row: int, game: Game) -> int:
    return partners[game.status.t]


def play_moves(games: Games, partners: np.ndarray) -> None:
    """Make these moves in a single game, from its first step."""
    if len(partners):
        play_until(_as_given, games, partners.astype(np.int64), len(partners))
