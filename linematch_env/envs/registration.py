"""The env ids. This module loads nothing heavy, so that registering them is quick."""

from typing import Any

import gymnasium

from ..support.errors import import_extra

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


def make_sb3_vec_env(env: str = "LineMatch-v0", num_envs: int = 1, **arguments: Any) -> Any:
    """Make the native batched env as a Stable-Baselines3 `VecEnv`.

    Args:
        env: An env id.
        num_envs: The number of games.
        **arguments: Those of `gymnasium.make`, such as `n`, `arrivals` and `view`.
    """
    import_extra("stable_baselines3", "rl", "make_sb3_vec_env")
    from .sb3 import make

    return make(env, num_envs, **arguments)
