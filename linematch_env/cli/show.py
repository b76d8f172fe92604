"""The command `linematch show`, which draws one episode of one agent."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from ..support.atomic import check_writable
from ..support.errors import LineMatchError, check_integer
from .options import Setting, parse_count, takes_setting

if TYPE_CHECKING:
    from ..problem.scenario import Scenario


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
    """Draw one episode: every wait and match, and the pool's size.

    Examples:
        linematch show --agent value --out episode.gif
        linematch show --env QueueMatch-v0 --file log.csv --column rating --time-column joined
    """
    from ..play.registry import build_agent
    from ..plots.episode import SUFFIXES, save_episode
    from ..plots.showing import episode_picture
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
    picture = episode_picture(built, scenario, seed, subject)
    save_episode(picture, path)
    notes = scenario.notes() if scenario.problem.is_queue else []
    for line in (f"{picture.title}. Wrote {path}", *notes):
        print(printable(line))


def default_name(agent: str) -> Path:
    """Name the picture after the agent, in characters that every file system takes."""
    words = re.findall(r"\w+", Path(agent).name)
    return Path("-".join(["episode", *words])[:60] + ".png")


def _scenario(setting: Setting, n: str | None) -> "Scenario":
    from ..plots.showing import DEFAULT_N, MAX_N
    from ..problem.env_ids import make_scenario

    keywords = setting.keywords()
    size = (
        min(make_scenario(**keywords).problem.n, DEFAULT_N) if n is None else parse_count("--n", n)
    )
    if size > MAX_N:
        raise LineMatchError(f"A picture holds at most {MAX_N:,} requests: give a smaller --n.")
    return make_scenario(n=size, **keywords)
