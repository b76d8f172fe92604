"""The agent that plays the exact online optimum."""

from collections.abc import Mapping

import numpy as np

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.toolkit import Distribution, Problem

from .exact import solve
from .induction import best_slot

_USE_A_GRID = 'Use arrivals on a few points, such as "grid:points=8".'


class Optimal:
    """The best possible online policy for a known distribution on a few points.

    Args:
        problem: The problem to play: on the line, not bipartite, with free waiting.
        distribution: What each request is drawn from, independently. Its support is finite.

    Attributes:
        expected_cost: The policy's exact expected cost over an episode.

    Raises:
        UnsupportedError: For any other problem or distribution, or one too large to solve.
    """

    knows_distribution = True

    def __init__(self, problem: Problem, distribution: Distribution | None) -> None:
        _check_problem(problem)
        points, probabilities = _atoms(distribution)
        self._n = problem.n
        self._solution = solve(points, probabilities, problem.n)
        self.expected_cost = self._solution.cost
        support = self._solution.points
        self._index = {point: index for index, point in enumerate(support.tolist())}
        # A typed 0.3 should find a grid's 0.30000000000000004.
        self._tolerance = 1e-9 * (support[-1] - support[0])

    def reset(self, seed: int | None = None) -> None:
        """Do nothing: the policy has neither memory nor randomness."""

    def act(self, obs: Mapping[str, np.ndarray]) -> int:
        """Return 0 to wait, or i to match `obs["pool"][i - 1]`.

        Raises:
            LineMatchError: If a request is outside the support, or the episode has another n.
        """
        try:
            size, remaining = (
                int(np.asarray(obs[key]).item()) for key in ("pool_size", "remaining")
            )
            location = float(np.asarray(obs["request"]).item())
            locations = [float(each) for each in obs["pool"][:size]]
        except (LookupError, TypeError, ValueError, OverflowError) as error:
            raise LineMatchError(
                f"This is not one observation of the pool view: {error}"
            ) from error
        if not max(size, 1) <= remaining <= self._n - size or (remaining - size) % 2:
            raise LineMatchError(
                f"The 'optimal' agent was built for n = {self._n}, where {size} cannot be waiting "
                f"with {remaining} requests left. Build it for the environment that it plays."
            )
        request, pool = self._locate(location), [self._locate(each) for each in locations]
        if len(pool) != size or pool != sorted(pool):  # the table of values is read unchecked
            raise LineMatchError(f"The observation's pool must hold {size} locations, in order.")
        if request in pool:
            return 1 + pool.index(request)
        points, values, layout = self._solution
        if len(set(pool)) < size:
            # Only another agent leaves two at one point, and such pools have no value.
            return 1 + int(np.abs(points[pool] - points[request]).argmin())
        members = np.array(pool, dtype=np.int64)
        return 1 + best_slot(points, values, layout, remaining, members, request)

    def _locate(self, location: float) -> int:
        if location in self._index:
            return self._index[location]
        points = self._solution.points
        nearest = int(np.abs(points - location).argmin())
        if abs(points[nearest] - location) <= self._tolerance:
            return nearest
        raise LineMatchError(
            f"The 'optimal' agent met a request at {location}, outside the support of its "
            f"distribution (the nearest point is {points[nearest]}). Play only requests that "
            "the arrivals can produce, or choose another agent."
        )


def _check_problem(problem: Problem) -> None:
    if problem.bipartite or not problem.on_line:
        kind = "the bipartite problem" if problem.bipartite else "a metric other than the line"
        raise UnsupportedError(
            f"The 'optimal' agent cannot play {kind}. Use LineMatch-v0, or another agent."
        )
    if problem.wait_cost > 0:
        raise UnsupportedError(
            f"The 'optimal' agent assumes that waiting is free, but wait_cost is "
            f"{problem.wait_cost:g}. Set wait_cost=0, or choose another agent."
        )


def _atoms(distribution: Distribution | None) -> tuple[np.ndarray, np.ndarray]:
    if distribution is None:
        raise UnsupportedError(
            "The 'optimal' agent needs independent requests from a known distribution, "
            f"and these arrivals have none. {_USE_A_GRID}"
        )
    atoms = distribution.atoms()
    if atoms is None:
        raise UnsupportedError(
            "The 'optimal' agent needs a distribution on finitely many points, "
            f"and this one has infinitely many. {_USE_A_GRID}"
        )
    return atoms
