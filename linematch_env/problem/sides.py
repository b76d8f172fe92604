"""The order in which the two sides of a bipartite problem arrive."""

from typing import Any

import numpy as np

from ..support.errors import LineMatchError, check_choice

ORDERS = ("random", "alternating", "one-sided")


def as_sides(values: Any, n: int) -> np.ndarray:
    """Check that `values` holds n sides, half 0 and half 1."""
    try:
        sides = np.asarray(values)
    except ValueError:  # a ragged list
        sides = np.empty(0)
    if sides.shape != (n,) or not np.isin(sides, (0, 1)).all():
        raise LineMatchError(f"sides must be {n} values, each 0 or 1.")
    ones = int(sides.sum())
    if 2 * ones != n:
        raise LineMatchError(
            f"The sides must be equal in size, but side 0 has {n - ones} and side 1 has {ones}."
        )
    return sides.astype(np.int8)


def fixed_sides(order: Any, n: int) -> np.ndarray | None:
    """Return the sides that `order` names or gives, or None if they are random."""
    if not isinstance(order, str):
        return as_sides(order, n)
    if check_choice("order of sides", order, ORDERS) == "random":
        return None
    both = np.array([0, 1], np.int8)
    return np.tile(both, n // 2) if order == "alternating" else np.repeat(both, n // 2)
