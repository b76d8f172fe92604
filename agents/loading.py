"""Turning stored weights into agents."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict, Unpack

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.support.errors import import_extra
from linematch_env.toolkit import Metric, Practice, Problem, check_nonnegative, queues

from .storage import Stored, read_agent
from .ticks import give_tick

if TYPE_CHECKING:
    import gymnasium
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3 import DQN
    from stable_baselines3.common.vec_env import VecEnv

# A constant, or a function of the share of the training that remains.
Schedule = float | Callable[[float], float]


class SB3Options(TypedDict, total=False):
    """The keywords of `MaskablePPO` and `DQN` that `load_sb3` passes on. SB3 documents them."""

    # Both algorithms take these.
    learning_rate: Schedule
    n_steps: int
    batch_size: int
    gamma: float
    max_grad_norm: float
    stats_window_size: int
    tensorboard_log: str | None
    verbose: int
    seed: int | None
    device: "torch.device | str"

    # Only PPO takes these.
    n_epochs: int
    gae_lambda: float
    clip_range: Schedule
    clip_range_vf: Schedule | None
    normalize_advantage: bool
    ent_coef: float
    vf_coef: float
    target_kl: float | None
    rollout_buffer_class: type | None
    rollout_buffer_kwargs: dict[str, Any] | None

    # Only DQN takes these.
    buffer_size: int
    learning_starts: int
    tau: float
    train_freq: int | tuple[int, str]
    gradient_steps: int
    replay_buffer_class: type | None
    replay_buffer_kwargs: dict[str, Any] | None
    optimize_memory_usage: bool
    target_update_interval: int
    exploration_fraction: float
    exploration_initial_eps: float
    exploration_final_eps: float


def agent_from(stored: Stored, problem: Problem) -> Any:
    from .policy import policy_agent
    from .value import ValueAgent

    tensors, metadata = stored
    if metadata.get("env") != problem.env_id:
        raise UnsupportedError(
            f"it was trained for {metadata.get('env')}, and cannot play {problem.env_id}."
        )
    if problem.is_queue and (metadata.get("metric") == "line") != problem.on_line:
        trained, asked = ("off", "on") if problem.on_line else ("on", "off")
        raise UnsupportedError(
            f"it was trained {trained} the line, and cannot play {asked} the line."
        )
    match metadata.get("algorithm"), metadata.get("view"):
        case "value", _:
            return ValueAgent(problem, tensors)
        case ("ppo" | "dqn") as algorithm, ("nearest" | "timed") as view:
            return policy_agent(
                problem, tensors, algorithm, view, metadata.get("worthwhile") is True
            )
        case "ppo", "pool":
            import_extra("torch", "rl", "An agent of the pool view")
            from .pool_policy import PoolAgent

            return PoolAgent(tensors)
        case algorithm, view:
            raise LineMatchError(f"this LineMatch has no algorithm {algorithm} for view {view}.")


def load_agent(path: Path, problem: Problem, practice: Practice | None = None) -> Any:
    """Open an agent's file. Given `practice`, a queue's network also gets its tick."""
    stored = read_agent(path)
    agent = agent_from(stored, problem)
    agent.trained_on = stored.metadata
    if caveat := _caveat_on_cost(stored, problem.metric):
        agent.caveats += (caveat,)
    if isinstance(agent, queues.QueueAgent) and practice is not None:
        give_tick(agent, _ticks_in(stored), practice)
    return agent


def _caveat_on_cost(stored: Stored, metric: Metric) -> str | None:
    """Networks carry over from one metric to another, but not to or from other kinds of cost."""
    label = str(stored.metadata.get("metric"))
    if (function := metric.function) is not None:
        is_same_code = stored.metadata.get("cost_function", function.digest) == function.digest
        is_same_kind = label == metric.label and is_same_code
    else:  # weights only stretch the axes
        is_same_kind = label.partition(":")[0] == metric.name
    was_metric = not label.startswith(("sqeuclidean", "cost "))
    if is_same_kind or (was_metric and metric.is_metric):
        return None
    return (
        f"The network was trained on another cost ({label}) than this one ({metric.label}), so it "
        "may fall short. `linematch train ppo` with this --metric makes one for it."
    )


def _ticks_in(stored: Stored) -> list[float]:
    """Release 0.2.0 stored no ticks, and its agents take none."""
    ticks = stored.metadata.get("ticks", [])
    if not isinstance(ticks, list):
        raise LineMatchError(f"its ticks must be a list, not {ticks!r}.")
    return [check_nonnegative("its tick", tick) for tick in ticks]


def load_sb3(
    path: str | Path, env: "gymnasium.Env[Any, Any] | VecEnv", **options: Unpack[SB3Options]
) -> "MaskablePPO | DQN":
    """Rebuild a trained `ppo` or `dqn` agent as a Stable-Baselines3 model, to use or train on.

    Args:
        path: The folder of a run, or its `agent.safetensors`; or `"ppo"` for the shipped weights of
            the env's id, with `"ppo:version=2"` for earlier ones.
        env: The env or `VecEnv` for the model, with the id and view that it was trained on. The
            network standardises its own inputs, so no wrapper may change them.
        **options: Settings for further learning, such as `learning_rate`, as SB3 names them.

    Returns:
        An ordinary `MaskablePPO` or `DQN` with the stored weights.

    Raises:
        LineMatchError: If the `rl` extra is missing, the file holds no such agent, or `env` does
            not give the observations that the agent was trained on.

    Example:
        >>> from linematch_env import make_sb3_vec_env
        >>> model = load_sb3("ppo", make_sb3_vec_env(view="timed"), learning_rate=1e-4)
        >>> type(model).__name__, model.learning_rate
        ('MaskablePPO', 0.0001)
    """
    import_extra("sb3_contrib", "rl", "load_sb3")
    from linematch_env.envs.wrapper_stack import observation_changer

    from .training.models import restore_model

    if layer := observation_changer(env):
        raise LineMatchError(
            f"The network standardises its own inputs, and would be wrong under {layer}. Leave "
            "that wrapper out; VecNormalize may stay with norm_obs=False."
        )
    stored = read_agent(_shipped_weights(path, env) or path)
    model = restore_model(stored, env, **options)
    model.trained_on = stored.metadata
    return model


def _shipped_weights(name: str | Path, env: Any) -> Path | None:
    from linematch_env.play.registry import attribute_of
    from linematch_env.support.specs import check_options, parse_spec

    from .shipped import ppo_weights

    if not isinstance(name, str) or name.partition(":")[0] != "ppo":
        return None
    options = parse_spec(name)[1]
    check_options("ppo", ppo_weights, options, reserved=("problem",))
    return ppo_weights(attribute_of(getattr(env, "unwrapped", env), "problem"), **options)
