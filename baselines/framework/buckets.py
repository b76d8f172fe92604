"""The two versions of FindInitialBuckets.

A subroutine takes the first t₀ requests and a number of buckets b, and returns the mapping f.
Requests come as an array of locations and one of tags: uniform random numbers that order equal
locations. f maps each request by itself to 0 (the left bucket), 1 to b, or b + 1 (the right).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from linematch_env.problem.arrivals.base import Distribution
from linematch_env.support.jit import kernel

Mapping = Callable[[np.ndarray, np.ndarray], np.ndarray]
FindInitialBuckets = Callable[[np.ndarray, np.ndarray, int], Mapping]


def known_buckets(
    distribution: Distribution, locations: np.ndarray, tags: np.ndarray, b: int
) -> Mapping:
    """Algorithm 2, applied to quantiles: b buckets of equal probability. It needs no samples."""
    return partial(_by_quantile, distribution, b)


def _by_quantile(distribution: Distribution, b: int, x: np.ndarray, tags: np.ndarray) -> np.ndarray:
    return np.ceil(distribution.quantile_of(x, tags) * b).clip(1, b).astype(np.int32)


def ordinal_buckets(locations: np.ndarray, tags: np.ndarray, b: int) -> Mapping:
    """Algorithm 3: cut the sorted samples T into b runs of equal length."""
    order = np.lexsort((tags, locations))
    # Bucket j starts at min B_j, and the right bucket just after max T.
    starts = np.append(order[:: len(order) // b][:b], order[-1])
    edges, edge_tags = locations[starts], tags[starts]
    edge_tags[-1] = np.nextafter(edge_tags[-1], np.inf)
    return partial(_by_order, edges, edge_tags)


def _by_order(
    edges: np.ndarray, edge_tags: np.ndarray, x: np.ndarray, tags: np.ndarray
) -> np.ndarray:
    buckets = np.zeros(len(x), np.int32)
    _count_edges_up_to(edges, edge_tags, np.ascontiguousarray(x), tags, buckets)
    return buckets


@kernel
def _count_edges_up_to(
    edges: np.ndarray, edge_tags: np.ndarray, x: np.ndarray, tags: np.ndarray, counts: np.ndarray
) -> None:
    """Binary searches, a block of them in step, so that their waits for memory overlap."""
    for block in range(0, len(x), 256):
        size = len(edges) + 1
        while size > 1:
            half = size >> 1
            for i in range(block, min(block + 256, len(x))):
                probe = counts[i] + half - 1
                passed = edges[probe] < x[i]
                if edges[probe] == x[i]:
                    passed = edge_tags[probe] <= tags[i]
                counts[i] += half * passed
            size -= half
