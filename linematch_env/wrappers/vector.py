"""The wrappers for the native batched env. Each is a `gymnasium.vector.VectorWrapper`.

The class of the same name in `linematch_env.wrappers` explains each more fully.
"""

from ..envs.observations import Float32Conversion, MaskInsertion, Standardisation
from ..envs.rewards import RewardScaling, RewardShaping
from ..envs.wrapping import BatchWrapper

__all__ = [
    "Float32Observation",
    "MaskInObservation",
    "ScaleReward",
    "ShapeReward",
    "StandardiseObservation",
]


class ScaleReward(RewardScaling, BatchWrapper):
    """Multiplies the rewards of a batch by a constant.

    Args:
        env: The native batched env, wrapped or not.
        factor: The constant. By default it is such that the mean offline optimum costs 1.

    Example:
        >>> from linematch_env import make_vec_env
        >>> envs = ScaleReward(make_vec_env(num_envs=2, n=2), factor=0.5)
        >>> _ = envs.reset(options={"requests": [1, 4]})
        >>> _ = envs.step([0, 0])
        >>> envs.step([1, 1])[1].tolist()
        [-1.5, -1.5]
    """


class ShapeReward(RewardShaping, BatchWrapper):
    """Charges a price when a request starts to wait, and pays it back when it is matched.

    Args:
        env: The native batched env on the line, whose rewards have not been scaled.

    Example:
        >>> from linematch_env import make_vec_env
        >>> envs = ShapeReward(make_vec_env(num_envs=2, n=10))
        >>> _ = envs.reset(seed=0)
        >>> _ = envs.step([0, 0])
        >>> (envs.step([0, 0])[1] < 0).tolist()  # without the wrapper, waiting is free
        [True, True]
    """


class StandardiseObservation(Standardisation, BatchWrapper):
    """Centres and scales the features of a batch, by constants measured once in random play.

    Args:
        env: The native batched env, of the nearest or the timed view.
        space: The `single_observation_space` of an earlier such wrapper, or the space of a model
            that was trained under it, to use the same constants on another env.

    Example:
        >>> from linematch_env import make_vec_env
        >>> envs = StandardiseObservation(make_vec_env(num_envs=4, view="nearest"))
        >>> envs.reset(seed=0)[0].shape
        (4, 18)
    """


class MaskInObservation(MaskInsertion, BatchWrapper):
    """Gives a dict of the batch's observations and its masks of legal actions.

    Args:
        env: The native batched env, wrapped or not.
        observation_key: The key of the observations.
        mask_key: The key of the masks.

    Example:
        >>> from linematch_env import make_vec_env
        >>> envs = MaskInObservation(make_vec_env(num_envs=2, view="nearest"))
        >>> envs.reset(seed=0)[0]["mask"].tolist()
        [[True, False, False], [True, False, False]]
    """


class Float32Observation(Float32Conversion, BatchWrapper):
    """Makes every key of a batch's pool view a float32 `Box`.

    Args:
        env: The native batched env of the pool view, whose observations are unchanged.

    Example:
        >>> from linematch_env import make_vec_env
        >>> envs = Float32Observation(make_vec_env(num_envs=2))
        >>> envs.reset(seed=0)[0]["pool"].dtype
        dtype('float32')
    """
