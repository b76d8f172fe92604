"""Playing agents on shared instances, in blocks that do not depend on who plays or where."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from ..envs.simulator import Simulator, make_simulator
from ..play.compiled import CompiledAgent
from ..play.protocol import BatchAgent, view_of
from ..problem.definition import Instances, Problem, joined, taken
from ..problem.scenario import Scenario
from ..scoring.audit import Matchings, Scores
from ..support.errors import LineMatchError
from ..support.randomness import Stream, generator
from ..support.threads import Advance, task_threads
from ..variants import variant_of
from ..views.base import ALL

Round = tuple[np.ndarray, list[list[Any]]]  # optima (NaN if not wanted), and each agent's scores
BATCH = 1000  # episodes that a batched policy plays at once
MAX_BATCH_REQUESTS = 4_000_000
STEPS_BETWEEN_REPORTS = 1000


class Block(NamedTuple):
    """Some consecutive episodes of a comparison, which come from one random generator."""

    seed: int
    first: int
    episodes: int
    stream: Stream = Stream.SCORED


def blocks(problem: Problem, episodes: int, seed: int) -> list[Block]:
    size = max((20_000 if problem.is_sortable else 2_000) // problem.n, 1)
    return [Block(seed, first, min(size, episodes - first)) for first in range(0, episodes, size)]


def generate_block(scenario: Scenario, block: Block) -> tuple[Instances, np.ndarray]:
    """Return the block's instances, and an agent's seed for each."""
    place = (scenario.problem.n, block.first)
    rngs = [generator(block.seed, block.stream, *place)] * block.episodes
    episodes = range(block.first, block.first + block.episodes)
    instances: Any = variant_of(scenario.problem).generate(scenario, rngs, episodes)
    seeds = generator(block.seed, Stream.AGENT, *place).integers(2**31, size=block.episodes)
    return instances, seeds


def rounds(problem: Problem, parts: list[Block], agents: Iterable[Any]) -> list[list[Block]]:
    """Group blocks into the batches that batched policies play, if there are any such."""
    size = 1
    if any(isinstance(agent, BatchAgent) for agent in agents):
        size = max(min(BATCH, MAX_BATCH_REQUESTS // problem.n) // parts[0].episodes, 1)
    return [parts[first : first + size] for first in range(0, len(parts), size)]


def play_rounds(
    scenario: Scenario,
    agents: dict[str, Any],
    groups: Iterable[list[Block]],
    optimum: bool,
    advance: Advance | None = None,
    threads: int = 1,
) -> list[Round]:
    """Play each group. Compiled agents play on other threads, while this one does the rest."""
    problem, played = scenario.problem, []
    optimal_costs = variant_of(problem).optimal_costs
    under_way: deque[tuple[np.ndarray, list[Callable[[], list[Any]]]]] = deque()
    threads = min(threads, max(problem.games_in_memory() // 4, 1))
    with task_threads(threads, advance) as start:
        for parts in groups:
            generated = [generate_block(scenario, block) for block in parts]
            scores = []
            for name, agent in agents.items():
                is_safe, own = _own_copy(agent)
                scores.append(start(is_safe, _scores_of, name, own, problem, generated))
            optima = np.full(sum(block.episodes for block in parts), np.nan)
            if optimum:
                optima = np.concatenate([optimal_costs(problem, each) for each, _ in generated])
            under_way.append((optima, scores))
            if len(under_way) == threads:
                optima, scores = under_way.popleft()
                played.append((optima, [result() for result in scores]))
        played += [(optima, [result() for result in scores]) for optima, scores in under_way]
    return played


def is_thread_safe(agent: Any) -> bool:
    return isinstance(agent, CompiledAgent) and agent.is_thread_safe


def _own_copy(agent: Any) -> tuple[bool, Any]:
    """Return whether another thread may play an agent, and the object for it to play."""
    if hasattr(agent, "copy_for_thread"):
        return True, agent.copy_for_thread()
    return is_thread_safe(agent), agent


def _scores_of(
    name: str, agent: Any, problem: Problem, batches: list[Any], advance: Advance
) -> list[Any]:
    if isinstance(agent, BatchAgent):
        instances, all_seeds = zip(*batches, strict=True)
        batches = [(joined(list(instances)), np.concatenate(all_seeds))]
    with blamed_on(name):
        return [score(agent, problem, generated, seeds, advance) for generated, seeds in batches]


@contextmanager
def blamed_on(name: str) -> Iterator[None]:
    """Name the agent in any error that comes up while it plays."""
    try:
        yield
    except LineMatchError as error:
        raise type(error)(f"Agent {name}: {error}") from error
    except Exception as error:
        error.add_note(f"Raised while the agent {name} was playing.")
        raise


def score(
    agent: Any,
    problem: Problem,
    instances: Instances,
    seeds: np.ndarray,
    advance: Advance | None = None,
) -> Scores:
    """Play an agent on some episodes, with a seed for each, and check and measure the result."""
    matchings, overridden = matchings_of(agent, problem, instances, seeds, advance)
    scores: Scores = variant_of(problem).audit(problem, matchings)
    return scores._replace(overridden=overridden)


def matchings_of(
    agent: Any,
    problem: Problem,
    instances: Instances,
    seeds: np.ndarray,
    advance: Advance | None = None,
) -> tuple[Matchings, int]:
    """Play an agent on some episodes. Return its matchings, and how many actions were repaired."""
    if isinstance(agent, CompiledAgent):
        return Matchings(instances, *_outcome(agent.play(instances, seeds, advance))), 0
    size = len(seeds) if isinstance(agent, BatchAgent) else 1
    simulator = make_simulator(problem, view_of(agent), size)
    outcomes, overridden = [], 0
    for first in range(0, len(seeds), size):
        part = taken(instances, slice(first, first + size))
        overridden += step_through(agent, simulator, part, int(seeds[first]), advance)
        outcomes.append([each.copy() for each in _outcome(simulator.games)])
    return Matchings(instances, *map(np.concatenate, zip(*outcomes, strict=True))), overridden


def _outcome(games: Any) -> list[np.ndarray]:
    return [games.partners, games.status["cost"].copy()]


def step_through(
    agent: Any, simulator: Simulator[Any], instances: Any, seed: int, advance: Advance | None = None
) -> int:
    """Play an episode in each of the simulator's games. Return how many actions were repaired."""
    unreported, overridden, playing = simulator.problem.n, 0, simulator.count
    simulator.load_episodes(np.arange(simulator.count), instances)
    agent.reset(seed=seed)
    while playing:
        for _ in range(STEPS_BETWEEN_REPORTS):
            if isinstance(agent, BatchAgent):
                played = simulator.step_all(
                    agent.act_in(simulator.observation(ALL), simulator.masks())
                )
                repairs = int(np.count_nonzero(played.overridden))
                playing -= int(np.count_nonzero(played.ended)) if played.any_ended else 0
            else:
                _, repairs, playing = simulator.step_one(agent.act(simulator.observation()))
            overridden += repairs
            if not playing:
                break
        done = min(STEPS_BETWEEN_REPORTS, unreported) if playing else unreported
        unreported -= done
        if advance:
            advance(done * simulator.count)
    return overridden
