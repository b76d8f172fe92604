"""Training. Only this module can be imported without the `rl` extra."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from linematch_env.support.errors import LineMatchError, import_extra

if TYPE_CHECKING:
    from .loop import Result


def train(
    algorithm: str,
    out: str | Path,
    *,
    n: int | Iterable[int] | None = None,
    arrivals: Any = "uniform",
    seed: int = 0,
    steps: int | None = None,
    view: str = "nearest",
    env: str = "LineMatch-v0",
    sides: Any = None,
    metric: Any = None,
    dim: int | Iterable[int] | None = None,
    wait_cost: float | Iterable[float] = 0.0,
    critic: str | Path | None = None,
    start: str | Path | None = None,
    device: str = "cpu",
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    command: str | None = None,
) -> "Result":
    """Train an agent, and keep the weights that did best on validation instances.

    Args:
        algorithm: `"value"`, `"ppo"` or `"dqn"`.
        out: The run's folder, which `make_agent`, `compare` and `load_sb3` take.
        n, dim, wait_cost: One value, or several to train on together.
        arrivals, env, sides, metric: As in the envs. Of data, the last rows are held out, as
            `load_arrivals` says; in file order, an episode is any n consecutive rows of the rest.
        seed: The same seed gives the same weights on the same CPU.
        steps: The budget of env steps. Each algorithm has its own default.
        view: `"nearest"` or `"timed"`; `"ppo"` on the line also takes `"pool"`.
        critic: For `"ppo"`, a value agent's name or folder. The reward is then minus that
            agent's estimate of what the action loses, which is far less noisy than the cost.
        start: An agent's name or folder, of which a part is then evolved: the allowances of a
            `"value"` agent, or the last layer of a `"ppo"` one.
        device: A torch device.
        resume: Go on from the checkpoint in `out`, whose settings must be these.
        overwrite: Replace the run in `out`. That is kept in `replaced-run` until this one ends.
        progress: Whether to show a progress bar, if standard error is a terminal.
        command: How to repeat the run, for the metadata. By default, this call.

    Returns:
        The best validation `score` and the `steps` that led to it, beside `threshold_score`.
    """
    from linematch_env.evaluation.compare import make_scenarios
    from linematch_env.problem.arrivals.named import make_arrivals

    from ..storage import CHECKPOINT_FILE, read
    from .job import make_job

    source, checkpoint = make_arrivals(arrivals), Path(out, CHECKPOINT_FILE)
    scenarios = [
        scenario
        for price, axes in product(_several("wait_cost", wait_cost), _several("dim", dim))
        for scenario in make_scenarios(
            env, n, source, sides=sides, metric=metric, dim=axes, wait_cost=price
        )
    ]
    is_old = (
        resume and checkpoint.exists() and "data" not in read(checkpoint, "checkpoint").metadata
    )
    job = make_job(algorithm, view, scenarios, seed, steps, device, command, critic, start, is_old)
    for module in ("torch", "sb3_contrib", "tensorboard", "filelock"):
        import_extra(module, "rl", "Training")
    from .loop import run

    return run(job, Path(out), resume, overwrite, progress)


def _several(name: str, values: Any) -> list[Any]:
    listed = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    if not listed:
        raise LineMatchError(f"Give at least one {name}.")
    return listed
