"""The waiting pool: request ids ordered by a key, and by arrival among equal keys.

A pool is a B+ tree in an array of nodes, with its root at index 0. Up to 63 requests it is one
sorted array; 100 million need five levels. A *slot*, `node * WIDTH + index`, names either an
entry or the gap just before it, and holds until the pool next changes.
"""

import numpy as np

from .intrinsics import keep_small, prefetch
from .jit import inlined, subroutine
from .sorted_arrays import count_at_most, delete_at, insert_at

WIDTH = 64
NONE = -1
NODE = np.dtype(
    [
        ("size", "i4"),
        ("height", "i4"),  # 0 for a leaf
        ("parent", "i4"),
        ("place", "i4"),  # among the parent's children
        ("previous", "i4"),  # leaves only
        ("next", "i4"),
        ("total", "i4"),  # root only: requests in the pool
        ("used", "i4"),  # root only: nodes handed out
        ("padding", "i4", 8),  # the arrays start on cache lines
        ("keys", "f8", WIDTH),  # of requests, or the least key that goes to each child
        ("ids", "i4", WIDTH),  # of requests, or of child nodes
        ("counts", "i4", WIDTH),  # requests below each child
    ]
)
Pool = np.ndarray  # one-dimensional, of NODE


def nodes_needed(insertions: int) -> int:
    """Bound the nodes that a pool ever uses. Nodes are not recycled, so insertions decide."""
    return 1 if insertions < WIDTH else insertions // (WIDTH // 2 - 2) + 16


@inlined
def clear(pool: Pool) -> None:
    root = pool[0]
    root.size = root.total = root.height = 0
    root.used = 1
    root.parent = root.previous = root.next = NONE


@inlined
def key_at(pool: Pool, slot: int) -> float:
    return pool[np.uint64(slot >> 6)].keys[slot & 63]


@inlined
def id_at(pool: Pool, slot: int) -> int:
    return int(pool[np.uint64(slot >> 6)].ids[slot & 63])


@inlined
def leaf_for(pool: Pool, key: float) -> int:
    index = 0
    for _ in range(pool[0].height):
        node = pool[index]
        index = node.ids[count_at_most(node.keys, node.size, key) - 1]
    return index


@inlined
def locate(pool: Pool, key: float) -> int:
    """Return the gap after all entries with keys up to `key`."""
    index = leaf_for(pool, key)
    leaf = pool[np.uint64(index)]
    return index * WIDTH + count_at_most(leaf.keys, leaf.size, key)


@inlined
def _warm_keys(pool: Pool, index: int) -> None:
    prefetch(pool, index)
    for line in range(0, WIDTH, 8):
        prefetch(pool[index].keys, line)


@inlined
def warm_root(pool: Pool) -> None:
    """Start loading what a small pool uses into the CPU's cache."""
    prefetch(pool, 0)
    prefetch(pool[0].keys, 0)
    prefetch(pool[0].keys, 8)
    prefetch(pool[0].keys, 16)
    prefetch(pool[0].ids, 0)
    prefetch(pool[0].ids, 16)


@subroutine
def warm(pool: Pool, key: float, with_neighbours: bool) -> None:
    """Start loading the leaf for `key` into the CPU's cache, and perhaps those beside it."""
    keep_small()
    index = parent = place = 0
    for _ in range(pool[0].height):
        parent, place = index, count_at_most(pool[index].keys, pool[index].size, key) - 1
        index = pool[parent].ids[place]
    _warm_keys(pool, index)
    for line in range(0, WIDTH, 16):
        prefetch(pool[index].ids, line)
        prefetch(pool[parent].counts, line)
    if with_neighbours and pool[0].height:
        _warm_keys(pool, pool[parent].ids[max(place - 1, 0)])
        _warm_keys(pool, pool[parent].ids[min(place + 1, pool[parent].size - 1)])


@inlined
def left_of(pool: Pool, slot: int) -> int:
    """Return the entry before a gap or an entry, or NONE."""
    previous, beyond = pool[np.uint64(slot >> 6)].previous, NONE
    if previous != NONE:  # asked first, as the CPU predicts it well
        beyond = previous * WIDTH + pool[np.uint64(previous)].size - 1
    return slot - 1 if slot & 63 else beyond


@inlined
def right_of(pool: Pool, gap: int) -> int:
    """Return the entry after a gap, or NONE. The gap after entry `slot` is `slot + 1`."""
    leaf = pool[np.uint64(gap >> 6)]
    beyond = max(leaf.next * WIDTH, NONE)
    return gap if gap & 63 < leaf.size else beyond


@inlined
def slot_near(pool: Pool, gap: int, offset: int) -> int:
    """Return the entry `offset` places after a gap (-1 is the one before it), or NONE."""
    if pool[0].height:
        return _walk(pool, gap, offset)
    return gap + offset if np.uint64(gap + offset) < np.uint64(pool[0].size) else NONE


@subroutine
def _walk(pool: Pool, gap: int, offset: int) -> int:
    keep_small()
    leaf, index = gap >> 6, (gap & 63) + offset
    while leaf != NONE and index >= pool[leaf].size:
        leaf, index = pool[leaf].next, index - pool[leaf].size
    while leaf != NONE and index < 0:
        leaf = pool[leaf].previous
        index += pool[leaf].size
    return NONE if leaf == NONE else leaf * WIDTH + index


@inlined
def rank_of(pool: Pool, slot: int) -> int:
    """Count the entries before a slot."""
    rank, node = slot & 63, pool[slot >> 6]
    while node.parent != NONE:
        parent = pool[node.parent]
        for sibling in range(node.place):
            rank += parent.counts[sibling]
        node = parent
    return rank


@subroutine
def select(pool: Pool, rank: int) -> int:
    """Return the entry with `rank` entries before it."""
    index = 0
    for _ in range(pool[0].height):
        node, child = pool[index], 0
        while rank >= node.counts[child]:
            rank -= node.counts[child]
            child += 1
        index = node.ids[child]
    return index * WIDTH + rank


@subroutine
def find(pool: Pool, key: float, request: int) -> int:
    """Return the entry of a request that is in the pool."""
    keep_small()
    slot = left_of(pool, locate(pool, key))
    while pool[slot >> 6].ids[0] > request and pool[slot >> 6].keys[0] == key:
        slot = left_of(pool, slot & ~63)  # skip a whole leaf of later ties
    while id_at(pool, slot) != request:
        slot = left_of(pool, slot)
    return slot


@inlined
def insert(pool: Pool, gap: int, key: float, request: int) -> None:
    """Add a request at the gap that `locate` gave for its key."""
    leaf = pool[np.uint64(gap >> 6)]
    insert_at(leaf.keys, leaf.size, gap & 63, key)
    insert_at(leaf.ids, leaf.size, gap & 63, request)
    leaf.size += 1
    _recount(pool, gap >> 6, 1)
    if leaf.size == WIDTH:
        _split(pool, gap >> 6)


@inlined
def remove(pool: Pool, slot: int) -> None:
    leaf = pool[np.uint64(slot >> 6)]
    delete_at(leaf.keys, leaf.size, slot & 63)
    delete_at(leaf.ids, leaf.size, slot & 63)
    leaf.size -= 1
    _recount(pool, slot >> 6, -1)
    if leaf.parent != NONE and leaf.size == 0:
        _unlink(pool, slot >> 6)


@inlined
def _recount(pool: Pool, index: int, change: int) -> None:
    pool[0].total += change
    while index:
        node = pool[index]
        index = node.parent
        pool[index].counts[node.place] += change


@subroutine
def _adopt(pool: Pool, index: int) -> None:
    """Tell the children of an inner node where they now are."""
    keep_small()
    node = pool[index]
    node.keys[0] = -np.inf
    for place in range(node.size):
        child = pool[node.ids[place]]
        child.parent, child.place = index, place


@subroutine
def _move_to_new_node(pool: Pool, index: int, start: int) -> tuple[int, int, float]:
    """Move entries from `start` on. Return the new node, its requests and its least key."""
    keep_small()
    fresh = pool[0].used
    pool[0].used += 1
    old, new = pool[index], pool[fresh]
    new.size, new.height = old.size - start, old.height
    new.previous = new.next = NONE
    old.size = start
    moved = 0
    for place in range(new.size):
        new.keys[place], new.ids[place] = old.keys[start + place], old.ids[start + place]
        if old.height:
            new.counts[place] = old.counts[start + place]
        moved += new.counts[place] if old.height else 1
    least = new.keys[0]
    if new.height:
        _adopt(pool, fresh)
    return fresh, moved, least


@subroutine
def _split(pool: Pool, index: int) -> None:
    keep_small()
    while pool[index].size == WIDTH:
        if index == 0:
            index, moved, _ = _move_to_new_node(pool, index, index)
            root = pool[0]
            root.size, root.ids[0], root.counts[0] = 1, index, moved
            root.height += 1
            pool[index].parent = pool[index].place = 0
        node = pool[index]
        fresh, moved, least = _move_to_new_node(pool, index, node.size >> 1)
        if node.height == 0:
            pool[fresh].previous, pool[fresh].next = index, node.next
            if node.next != NONE:
                pool[node.next].previous = fresh
            node.next = fresh
        index = node.parent
        parent = pool[index]
        parent.counts[node.place] -= moved
        insert_at(parent.keys, parent.size, node.place + 1, least)
        insert_at(parent.ids, parent.size, node.place + 1, fresh)
        insert_at(parent.counts, parent.size, node.place + 1, moved)
        parent.size += 1
        _adopt(pool, index)


@subroutine
def _unlink(pool: Pool, index: int) -> None:
    """Drop an empty leaf, and any ancestors that it leaves empty."""
    keep_small()
    if pool[0].total == 0:
        clear(pool)
        return
    node = pool[index]
    if node.previous != NONE:
        pool[node.previous].next = node.next
    if node.next != NONE:
        pool[node.next].previous = node.previous
    while pool[node.parent].size == 1:
        node = pool[node.parent]
    parent = pool[node.parent]
    delete_at(parent.keys, parent.size, node.place)
    delete_at(parent.ids, parent.size, node.place)
    delete_at(parent.counts, parent.size, node.place)
    parent.size -= 1
    _adopt(pool, node.parent)
