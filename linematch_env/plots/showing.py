"""Playing one episode of an agent for its picture, as `linematch show` and the report do."""

from typing import Any

from ..envs.simulator import Simulator, make_simulator
from ..evaluation.episodes import Block, generate_block, step_through
from ..evaluation.queue.playing import agent_seed, play_agent, score_optimum
from ..play.protocol import view_of
from ..problem.queue.history import QueueHistory
from ..problem.queue.runs import scored_runs
from ..problem.scenario import Scenario
from ..scoring.queue.outcome import scored_history
from ..support.errors import LineMatchError
from ..support.formatting import number
from .buckets import find_phases
from .episode import EpisodePicture
from .labels import labels_of
from .queue import QueuePicture

DEFAULT_N, MAX_N = 100, 20_000


def episode_picture(
    agent: Any, scenario: Scenario, seed: int, subject: str, count: int | None = None
) -> EpisodePicture:
    """Draw the episode of `compare --episodes 1`, or of a queue only `count` requests.

    Its title is the subject, and then the cost.
    """
    labels = labels_of(scenario)
    if scenario.problem.is_queue:
        stretch, optimum = play_stretch(agent, scenario, seed, count)
        return QueuePicture(stretch, _title(subject, stretch.cost, optimum), labels)
    simulator = play_episode(agent, scenario, seed)
    history: Any = simulator.history()
    title = _title(subject, history.cost, _optimum_of(simulator))
    return EpisodePicture(history, title, find_phases(agent, history), labels)


def play_episode(agent: Any, scenario: Scenario, seed: int) -> Simulator[Any]:
    """Play with `act`, on the instance of `compare --episodes 1` with the same seed."""
    instances, seeds = generate_block(scenario, Block(seed, first=0, episodes=1))
    simulator = make_simulator(scenario.problem, view_of(agent))
    step_through(agent, simulator, instances, int(seeds[0]))
    return simulator


def play_stretch(
    agent: Any, scenario: Any, seed: int, count: int | None = None
) -> tuple[QueueHistory, float | None]:
    """Play the requests of a queue that `compare --episodes 1` scores, and find their optimum.

    A stretch of a longer run has none. Its share of the run's optimum may exceed an agent's share.
    """
    problem = scenario.problem
    run = next(scored_runs(scenario, count or problem.n, seed, spreads=False))
    outcome = play_agent(agent, problem, run, agent_seed(seed, 0), lambda steps: None)
    is_whole = run.scored_count == len(run.times) and not run.is_cut
    best = score_optimum(problem, run, lambda steps: None) if is_whole else None
    optimum = None if best is None or isinstance(best, str) else float(best.costs.sum())
    return scored_history(problem, outcome), optimum


def _optimum_of(simulator: Simulator[Any]) -> float | None:
    try:
        simulator.variant.check_optimum_is_computable(simulator.problem)
        return float(simulator.optimal_costs()[0])
    except LineMatchError:
        return None  # the picture is still worth having


def _title(subject: str, cost: float, optimum: float | None) -> str:
    title = f"{subject}: cost {number(cost)}"
    return title if optimum is None else f"{title}, offline optimum {number(optimum)}"
