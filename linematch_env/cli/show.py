"""`linematch show`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..support.atomic import check_writable
from ..support.errors import LineMatchError, check_integer
from .options import Setting, parse_count, takes_setting

if TYPE_CHECKING:
    from ..problem.history import History
    from ..problem.scenario import Scenario

DEFAULT_N, MAX_N = 100, 20_000


@takes_setting
def command(
    setting: Setting,
    agent: Annotated[str, Option(help="A name, a run folder or module:name.")] = "framework",
    n: Annotated[str | None, Option(help="Requests in the episode.  [default: 100]")] = None,
    seed: Annotated[int, Option(help="Fixes the instance and the agent's choices.")] = 0,
    out: Annotated[
        Path | None, Option(help="A .png, .svg, .pdf or .gif.  [default: episode-AGENT.png]")
    ] = None,
) -> None:
    """Draw one episode: every wait and match, and the pool's size."""
    from ..evaluation.report import printable
    from ..play.registry import build_agent
    from ..plots.buckets import find_phases
    from ..plots.episode import SUFFIXES, plot_episode
    from ..plots.style import check_picture_path, shorten
    from ..problem.scenario import variant_of

    path = check_picture_path(out or default_name(agent), SUFFIXES)
    check_writable(path, inputs=[setting.file])
    check_integer("seed", seed, 0)
    scenario = _scenario(setting, n)
    player = build_agent(agent, scenario, variant_of(setting.env).view_for_agents)
    history = play_episode(player, scenario, seed)
    subject = f"{shorten(agent, 28)} on {shorten(scenario.arrivals.name, 28)}"
    title = f"{subject}, n = {scenario.problem.n:,}: {_outcome(history)}"
    plot_episode(history, path, title, find_phases(player, history))
    print(printable(f"{title}. Wrote {path}"))


def default_name(agent: str) -> Path:
    """Name the picture after the agent, in characters that every file system takes."""
    words = re.findall(r"\w+", Path(agent).name)
    return Path("-".join(["episode", *words])[:60] + ".png")


def play_episode(agent: Any, scenario: "Scenario", seed: int) -> "History":
    """Play with `act`, on the instance of `compare --episodes 1` with the same seed."""
    from ..envs.arena import Arena
    from ..evaluation.episodes import Block, deal, step_through
    from ..play.protocol import view_of

    instances, seeds = deal(scenario, Block(seed, first=0, episodes=1))
    arena = Arena(scenario.problem, view_of(agent))
    step_through(agent, arena, instances, int(seeds[0]))
    return arena.history()


def _scenario(setting: Setting, n: str | None) -> "Scenario":
    from ..problem.scenario import make_scenario

    keywords = setting.keywords()
    size = (
        min(keywords["arrivals"].suggested_n(), DEFAULT_N) if n is None else parse_count("--n", n)
    )
    if size > MAX_N:
        raise LineMatchError(f"A picture holds at most {MAX_N:,} requests: give a smaller --n.")
    return make_scenario(n=size, **keywords)


def _outcome(history: "History") -> str:
    import numpy as np

    from ..evaluation.report import number
    from ..problem.definition import Instances
    from ..problem.optimum import check_optimum_is_computable, optimal_costs

    cost = f"cost {number(history.cost)}"
    try:
        check_optimum_is_computable(history.problem)
    except LineMatchError:
        return cost  # the picture is still worth having
    sides = np.zeros(0, np.int8) if history.sides is None else history.sides
    optimum = optimal_costs(history.problem, Instances(history.requests[None], sides[None]))[0]
    return f"{cost}, offline optimum {number(float(optimum))}"
