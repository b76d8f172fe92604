"""Agents whose decision is one compiled function, which serves `act` and whole episodes alike."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..engine.jit import current
from ..engine.rollout import compile_loop, play_until
from ..engine.state import Games, new_games, no_games
from ..envs.simulator import Simulator
from ..problem.definition import Instances, Problem
from ..support.errors import check_integer
from ..variants import make_view
from ..views.base import Observation, batch_size
from ..views.timed import view_name_of
from .binding import Binding, GameBinding, next_seeds
from .env_link import EnvLink
from .env_lookup import Found, find_batch, find_game
from .plan import Plan, horizon
from .protocol import RowByRow

PAUSE = 0.1  # seconds between chances for Ctrl-C and the progress bar
FIRST_STEPS = 1 << 15  # before the first pause; a step off the line may take 16 times as long


class CompiledAgent(ABC):
    """The base of agents that decide in compiled code. docs/compiled-agents.md is the guide.

    A subclass gives `decision`, and `plan` if it has a memory or constants. It gets `reset`, `act`
    and `play`, and may set the attributes below.

    Args:
        problem: What it is to play. `make_agent` and `compare` pass it.

    Attributes:
        views: Add `"nearest"` if the partner is always a neighbour, or one of the four nearest.
        knows_distribution: Whether it is told the distribution, which tables mark with a star.
        reads_pool: Off for an agent that keeps the waiting requests itself.
        reads_past: Whether it asks for densities.
        needs_history: Off if the present observation is all that it goes by.
        reads_env: Off if `act` decides from the nearest view's features alone.
        is_random: Off if it has no use for seeds, which then need not be drawn.
        is_thread_safe: On if it writes only to what `plan` makes, so threads may share it.
        caveats: What its user should be told. `compare` prints these, and elsewhere they warn.

    Example:
        >>> import linematch_env
        >>> from linematch_env.toolkit import inlined, nearest_slot, partner_at
        >>> @inlined
        ... def decide(state, row, game):
        ...     return partner_at(game, nearest_slot(game))
        >>> class Nearest(CompiledAgent):
        ...     decision = property(lambda self: decide)
        >>> linematch_env.compare(Nearest, n=4, arrivals=[0, 10, 1, 11])["mean_cost"].tolist()
        [20.0]
    """

    views: tuple[str, ...] = ("pool",)
    knows_distribution = False
    reads_pool = True
    reads_past = False
    needs_history = True
    reads_env = True
    is_random = True
    is_thread_safe = False
    caveats: tuple[str, ...] = ()
    # `make_agent` sets these: the env that it was given, and whether its wrappers change features.
    env_link = EnvLink()
    checks_env = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.binding: Binding[Any] | None = None  # to the games that `act` was last asked about
        self._seed = next_seeds(None, 1).item()
        self._row_agents: _RowAgents | None = None

    @property
    @abstractmethod
    def decision(self) -> Callable[..., int]:
        """A compiled `decide(state, row, game)` that returns a partner's id, or WAIT."""

    def plan(self, games: Games, seeds: np.ndarray) -> Plan:
        """Return the memory for a batch of games, given a seed for each. By default, the seeds."""
        return Plan(seeds)

    def reset(self, seed: int | None = None) -> None:
        """Begin an episode. Row i of a batch takes `seed + i`; None follows on from the last."""
        if seed is None:
            last_seed = int(self.binding.seeds[0]) if self.binding else self._seed
            seed = next_seeds(last_seed, 1).item()
        self._seed = check_integer("seed", seed, 0) % 2**63
        self.binding = self._row_agents = None

    def act(self, observation: Observation) -> Any:
        """Return the action for one observation, or an array of them for a batch.

        The observation only tells which game is meant. `decision` then reads that game itself.
        """
        binding = self.binding
        if binding is not None:  # the fast path: it is the bound simulator's latest observation
            simulator = binding.simulator
            is_theirs = simulator.last_observation is observation
            if is_theirs and simulator.shows(observation, binding.rows):
                return binding.act()
        if batch_size(observation) is None:
            return self._act_in(find_game(self, observation))
        found = find_batch(self, observation)
        if isinstance(found, Found):
            return self._act_in(found)
        if self._row_agents is None or self._row_agents.view != view_name_of(observation):
            view = make_view(view_name_of(observation), self.problem)
            self._row_agents = _RowAgents(self.unbound_copy(), view, self._seed)
        self._row_agents.games = found
        return self._row_agents.act(observation)

    def _act_in(self, found: Found) -> Any:
        if self.binding is None or self.binding.simulator is not found.simulator:
            self.binding = self.bind(found.simulator)
        self.binding.select(found.rows)
        return self.binding.act()

    def bind(self, simulator: Simulator[Any]) -> Binding[Any]:
        """Return a new binding to a simulator, which goes on with the agent's present seed.

        This one serves the paper's game. `QueueAgent.bind` overrides it for the queue.
        """
        earlier = self.binding if isinstance(self.binding, GameBinding) else None
        return GameBinding(self, simulator, self._seed, earlier)

    def seat_at(self, arena: Simulator[Any], last: object = None) -> Binding[Any]:
        """The earlier name of `bind`."""
        return self.bind(arena)

    @property
    def seat(self) -> Binding[Any] | None:
        """The earlier name of `binding`."""
        return self.binding

    def unbound_copy(self) -> Self:
        """Return an agent with the same constants and seed, and no memory of any game."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), binding=None, _row_agents=None)
        return twin

    def play(
        self, instances: Instances, seeds: ArrayLike, advance: Callable[[int], None] | None = None
    ) -> Games:
        """Play whole episodes in compiled code, with no env.

        Args:
            instances: The episodes.
            seeds: The agent's seed for each.
            advance: Is called about ten times a second with the number of steps done since.

        Returns:
            The finished games. `status["cost"]` has their costs, and `partners` their matchings.
        """
        instances, seeds = self.problem.checked(instances, seeds)
        games = new_games(
            self.problem, instances, keeps_pool=self.reads_pool, keeps_past=self.reads_past
        )
        plan, t = self.plan(games, seeds), 0
        least = steps = max(FIRST_STEPS // (1 if self.problem.on_line else 16) // len(seeds), 1)
        while t < games.n:
            began, start = time.perf_counter(), t
            t = self.play_until(games, plan, t, t + steps)
            self.problem.metric.raise_noted_fault()
            fitting = int((t - start) * PAUSE / max(time.perf_counter() - began, 1e-6))
            steps = min(max(fitting, least), 8 * steps, games.n)
            if advance:
                advance((t - start) * len(seeds))
        return games

    def play_until(self, games: Games, plan: Plan, start: int, stop: int) -> int:
        """Play on from `start` as far as the plan allows, and return the step reached."""
        stop = min(stop, horizon(games, start))
        stop = min(stop, plan.prepare(np.arange(len(games.status)), start, stop))
        play_until(current(self.decision), games, plan.state, stop)
        return stop

    def compile(self) -> None:
        """Get the code for whole episodes ready, by going through the motions with no games."""
        games, no_rows = no_games(self.problem), np.zeros(0, np.int64)
        with suppress(Exception):  # a user's code may not take empty arrays; real faults come again
            plan = self.plan(games, no_rows)
            compile_loop(current(self.decision), games, plan.state)
            plan.prepare(no_rows, games.n - 1, games.n)


class _RowAgents(RowByRow):
    """Plays a batch that no one simulator holds, with a copy of a compiled agent for each row.

    Attributes:
        games: The single env behind each row, if they are the agent's own, as in `SyncVectorEnv`.
    """

    games: list[Found] | None = None

    def _act_in_row(self, agent: CompiledAgent, row: int, observation: Observation) -> Any:
        found = self.games[row] if self.games else find_game(agent, observation, is_row=True)
        return agent._act_in(found)
