"""The wrappers for the env of `make_sb3_vec_env`. Each is a Stable-Baselines3 `VecEnv`.

The class of the same name in `linematch_env.wrappers` explains each more fully.
"""

from ..envs.observations import Float32Conversion, MaskInsertion, Standardisation
from ..envs.rewards import RewardScaling, RewardShaping
from ..envs.sb3_wrapping import SB3Wrapper

__all__ = [
    "Float32Observation",
    "MaskInObservation",
    "ScaleReward",
    "ShapeReward",
    "StandardiseObservation",
]


class ScaleReward(RewardScaling, SB3Wrapper):
    """Multiplies the rewards of a `VecEnv` by a constant.

    Args:
        env: The env of `make_sb3_vec_env`, wrapped or not.
        factor: The constant. By default it is such that the mean offline optimum costs 1.

    Example:
        >>> import numpy as np
        >>> from linematch_env import make_sb3_vec_env
        >>> envs = ScaleReward(make_sb3_vec_env(num_envs=2, n=2), factor=0.5)
        >>> envs.set_options({"requests": [1, 4]})
        >>> _ = envs.reset()
        >>> _ = envs.step(np.array([0, 0]))
        >>> envs.step(np.array([1, 1]))[1].tolist()
        [-1.5, -1.5]
    """


class ShapeReward(RewardShaping, SB3Wrapper):
    """Charges a price when a request starts to wait, and pays it back when it is matched.

    Args:
        env: The env of `make_sb3_vec_env` on the line, whose rewards have not been scaled.

    Example:
        >>> import numpy as np
        >>> from linematch_env import make_sb3_vec_env
        >>> envs = ShapeReward(make_sb3_vec_env(num_envs=2, n=10))
        >>> _ = envs.seed(0)
        >>> _ = envs.reset()
        >>> wait = np.array([0, 0])
        >>> _ = envs.step(wait)
        >>> (envs.step(wait)[1] < 0).tolist()  # without the wrapper, waiting is free
        [True, True]
    """


class StandardiseObservation(Standardisation, SB3Wrapper):
    """Centres and scales the features of a `VecEnv`, by constants measured once in random play.

    A model is saved with the constants, so `compare` and `make_agent` apply them.

    Args:
        env: The env of `make_sb3_vec_env`, of the nearest or the timed view.
        space: The `observation_space` of an earlier such wrapper, or of a model that was trained
            under it, to use the same constants on another env.

    Example:
        >>> from linematch_env import make_sb3_vec_env
        >>> envs = StandardiseObservation(make_sb3_vec_env(num_envs=4, view="nearest"))
        >>> envs.reset().shape
        (4, 18)
    """


class MaskInObservation(MaskInsertion, SB3Wrapper):
    """Gives a dict of a `VecEnv`'s observations and its masks. MaskablePPO does not need this.

    Args:
        env: The env of `make_sb3_vec_env`, wrapped or not.
        observation_key: The key of the observations.
        mask_key: The key of the masks.

    Example:
        >>> from linematch_env import make_sb3_vec_env
        >>> envs = MaskInObservation(make_sb3_vec_env(num_envs=2, view="nearest"))
        >>> envs.reset()["mask"].tolist()
        [[True, False, False], [True, False, False]]
    """


class Float32Observation(Float32Conversion, SB3Wrapper):
    """Makes every key of the pool view a float32 `Box`, as `VecNormalize` and `VecFrameStack` need.

    Args:
        env: The env of `make_sb3_vec_env`, of the pool view, whose observations are unchanged.

    Example:
        >>> from linematch_env import make_sb3_vec_env
        >>> envs = Float32Observation(make_sb3_vec_env(num_envs=2))
        >>> envs.reset()["pool"].dtype
        dtype('float32')
    """
