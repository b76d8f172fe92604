"""Agents whose decision is one compiled function, which serves `act` and whole episodes alike."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..engine.rollout import compile_loop, play_until
from ..engine.state import Games, new_games, no_games
from ..envs.simulator import make_view, view_name_of
from ..problem.definition import Instances, Problem
from ..support.errors import check_integer
from ..views.base import ALL, batch_size
from .binding import Seat, next_seeds
from .env_lookup import find_batch, find_game
from .plan import Plan, horizon
from .protocol import RowByRow

PAUSE = 0.1  # seconds between chances for Ctrl-C and the progress bar
FIRST_STEPS = 1 << 15  # before the first pause; a step off the line may take 16 times as long


class CompiledAgent(ABC):
    """Subclasses give `decision` and `plan`; they get `reset`, `act` and `play`.

    Attributes:
        views: Add `"nearest"` if the partner is always a neighbour, or one of the four nearest.
        reads_pool: Off for an agent that files the waiting requests itself.
        reads_past: Whether it asks for densities.
        needs_history: Off if the present observation is all that it goes by.
        reads_env: Off if `act` decides from the nearest view's features alone.
        is_random: Off if it has no use for seeds, which then need not be drawn.
        is_thread_safe: On if it writes only to what `plan` makes, so threads may share it.
    """

    knows_distribution = False
    views: tuple[str, ...] = ("pool",)
    reads_pool = True
    reads_past = False
    needs_history = True
    reads_env = True
    is_random = True
    is_thread_safe = False
    checks_env = False  # set where wrappers change the features, so that only the env's own will do

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.seat: Seat | None = None  # at the games that `act` was last asked about
        self._seed = next_seeds(None, 1).item()
        self._rows: RowByRow | None = None

    @property
    @abstractmethod
    def decision(self) -> Callable[..., int]:
        """A compiled `decide(state, row, game)` that returns a partner's id, or WAIT."""

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        """Set up the memory for `games`. By default that is just each game's seed."""
        return Plan(seeds)

    def reset(self, seed: int | None = None) -> None:
        """Begin an episode. Row i of a batch takes `seed + i`; None follows on from the last."""
        if seed is None:
            seed = next_seeds(int(self.seat.seeds[0]) if self.seat else self._seed, 1).item()
        self._seed, self.seat, self._rows = check_integer("seed", seed, 0) % 2**63, None, None

    def act(self, observation: Any) -> Any:
        """Choose an action for one observation, or an array of them for a batch."""
        seat = self.seat
        if seat is not None and seat.is_sure and seat.simulator.shows(observation, seat.rows):
            return seat.act()
        if batch_size(observation) is None:
            self._sit_at(*find_game(self, observation))
        elif simulator := find_batch(self, observation):
            self._sit_at(simulator, ALL)
        else:
            if self._rows is None or self._rows.view != view_name_of(observation):
                view = make_view(view_name_of(observation), self.problem)
                self._rows = RowByRow(self._unseated(), view, self._seed)
            return self._rows.act(observation)
        return self.seat.act()  # type: ignore[union-attr]

    def seat_at(self, simulator: Any, last: Seat | None = None) -> Seat:
        """Return a new seat, with the seed of the last `reset`."""
        return Seat(self, simulator, self._seed, last)

    def _sit_at(self, simulator: Any, rows: int | slice) -> None:
        if self.seat is None or self.seat.simulator is not simulator:
            self.seat = self.seat_at(simulator, self.seat)
        self.seat.turn_to(rows)

    def _unseated(self) -> "CompiledAgent":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), seat=None, _rows=None)
        return twin

    def play(
        self, instances: Instances, seeds: np.ndarray, advance: Callable[[int], None] | None = None
    ) -> Games:
        """Play whole episodes, reporting the steps done to `advance`."""
        instances, seeds = self.problem.checked(instances, seeds)
        games = new_games(
            self.problem, instances, keeps_pool=self.reads_pool, keeps_past=self.reads_past
        )
        plan, t = self.plan(games, seeds), 0
        least = steps = max(FIRST_STEPS // (1 if self.problem.on_line else 16) // len(seeds), 1)
        while t < games.n:
            began, start = time.perf_counter(), t
            t = self.play_until(games, plan, t, t + steps)
            fitting = int((t - start) * PAUSE / max(time.perf_counter() - began, 1e-6))
            steps = min(max(fitting, least), 8 * steps, games.n)
            if advance:
                advance((t - start) * len(seeds))
        return games

    def play_until(self, games: Games, plan: Plan, start: int, stop: int) -> int:
        """Play on from `start` as far as the plan allows, and return the step reached."""
        stop = min(stop, horizon(games, start))
        stop = min(stop, plan.prepare(np.arange(len(games.status)), start, stop))
        play_until(self.decision, games, plan.state, stop)
        return stop

    def compile(self) -> None:
        """Get the code for whole episodes ready, by going through the motions with no games."""
        games, no_rows = no_games(self.problem), np.zeros(0, np.int64)
        with suppress(Exception):  # a user's code may not take empty arrays; real faults come again
            plan = self.plan(games, no_rows)
            compile_loop(self.decision, games, plan.state)
            plan.prepare(no_rows, games.n - 1, games.n)
