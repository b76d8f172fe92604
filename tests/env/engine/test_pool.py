"""The B+ tree against a sorted list."""

import bisect

import numpy as np
import pytest

from linematch_env.engine import pool as pools
from linematch_env.engine.jit import kernel
from linematch_env.engine.pool import (
    clear,
    find,
    id_at,
    insert,
    left_of,
    locate,
    rank_of,
    remove,
    right_of,
    select,
)

KEYS = {
    "distinct": lambda rng, size: rng.random(size),
    "few-values": lambda rng, size: rng.integers(4, size=size) * 1.0,
    "all-equal": lambda rng, size: np.zeros(size),
    "rising": lambda rng, size: np.arange(size) * 1.0,
    "falling": lambda rng, size: np.arange(size) // 50 * -1.0,
}


@kernel
def empty(pool):
    clear(pool)


@kernel
def add(pool, key, request):
    """Insert, and return the rank and the ids of the neighbours."""
    gap = locate(pool, key)
    left, right = left_of(pool, gap), right_of(pool, gap)
    before = id_at(pool, left) if left >= 0 else -1
    after = id_at(pool, right) if right >= 0 else -1
    rank = rank_of(pool, gap)
    insert(pool, gap, key, request)
    return rank, before, after


@kernel
def drop(pool, key, request, rank):
    """Remove, and return the rank that it had and the id that `rank` selected."""
    slot = find(pool, key, request)
    found = rank_of(pool, slot), id_at(pool, select(pool, rank))
    remove(pool, slot)
    return found


@pytest.mark.parametrize("drain", ["anywhere", "front", "back"])
@pytest.mark.parametrize("kind", KEYS)
def test_a_three_level_pool_behaves_as_a_sorted_list(kind, drain):
    rng, count = np.random.default_rng(0), 9000
    arrivals = ((key, request) for request, key in enumerate(KEYS[kind](rng, count).tolist()))
    needed = pools.nodes_needed(count)
    pool, model = np.zeros(2 * needed, pools.NODE), []
    empty(pool)

    def grow(by):
        for _ in range(by):
            entry = next(arrivals)
            rank = bisect.bisect(model, entry)
            before = model[rank - 1][1] if rank else -1
            after = model[rank][1] if rank < len(model) else -1
            assert add(pool, *entry) == (rank, before, after)
            model.insert(rank, entry)

    def shrink(by):
        for chance in rng.random(by).tolist():
            rank = int(chance * len(model)) if drain == "anywhere" else 0
            rank = len(model) - 1 if drain == "back" else rank
            key, request = model.pop(rank)
            assert drop(pool, key, request, rank) == (rank, request)
        assert pool["total"][0] == len(model)

    grow(5000)
    assert pool["height"][0] == 2
    shrink(4990)
    for _ in range(30):
        grow(100)
        shrink(70)
    shrink(len(model))
    grow(1000)
    shrink(1000)
    assert not pool["size"][needed:].any()


@pytest.mark.parametrize("count", [63, 64, 65, 2048, 70_000])
def test_rising_keys_need_no_more_nodes_than_reserved(count):
    needed = pools.nodes_needed(count)
    pool = np.zeros(2 * needed, pools.NODE)
    empty(pool)
    for request in range(count):
        add(pool, float(request), request)
    assert pool["used"][0] <= needed
