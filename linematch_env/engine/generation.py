"""Generating episodes of the paper's game, in arrays that compiled code can trust."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..problem.arrivals.distributions import Uniform
from ..problem.definition import Instances, joined
from ..problem.scenario import Scenario
from .jit import kernel
from .state import Games, blank_instances


def generate(
    scenario: Scenario, rngs: Sequence[np.random.Generator], episodes: Iterable[int]
) -> Instances:
    """Generate an episode from each of `rngs`, which are all distinct or all the same one.

    `episodes` gives each one's number, by which data picks its window of rows.
    """
    problem = scenario.problem
    if problem.bipartite and len(rngs) > 1 and rngs[0] is rngs[1]:
        # One by one, so that an instance does not depend on how many follow it.
        pairs = zip(rngs, episodes, strict=True)
        return joined([generate(scenario, [rng], [each]) for rng, each in pairs])
    instances = blank_instances(problem, len(rngs))
    rows = instances.requests[:, :, 0] if problem.metric.dim == 1 else instances.requests
    own_sides = scenario.arrivals.fill(rngs, episodes, rows)
    if own_sides or scenario.sides is not None:
        instances.sides[:] = own_sides or scenario.sides
    elif problem.bipartite:
        uniforms = np.empty(instances.sides.shape)
        Uniform().fill(rngs, episodes, uniforms)
        _shuffle_sides(uniforms, instances.sides)
    problem.metric.check(instances.requests)
    return instances


def resample_future(scenario: Scenario, games: Games, row: int, rng: np.random.Generator) -> None:
    """Replace the requests that are yet to come in a game, using nothing but its past."""
    status, requests, sides = games.status, games.requests[row], games.sides[row]
    seen = int(status["t"][row]) + 1
    if seen >= games.n:
        return
    status["stamp"][row] += 1
    if games.bipartite and scenario.sides is None:
        sides[seen:] = rng.permutation(np.sort(sides[seen:]))  # sorting forgets the true order
    if (distribution := scenario.distribution) is not None:
        future = distribution.sample(rng, games.n - seen).reshape(-1, requests.shape[1])
        scenario.problem.metric.check(future)
        requests[seen:] = future
        return
    # With no distribution to draw from, each new request copies the location of an earlier one.
    picks = (rng.random(games.n - seen) * seen).astype(np.int64)
    for side in range(2 * games.bipartite):  # riders and drivers may come from different places
        if len(earlier := np.flatnonzero(sides[:seen] == side)):
            later = sides[seen:] == side
            picks[later] = rng.choice(earlier, np.count_nonzero(later))
    requests[seen:] = requests[picks]


@kernel
def _shuffle_sides(uniforms: np.ndarray, sides: np.ndarray) -> None:
    """Fill each row of `sides` with as many 0s as 1s, in an order that `uniforms` makes random."""
    n = sides.shape[1]
    for row in range(len(sides)):
        ones_left = n // 2
        for t in range(n):
            side = uniforms[row, t] * (n - t) < ones_left
            sides[row, t] = side
            ones_left -= side
