"""Playing agents on shared instances, in blocks that do not depend on who plays or where."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..engine.dealing import draw
from ..envs.arena import Arena
from ..envs.view import ALL
from ..play.compiled import CompiledAgent
from ..play.protocol import BatchAgent, view_of
from ..problem.definition import Instances, Problem
from ..problem.optimum import is_sortable, optimal_costs
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError
from ..support.randomness import Stream, generator
from .audit import Scores, audit

Advance = Callable[[int], None]
BATCH = 1000  # episodes that a batched policy plays at once
MAX_BATCH_REQUESTS = 4_000_000
STEPS_BETWEEN_REPORTS = 1000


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
    instances = draw(scenario, rngs, range(block.first, block.first + block.episodes))
    seeds = generator(block.seed, Stream.AGENT, *place).integers(2**31, size=block.episodes)
    return instances, seeds


def rounds(problem: Problem, parts: list[Block], agents: Iterable[Any]) -> list[list[Block]]:
    """Group blocks into the batches that batched policies play, if there are any such."""
    size = 1
    if any(isinstance(agent, BatchAgent) for agent in agents):
        size = max(min(BATCH, MAX_BATCH_REQUESTS // problem.n) // parts[0].episodes, 1)
    return [parts[first : first + size] for first in range(0, len(parts), size)]


def play_round(
    scenario: Scenario,
    agents: dict[str, Any],
    parts: list[Block],
    optimum: bool,
    advance: Advance | None = None,
) -> tuple[np.ndarray, list[list[Scores]]]:
    """Return the optimum of each episode (NaN if not wanted), and each agent's scores by block."""
    problem, dealt = scenario.problem, [deal(scenario, block) for block in parts]
    optima = np.full(sum(block.episodes for block in parts), np.nan)
    if optimum:
        optima = np.concatenate([optimal_costs(problem, instances) for instances, _ in dealt])
    results = []
    for name, agent in agents.items():
        batches = dealt
        if isinstance(agent, BatchAgent):
            instances, seeds = zip(*dealt, strict=True)
            batches = [(Instances.joined(list(instances)), np.concatenate(seeds))]
        try:
            results.append([score(agent, problem, *batch, advance) for batch in batches])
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
    size = len(seeds) if isinstance(agent, BatchAgent) else 1
    arena, overridden = Arena(problem, view_of(agent), size), 0
    partners, costs = np.empty((len(seeds), problem.n), np.int32), np.empty(len(seeds))
    for first in range(0, len(seeds), size):
        rows = slice(first, first + size)
        part = Instances(instances.requests[rows], instances.sides[rows])
        overridden += step_through(agent, arena, part, int(seeds[first]), advance)
        partners[rows], costs[rows] = arena.games.partners, arena.games.status["cost"]
    return audit(problem, instances, partners, costs)._replace(overridden=overridden)


def step_through(
    agent: Any, arena: Arena, instances: Instances, seed: int, advance: Advance | None = None
) -> int:
    """Play an episode in each of the arena's games. Return how many actions were repaired."""
    n, overridden = arena.problem.n, 0
    arena.deal(np.arange(arena.count), instances)
    agent.reset(seed=seed)
    for start in range(0, n, STEPS_BETWEEN_REPORTS):
        steps = min(STEPS_BETWEEN_REPORTS, n - start)
        for _ in range(steps):
            if isinstance(agent, BatchAgent):
                actions = agent.act_in(arena.observation(ALL), arena.masks())
                overridden += int(np.count_nonzero(arena.step_all(actions, n).overridden))
            else:
                overridden += arena.step_one(agent.act(arena.observation()))[1]
        if advance:
            advance(steps * arena.count)
    return overridden
