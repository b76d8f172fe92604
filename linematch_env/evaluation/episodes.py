"""Playing agents on shared instances, in blocks that do not depend on who plays or where."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..envs.arena import Arena
from ..play.adapters import view_of
from ..play.compiled import CompiledAgent
from ..problem.definition import Instances, Problem
from ..problem.optimum import is_sortable, optimal_costs
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError
from ..support.randomness import Stream, generator
from .audit import Scores, audit

Advance = Callable[[int], None]


class Block(NamedTuple):
    """Consecutive episodes, dealt by one generator."""

    seed: int
    first: int
    episodes: int
    stream: Stream = Stream.SCORED


def blocks(problem: Problem, episodes: int, seed: int) -> list[Block]:
    size = max((20_000 if is_sortable(problem) else 2_000) // problem.n, 1)
    return [Block(seed, first, min(size, episodes - first)) for first in range(0, episodes, size)]


def deal(scenario: Scenario, block: Block) -> tuple[Instances, np.ndarray]:
    """Return the block's instances, and an agent's seed for each."""
    place = (scenario.problem.n, block.first)
    rngs = [generator(block.seed, block.stream, *place)] * block.episodes
    instances = scenario.draw(rngs, range(block.first, block.first + block.episodes))
    seeds = generator(block.seed, Stream.AGENT, *place).integers(2**31, size=block.episodes)
    return instances, seeds


def play_block(
    scenario: Scenario,
    agents: dict[str, Any],
    block: Block,
    optimum: bool,
    advance: Advance | None = None,
) -> tuple[np.ndarray, list[Scores]]:
    """Return the optimum of each episode (NaN if not wanted) and each agent's scores."""
    instances, seeds = deal(scenario, block)
    optima = np.full(block.episodes, np.nan)
    if optimum:
        optima = optimal_costs(scenario.problem, instances)
    results = []
    for name, agent in agents.items():
        try:
            results.append(score(agent, scenario.problem, instances, seeds, advance))
        except LineMatchError as error:
            raise type(error)(f"Agent {name}: {error}") from error
        except Exception as error:
            error.add_note(f"Raised while the agent {name} was playing.")
            raise
    return optima, results


def score(
    agent: Any,
    problem: Problem,
    instances: Instances,
    seeds: np.ndarray,
    advance: Advance | None = None,
) -> Scores:
    if isinstance(agent, CompiledAgent):
        games = agent.play(instances, seeds, advance)
        return audit(problem, instances, games.partners, games.status["cost"].copy())
    return _step_through(agent, problem, instances, seeds.tolist(), advance)


def _step_through(
    agent: Any,
    problem: Problem,
    instances: Instances,
    seeds: Sequence[int],
    advance: Advance | None,
) -> Scores:
    arena = Arena(problem, view_of(agent), 1, "repair")
    partners, costs = np.empty((len(seeds), problem.n), np.int32), np.empty(len(seeds))
    overridden = 0
    for episode, seed in enumerate(seeds):
        one = Instances(instances.requests[episode], instances.sides[episode])
        arena.deal(np.zeros(1, np.int64), one)
        agent.reset(seed=seed)
        for start in range(0, problem.n, 1000):
            steps = min(1000, problem.n - start)
            for _ in range(steps):
                overridden += arena.step_one(agent.act(arena.view.copy_row(arena.screen, 0)))[1]
            if advance:
                advance(steps)
        partners[episode], costs[episode] = arena.games.partners[0], arena.games.status["cost"][0]
    return audit(problem, instances, partners, costs)._replace(overridden=overridden)
