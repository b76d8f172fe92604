"""The envs and agents that the suites run over, and loops that play them."""

import math
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from referee import (
    Referee,
    by_matrix,
    great_circle,
    manhattan,
    squared,
    weighted_maximum,
    with_pick_up,
)

import linematch_env
from linematch_env.variants import generate_episodes

ENV_IDS = LINE, BIPARTITE_LINE, METRIC, BIPARTITE_METRIC = [
    "LineMatch-v0",
    "BipartiteLineMatch-v0",
    "MetricMatch-v0",
    "BipartiteMetricMatch-v0",
]
VIEWS = ["pool", "nearest"]

# The built-in agents with a whole-episode path, and the envs that each plays.
COMPILED_AGENTS = {
    "greedy": ENV_IDS,
    "random": ENV_IDS,
    "threshold": ENV_IDS,
    "window:gap=0.05,widening=0.02": ENV_IDS,
    "value": [LINE],
    "ppo": ENV_IDS,
    "framework": [LINE],
    "framework:beta=3": [LINE],
    "framework-known": [LINE],
    "half-wait:one_sided=nearest": [LINE, METRIC],
    "half-wait:one_sided=harmonic": [LINE],
    "half-wait:one_sided=fair-bias": [LINE],
    "reduction:one_sided=nearest": [BIPARTITE_LINE, BIPARTITE_METRIC],
    "reduction:one_sided=harmonic": [BIPARTITE_LINE],
    "reduction:one_sided=fair-bias": [BIPARTITE_LINE],
}
# Those that only have `act`.
STEPPED_AGENTS = {
    "half-wait:one_sided=soar": [LINE, METRIC],
    "half-wait:one_sided=fair-bias": [METRIC],
    "reduction:one_sided=soar": [BIPARTITE_LINE, BIPARTITE_METRIC],
    "reduction:one_sided=fair-bias": [BIPARTITE_METRIC],
}
COMPILED_PAIRINGS = [(agent, env) for agent, envs in COMPILED_AGENTS.items() for env in envs]
PAIRINGS = COMPILED_PAIRINGS + [(a, env) for a, envs in STEPPED_AGENTS.items() for env in envs]

RING = [[min(abs(i - j), 7 - abs(i - j)) for j in range(7)] for i in range(7)]
# It has a diagonal, and breaks the triangle inequality.
NO_METRIC = [[(i * j + 3 * (i + j)) % 11 for j in range(7)] for i in range(7)]


class Case(NamedTuple):
    """An env's arguments, and the referee's own idea of its distance."""

    env_id: str
    arguments: dict[str, Any]
    distance: Any = manhattan

    def make(self, **more):
        return gymnasium.make(self.env_id, **self.arguments | more)

    def make_vec(self, count, **more):
        return gymnasium.make_vec(self.env_id, count, **self.arguments | more)

    def referee(self, requests, sides):
        sides = sides.tolist() if self.env_id.startswith("Bipartite") else None
        return Referee(requests.tolist(), sides, self.distance, self.arguments.get("wait_cost", 0))


CASES = {
    "line": Case(LINE, {}),
    "line-ties": Case(LINE, {"arrivals": "grid:points=3"}),
    "line-cauchy": Case(LINE, {"arrivals": "cauchy:scale=1e9"}),
    "line-priced": Case(LINE, {"wait_cost": 0.03}),
    "sides-random": Case(BIPARTITE_LINE, {"arrivals": "normal"}),
    "sides-ties": Case(BIPARTITE_LINE, {"arrivals": "grid:points=3", "wait_cost": 0.1}),
    "sides-alternating": Case(BIPARTITE_LINE, {"sides": "alternating"}),
    "sides-one-sided": Case(BIPARTITE_LINE, {"sides": "one-sided"}),
    "plane": Case(METRIC, {}, math.dist),
    "manhattan": Case(METRIC, {"metric": "manhattan", "dim": 3, "wait_cost": 0.05}),
    "globe": Case(METRIC, {"metric": "great-circle"}, great_circle),
    "ring": Case(METRIC, {"metric": RING}, by_matrix(RING)),
    "squared": Case(METRIC, {"metric": "sqeuclidean"}, squared),
    "weighted": Case(METRIC, {"metric": "chebyshev:weights=1,0,4"}, weighted_maximum),
    "function": Case(METRIC, {"metric": with_pick_up, "wait_cost": 0.01}, with_pick_up),
    "sides-no-metric": Case(
        BIPARTITE_METRIC,
        {"metric": linematch_env.Cost(NO_METRIC, is_metric=False)},
        by_matrix(NO_METRIC),
    ),
    "sides-space": Case(BIPARTITE_METRIC, {"dim": 3}, math.dist),
    "sides-manhattan": Case(BIPARTITE_METRIC, {"metric": "manhattan", "sides": "alternating"}),
    "sides-globe": Case(BIPARTITE_METRIC, {"metric": "great-circle"}, great_circle),
    "sides-ring": Case(BIPARTITE_METRIC, {"metric": RING, "sides": "one-sided"}, by_matrix(RING)),
}


def make(env_id=LINE, **arguments):
    return gymnasium.make(env_id, **arguments)


def plain_case(env_id, **arguments):
    return Case(env_id, arguments, math.dist)


def random_legal(mask, rng):
    return int(rng.choice(np.flatnonzero(mask)))


def random_player(env, seed=0):
    rng = np.random.default_rng(seed)
    return lambda _: random_legal(env.action_masks(), rng)


def run(env, policy, seed=0, **options):
    """Play an episode. Return the first observation, and what each step returned."""
    first = observation = env.reset(seed=seed, options=options)[0]
    steps = []
    while not (steps and steps[-1][2]):
        steps.append(env.step(policy(observation)))
        observation = steps[-1][0]
    return first, steps


def observations(env, policy, seed=0, **options):
    first, steps = run(env, policy, seed, **options)
    return [first, *(step[0] for step in steps)]


def play(agent, env, seed=0, **options):
    """Play an episode with an agent or its name, and return the matching as a list."""
    agent = linematch_env.make_agent(agent, env)
    agent.reset(seed=seed)
    run(env, agent.act, seed, **options)
    return env.matching.tolist()


def generate(env, count, seed=0):
    return generate_episodes(env.scenario, np.random.default_rng(seed), count)


def pairs_of(partners):
    return [[int(other), t] for t, other in enumerate(partners) if other < t]


def rows(*arguments, **keywords):
    """Run a comparison, and return its rows by agent."""
    table = linematch_env.compare(*arguments, **keywords)
    return {row["agent"]: row for row in table.to_dict("records")}


def assert_same(ours, theirs):
    """Compare nested results exactly, types and dtypes included."""
    assert type(ours) is type(theirs)
    if isinstance(ours, dict):
        assert ours.keys() == theirs.keys()
        for key in ours:
            assert_same(ours[key], theirs[key])
    elif isinstance(ours, tuple | list) or getattr(ours, "dtype", None) == np.dtype(object):
        for one, other in zip(ours, theirs, strict=True):
            assert_same(one, other)
    else:
        assert getattr(ours, "dtype", None) == getattr(theirs, "dtype", None)
        assert np.array_equal(ours, theirs)
