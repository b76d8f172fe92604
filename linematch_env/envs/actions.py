"""Checking the actions that users give, before compiled code relies on them."""

import operator
from typing import Any

import numpy as np

from ..support.errors import LineMatchError


def as_action(action: Any) -> int:
    try:
        return operator.index(action)
    except TypeError:
        raise LineMatchError(f"An action must be one integer, not {action!r}.") from None


def as_actions(actions: Any, count: int) -> np.ndarray:
    try:
        array = np.asarray(actions)
    except (TypeError, ValueError, RuntimeError) as error:
        raise LineMatchError(f"Actions must be {count} integers: {error}") from error
    if array.shape != (count,) or array.dtype.kind not in "iu":
        raise LineMatchError(
            f"Actions must be {count} integers, not {array.dtype} of shape {array.shape}."
        )
    return array
