"""The command `linematch show`, which draws one episode of one agent."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..support.atomic import check_writable
from ..support.errors import LineMatchError, check_integer
from .options import Setting, parse_count, takes_setting

if TYPE_CHECKING:
    from ..envs.simulator import Simulator
    from ..problem.queue.history import QueueHistory
    from ..problem.scenario import Scenario

DEFAULT_N, MAX_N = 100, 20_000


@takes_setting
def command(
    setting: Setting,
    agent: Annotated[
        str | None,
        Option(help="A name, a run folder or module:name.  [default: framework; queue: radius]"),
    ] = None,
    n: Annotated[str | None, Option(help="Requests in the episode.  [default: 100]")] = None,
    seed: Annotated[int, Option(help="Fixes the instance and the agent's choices.")] = 0,
    out: Annotated[
        Path | None, Option(help="A .png, .svg, .pdf or .gif.  [default: episode-AGENT.png]")
    ] = None,
) -> None:
    """Draw one episode: every wait and match, and the pool's size."""
    from ..play.registry import build_agent
    from ..plots.episode import SUFFIXES
    from ..plots.style import check_picture_path, shorten
    from ..problem.env_ids import parse_env_id
    from ..support.formatting import printable
    from ..variants import variant_of_env

    variant = variant_of_env(setting.env)
    agent = agent or variant.shown_agent
    path = check_picture_path(out or default_name(agent), SUFFIXES)
    check_writable(path, inputs=[setting.file])
    check_integer("seed", seed, 0)
    scenario = _scenario(setting, n)
    built = build_agent(agent, scenario, parse_env_id(setting.env).view_for_agents)
    subject = f"{shorten(agent, 28)} on {shorten(scenario.arrivals.name, 28)}"
    subject += f", n = {scenario.problem.n:,}"
    draw = {"episodes": _draw_episode, "runs": _draw_stretch}[variant.scored_on]
    title, notes = draw(built, scenario, seed, subject, path)
    for line in (f"{title}. Wrote {path}", *notes):
        print(printable(line))


def _draw_episode(
    agent: Any, scenario: "Scenario", seed: int, subject: str, path: Path
) -> tuple[str, list[str]]:
    """Draw a whole episode. Return the picture's title, and any notes on it."""
    from ..plots.buckets import find_phases
    from ..plots.episode import plot_episode

    simulator = play_episode(agent, scenario, seed)
    history: Any = simulator.history()
    title = f"{subject}: {_outcome(history.cost, _optimum_of(simulator))}"
    plot_episode(history, path, title, find_phases(agent, history))
    return title, []


def _draw_stretch(
    agent: Any, scenario: "Scenario", seed: int, subject: str, path: Path
) -> tuple[str, list[str]]:
    """Draw the scored stretch of a long run. Return the picture's title, and any notes on it."""
    from ..plots.episode import save_episode
    from ..plots.queue import QueuePicture

    stretch, optimum = play_stretch(agent, scenario, seed)
    title = f"{subject}: {_outcome(stretch.cost, optimum)}"
    save_episode(QueuePicture(stretch, title), path)
    return title, scenario.notes()


def default_name(agent: str) -> Path:
    """Name the picture after the agent, in characters that every file system takes."""
    words = re.findall(r"\w+", Path(agent).name)
    return Path("-".join(["episode", *words])[:60] + ".png")


def play_episode(agent: Any, scenario: "Scenario", seed: int) -> "Simulator[Any]":
    """Play with `act`, on the instance of `compare --episodes 1` with the same seed."""
    from ..envs.simulator import make_simulator
    from ..evaluation.episodes import Block, generate_block, step_through
    from ..play.protocol import view_of

    instances, seeds = generate_block(scenario, Block(seed, first=0, episodes=1))
    simulator = make_simulator(scenario.problem, view_of(agent))
    step_through(agent, simulator, instances, int(seeds[0]))
    return simulator


def play_stretch(agent: Any, scenario: Any, seed: int) -> "tuple[QueueHistory, float | None]":
    """Play the requests of a queue that `compare --episodes 1` scores, and find their optimum."""
    from ..evaluation.queue.playing import agent_seed, play_agent, score_optimum
    from ..problem.queue.runs import scored_runs
    from ..scoring.queue.outcome import scored_history

    problem = scenario.problem
    run = next(scored_runs(scenario, problem.n, seed, spreads=False))
    outcome = play_agent(agent, problem, run, agent_seed(seed, 0), lambda steps: None)
    best = score_optimum(problem, run, lambda steps: None)
    optimum = None if isinstance(best, str) else float(best.costs.sum())
    return scored_history(problem, outcome), optimum


def _scenario(setting: Setting, n: str | None) -> "Scenario":
    from ..problem.env_ids import make_scenario

    keywords = setting.keywords()
    size = (
        min(make_scenario(**keywords).problem.n, DEFAULT_N) if n is None else parse_count("--n", n)
    )
    if size > MAX_N:
        raise LineMatchError(f"A picture holds at most {MAX_N:,} requests: give a smaller --n.")
    return make_scenario(n=size, **keywords)


def _optimum_of(simulator: "Simulator[Any]") -> float | None:
    try:
        simulator.variant.check_optimum_is_computable(simulator.problem)
        return float(simulator.optimal_costs()[0])
    except LineMatchError:
        return None  # the picture is still worth having


def _outcome(cost: float, optimum: float | None) -> str:
    from ..support.formatting import number

    if optimum is None:
        return f"cost {number(cost)}"
    return f"cost {number(cost)}, offline optimum {number(optimum)}"
