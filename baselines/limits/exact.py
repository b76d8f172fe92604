"""The least expected cost of any online policy, for a known distribution on a few points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from linematch_env.toolkit import check_n

from .checks import check_size, check_support
from .induction import costs_to_go
from .pools import Layout, lay_out


class Solution(NamedTuple):
    """The solved dynamic programme: the least expected cost still to pay from every state.

    Attributes:
        points: The distinct points that can occur, in order.
        values: That cost for each state.
        layout: Where each state lies in `values`.
    """

    points: np.ndarray
    values: np.ndarray
    layout: Layout

    @property
    def cost(self) -> float:
        """The value of the first state, which ends the block of empty pools."""
        return float(self.values[self.layout.blocks[1] - 1])


def solve(points: ArrayLike, probabilities: ArrayLike, n: int) -> Solution:
    """Value every state. The arguments and errors are those of `optimal_online_cost`."""
    n = check_n(n)
    support, weights = check_support(points, probabilities)
    check_size(len(support), n)
    layout = lay_out(len(support), n)
    return Solution(support, costs_to_go(support, weights, n, layout), layout)


def optimal_online_cost(points: ArrayLike, probabilities: ArrayLike, n: int) -> float:
    """Return the expected cost of the best online policy for independent requests.

    Args:
        points: Where requests can arrive on the line, in any order. Repeats are merged.
        probabilities: The probability of each point. They sum to 1, and zeros are allowed.
        n: The number of requests, which is even.

    Returns:
        The expected total cost of an episode, found exactly by backward induction.

    Raises:
        LineMatchError: If the distribution or `n` is malformed.
        UnsupportedError: If the problem is too large. The message gives its size.

    Example:
        >>> round(optimal_online_cost([0, 1, 2], [1 / 3] * 3, n=4) * 81, 9)
        92.0
    """
    return solve(points, probabilities, n).cost
