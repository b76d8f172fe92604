"""Agents whose decision is one compiled function, which serves `act` and whole episodes alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from ..envs.pool_view import action_for
from ..problem.definition import Instances, Problem
from ..problem.rules import anticipate, arrive, lawful, settle
from ..problem.state import Games, game_at, new_games
from ..support.errors import LineMatchError, check_integer
from ..support.jit import kernel, specialise
from .mirror import Mirror

CHUNK = 1 << 18  # steps between progress reports
decide: Any = None  # each agent's kernels see their own function under this name


class Plan:
    """An agent's memory for one batch of games. `state` is what its `decide` receives."""

    def __init__(self, state: Any) -> None:
        self.state = state

    def prepare(self, start: int, stop: int) -> int:
        """Get ready for the steps from `start`, and return how far that reaches, up to `stop`.

        Whatever this works out for a request may depend only on it and on those before it.
        """
        return stop

    def catch_up(self) -> None:
        """Repair the memory after moves that the agent did not choose."""


def _play(games: Games, state: Any, stop: int) -> None:
    for row in range(len(games.status)):
        game = game_at(games, row)
        while game.status.t < stop:
            anticipate(game)
            arrive(game)
            settle(game, lawful(game, decide(state, row, game)))


def _choose(games: Games, state: Any) -> int:
    game = game_at(games, 0)
    return lawful(game, decide(state, 0, game))


@kernel
def _action_for(games: Games, partner: int) -> int:
    return action_for(game_at(games, 0), partner)


@cache
def _for_agent(template: Callable[..., Any], decision: Callable[..., int]) -> Any:
    return specialise(template, decide=decision)


class CompiledAgent(ABC):
    """Subclasses give `decision` and `plan`; they get `reset`, `act` and `play`."""

    knows_distribution = False
    reads_pool = True
    reads_past = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._seed: int | None = None
        self._mirror: Mirror | None = None
        self._plan: Any = None

    @property
    @abstractmethod
    def decision(self) -> Callable[..., int]:
        """A compiled `decide(state, row, game)` that returns a partner's id, or WAIT."""

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        """Set up the memory for `games`. By default that is just each game's seed."""
        return Plan(seeds)

    def reset(self, seed: int | None = None) -> None:
        """Begin an episode. Without a seed, the next one follows from the last."""
        if seed is None:
            seed = int(np.random.default_rng(self._seed).integers(2**63))
        self._seed, self._mirror = check_integer("seed", seed, 0) % 2**63, None

    def act(self, observation: Any) -> int:
        """Choose an action for an observation of the pool view."""
        if isinstance(observation, tuple):
            raise LineMatchError("Pass the observation alone: observation, info = env.reset().")
        if not isinstance(observation, dict):
            raise LineMatchError('This agent plays the pool view: make the env with view="pool".')
        if observation["remaining"].ndim > 1:
            raise LineMatchError("An agent plays one game: pass it one row of the batch.")
        if self._seed is None or (self._mirror and self._mirror.begins_anew(observation)):
            self.reset()
        if self._mirror is None:
            self._mirror = Mirror(self.problem, self.reads_past)
            self._plan = self.plan_one(self._mirror.games)
        mirror = self._mirror
        if not mirror.follow(observation):
            self._plan.catch_up()
        mirror.expected = self.choose(mirror.games, self._plan)
        return _action_for(mirror.games, mirror.expected) if mirror.expected >= 0 else 0

    def plan_one(self, games: Games) -> Plan:
        """Plan a single game, with the seed of the last `reset`."""
        return self.plan(games, np.array([self._seed]))

    def choose(self, games: Games, plan: Plan) -> int:
        """Pick a partner for the request that has just arrived in a single game."""
        t = int(games.status["t"][0])
        plan.prepare(t, t + 1)
        return _for_agent(_choose, self.decision)(games, plan.state)

    def play(
        self, instances: Instances, seeds: np.ndarray, advance: Callable[[int], None] | None = None
    ) -> Games:
        """Play whole episodes, reporting the steps done to `advance`."""
        games = new_games(
            self.problem, instances, keeps_pool=self.reads_pool, keeps_past=self.reads_past
        )
        plan, t = self.plan(games, seeds), 0
        while t < games.n:
            start, t = t, self.play_until(games, plan, t, min(t + CHUNK, games.n))
            if advance:
                advance((t - start) * len(seeds))
        return games

    def play_until(self, games: Games, plan: Plan, start: int, stop: int) -> int:
        """Play on from `start` as far as the plan allows, and return the step reached."""
        stop = plan.prepare(start, stop)
        _for_agent(_play, self.decision)(games, plan.state, stop)
        return stop
