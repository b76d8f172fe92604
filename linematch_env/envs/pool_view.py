"""The pool view: the whole state, with an action for each waiting request."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from ..problem.definition import Problem
from ..problem.metrics import LINE
from ..problem.pool import NONE, Pool, id_at, key_at, locate, rank_of, right_of, select
from ..problem.rules import eligible_pool, is_forced, key_of, remaining, side_of, slot_of
from ..problem.state import WAIT, Game
from ..support.errors import UnsupportedError
from ..support.jit import inlined, subroutine
from .view import ILLEGAL, View

MAX_N = 100_000
SIZE, REMAINING, SIDE = range(3)


class PoolScreen(NamedTuple):
    choices: np.ndarray
    locations: np.ndarray  # the request's coordinates, then those of the pool
    counters: np.ndarray
    flags: np.ndarray  # the action mask, then the pool's sides


@inlined
def _first_entry(pool: Pool) -> int:
    return select(pool, 0) if pool[0].total else NONE


@inlined
def _take_next(first: Pool, second: Pool, slot: int, other: int) -> tuple[int, int, int]:
    """Walk both sides' pools as one. Return the next request, and where each pool goes on."""
    if slot == NONE or (other != NONE and key_at(second, other) < key_at(first, slot)):
        return id_at(second, other), slot, right_of(second, other + 1)
    return id_at(first, slot), right_of(first, slot + 1), other


@inlined
def _observe(game: Game, screen: PoolScreen, row: int) -> None:
    choices, locations, flags = screen.choices[row], screen.locations[row], screen.flags[row]
    t, size, dim = game.status.t, game.status.waiting, game.requests.shape[1]
    actions, over = len(choices), t == game.n
    side = 0 if over else side_of(game, t)
    for axis in range(dim):
        locations[axis] = 0.0 if over else game.requests[t, axis]
    flags[0] = over or not is_forced(game)
    choices[0] = WAIT if flags[0] else ILLEGAL

    first, second = game.pools[0], game.pools[len(game.pools) - 1]
    slot, other = _first_entry(first), _first_entry(second) if game.bipartite else NONE
    for action in range(1, size + 1):
        request, slot, other = _take_next(first, second, slot, other)
        its_side = side_of(game, request)
        for axis in range(dim):
            locations[action * dim + axis] = game.requests[request, axis]
        flags[action] = not game.bipartite or its_side != side
        choices[action] = request if flags[action] else ILLEGAL
        flags[actions + action - 1] = its_side
    for action in range(size + 1, screen.counters[row, SIZE] + 1):  # what the last pool left
        for axis in range(dim):
            locations[action * dim + axis] = 0.0
        flags[action] = flags[actions + action - 1] = 0
        choices[action] = ILLEGAL
    screen.counters[row, SIZE] = size
    screen.counters[row, REMAINING] = remaining(game)
    screen.counters[row, SIDE] = side


@subroutine
def action_for(game: Game, partner: int) -> int:
    """Return the pool view's action that picks `partner`."""
    if partner == WAIT:
        return 0
    action = 1 + rank_of(eligible_pool(game), slot_of(game, partner))
    if game.bipartite:
        side, key = side_of(game, partner), key_of(game, partner)
        if side == 0 and game.metric == LINE:  # side 0 is listed first among ties
            key = np.nextafter(key, -np.inf)
        action += rank_of(game.pools[1 - side], locate(game.pools[1 - side], key))
    return action


@subroutine
def list_pool(game: Game, requests: np.ndarray) -> None:
    """Fill `requests` with those who wait, in the pool view's order."""
    first, second = game.pools[0], game.pools[len(game.pools) - 1]
    slot, other = _first_entry(first), _first_entry(second) if game.bipartite else NONE
    for index in range(game.status.waiting):
        requests[index], slot, other = _take_next(first, second, slot, other)


class PoolView(View):
    needs_past = False

    def __init__(self, problem: Problem) -> None:
        if problem.n > MAX_N:
            raise UnsupportedError(
                f"The pool view copies the pool at every step, so it serves n up to {MAX_N:,}, "
                f'not {problem.n:,}. Use view="nearest".'
            )
        super().__init__(problem)
        self.dim, self.half, bound = problem.metric.dim, problem.n // 2, problem.metric.bound
        self.pool_shape = (self.half,) if problem.on_line else (self.half, self.dim)
        parts: dict[str, spaces.Space[np.ndarray]] = {
            "request": spaces.Box(-bound, bound, (self.dim,), np.float64),
            "pool": spaces.Box(-bound, bound, self.pool_shape, np.float64),
            "pool_size": spaces.Box(0, self.half, (1,), np.int64),
            "remaining": spaces.Box(0, problem.n, (1,), np.int64),
            "action_mask": spaces.MultiBinary(self.half + 1),
        }
        if problem.bipartite:
            parts |= {"side": spaces.MultiBinary(1), "pool_sides": spaces.MultiBinary(self.half)}
        self.observation_space = spaces.Dict(parts)
        self.action_space = spaces.Discrete(self.half + 1)

    @property
    def observe(self) -> Callable[..., None]:
        return _observe

    def new_screen(self, count: int) -> PoolScreen:
        return PoolScreen(
            self._new_choices(count),
            np.zeros((count, (self.half + 1) * self.dim)),
            np.zeros((count, 3), np.int64),
            np.zeros((count, 2 * self.half + 1), np.int8),
        )

    def copy_row(self, screen: PoolScreen, row: int | slice) -> dict[str, np.ndarray]:
        _, locations, counters, flags = screen
        dim, actions = self.dim, self.half + 1
        pool = locations[row, dim:].copy()
        if len(self.pool_shape) > 1:
            pool = pool.reshape(pool.shape[:-1] + self.pool_shape)
        observation = {
            "action_mask": flags[row, :actions].copy(),
            "pool": pool,
            "pool_size": counters[row, SIZE:REMAINING].copy(),
            "remaining": counters[row, REMAINING:SIDE].copy(),
            "request": locations[row, :dim].copy(),
        }
        if self.problem.bipartite:
            observation["pool_sides"] = flags[row, actions:].copy()
            observation["side"] = counters[row, SIDE:].astype(np.int8)
        return observation

    def copy_all(self, screen: PoolScreen) -> dict[str, np.ndarray]:
        return self.copy_row(screen, slice(None))
