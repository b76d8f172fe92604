"""Playing agents on shared instances, in blocks that do not depend on who plays or where."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..engine.dealing import draw
from ..envs.arena import Arena
from ..envs.queue.arena import make_arena
from ..envs.view import ALL
from ..play.compiled import CompiledAgent
from ..play.protocol import BatchAgent, view_of
from ..problem.definition import Instances, Problem, joined, taken
from ..problem.optimum import is_sortable, optimal_costs
from ..problem.queue.definition import QueueProblem
from ..problem.scenario import Scenario
from ..support.errors import LineMatchError
from ..support.randomness import Stream, generator
from .audit import audit
from .queue import scores as queue_scores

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
) -> tuple[np.ndarray, list[list[Any]]]:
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
            batches = [(joined(list(instances)), np.concatenate(seeds))]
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
) -> Any:
    """Return `Scores`, or those of a queue."""
    if isinstance(agent, CompiledAgent):
        return _audited(problem, instances, _outcome(agent.play(instances, seeds, advance)))
    size = len(seeds) if isinstance(agent, BatchAgent) else 1
    arena = make_arena(problem.played_by(agent), view_of(agent), size)
    outcomes, overridden, steps = [], 0, 0
    for first in range(0, len(seeds), size):
        part = taken(instances, slice(first, first + size))
        overridden += step_through(agent, arena, part, int(seeds[first]), advance)
        outcomes.append([each.copy() for each in _outcome(arena.games)])
        steps += int(arena.steps().sum())
    whole = list(map(np.concatenate, zip(*outcomes, strict=True)))
    counts = {"overridden": overridden} | ({"turns": steps} if problem.is_queue else {})
    return _audited(problem, instances, whole)._replace(**counts)


def _outcome(games: Any) -> list[np.ndarray]:
    ends = [games.ends] if hasattr(games, "ends") else []
    return [games.partners, *ends, games.status["cost"].copy()]


def _audited(problem: Problem, instances: Any, outcome: list[np.ndarray]) -> Any:
    if isinstance(problem, QueueProblem):
        return queue_scores.audit(problem, instances, *outcome)
    return audit(problem, instances, *outcome)


def step_through(
    agent: Any, arena: Arena, instances: Instances, seed: int, advance: Advance | None = None
) -> int:
    """Play an episode in each of the arena's games. Return how many actions were repaired."""
    unreported, overridden, playing = arena.problem.n, 0, arena.count
    arena.deal(np.arange(arena.count), instances)
    agent.reset(seed=seed)
    while playing:
        for _ in range(STEPS_BETWEEN_REPORTS):
            if isinstance(agent, BatchAgent):
                played = arena.step_all(agent.act_in(arena.observation(ALL), arena.masks()))
                repairs = int(np.count_nonzero(played.overridden))
                playing -= int(np.count_nonzero(played.ended)) if played.any_ended else 0
            else:
                _, repairs, playing = arena.step_one(agent.act(arena.observation()))
            overridden += repairs
            if not playing:
                break
        done = min(STEPS_BETWEEN_REPORTS, unreported) if playing else unreported
        unreported -= done
        if advance:
            advance(done * arena.count)
    return overridden
