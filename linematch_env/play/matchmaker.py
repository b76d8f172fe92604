"""Running an agent on requests as they come."""

from collections.abc import Hashable
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from ..engine.state import WAIT
from ..envs.live_game import LiveGame
from ..problem.arguments import ArrivalsLike, MetricLike, ViewName
from ..problem.arrivals.base import Arrivals, Draw, as_locations
from ..problem.arrivals.named import make_arrivals
from ..problem.arrivals.sequences import Rows
from ..problem.definition import Problem, check_n
from ..problem.env_ids import make_scenario, parse_env_id
from ..support.errors import LineMatchError, NoSamplesError, check_choice
from ..support.memory import blaming
from ..variants import variant_of_env
from ..variants.paper import PAPER
from ..views.base import VIEW_NAMES
from .binding import GameBinding
from .compiled import CompiledAgent
from .protocol import view_of
from .registry import build_agent
from .types import AgentLike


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
        view: What your own agent is shown, unless it has a `view`, as in `compare`.

    Example:
        >>> matchmaker = Matchmaker("greedy", 2)
        >>> matchmaker.offer("first", 1500), matchmaker.offer("second", 1540)
        (None, 'first')
    """

    def __init__(
        self,
        agent: AgentLike,
        n: int,
        *,
        arrivals: ArrivalsLike | None = None,
        env: str = "LineMatch-v0",
        seed: int | None = None,
        wait_cost: float = 0.0,
        metric: MetricLike | None = None,
        dim: int | None = None,
        view: ViewName | None = None,
    ) -> None:
        if variant_of_env(env) is not PAPER:
            raise LineMatchError(f"{env} has a clock: use LiveQueue.")
        expected = Undisclosed("Matchmaker") if arrivals is None else make_arrivals(arrivals)
        if isinstance(expected, Rows):  # a log describes the requests, whatever its length
            is_short = check_n(n) > expected.usable
            expected = expected.with_replacement() if is_short else expected.for_practice()
        scenario = make_scenario(env, n, expected, metric=metric, dim=dim, wait_cost=wait_cost)
        self._problem = problem = scenario.problem
        if view is not None:
            check_choice("view", view, VIEW_NAMES)
        view = view or parse_env_id(env).view_for_agents
        self._agent = built = build_agent(agent, scenario, view)
        built.reset(seed=seed)
        self._binding: GameBinding | None = None  # a compiled agent needs no observations
        is_compiled = isinstance(built, CompiledAgent)
        with blaming("n"):
            self._game = LiveGame(problem, "nearest" if is_compiled else view_of(built))
        if isinstance(built, CompiledAgent):
            self._binding = cast(GameBinding, built.bind(self._game))
        # The game's step says how many of these count: one more may be left from a failed offer.
        self._ids: list[Hashable] = []
        self._ones = [0]  # requests of side 1 before each step
        self._steps: dict[Hashable, int] = {}

    @property
    def remaining(self) -> int:
        """How many requests are still to be offered."""
        return self._problem.n - self._game.t

    @property
    def waiting(self) -> list[Hashable]:
        """The ids of those who wait, in order of arrival."""
        partners = self._game.games.partners[0, : self._game.t]
        return [self._ids[step] for step in np.flatnonzero(partners == WAIT)]

    @property
    def total_cost(self) -> float:
        """The cost so far: the matches' distances, and any wait cost."""
        return float(self._game.games.status["cost"][0])

    def offer(self, id: Hashable, location: ArrayLike, side: int | None = None) -> Hashable | None:
        """Take a request, and match it at once or let it wait.

        If this raises, over a bad request, a failing agent or a faulty value of a cost function,
        the matchmaker is as it was. After Ctrl-C the request was taken whole or not at all;
        offering it again tells which.

        Args:
            id: Anything hashable that names it, and has not been offered before.
            location: A number, or coordinates.
            side: 0 or 1, if the env has sides.

        Returns:
            Its partner's id, or None if it waits.
        """
        game = self._game
        t = game.t
        point = self._checked(t, id, location, side)
        self._ids[t:], self._steps[id] = [id], t
        self._ones[t + 1 :] = [self._ones[t] + int(side or 0)]
        game.admit(point, side or 0)
        if self._binding is not None:
            partner = self._binding.partner()
        else:
            partner = game.partner_for(self._agent.act(game.observation()))
        metric = self._problem.metric
        if metric.function is not None:  # no choice that has or rests on a faulty cost is made
            metric.raise_noted_fault()
            if partner != WAIT:
                metric.between(game.games.requests[0, [t]], game.games.requests[0, [partner]])
        game.end_turn(partner)
        return self._partner_of(t)

    def _partner_of(self, step: int) -> Hashable | None:
        partner = self._game.games.partners[0, step]
        return None if partner == WAIT else self._ids[partner]

    def _checked(self, t: int, id: Hashable, location: ArrayLike, side: int | None) -> Any:
        problem = self._problem
        if t == problem.n:
            raise LineMatchError(f"All {problem.n} requests have come: start a new Matchmaker.")
        check_id(id)
        step = self._steps.get(id, t)
        if step < t and self._ids[step] == id:
            partner = self._partner_of(step)
            fate = "is waiting" if partner is None else f"is matched to {partner!r}"
            raise LineMatchError(f"The id {id!r} has been offered before, and {fate}.")
        point = checked_location(problem, location, side, id)
        if side is not None and 2 * (self._ones[t] if side else t - self._ones[t]) == problem.n:
            raise LineMatchError(f"Side {side} already has its {problem.n // 2} requests.")
        return point


def check_id(id: Any) -> None:
    """Refuse an id that could not be found again in a dict."""
    try:
        hash(id)
        if id is not None and bool(id == id):
            return
    except (TypeError, ValueError):
        pass
    raise LineMatchError(f"An id must be hashable, and not None or NaN, unlike {id!r}.")


def checked_location(problem: Problem, location: Any, side: Any, id: Any = None) -> Any:
    """Return the location as a number or as its coordinates, if it and the side are in order."""
    point = location
    if not (problem.on_line and isinstance(point, float | int) and abs(point) <= 1e300):
        subject = "The location" if id is None else f"The request {id!r}"
        point = as_locations([location], subject).ravel()
        if len(point) != problem.metric.dim:
            raise LineMatchError(f"A location has {problem.metric.dim} coordinate(s): {location!r}")
        problem.metric.check(point)
    if not problem.bipartite and side is not None:
        raise LineMatchError(f"{problem.env_id} has no sides: use a Bipartite env.")
    if problem.bipartite and not (isinstance(side, int | np.integer | np.bool_) and side in (0, 1)):
        raise LineMatchError(f"side must be 0 or 1, not {side!r}.")
    return point


class Undisclosed(Arrivals):
    """Stands in for arrivals that the caller of `owner` has not described."""

    def __init__(self, owner: str) -> None:
        self.owner = owner

    def draw(self, rng: np.random.Generator, n: int, episode: int) -> Draw:
        raise NoSamplesError(
            f"it tunes itself on sample requests. Pass arrivals=... to {self.owner}, "
            "or give the agent its constants."
        )
