"""Rebuilding a game from observations of the pool view, for compiled agents to read."""

import numpy as np

from ..envs.pool_view import list_pool
from ..problem.definition import Problem
from ..problem.metrics import LINE
from ..problem.pool import NONE, id_at, locate, rank_of, right_of, select
from ..problem.rules import arrive, settle
from ..problem.state import WAIT, Games, blank_instances, game_at, new_games
from ..support.errors import LineMatchError
from ..support.jit import kernel

Observation = dict[str, np.ndarray]
CHECKED = 128  # entries compared with the observation, so that a step's time stays bounded
_NO_SIDES = np.zeros(0, np.int8)


@kernel
def settle_once(games: Games, partner: int) -> None:
    settle(game_at(games, 0), partner)


@kernel
def arrive_once(games: Games) -> None:
    arrive(game_at(games, 0))


@kernel
def _list_pool(games: Games, requests: np.ndarray) -> None:
    list_pool(game_at(games, 0), requests)


@kernel
def _waiting_at(games: Games, x: float) -> int:
    count = 0
    for side in range(games.pools.shape[1]):
        pool = games.pools[0, side]
        count += rank_of(pool, locate(pool, x))
        count -= rank_of(pool, locate(pool, np.nextafter(x, -np.inf)))
    return count


@kernel
def _pool_is(games: Games, locations: np.ndarray, sides: np.ndarray) -> bool:
    """Whether the pool view would list these locations and sides first."""
    game, previous = game_at(games, 0), WAIT
    zeros, ones = game.pools[0], game.pools[len(game.pools) - 1]
    next_zero = select(zeros, 0) if zeros[0].total else NONE
    next_one = select(ones, 0) if ones[0].total else NONE
    for index in range(len(locations)):
        side = int(sides[index]) if game.bipartite else 0
        slot = next_one if side else next_zero
        if slot == NONE:
            return False
        request, after = id_at(game.pools[side], slot), right_of(game.pools[side], slot + 1)
        if game.metric != LINE and request < previous:
            return False
        for axis in range(locations.shape[1]):
            if game.requests[request, axis] != locations[index, axis]:
                return False
        next_zero, next_one = (next_zero, after) if side else (after, next_one)
        previous = request
    return True


class Mirror:
    """Follows the observations, not the agent's wishes, so others may make some of the moves."""

    def __init__(self, problem: Problem, keeps_past: bool) -> None:
        self.problem = problem
        self.games = new_games(problem, blank_instances(problem, 1), keeps_past=keeps_past)
        self.expected = WAIT  # the partner that the agent last chose
        self._t = -1

    @property
    def _waiting(self) -> int:
        return int(self.games.status["waiting"][0])

    def begins_anew(self, observation: Observation) -> bool:
        return self._t > 0 and observation["remaining"].item() == self.problem.n

    def follow(self, observation: Observation) -> bool:
        """Bring the game up to `observation`. Return whether the agent's last choice led there."""
        n, size = self.problem.n, observation["pool_size"].item()
        t = n - observation["remaining"].item()
        pool = observation["pool"][:size]
        shape = (n // 2,) if self.problem.on_line else (n // 2, self.problem.metric.dim)
        if observation["pool"].shape != shape or ("side" in observation) != self.problem.bipartite:
            raise LineMatchError(
                f"This agent was made for {self.problem.env_id} with n = {n}, and the "
                "observation is from another env. Call make_agent with that env."
            )
        if t == n:
            raise LineMatchError("The episode has ended: there is no request to act on.")
        as_chosen = self._t < 0 and t == 0
        if t == self._t + 1 > 0 and abs(size - self._waiting) == 1:
            partner = self._last_partner(pool)
            as_chosen = partner == self.expected
            settle_once(self.games, partner)
            if not self._has_pool(observation, pool):  # it is the next step of some other game
                as_chosen = False
                self._invent_past(observation, t, pool)
        elif t != self._t or not self._is_repeated(observation, pool):
            self._invent_past(observation, t, pool)
        else:
            return False
        self._admit(t, observation["request"], observation.get("side"))
        self._t = t
        return as_chosen

    def _admit(self, t: int, location: np.ndarray, side: np.ndarray | int | None) -> None:
        self.games.requests[0, t] = location
        if self.problem.bipartite:
            self.games.sides[0, t : t + 1] = side
        arrive_once(self.games)

    def _is_repeated(self, observation: Observation, pool: np.ndarray) -> bool:
        same_side = "side" not in observation or observation["side"] == self.games.sides[0, self._t]
        same_request = np.array_equal(observation["request"], self.games.requests[0, self._t])
        return bool(same_side) and same_request and self._has_pool(observation, pool)

    def _has_pool(self, observation: Observation, pool: np.ndarray) -> bool:
        if len(pool) != self._waiting:
            return False
        sides = np.array(observation.get("pool_sides", _NO_SIDES)[:CHECKED], np.int8)
        first = np.array(pool[:CHECKED], np.float64).reshape(-1, self.problem.metric.dim)
        return _pool_is(self.games, first, sides)

    def _last_partner(self, pool: np.ndarray) -> int:
        if len(pool) > self._waiting:
            return WAIT
        if self.expected != WAIT and self.problem.on_line:
            x = self.games.requests[0, self.expected, 0]
            if pool.searchsorted(x, "right") - pool.searchsorted(x) < _waiting_at(self.games, x):
                return self.expected
        before = np.empty(self._waiting, np.int64)
        _list_pool(self.games, before)
        rows = self.games.requests[0, before]
        changed = np.flatnonzero((rows[:-1] != pool.reshape(rows[:-1].shape)).any(axis=1))
        index = changed[0] if len(changed) else len(pool)
        # The one who left is the entry at `index` or an equal one just before it.
        candidates = []
        for earlier in range(index, -1, -1):
            if not np.array_equal(rows[earlier], rows[index]):
                break
            candidates.append(int(before[earlier]))
        if self.problem.bipartite:
            sides = self.games.sides[0]
            candidates = [each for each in candidates if sides[each] != sides[self._t]]
        return self.expected if self.expected in candidates or not candidates else candidates[0]

    def _invent_past(self, observation: Observation, t: int, pool: np.ndarray) -> None:
        """Joining in mid-episode, make up the matched pairs that were never seen."""
        self.games.status["t"] = 0
        known = [*pool, observation["request"]]
        matched = t - len(pool)
        for step in range(matched):
            self._admit(step, known[step // 2 % len(known)], step % 2)
            settle_once(self.games, step - 1 if step % 2 else WAIT)
        sides = observation.get("pool_sides", np.zeros(len(pool)))
        for index, location in enumerate(pool):
            self._admit(matched + index, location, sides[index])
            settle_once(self.games, WAIT)
