"""The command `linematch compile`, which fills the compile cache by using everything once."""

import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

from ..support.errors import LineMatchError, UnsupportedError, check_choice
from ..support.specs import split_specs

N = 120  # enough for a queue's optimum to need the compiled solver


class Job(NamedTuple):
    """One kind of env. Compiled code differs on and off the line, but not by n, costs or data."""

    env: str
    dim: int | None
    views: list[Any]
    agents: list[str] | None


def command(
    env: Annotated[
        list[str] | None,
        Option(help="An env id; repeat it for more.  [default: all]"),
    ] = None,
    view: Annotated[
        list[str] | None,
        Option(help="pool, nearest or timed; repeat it for more.  [default: all]"),
    ] = None,
    agents: Annotated[
        str | None,
        Option(help="Names, run folders or module:name.  [default: the built-in]"),
    ] = None,
    workers: Annotated[
        int | None, Option(help="Local processes.  [default: one for each core]")
    ] = None,
) -> None:
    """Compile envs and agents ahead of time, as for a container image or a cluster.

    Examples:
        linematch compile
        linematch compile --env QueueMatch-v0 --view pool --agents radius
    """
    from ..support.parallel import run_all, usable_cores, workers_or
    from ..support.progress import activity

    folder, jobs = _writable_cache(), _jobs(env, view, agents)
    workers = min(usable_cores(), len(jobs)) if workers is None else workers
    refusals: list[dict[str, str]] = []
    with workers_or(None, workers) as pool, activity("Filling the cache") as bar:
        for refused in map(_run, jobs) if pool is None else run_all(pool, _run, zip(jobs)):
            refusals.append(refused)
            bar.describe(f"Filling the cache: {len(refusals)} of {len(jobs)} kinds of env done")
    for name, reason in refusals[0].items():
        if all(name in refused for refused in refusals):
            raise LineMatchError(f"{name} plays none of these envs: {reason}")
    files = list(folder.glob("*.bin"))
    megabytes = sum(path.stat().st_size for path in files) / 1e6
    print(f"{folder} holds {len(files):,} compiled functions, in {megabytes:.1f} MB.")


def _writable_cache() -> Path:
    from ..engine import cache

    folder = cache.folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise LineMatchError(
            f"Cannot write to the cache {folder}: {error.strerror}. "
            "Set NUMBA_CACHE_DIR to another folder."
        ) from error
    return folder


def _jobs(envs: list[str] | None, views: list[str] | None, agents: str | None) -> list[Job]:
    from ..problem.env_ids import ENV_IDS, parse_env_id
    from ..views.base import VIEW_NAMES

    views = [check_choice("view", name, VIEW_NAMES) for name in views or VIEW_NAMES]
    kinds = {parse_env_id(name).plain_id: parse_env_id(name).family for name in envs or ENV_IDS}
    return [
        Job(name, dim, views, None if agents is None else split_specs(agents))
        for name, family in kinds.items()
        for dim in ([None, 2] if family.space == "either" else [None])
    ]


def _run(job: Job) -> dict[str, str]:
    """Use the job's env with those of its agents that play it. Return why the others do not."""
    from ..play.registry import build_agent
    from ..problem.env_ids import make_scenario

    refusals = {}
    with warnings.catch_warnings(action="ignore"):  # they would be about this made-up traffic
        for name in job.agents or []:
            try:
                build_agent(name, make_scenario(job.env, N, dim=job.dim), job.views[0])
            except UnsupportedError as error:
                refusals[name] = str(error)
        if job.agents is None:
            _use(job)
        elif fitting := [name for name in job.agents if name not in refusals]:
            _use(job._replace(agents=fitting))
    return refusals


def _use(job: Job) -> None:
    """Compare the agents, step each view alone and in a batch, and let each agent act."""
    from .. import compare, make_env, make_vec_env

    arguments: dict[str, Any] = {"n": N, "dim": job.dim}
    table = compare(job.agents, episodes=1, env=job.env, view=job.views[0], threads=1, **arguments)
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    # A queue's spec spares the tuning.
    ticks = {row.get("spec") or row["agent"]: row.get("tick") for row in rows}
    for view in job.views:
        with suppress(UnsupportedError):  # not every env has every view
            batch = make_vec_env(job.env, 2, view=view, **arguments)
            for env in (batch, make_env(job.env, view=view, **arguments)):
                env.reset(seed=0)
                env.step(env.action_space.sample())
            for name, tick in ticks.items():
                _act(name, job.env, view, arguments | {"tick": tick} if tick else arguments)
    for name in ticks:
        _serve(name, job)


def _act(name: str, env_id: str, view: Any, arguments: dict[str, Any]) -> None:
    """Play an episode in an env, and act on a copy of an observation, as a wrapper gives."""
    from copy import deepcopy

    from .. import make_agent, make_env
    from ..play.compiled import CompiledAgent
    from ..wrappers import ShapeReward

    with suppress(UnsupportedError):
        env: Any = make_env(env_id, view=view, **arguments)
        agent, is_over = make_agent(name, env), False
        if not isinstance(agent, CompiledAgent):  # `compare` has used all its compiled code
            return
        with suppress(LineMatchError):
            env = ShapeReward(env)
        observation, _ = env.reset(seed=0)
        while not is_over:
            observation, _, is_over, _, _ = env.step(agent.act(deepcopy(observation)))


def _serve(name: str, job: Job) -> None:
    """Hand some requests to the class that a service would use."""
    import numpy as np

    from .. import LiveQueue, Matchmaker
    from ..problem.env_ids import make_scenario, parse_env_id

    problem = make_scenario(job.env, N, dim=job.dim).problem
    with suppress(UnsupportedError):
        if problem.is_queue:
            env = parse_env_id(job.env).id_for(job.views[0])
            LiveQueue(name, env=env, dim=job.dim, wait_cost=1, loss_cost=1)  # any costs serve
            return
        matchmaker = Matchmaker(name, 4, env=job.env, arrivals="uniform", view=job.views[0])
        for id in range(4):
            side = id % 2 if problem.bipartite else None
            matchmaker.offer(id, np.full(problem.metric.dim, id / 4).squeeze(), side)
