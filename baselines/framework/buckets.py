"""The two versions of FindInitialBuckets.

A subroutine takes the first t₀ requests and a number of buckets b, and returns the mapping f.
Requests come as an array of locations and one of tags: uniform random numbers that order equal
locations. f maps each request by itself to 0 (the left bucket), 1 to b, or b + 1 (the right).
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from linematch_env import LineMatchError
from linematch_env.toolkit import Distribution, kernel

Mapping = Callable[[np.ndarray, np.ndarray], np.ndarray]
FindInitialBuckets = Callable[[np.ndarray, np.ndarray, int], Mapping]


def for_batches(
    find: FindInitialBuckets, locations: np.ndarray, tags: np.ndarray, b: int
) -> Mapping:
    """Learn from a row of samples for each game. Return a mapping that takes such rows too."""
    if getattr(find, "func", find) in (one_bucket, known_buckets, ordinal_buckets):
        return find(locations, tags, b)
    return partial(_row_by_row, [find(*each, b) for each in zip(locations, tags, strict=True)], b)


def _row_by_row(mappings: list[Mapping], b: int, x: np.ndarray, tags: np.ndarray) -> np.ndarray:
    rows = [np.asarray(f(*each)) for f, *each in zip(mappings, x, tags, strict=True)]
    for row in rows:
        if (
            row.shape != x.shape[1:]
            or row.dtype.kind not in "iu"
            or not (row.min() >= 0 and row.max() <= b + 1)
        ):
            raise LineMatchError(f"The bucket mapping must give each request an int, 0 to {b + 1}.")
    return np.array(rows, np.int32).reshape(x.shape)


def one_bucket(locations: np.ndarray, tags: np.ndarray, b: int) -> Mapping:
    """For an episode too short to have a phase."""
    return _all_in_one


def _all_in_one(x: np.ndarray, tags: np.ndarray) -> np.ndarray:
    return np.ones(x.shape, np.int32)


def known_buckets(
    distribution: Distribution, locations: np.ndarray, tags: np.ndarray, b: int
) -> Mapping:
    """Algorithm 2, applied to quantiles: b buckets of equal probability. It needs no samples."""
    return partial(_by_quantile, distribution, b)


def _by_quantile(distribution: Distribution, b: int, x: np.ndarray, tags: np.ndarray) -> np.ndarray:
    quantiles = distribution.quantile_of(x.ravel(), tags.ravel())
    buckets = np.fmin(np.fmax(np.ceil(quantiles * b), 1), b)  # these drop NaN too
    return buckets.astype(np.int32).reshape(x.shape)


def ordinal_buckets(locations: np.ndarray, tags: np.ndarray, b: int) -> Mapping:
    """Algorithm 3: cut the sorted samples T into b runs of equal length."""
    locations, tags = np.atleast_2d(locations, tags)
    order, t0 = np.lexsort((tags, locations)), locations.shape[1]
    # Bucket j starts at min B_j, and the right bucket just after max T.
    ranks = np.arange(b + 1) * (t0 // b)
    ranks[-1] = t0 - 1
    starts = order[:, ranks] + t0 * np.arange(len(order))[:, None]
    edges, edge_tags = locations.take(starts), tags.take(starts)
    edge_tags[:, -1] = np.nextafter(edge_tags[:, -1], np.inf)
    return partial(_by_order, edges, edge_tags)


def _by_order(
    edges: np.ndarray, edge_tags: np.ndarray, x: np.ndarray, tags: np.ndarray
) -> np.ndarray:
    points, tags = (np.ascontiguousarray(np.atleast_2d(each), np.float64) for each in (x, tags))
    if points.shape != tags.shape or points.shape[:-1] != edges.shape[:1]:
        raise LineMatchError("Give a location and a tag for each request.")
    buckets = np.zeros(points.shape, np.int32)
    _count_edges_up_to(edges, edge_tags, points, tags, buckets)
    return buckets.reshape(np.shape(x))


@kernel
def _count_edges_up_to(
    edges: np.ndarray, edge_tags: np.ndarray, x: np.ndarray, tags: np.ndarray, counts: np.ndarray
) -> None:
    """Binary searches, a block of them in step, so that their waits for memory overlap."""
    for row in range(len(x)):
        for block in range(0, x.shape[1], 256):
            size = edges.shape[1] + 1
            while size > 1:
                half = size >> 1
                for i in range(block, min(block + 256, x.shape[1])):
                    probe = counts[row, i] + half - 1
                    passed = edges[row, probe] < x[row, i]
                    if edges[row, probe] == x[row, i]:
                        passed = edge_tags[row, probe] <= tags[row, i]
                    counts[row, i] += half * passed
                size -= half
