"""Running an agent on requests as they come."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..envs.arena import Arena
from ..problem.arrivals.base import Arrivals, Draw, as_locations
from ..problem.arrivals.named import make_arrivals
from ..problem.arrivals.sequences import Rows
from ..problem.definition import check_n
from ..problem.metrics import LINE
from ..problem.past import forget
from ..problem.scenario import make_scenario
from ..problem.state import Games, game_at
from ..support.errors import LineMatchError
from ..support.jit import kernel
from .adapters import view_of
from .compiled import CompiledAgent
from .mirror import arrive_once, settle_once
from .registry import build_agent


@kernel
def _withdraw(games: Games) -> None:
    game = game_at(games, 0)
    if game.keeps_past and game.metric == LINE:
        forget(game, game.requests[game.status.t, 0])


class Matchmaker:
    """Matches n live requests with any agent, under the same rules as the envs.

    Args:
        agent: Anything that `make_agent` takes.
        n: How many requests will come.
        arrivals: What they are expected to look like. Only agents that use the distribution
            or tune themselves need it.
        env: The id of the env whose rules apply.
        seed: The agent's seed.
        wait_cost, metric, dim: As in the envs.

    Example:
        >>> matchmaker = Matchmaker("greedy", 2)
        >>> matchmaker.offer("first", 1500), matchmaker.offer("second", 1540)
        (None, 'first')
    """

    def __init__(
        self,
        agent: Any,
        n: int,
        *,
        arrivals: Any = None,
        env: str = "LineMatch-v0",
        seed: int | None = None,
        wait_cost: float = 0.0,
        metric: Any = None,
        dim: int | None = None,
    ) -> None:
        expected = Undisclosed() if arrivals is None else make_arrivals(arrivals)
        if isinstance(expected, Rows):  # a log describes the requests, whatever its length
            is_short = check_n(n) > expected.usable
            expected = expected.with_replacement() if is_short else expected.for_practice()
        scenario = make_scenario(env, n, expected, metric=metric, dim=dim, wait_cost=wait_cost)
        self._problem = problem = scenario.problem
        self._agent = build_agent(agent, scenario)
        self._agent.reset(seed=seed)
        is_compiled = isinstance(self._agent, CompiledAgent)
        self._arena = Arena(
            problem, "nearest" if is_compiled else view_of(self._agent), 1, "repair"
        )
        self._plan = self._agent.plan_one(self._arena.games) if is_compiled else None
        self._steps: dict[Hashable, int] = {}
        self._ids: list[Hashable] = []
        self._side_counts = [0, 0]

    @property
    def remaining(self) -> int:
        """How many requests are still to be offered."""
        return self._problem.n - len(self._ids)

    @property
    def waiting(self) -> list[Hashable]:
        """The ids of those who wait, in order of arrival."""
        partners = self._arena.games.partners[0, : len(self._ids)]
        return [self._ids[step] for step in np.flatnonzero(partners < 0)]

    @property
    def total_cost(self) -> float:
        return float(self._arena.games.status["cost"][0])

    def offer(self, id: Hashable, location: Any, side: int | None = None) -> Hashable | None:
        """Take a request. Return its partner's id, or None if it waits.

        If this raises, over a bad request or a failing agent, the matchmaker is as it was.
        """
        games, t = self._arena.games, len(self._ids)
        games.requests[0, t : t + 1] = self._checked(id, location, side)
        games.sides[0, t : t + 1] = side or 0
        if self._plan is not None:
            arrive_once(games)
            settle_once(games, self._agent.choose(games, self._plan))
        else:
            self._ask_agent()
        self._steps[id] = t
        self._ids.append(id)
        self._side_counts[int(side or 0)] += 1
        partner = games.partners[0, t]
        return None if partner < 0 else self._ids[partner]

    def _ask_agent(self) -> None:
        arena = self._arena
        status = arena.games.status.copy()
        arena.show(np.zeros(1, np.int64))
        try:
            arena.step_one(self._agent.act(arena.view.copy_row(arena.screen, 0)), looks_ahead=False)
        except BaseException:
            _withdraw(arena.games)
            arena.games.status[:] = status
            raise

    def _checked(self, id: Hashable, location: Any, side: int | None) -> np.ndarray:
        problem = self._problem
        if not self.remaining:
            raise LineMatchError(f"All {problem.n} requests have come: start a new Matchmaker.")
        if not _is_id(id):
            raise LineMatchError(f"An id must be hashable, and not None or NaN, unlike {id!r}.")
        if id in self._steps:
            raise LineMatchError(f"The id {id!r} has been offered before.")
        point = as_locations([location], f"The request {id!r}").ravel()
        if len(point) != problem.metric.dim:
            raise LineMatchError(f"A location has {problem.metric.dim} coordinate(s): {location!r}")
        problem.metric.check(point)
        if not problem.bipartite and side is not None:
            raise LineMatchError(f"{problem.env_id} has no sides: use a Bipartite env.")
        if problem.bipartite and not (
            isinstance(side, int | np.integer | np.bool_) and side in (0, 1)
        ):
            raise LineMatchError(f"side must be 0 or 1, not {side!r}.")
        if side is not None and 2 * self._side_counts[int(side)] == problem.n:
            raise LineMatchError(f"Side {side} already has its {problem.n // 2} requests.")
        return point


def _is_id(value: Any) -> bool:
    try:
        hash(value)
        return value is not None and bool(value == value)
    except TypeError:
        return False


class Undisclosed(Arrivals):
    """Stands in for arrivals that the caller has not described."""

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        raise LineMatchError(
            "it tunes itself on sample requests. Pass arrivals=... to Matchmaker, "
            "or give the agent its constants."
        )
