"""The pool view: the whole state, with an action for each waiting request."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ..engine.candidates import side_of
from ..engine.jit import inlined
from ..engine.pool import NONE, Pool, id_at, key_at, right_of, select
from ..engine.rules import is_forced, remaining
from ..engine.state import WAIT, Game
from ..problem.definition import Problem
from ..support.errors import LineMatchError, UnsupportedError
from .base import ILLEGAL, Observe, View, batch_size, family_of

MAX_N = 100_000
# The two counters of a game.
SIZE = 0  # how many wait
REMAINING = 1  # requests left

Parts = dict[str, np.ndarray]  # an observation of this view, or a batch of them


class PoolBuffers(NamedTuple):
    """The pool view's observation buffers. Parts of one type share an array, with a row a game."""

    choices: np.ndarray  # the id of the partner that each action picks, or WAIT or ILLEGAL
    locations: np.ndarray  # the request's coordinates, then those of the pool
    counters: np.ndarray  # SIZE and REMAINING
    flags: np.ndarray  # the action mask, the pool's sides, and the request's side


@inlined
def first_entry(pool: Pool) -> int:
    """Return the slot of a pool's first request, or NONE if it is empty."""
    return select(pool, 0) if pool[0].total else NONE


@inlined
def take_next(first: Pool, second: Pool, slot: int, other: int) -> tuple[int, int, int]:
    """Walk two sorted pools as one, from `slot` in the first and `other` in the second.

    Returns the id of the next request, and the two slots to go on from.
    """
    if slot == NONE or (other != NONE and key_at(second, other) < key_at(first, slot)):
        return id_at(second, other), slot, right_of(second, other + 1)
    return id_at(first, slot), right_of(first, slot + 1), other


@inlined
def _observe(game: Game, buffers: PoolBuffers, row: int) -> None:
    """Fill one row of the buffers."""
    choices = buffers.choices[row]
    locations = buffers.locations[row]
    flags = buffers.flags[row]
    t = game.status.t
    size = game.status.waiting
    dim = game.requests.shape[1]
    actions = len(choices)
    over = t == game.n
    side = 0 if over else side_of(game, t)
    for axis in range(dim):
        locations[axis] = 0.0 if over else game.requests[t, axis]
    flags[0] = over or not is_forced(game)
    choices[0] = WAIT if flags[0] else ILLEGAL

    first = game.pools[0]
    second = game.pools[len(game.pools) - 1]
    slot = first_entry(first)
    other = first_entry(second) if game.bipartite else NONE
    for action in range(1, size + 1):
        request, slot, other = take_next(first, second, slot, other)
        its_side = side_of(game, request)
        for axis in range(dim):
            locations[action * dim + axis] = game.requests[request, axis]
        flags[action] = not game.bipartite or its_side != side
        choices[action] = request if flags[action] else ILLEGAL
        flags[actions + action - 1] = its_side
    # If the pool has shrunk, blank what is left of the observation before.
    for action in range(size + 1, buffers.counters[row, SIZE] + 1):
        for axis in range(dim):
            locations[action * dim + axis] = 0.0
        flags[action] = flags[actions + action - 1] = 0
        choices[action] = ILLEGAL
    buffers.counters[row, SIZE] = size
    buffers.counters[row, REMAINING] = remaining(game)
    flags[2 * actions - 1] = side


class PoolView(View):
    """The view of `view="pool"`: a dict of arrays that holds the whole state.

    Action 0 waits, and action i matches `pool[i - 1]`. docs/environments.md lists the parts.

    Args:
        problem: What is played, such as `env.problem`. Its n may be up to `MAX_N`.

    Attributes:
        parts: The space of each part of an observation, by its key.
        room: The most waiting requests that an observation can show.

    Example:
        >>> import linematch_env
        >>> env = linematch_env.make_env(n=4)
        >>> observation, _ = env.reset(options={"requests": [10, 30, 12, 35]})
        >>> view = PoolView(env.problem)
        >>> view.feature_names
        ['action_mask', 'pool', 'pool_size', 'remaining', 'request']
        >>> view.one(observation)["request"].tolist()
        [10.0]
    """

    MAX_N = MAX_N
    name = "pool"
    needs_past = False
    counter = "remaining"  # the part that is zero once the episode has ended

    def __init__(self, problem: Problem) -> None:
        if problem.n > MAX_N:
            raise UnsupportedError(
                f"The pool view copies the pool at every step, so it serves n up to {MAX_N:,}, "
                f'not {problem.n:,}. Use view="nearest".'
            )
        super().__init__(problem)
        self._lay_out(problem.n // 2, {"remaining": spaces.Box(0, problem.n, (1,), np.int64)})
        self.bytes_per_request = 3 + 8 * self.dim

    def _lay_out(self, room: int, own_parts: Mapping[str, spaces.Space[Any]]) -> None:
        """Make the spaces for a pool of up to `room` requests."""
        problem = self.problem
        bound = problem.metric.bound
        self.dim = problem.metric.dim
        self.room = room
        self.pool_shape = (room,) if problem.on_line else (room, self.dim)
        self.parts: dict[str, Any] = {
            "request": spaces.Box(-bound, bound, (self.dim,), np.float64),
            "pool": spaces.Box(-bound, bound, self.pool_shape, np.float64),
            "pool_size": spaces.Box(0, room, (1,), np.int64),
            **own_parts,
            "action_mask": spaces.MultiBinary(room + 1),
        }
        if problem.bipartite:
            self.parts |= {"side": spaces.MultiBinary(1), "pool_sides": spaces.MultiBinary(room)}
        self.observation_space = spaces.Dict(self.parts)
        self.action_space = spaces.Discrete(room + 1)
        fields = self.new_buffers(0)._fields
        places = self._places()
        # For each part: its key, which array of the buffers holds it, and where in a row.
        self._sources = [(key, fields.index(places[key][0]), places[key][1]) for key in self.parts]

    def _places(self) -> dict[str, tuple[str, slice]]:
        """Say where each part of an observation lies in a row of the buffers."""
        actions = self.room + 1
        return {
            "request": ("locations", slice(self.dim)),
            "pool": ("locations", slice(self.dim, None)),
            "pool_size": ("counters", slice(SIZE, REMAINING)),
            self.counter: ("counters", slice(REMAINING, None)),
            "action_mask": ("flags", slice(actions)),
            "pool_sides": ("flags", slice(actions, 2 * actions - 1)),
            "side": ("flags", slice(2 * actions - 1, 2 * actions)),
        }

    @property
    def feature_names(self) -> list[str]:
        """The keys of an observation, in its own order."""
        return sorted(self.parts)

    @property
    def observe(self) -> Observe:
        return _observe

    def new_buffers(self, count: int) -> Any:
        return PoolBuffers(
            self._new_choices(count),
            np.zeros((count, (self.room + 1) * self.dim)),
            np.zeros((count, 2), np.int64),
            np.zeros((count, 2 * self.room + 2), np.int8),
        )

    def whole(self, buffers: tuple[np.ndarray, ...], rows: int | slice) -> Parts:
        parts = {key: buffers[field][rows, place] for key, field, place in self._sources}
        parts["pool"] = parts["pool"].reshape(parts["pool"].shape[:-1] + self.pool_shape)
        return dict(sorted(parts.items()))

    def window(self, buffers: tuple[np.ndarray, ...], rows: int | slice) -> Parts:
        whole = self.whole(buffers, rows)
        return {key: whole[key] for key in self.parts if key != "action_mask"}

    def copied(self, whole: Parts) -> Parts:
        return {key: values.copy() for key, values in whole.items()}

    def is_same(self, observation: Parts, window: Parts) -> bool:
        for key, values in window.items():
            if observation[key].tobytes() != values.tobytes():
                return False
        return observation["request"].ndim == window["request"].ndim

    def checked(self, observation: Any) -> Parts:
        given = observation.keys()
        missing = [key for key in self.parts if key not in given and key != "action_mask"]
        if missing or ("side" in given) != self.problem.bipartite:
            fault = f"lacks {missing[0]!r}" if missing else "has sides"
            raise LineMatchError(
                f"The observation {fault}, so it is from another env than {self.problem.env_id}. "
                "Call make_agent with that env."
            )
        parts = {}
        for key in filter(given.__contains__, self.parts):
            space = self.parts[key]
            what = f"The observation's {key!r}"
            part = parts[key] = self._as_part(observation[key], space, what)
            if isinstance(space, spaces.MultiBinary) and np.count_nonzero(part >> 1):
                raise LineMatchError(f"{what} must hold only 0 and 1, as the env gives it.")
        if len({x.shape[: x.ndim - len(self.parts[key].shape)] for key, x in parts.items()}) > 1:
            raise LineMatchError("The observation's parts have different numbers of rows.")
        return parts

    def one(self, observation: Any) -> Parts:
        """Like `checked`, for an agent that takes no batches."""
        if family_of(observation) != self.name:
            raise LineMatchError('This agent plays the pool view: make the env with view="pool".')
        parts = self.checked(observation)
        if batch_size(parts) is not None:
            raise LineMatchError(
                "This agent was made for one env: give make_agent the batched one."
            )
        return parts

    def could_have_shown(self, observations: Parts) -> bool:
        sizes = observations["pool_size"]
        counter = observations[self.counter]
        padding = observations["pool"][np.arange(observations["pool"].shape[1]) >= sizes]
        return not (padding.any() or (sizes % 1).any() or (counter % 1).any())

    def masks_of(self, observations: Parts) -> np.ndarray:
        if "action_mask" not in observations:
            raise LineMatchError("The observation lacks 'action_mask'.")
        return observations["action_mask"] != 0

    def remaining_in(self, observations: Parts) -> np.ndarray:
        return observations[self.counter][:, 0].copy()

    def starts_of(self, observations: Parts) -> np.ndarray:
        return observations["remaining"][:, 0] == self.problem.n
