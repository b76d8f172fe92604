"""Playing every agent, and the offline optimum, on the same long runs."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from ...envs.simulator import make_simulator
from ...optima.pricing import OutOfReachError
from ...optima.queue import optimal_partners
from ...play.protocol import view_of
from ...play.queue.agent import QueueAgent
from ...problem.queue.definition import QueueProblem
from ...problem.queue.folds import FOLDS
from ...problem.queue.history import TIMED_OUT, WAITING
from ...problem.queue.runs import Run
from ...scoring.queue.audit import QueueScores, merge
from ...scoring.queue.outcome import Outcome, play_with_margins
from ...support.parallel import run_all
from ...support.progress import activity
from ...support.randomness import Stream, generator
from ...support.threads import Advance, task_threads
from ...variants import variant_of
from ..episodes import blamed_on, is_thread_safe, step_through
from ..results import Options

LONGEST_SOLVED = 500_000  # scored requests in a run; its optimum takes up to a gigabyte
Optimum = QueueScores | str | None  # its scores, why it is out of reach, or None if not wanted


def play_runs(
    problem: QueueProblem,
    runs: Iterable[Run],
    agents: dict[str, Any],
    options: Options,
    advance: Advance,
) -> tuple[Optimum, dict[str, QueueScores]]:
    """Return the optimum's scores and each agent's, over all of `runs`."""
    seed, optimum, executor = options.seed, options.optimum, options.executor
    results = []
    with task_threads(options.threads, advance) as start:
        for index, run in enumerate(runs):
            # Each call, and whether another thread may make it. The optimum's is the longest.
            calls: list[tuple[Callable[..., Any], bool]] = []
            if optimum:
                calls.append((partial(score_optimum, problem, run), True))
            for name, agent in agents.items():
                call = partial(score_agent, name, agent, problem, run, agent_seed(seed, index))
                calls.append((call, is_thread_safe(agent)))
            if executor is None:
                started = [start(is_safe, call) for call, is_safe in calls]
                # Backwards, so that this thread plays users' agents while the optimum is solved.
                results.append([result() for result in reversed(started)][::-1])
            else:
                results.append(list(run_all(executor, _call, ((call,) for call, _ in calls))))
                advance(run.scored_count * len(agents))
    columns = [list(column) for column in zip(*results, strict=True)]
    best: Optimum = None
    if optimum:
        solved = columns.pop(0)
        best = next((each for each in solved if isinstance(each, str)), None) or merge(solved)
    return best, {name: merge(column) for name, column in zip(agents, columns, strict=True)}


def agent_seed(seed: int, run_index: int) -> int:
    return int(generator(seed, Stream.AGENT, run_index).integers(2**31))


def _call(call: Callable[..., Any]) -> Any:
    return call(lambda steps: None)


def score_agent(
    name: str, agent: Any, problem: QueueProblem, run: Run, seed: int, advance: Advance
) -> QueueScores:
    with blamed_on(name):
        parts = [
            variant_of(problem).audit(problem, play_agent(own, problem, part, seed, advance))
            for own, part in _stretches(agent, run)
        ]
    advance(run.scored_count)
    # A fold that begins soon after the log does is as warm as it was in the service.
    return parts[0] if len(parts) == 1 else merge(parts)._replace(cold_runs=0)


def _stretches(agent: Any, run: Run) -> list[tuple[Any, Run]]:
    """Pair each fold of a replay with the agent that was tuned without it. Join those alike."""
    if not hasattr(agent, "by_fold") or run.folds is None:
        return [(agent, run)]
    stretches, start = [], 0
    sizes = np.bincount(run.folds.of_request, minlength=FOLDS).tolist()
    for _, alike in groupby(zip(agent.by_fold, sizes, strict=True), lambda x: _identity(x[0])):
        agents, counts = zip(*alike, strict=True)
        if count := sum(counts):
            stretches.append((agents[0], run._replace(scored=slice(start, start + count))))
        start += count
    return stretches


def _identity(agent: Any) -> object:
    return getattr(agent, "identity", None) or id(agent)


def play_agent(agent: Any, problem: QueueProblem, run: Run, seed: int, advance: Advance) -> Outcome:
    """An agent that is shown observations plays as in an env whose episode is the whole run."""
    if isinstance(agent, QueueAgent):
        return agent.play_run(run, seed, advance)
    problem = problem.played_by(agent)

    def play(part: Run) -> Outcome:
        part.check_ticks(problem)
        simulator = make_simulator(problem.with_room_for(len(part.times)), view_of(agent))
        simulator.games.status["horizon"] = part.horizon
        overridden = step_through(agent, simulator, part.instances, seed, lambda _: advance(0))
        return Outcome.of(part, simulator.games, overridden)

    return play_with_margins(run, play)


def score_optimum(problem: QueueProblem, run: Run, advance: Advance) -> QueueScores | str:
    """Share the optimum's cost among the requests as an agent's is; or say why it is not known."""
    if run.scored_count > LONGEST_SOLVED:
        return f"It is solved for up to {LONGEST_SOLVED:,} requests; --episodes scores fewer."
    try:
        with activity("Solving the offline optimum"):
            outcome = play_with_margins(run, partial(_optimal_outcome, problem))
        return variant_of(problem).audit(problem, outcome)
    except OutOfReachError as error:
        return str(error)


def _optimal_outcome(problem: QueueProblem, run: Run) -> Outcome:
    requests, sides, times, _ = (each[0] for each in run.instances)
    leaves = run.leaving_times(problem)
    gone = np.minimum(leaves, run.horizon)
    # Where a log starts over, nobody may wait for its own copy.
    last_chances = np.clip(np.nextafter(run.return_times(), -np.inf), times, gone)
    partners = optimal_partners(problem, requests, sides, times, last_chances)
    ends = np.where(partners < 0, gone, np.maximum(times, times[partners]))
    fates = np.where(leaves > run.horizon, WAITING, TIMED_OUT)
    return Outcome(run, np.where(partners < 0, fates, partners), ends, None)
