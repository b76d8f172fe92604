"""Playing whole episodes with a compiled `decide`.

The rules are compiled once, and each agent's loop calls them through their address.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

from ..support.errors import LineMatchError
from .intrinsics import I64
from .jit import address_of, inlined, kernel, specialise
from .rules import anticipate, arrive, end_turn, is_eligible, repaired
from .state import WAIT, Game, Games, game_at, game_type

BEGIN = -3  # in place of a partner, when there is no request to settle yet
GO_ON, STOPPED, REFUSED = range(3)
# Each specialised kernel sees its own values under these names.
decide: Any = None
GAME: Any = None
BIPARTITE, METRIC = False, 0


@intrinsic
def _pin(_: Any, value: Any) -> Any:
    """Put `value` on the caller's stack, and return its address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(cgutils.alloca_once_value(builder, args[0]), I64)

    return types.int64(value), generate


def _load_lazily(builder: Any, pointer: Any) -> Any:
    """Load field by field and promise that none changes, so LLVM reads only those it needs."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    whole = ir.Constant(kind, ir.Undefined)
    for index in range(len(kind)):
        field = _load_lazily(builder, cgutils.gep_inbounds(builder, pointer, 0, index))
        whole = builder.insert_value(whole, field, index)
    return whole


@intrinsic
def _pinned(_: Any, address: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = context.get_value_type(kind.instance_type).as_pointer()
        value = _load_lazily(builder, builder.inttoptr(args[0], pointer))
        return impl_ret_borrowed(context, builder, kind.instance_type, value)

    return kind.instance_type(types.int64, kind), generate


@intrinsic
def _call(_: Any, address: Any, game: Any, partner: Any, stop: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = builder.inttoptr(args[0], ir.FunctionType(I64, [I64] * 3).as_pointer())
        return builder.call(function, args[1:])

    return types.int64(*[types.int64] * 4), generate


def _advance(address: int, partner: int, stop: int) -> int:
    """Settle the current request, and let the next arrive unless that is step `stop`."""
    given = _pinned(address, GAME)
    game = Game(given.n, BIPARTITE, METRIC, *given[3:])  # the compiler drops the other cases
    if partner != BEGIN:
        if partner != WAIT and not is_eligible(game, partner):
            return REFUSED
        end_turn(game, repaired(game, partner))
    if game.status.t >= stop:
        return STOPPED
    anticipate(game)
    arrive(game)
    return GO_ON


def _play(games: Games, state: Any, stop: int, advance: int) -> bool:
    for row in range(len(games.status)):
        game = game_at(games, row)
        pinned = _pin(game)
        outcome = _call(advance, pinned, BEGIN, stop)
        while outcome == GO_ON:
            partner = decide(state, row, game)
            outcome = _call(advance, pinned, partner if partner >= WAIT else games.n, stop)
        if outcome == REFUSED:
            return False
    return True


@cache
def rules_for(bipartite: bool, metric: int) -> int:
    facts = {"GAME": game_type(metric), "BIPARTITE": bipartite, "METRIC": metric}
    return address_of(_advance, (numba.int64,) * 3, **facts)


def compile_loop(decision: Callable[..., int], games: Games, state: Any) -> None:
    """Get an agent's loop ready. `games` has no rows, so nothing is played."""
    specialise(_play, decide=decision)(games, state, 0, 0)


def play_until(decision: Callable[..., int], games: Games, state: Any, stop: int) -> None:
    """Play every game on to step `stop`, whose request has not arrived afterwards."""
    rules = rules_for(games.bipartite, games.metric)
    if not specialise(_play, decide=decision)(games, state, min(stop, games.n), rules):
        raise illegal_partner()


def illegal_partner() -> LineMatchError:
    return LineMatchError("decide chose neither WAIT nor a waiting request that may be matched.")


@kernel
def end_first_turn(games: Games, partner: int) -> bool:
    """Settle the first game's current request, if it has one and `partner` is legal."""
    game = game_at(games, 0)
    if game.status.seen != game.status.t + 1 or not (partner == WAIT or is_eligible(game, partner)):
        return False
    end_turn(game, repaired(game, partner))
    return True


@inlined
def _as_given(partners: np.ndarray, row: int, game: Game) -> int:
    return partners[game.status.t]


def play_moves(games: Games, partners: np.ndarray) -> None:
    """Make these moves in a single game, from its first step."""
    if len(partners):
        play_until(_as_given, games, partners.astype(np.int64), len(partners))
