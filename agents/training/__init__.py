"""Training. Only this module can be imported without the `rl` extra."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from linematch_env.support.errors import LineMatchError, import_extra

if TYPE_CHECKING:
    from linematch_env.problem.arguments import (
        ArrivalsLike,
        MetricLike,
        PatienceLike,
        RateLike,
        SidesLike,
        ViewName,
    )
    from linematch_env.problem.queue.restricting import (
        AcceptsLike,
        AvoidLike,
        GroupsLike,
        PlayersLike,
    )

    from .loop import Result


def train(
    algorithm: Literal["value", "ppo", "dqn"],
    out: str | Path,
    *,
    n: int | Iterable[int] | None = None,
    arrivals: "ArrivalsLike | None" = None,
    seed: int = 0,
    steps: int | None = None,
    view: "ViewName" = "nearest",
    env: str = "LineMatch-v0",
    sides: "SidesLike | None" = None,
    metric: "MetricLike | None" = None,
    dim: int | Iterable[int] | None = None,
    wait_cost: float | Iterable[float] | None = None,
    critic: str | Path | None = None,
    start: str | Path | None = None,
    init: str | Path | None = None,
    device: str = "cpu",
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = True,
    command: str | None = None,
    rate: "RateLike | None" = None,
    timeout: float | Iterable[float] | None = None,
    patience: "PatienceLike | None" = None,
    loss_cost: float | Iterable[float] | None = None,
    max_distance: float | None = None,
    tick: float | Iterable[float] | None = None,
    pool_limit: int | None = None,
    group: "GroupsLike | None" = None,
    accepts: "AcceptsLike | None" = None,
    avoid: "AvoidLike | None" = None,
    player: "PlayersLike | None" = None,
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
        start: An agent's name or folder, of which a part is then evolved: the corrections of a
            `"value"` agent, or the last layer of a `"ppo"` one.
        init: For `"ppo"`, an agent's name or folder, from whose weights PPO goes on.
        device: A torch device.
        resume: Go on from the checkpoint in `out`, whose settings must be these.
        overwrite: Replace the run in `out`. That is kept in `replaced-run` until this one ends.
        progress: Whether to show a progress bar, if standard error is a terminal.
        command: How to repeat the run, for the metadata. By default, this call.
        rate, patience, max_distance, pool_limit, group, accepts, avoid, player: As in `QueueMatch`.
        timeout, loss_cost, tick: Likewise, and each may be several. A tick of 0 is none; by
            default there is one only if the requests come in clumps. The agent keeps it.

    Returns:
        The best validation `score` and the `steps` that led to it, beside `threshold_score`. In a
        queue, that is the score of `radius`.

    Example:
        >>> from linematch_env import compare
        >>> result = train("ppo", "runs/tiny", n=10, steps=2000)
        >>> compare(["runs/tiny", "threshold"], n=10, episodes=5)["agent"].tolist()
        ['runs/tiny', 'threshold']
    """
    from linematch_env.evaluation.scenarios import make_scenarios
    from linematch_env.problem.arrivals.named import make_arrivals

    from ..storage import CHECKPOINT_FILE, read
    from .job import make_job, with_usual_tick

    source = None if arrivals is None else make_arrivals(arrivals)
    checkpoint = Path(out, CHECKPOINT_FILE)
    fixed: dict[str, Any] = {"sides": sides, "metric": metric, "rate": rate, "patience": patience}
    fixed |= {"max_distance": max_distance, "pool_limit": pool_limit}
    fixed |= {"group": group, "accepts": accepts, "avoid": avoid, "player": player}
    mixed = {"wait_cost": wait_cost, "dim": dim, "loss_cost": loss_cost, "timeout": timeout}
    mixed["tick"] = tick
    scenarios = []
    for values in product(*map(_several, mixed, mixed.values())):
        own = dict(zip(mixed, values, strict=True))
        own["tick"] = own["tick"] or None
        scenarios += make_scenarios(env, n, source, **fixed, **own)
    resumed = read(checkpoint, "checkpoint").metadata if resume and checkpoint.exists() else None
    if tick is None and scenarios[0].problem.is_queue:
        scenarios = with_usual_tick(scenarios, resumed)
    agents = critic, start, init
    job = make_job(algorithm, view, scenarios, seed, steps, device, command, *agents, resumed)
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
