"""The pool of waiting requests: their ids, sorted by a key, and by arrival among equal keys.

In a game's own pools, the key is the location on the line, and the id in any other space. An agent
may read those, and may keep pools of its own with any keys. This module is `toolkit.pools`.

An *entry* is one request with its key. A *gap* is the space between two neighbouring entries, or at
either end. A *slot* is an integer that names an entry, or the gap just before it. It holds until
the pool next changes. Slots are not consecutive: step with `left_of` and `right_of`, which give
NONE at the ends. No function here checks its arguments, and none takes NONE for a slot.

A pool is a B+ tree in an array of nodes, with its root at index 0. Up to 63 requests it is one
sorted array; 100 million need five levels. A slot is `node * WIDTH + index`, for a leaf and an
index into it. `pool[0].total` is the number of entries.

Example:
    >>> pool = np.zeros(nodes_needed(3), NODE)
    >>> clear(pool)
    >>> for request, key in enumerate([5.0, 1.0, 9.0]):
    ...     insert(pool, locate(pool, key), key, request)
    >>> gap = locate(pool, 6.0)
    >>> left, right = left_of(pool, gap), right_of(pool, gap)
    >>> key_at(pool, left), key_at(pool, right)
    (5.0, 9.0)
    >>> id_at(pool, left), rank_of(pool, left)
    (0, 1)
    >>> remove(pool, left)
    >>> key_at(pool, slot_near(pool, locate(pool, 6.0), -1))
    1.0
    >>> key_at(pool, select(pool, 1))
    9.0
"""

import numpy as np

from .intrinsics import keep_small, prefetch
from .jit import inlined, subroutine
from .sorted_arrays import count_at_most, delete_at, insert_at

INDEX_BITS = 6  # `slot >> INDEX_BITS` is a slot's node
WIDTH = 1 << INDEX_BITS  # a node is split when it has so many entries
INDEX_MASK = WIDTH - 1  # `slot & INDEX_MASK` is a slot's index in its node
NONE = -1  # in place of a slot or a node
KEYS_PER_LINE, IDS_PER_LINE = 8, 16  # how many fit in one line of the CPU's cache
NODE = np.dtype(
    [
        ("size", "i4"),  # entries of a leaf, or children of an inner node
        ("height", "i4"),  # 0 for a leaf
        ("parent", "i4"),
        ("place", "i4"),  # its index among the parent's children
        ("previous", "i4"),  # leaves only: the leaf to the left, or NONE
        ("next", "i4"),  # leaves only: the leaf to the right, or NONE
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
    """Return how long the array of a pool must be. This one is for Python to call.

    Args:
        insertions: The most calls of `insert` after a `clear`. Removals do not make up for them, as
            nodes are not reused.

    Returns:
        The length for `np.zeros(length, NODE)`.
    """
    # A leaf splits at most once in WIDTH / 2 insertions. The 2 and the 16 allow for inner nodes.
    return 1 if insertions < WIDTH else insertions // (WIDTH // 2 - 2) + 16


@inlined
def clear(pool: Pool) -> None:
    """Empty `pool`. A new array of nodes becomes a pool only through this call."""
    root = pool[0]
    root.size = root.total = root.height = 0
    root.used = 1
    root.parent = root.previous = root.next = NONE


@inlined
def key_at(pool: Pool, slot: int) -> float:
    """Return the key of an entry. In a game's own pool on the line, that is its location.

    Args:
        pool: A pool.
        slot: The slot of an entry.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import eligible_pool, game_of
        >>> env = make_env("LineMatch-v0", n=8)
        >>> _ = env.reset(options={"requests": [30, 10, 20, 0, 0, 0, 0, 0]})
        >>> _ = [env.step(0) for _ in range(3)]  # 10, 20 and 30 wait
        >>> pool = eligible_pool(game_of(env))
        >>> key_at(pool, select(pool, 0))
        10.0
    """
    return pool[np.uint64(slot >> INDEX_BITS)].keys[slot & INDEX_MASK]


@inlined
def id_at(pool: Pool, slot: int) -> int:
    """Return the id of the request in an entry.

    Args:
        pool: A pool.
        slot: The slot of an entry.
    """
    return int(pool[np.uint64(slot >> INDEX_BITS)].ids[slot & INDEX_MASK])


@inlined
def leaf_for(pool: Pool, key: float) -> int:
    """Return the index in `pool` of the leaf into which `key` would be inserted."""
    index = 0
    for _ in range(pool[0].height):
        node = pool[index]
        index = node.ids[count_at_most(node.keys, node.size, key) - 1]
    return index


@inlined
def locate(pool: Pool, key: float) -> int:
    """Find where a key belongs.

    Args:
        pool: A pool.
        key: Any number, which need not be in the pool.

    Returns:
        The gap after all entries whose keys are at most `key`.
    """
    index = leaf_for(pool, key)
    leaf = pool[np.uint64(index)]
    return index * WIDTH + count_at_most(leaf.keys, leaf.size, key)


@inlined
def _prefetch_keys(pool: Pool, index: int) -> None:
    """Start loading the counters and the keys of node `index` into the CPU's cache."""
    prefetch(pool, index)
    for line in range(0, WIDTH, KEYS_PER_LINE):
        prefetch(pool[index].keys, line)


@inlined
def prefetch_root(pool: Pool) -> None:
    """Start loading the first entries of the root of `pool` into the CPU's cache.

    That is all that a small pool uses. It changes nothing but the time that later calls take.
    """
    prefetch(pool, 0)
    prefetch(pool[0].keys, 0)
    prefetch(pool[0].keys, KEYS_PER_LINE)
    prefetch(pool[0].keys, 2 * KEYS_PER_LINE)
    prefetch(pool[0].ids, 0)
    prefetch(pool[0].ids, IDS_PER_LINE)


@subroutine
def prefetch_leaf(pool: Pool, key: float, with_neighbours: bool) -> None:
    """Start loading a leaf into the CPU's cache. It changes nothing but the time of later calls.

    Args:
        pool: A pool.
        key: A key that will soon be looked up.
        with_neighbours: Whether to load the keys of the leaves on either side too.
    """
    keep_small()
    index = parent = place = 0
    for _ in range(pool[0].height):
        parent, place = index, count_at_most(pool[index].keys, pool[index].size, key) - 1
        index = pool[parent].ids[place]
    _prefetch_keys(pool, index)
    for line in range(0, WIDTH, IDS_PER_LINE):
        prefetch(pool[index].ids, line)
        prefetch(pool[parent].counts, line)
    if with_neighbours and pool[0].height:
        _prefetch_keys(pool, pool[parent].ids[max(place - 1, 0)])
        _prefetch_keys(pool, pool[parent].ids[min(place + 1, pool[parent].size - 1)])


warm, warm_root = prefetch_leaf, prefetch_root  # their earlier names


@inlined
def left_of(pool: Pool, slot: int) -> int:
    """Step to the left, towards lower keys.

    Args:
        pool: A pool.
        slot: A gap or an entry.

    Returns:
        The slot of the entry before it, or NONE if there is none.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import eligible_pool, game_of
        >>> env = make_env("LineMatch-v0", n=8)
        >>> _ = env.reset(options={"requests": [30, 10, 20, 0, 0, 0, 0, 0]})
        >>> _ = [env.step(0) for _ in range(3)]  # 10, 20 and 30 wait
        >>> pool = eligible_pool(game_of(env))
        >>> key_at(pool, left_of(pool, locate(pool, 25.0)))
        20.0
    """
    previous, beyond = pool[np.uint64(slot >> INDEX_BITS)].previous, NONE
    if previous != NONE:  # asked first, as the CPU predicts it well
        beyond = previous * WIDTH + pool[np.uint64(previous)].size - 1
    return slot - 1 if slot & INDEX_MASK else beyond


@inlined
def right_of(pool: Pool, gap: int) -> int:
    """Step to the right, towards higher keys.

    Args:
        pool: A pool.
        gap: A gap. To step on from an entry, pass `slot + 1`, which is the gap after it.

    Returns:
        The slot of the entry after the gap, or NONE if there is none.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import eligible_pool, game_of
        >>> env = make_env("LineMatch-v0", n=8)
        >>> _ = env.reset(options={"requests": [30, 10, 20, 0, 0, 0, 0, 0]})
        >>> _ = [env.step(0) for _ in range(3)]  # 10, 20 and 30 wait
        >>> pool = eligible_pool(game_of(env))
        >>> key_at(pool, right_of(pool, locate(pool, 25.0)))
        30.0
    """
    leaf = pool[np.uint64(gap >> INDEX_BITS)]
    beyond = max(leaf.next * WIDTH, NONE)  # the next leaf's first entry, or NONE, with no branch
    return gap if gap & INDEX_MASK < leaf.size else beyond


@inlined
def slot_near(pool: Pool, gap: int, offset: int) -> int:
    """Jump over several entries at once.

    Args:
        pool: A pool.
        gap: Where to start.
        offset: 0 for the entry after the gap, 1 for the next, -1 for the one before it, and so on.

    Returns:
        The slot of that entry, or NONE if the pool ends first.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import eligible_pool, game_of
        >>> env = make_env("LineMatch-v0", n=8)
        >>> _ = env.reset(options={"requests": [30, 10, 20, 0, 0, 0, 0, 0]})
        >>> _ = [env.step(0) for _ in range(3)]  # 10, 20 and 30 wait
        >>> pool = eligible_pool(game_of(env))
        >>> key_at(pool, slot_near(pool, locate(pool, 25.0), -2))
        10.0
    """
    if pool[0].height:
        return _walk(pool, gap, offset)
    # As an unsigned number a negative index is huge, so one comparison checks both ends.
    return gap + offset if np.uint64(gap + offset) < np.uint64(pool[0].size) else NONE


@subroutine
def _walk(pool: Pool, gap: int, offset: int) -> int:
    """Do what `slot_near` does, in a pool of several leaves."""
    keep_small()
    leaf, index = gap >> INDEX_BITS, (gap & INDEX_MASK) + offset
    while leaf != NONE and index >= pool[leaf].size:
        leaf, index = pool[leaf].next, index - pool[leaf].size
    while leaf != NONE and index < 0:
        leaf = pool[leaf].previous
        index += pool[leaf].size
    return NONE if leaf == NONE else leaf * WIDTH + index


@inlined
def rank_of(pool: Pool, slot: int) -> int:
    """Return the number of entries of `pool` before `slot`, which is a gap or an entry."""
    rank, node = slot & INDEX_MASK, pool[slot >> INDEX_BITS]
    while node.parent != NONE:
        parent = pool[node.parent]
        for sibling in range(node.place):
            rank += parent.counts[sibling]
        node = parent
    return rank


@subroutine
def select(pool: Pool, rank: int) -> int:
    """Find an entry by its place in the sorted order. This is the inverse of `rank_of`.

    Args:
        pool: A pool.
        rank: From 0, for the lowest key, to `pool[0].total - 1`.

    Returns:
        The slot of the entry that has `rank` entries before it.

    Example:
        >>> from linematch_env import make_env
        >>> from linematch_env.toolkit import eligible_pool, game_of
        >>> env = make_env("LineMatch-v0", n=8)
        >>> _ = env.reset(options={"requests": [30, 10, 20, 0, 0, 0, 0, 0]})
        >>> _ = [env.step(0) for _ in range(3)]  # 10, 20 and 30 wait
        >>> pool = eligible_pool(game_of(env))
        >>> key_at(pool, select(pool, 2))
        30.0
    """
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
    """Find the entry of a request, which must be in the pool.

    Args:
        pool: A pool. Requests with equal keys must have been inserted in order of their ids.
        key: The key that the request was inserted with.
        request: Its id.

    Returns:
        The slot of its entry.
    """
    keep_small()
    slot = left_of(pool, locate(pool, key))
    while pool[slot >> INDEX_BITS].ids[0] > request and pool[slot >> INDEX_BITS].keys[0] == key:
        slot = left_of(pool, slot & ~INDEX_MASK)  # skip a whole leaf of later ties
    while id_at(pool, slot) != request:
        slot = left_of(pool, slot)
    return slot


@inlined
def insert(pool: Pool, gap: int, key: float, request: int) -> None:
    """Add a request. Slots from before the call no longer hold.

    Args:
        pool: A pool with room for it: see `nodes_needed`.
        gap: What `locate(pool, key)` returns.
        key: What to sort it by.
        request: Its id, which must fit in 32 bits.
    """
    leaf = pool[np.uint64(gap >> INDEX_BITS)]
    insert_at(leaf.keys, leaf.size, gap & INDEX_MASK, key)
    insert_at(leaf.ids, leaf.size, gap & INDEX_MASK, request)
    leaf.size += 1
    _recount(pool, gap >> INDEX_BITS, 1)
    if leaf.size == WIDTH:
        _split(pool, gap >> INDEX_BITS)


@inlined
def remove(pool: Pool, slot: int) -> None:
    """Take out an entry. Slots from before the call no longer hold.

    Args:
        pool: A pool.
        slot: The slot of the entry.
    """
    leaf = pool[np.uint64(slot >> INDEX_BITS)]
    delete_at(leaf.keys, leaf.size, slot & INDEX_MASK)
    delete_at(leaf.ids, leaf.size, slot & INDEX_MASK)
    leaf.size -= 1
    _recount(pool, slot >> INDEX_BITS, -1)
    if leaf.parent != NONE and leaf.size == 0:
        _unlink(pool, slot >> INDEX_BITS)


@inlined
def _recount(pool: Pool, index: int, change: int) -> None:
    """Add `change` to the number of requests that each ancestor records for leaf `index`."""
    pool[0].total += change
    while index:
        node = pool[index]
        index = node.parent
        pool[index].counts[node.place] += change


@subroutine
def _update_children(pool: Pool, index: int) -> None:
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
    new_index = pool[0].used
    pool[0].used += 1
    old, new = pool[index], pool[new_index]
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
        _update_children(pool, new_index)
    return new_index, moved, least


@subroutine
def _split(pool: Pool, index: int) -> None:
    """Halve a full node, and then each ancestor that this fills."""
    keep_small()
    while pool[index].size == WIDTH:
        if index == 0:  # the root must stay at index 0, so its contents move down a level first
            index, moved, _ = _move_to_new_node(pool, index, index)
            root = pool[0]
            root.size, root.ids[0], root.counts[0] = 1, index, moved
            root.height += 1
            pool[index].parent = pool[index].place = 0
        node = pool[index]
        new_index, moved, least = _move_to_new_node(pool, index, node.size >> 1)
        if node.height == 0:
            pool[new_index].previous, pool[new_index].next = index, node.next
            if node.next != NONE:
                pool[node.next].previous = new_index
            node.next = new_index
        index = node.parent
        parent = pool[index]
        parent.counts[node.place] -= moved
        insert_at(parent.keys, parent.size, node.place + 1, least)
        insert_at(parent.ids, parent.size, node.place + 1, new_index)
        insert_at(parent.counts, parent.size, node.place + 1, moved)
        parent.size += 1
        _update_children(pool, index)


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
    _update_children(pool, node.parent)
