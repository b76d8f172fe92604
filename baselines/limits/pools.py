"""Number every state, so that one flat array holds a value for each.

A state is the number of requests left and a pool: increasing indices into the points. A pool
of size k occurs with k, k + 2, ..., n - k requests left. The array has a block for each size,
a row in it for each number left, and in a row the pools in colexicographic order. Unlike bit
masks, this spends nothing on the pools that a short episode cannot reach.
"""

from typing import NamedTuple

import numpy as np

from linematch_env.toolkit import inlined


class Layout(NamedTuple):
    """The tables that give each state its position in the flat array of values.

    Attributes:
        choose: `choose[k, j]` is the number of pools of size k among the first j points.
        blocks: Where the block of each size starts, followed by the length of the array.
    """

    choose: np.ndarray
    blocks: np.ndarray


def lay_out(point_count: int, n: int) -> Layout:
    """Lay out the states of an episode of `n` requests on `point_count` points."""
    sizes = np.arange(min(point_count, n // 2) + 1)
    choose = np.zeros((len(sizes), point_count + 1), dtype=np.int64)
    choose[0] = 1
    for size in sizes[1:]:
        choose[size, 1:] = np.cumsum(choose[size - 1, :-1])
    block_lengths = choose[:, -1] * (n // 2 - sizes + 1)
    return Layout(choose, np.concatenate([[0], np.cumsum(block_lengths)]))


@inlined
def row_start(layout: Layout, remaining: int, size: int) -> int:
    """Return the position of the first pool of `size` with `remaining` requests left."""
    return layout.blocks[size] + (remaining - size) // 2 * layout.choose[size, -1]


@inlined
def position(layout: Layout, remaining: int, pool: np.ndarray) -> int:
    """Return the position of one state."""
    rank = 0
    for slot in range(len(pool)):
        rank += layout.choose[slot + 1, pool[slot]]
    return row_start(layout, remaining, len(pool)) + rank


@inlined
def advance(pool: np.ndarray) -> None:
    """Turn a pool that is not empty into the next one of its row."""
    slot = 0
    while slot + 1 < len(pool) and pool[slot] + 1 == pool[slot + 1]:
        pool[slot] = slot
        slot += 1
    pool[slot] += 1
