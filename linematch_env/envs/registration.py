"""Registering the env ids, and making envs. It loads nothing heavy, so importing us is quick."""

from typing import TYPE_CHECKING, Any, Unpack, cast

import gymnasium

from ..support.errors import import_extra

if TYPE_CHECKING:
    from ..problem.arguments import EnvArguments
    from .base import MakeViewer
    from .single import MatchEnv
    from .vector import BatchArguments, MatchVectorEnv

CLASS_NAMES = [
    f"{sides}{family}Match" for family in ("Line", "Metric", "Queue") for sides in ("", "Bipartite")
]


def register() -> None:
    # The envs check their own use. With no wrappers, `env.action_masks()` is within reach.
    bare: dict[str, Any] = {"order_enforce": False, "disable_env_checker": True}
    for name in CLASS_NAMES:
        gymnasium.register(
            f"{name}-v0",
            entry_point=f"linematch_env.envs.single:{name}",
            vector_entry_point=f"linematch_env.envs.vector:{name}",
            **bare,
        )
        gymnasium.register(
            f"{name}Nearest-v0",
            entry_point=f"linematch_env.envs.steady:{name}",
            vector_entry_point=f"linematch_env.envs.steady:Vector{name}",
            kwargs={"view": "nearest"},
            **bare,
        )


def make_env(
    env: str = "LineMatch-v0",
    *,
    viewer: "MakeViewer | None" = None,
    **arguments: "Unpack[EnvArguments]",
) -> "MatchEnv":
    """Do what `gymnasium.make` does, with keywords that an editor completes and mypy checks.

    Args:
        env: An env id.
        viewer: As in the env.
        **arguments: Those of the env, such as `n`, `arrivals` and `view`.

    Returns:
        The env, with no wrappers around it.

    Example:
        >>> env = make_env("LineMatch-v0", n=4)
        >>> _ = env.reset(seed=0)
        >>> env.action_masks().tolist()
        [True, False, False]
    """
    own: dict[str, Any] = {} if viewer is None else {"viewer": viewer}
    return cast("MatchEnv", gymnasium.make(env, **own, **arguments))


def make_vec_env(
    env: str = "LineMatch-v0", num_envs: int = 1, **arguments: "Unpack[BatchArguments]"
) -> "MatchVectorEnv":
    """Do what `gymnasium.make_vec` does, with keywords that an editor completes and mypy checks.

    Args:
        env: An env id.
        num_envs: The number of games.
        **arguments: Those of the env, and `autoreset_mode`, `max_episode_steps` and `threads`.

    Returns:
        The native batched env.

    Example:
        >>> envs = make_vec_env("LineMatchNearest-v0", num_envs=8)
        >>> envs.reset(seed=0)[0].shape
        (8, 18)
    """
    keywords: dict[str, Any] = {**arguments}
    return cast("MatchVectorEnv", gymnasium.make_vec(env, num_envs, **keywords))


def make_sb3_vec_env(
    env: str = "LineMatch-v0",
    num_envs: int = 1,
    seed: int | None = None,
    **arguments: "Unpack[BatchArguments]",
) -> Any:
    """Make the native batched env as a Stable-Baselines3 `VecEnv`.

    Args:
        env: An env id.
        num_envs: The number of games.
        seed: For the first reset, as in SB3's `make_vec_env`.
        **arguments: Those of `gymnasium.make`, such as `n`, `arrivals` and `view`.

    Returns:
        A `VecEnv` that has `action_masks`, as MaskablePPO needs.

    Example:
        >>> envs = make_sb3_vec_env("LineMatchNearest-v0", num_envs=8, n=20)
        >>> envs.reset().shape
        (8, 18)
    """
    import_extra("stable_baselines3", "rl", "make_sb3_vec_env")
    from .sb3 import make

    envs = make(env, num_envs, **arguments)
    if seed is not None:
        envs.seed(seed)
    return envs
