"""The command `linematch compile`, which fills the compile cache by using everything once."""

import tempfile
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from typer import Option

from ..support.errors import LineMatchError, UnsupportedError, check_choice

N = 120  # enough for a queue's optimum to need the compiled solver


class Job(NamedTuple):
    """One kind of env. Compiled code differs on and off the line, but not by n, costs or data."""

    env: str
    dim: int | None
    views: list[str]
    agents: str | None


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
    from ..support.progress import progress_bar

    folder, jobs = _writable_cache(), _jobs(env, view, agents)
    workers = min(usable_cores(), len(jobs)) if workers is None else workers
    with workers_or(None, workers) as pool, progress_bar("Filling the cache", len(jobs)) as bar:
        for _ in map(_use, jobs) if pool is None else run_all(pool, _use, zip(jobs)):
            bar.advance(1)
    files = list(folder.glob("*.bin"))
    megabytes = sum(path.stat().st_size for path in files) / 1e6
    print(f"{folder} holds {len(files):,} compiled functions, in {megabytes:.1f} MB.")


def _writable_cache() -> Path:
    from ..engine.numba_support import disk_cache

    if disk_cache() is None:
        raise LineMatchError("With this version of numba there is no cache to fill.")
    folder: Path = disk_cache().folder()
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
        Job(name, dim, views, agents)
        for name, family in kinds.items()
        for dim in ([None, 2] if family.space == "either" else [None])
    ]


def _use(job: Job) -> None:
    """Compare the agents, step each view alone and in a batch, and let each agent act."""
    from .. import compare, make_env, make_vec_env

    arguments: dict[str, Any] = {"n": N, "dim": job.dim}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # they would be about this made-up traffic
        table = compare(job.agents, episodes=1, env=job.env, threads=1, **arguments)
        # A queue's spec spares the tuning.
        names = table["spec"].fillna(table["agent"]) if "spec" in table else table["agent"]
        for view in job.views:
            with suppress(UnsupportedError):  # not every env has every view
                batch = make_vec_env(job.env, 2, view=view, **arguments)
                batch.reset(seed=0)
                batch.step(batch.action_space.sample())
                make_env(job.env, view=view, **arguments).reset(seed=0)
                for name in names:
                    _act(name, job.env, view, arguments)
        for name in names:
            _serve(name, job)


def _act(name: str, env_id: str, view: str, arguments: dict[str, Any]) -> None:
    """Play an episode in an env, and act on a copy of an observation, as a wrapper gives."""
    from copy import deepcopy

    from .. import make_agent, make_env
    from ..wrappers import ShapeReward

    with suppress(UnsupportedError):
        tick = {"tick": float(name.rpartition("tick=")[2]) or None} if "tick=" in name else {}
        env: Any = make_env(env_id, view=view, **arguments, **tick)
        agent, is_over = make_agent(name, env), False
        with suppress(LineMatchError):
            env = ShapeReward(env)
        observation, _ = env.reset(seed=0)
        while not is_over:
            observation, _, is_over, _, _ = env.step(agent.act(deepcopy(observation)))


def _serve(name: str, job: Job) -> None:
    """Hand some requests to the class that a service would use."""
    import numpy as np

    from .. import LiveQueue, Matchmaker
    from ..problem.env_ids import make_scenario

    problem = make_scenario(job.env, N, dim=job.dim).problem
    with suppress(UnsupportedError):
        if problem.is_queue:
            LiveQueue(name, env=job.env, dim=job.dim)
            return
        matchmaker = Matchmaker(name, 4, env=job.env, arrivals="uniform")
        for id in range(4):
            side = id % 2 if problem.bipartite else None
            matchmaker.offer(id, np.full(problem.metric.dim, id / 4).squeeze(), side)
