"""What a worker does for one cell. It reads no file of the driver's, and returns all it makes."""

import platform
import tempfile
import threading
import traceback
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from ..evaluation.agents import build_agents
from ..evaluation.episode_evaluator import play_all
from ..play.registry import is_starred
from ..problem.scenario import Scenario
from ..scoring.statistics import longest_distances
from ..support.errors import LineMatchError, UnsupportedError
from ..support.plugins import plugins
from .agent_specs import WEIGHTS, AgentSpec
from .digests import digest

_training = threading.Lock()  # torch has one generator for all threads


class Outcome(NamedTuple):
    """A cell's result, or why it has none."""

    status: str  # "ok", "failed", or "unsupported" if the agent does not play this problem
    result: Any = None
    error: str | None = None
    trace: str = ""
    versions: dict[str, str] | None = None


@cache
def decisive_versions() -> dict[str, str]:
    """The packages that decide which instances a seed generates, and what is done with them."""
    return {"linematch-env": __version__, "numpy": np.__version__, "scipy": version("scipy")}


@cache
def _all_versions() -> dict[str, str]:
    others = {name: version(name) for name in ("numba", "gymnasium")}
    return decisive_versions() | others | {"python": platform.python_version()}


def attempt(versions: dict[str, str], work: Callable[..., Any], *arguments: Any) -> Outcome:
    """Do a cell's work. Errors come back as text, since not all of them can be pickled."""
    try:
        if versions != decisive_versions():
            raise LineMatchError(f"A worker has {decisive_versions()}: install {versions} on it.")
        return Outcome("ok", work(*arguments), versions=_all_versions())
    except UnsupportedError as error:
        return Outcome("unsupported", error=str(error))
    except (Exception, SystemExit) as error:
        return failure(error)


def failure(error: BaseException) -> Outcome:
    kind = "" if isinstance(error, LineMatchError) else f"{type(error).__name__}: "
    return Outcome("failed", None, f"{kind}{error}", "".join(traceback.format_exception(error)))


def solve(scenario: Scenario, episodes: int, seed: int) -> dict[str, Any]:
    """Return each episode's offline optimum, which all agents of a grid point share."""
    return {"optima": play_all(scenario, {}, episodes, seed)[0].tolist()}


def play(
    scenario: Scenario, episodes: int, seed: int, label: str, agent_spec: AgentSpec
) -> dict[str, Any]:
    """Return an agent's scores, as JSON can hold them."""
    agents = build_agents({label: agent_spec.build(scenario)}, scenario)
    scores = play_all(scenario, agents, episodes, seed, optimum=False)[1][label]
    kept = {key: value for key, value in scores._asdict().items() if key != "lengths"}
    return {
        "scores": {key: np.asarray(value).tolist() for key, value in kept.items()},
        "distances": longest_distances(scores),
        "knows_distribution": is_starred(agents[label]),
        "tuned": str(getattr(agents[label], "tuned", "")),
    }


def train(keywords: dict[str, Any]) -> dict[str, Any]:
    """Train in a scratch folder, and return the files of the run by their relative paths."""
    with _training, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        out = Path(scratch, "run")
        try:
            plugins("trainers")["train"].load()(out=out, progress=False, **keywords)
        except UnsupportedError as error:  # unlike a cell of a grid, a run was asked for by name
            raise LineMatchError(str(error)) from error
        paths = filter(Path.is_file, out.rglob("[!.]*"))
        files = {path.relative_to(out).as_posix(): path.read_bytes() for path in paths}
    return {"weights": digest(files[WEIGHTS]), "files": files}
