"""A k-d tree of waiting requests, with a bounding box at each node.

It is only a cache of the pool. Requests enter it when a search needs them, and those who have left
are dropped when they are met, so the rules know nothing of it.
"""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..problem.metrics import EARTH_RADIUS_KM, FINITE, GREAT_CIRCLE, LINE, Metric
from ..problem.queue.history import WAITING
from .intrinsics import aligned_zeros, keep_small
from .jit import inlined, subroutine

if TYPE_CHECKING:  # the games hold these trees, so their module imports this one
    from .any_game import AnyGame

AXES = 4  # of a box; further coordinates can only lengthen a distance
MOST_AXES = 8  # with more, the boxes rule out too little
BUCKET = 16
FEW = 64  # up to so many waiting, a scan is quicker
BOX = np.dtype(
    [
        ("low", "f8", AXES),
        ("high", "f8", AXES),
        ("cut", "f8"),
        ("bound", "f8"),  # during a search: nobody below is nearer
        ("stamp", "i8"),  # root only: that of the game, when the tree was built
        ("work", "i8"),  # root only: nodes and requests visited since
        ("axis", "i4"),
        ("children", "i4"),  # the first of two, or 0 for a leaf
        ("size", "i4"),
        ("later", "i4"),  # during a search: the node to visit after this one
        ("used", "i4"),  # root only: nodes handed out
        ("known", "i4"),  # root only: requests from here on have not been entered
        ("padding", "i4", 2),
        ("ids", "i4", BUCKET),
    ]
)
Tree = np.ndarray  # one-dimensional, of BOX
Box = Any  # one record of that, whose fields numba makes attributes
Place = tuple[float, float, float, float]


def new_trees(metric: Metric, count: int, sides: int, most_waiting: int) -> np.ndarray:
    """A new tree takes up to a node for every four requests; the rest is room to grow."""
    is_useful = metric.kind not in (LINE, FINITE) and metric.dim <= MOST_AXES and most_waiting > FEW
    return aligned_zeros((count, sides, (most_waiting // 3 + 8) * is_useful), BOX)


@subroutine
def place_of(game: "AnyGame", request: int) -> Place:
    """On the globe, that is a point in space, as a chord is no longer than its arc."""
    keep_small()
    x = game.requests[request]
    if game.metric == GREAT_CIRCLE:
        north, east = math.radians(x[0]), math.radians(x[1])
        ring, height = EARTH_RADIUS_KM * math.cos(north), EARTH_RADIUS_KM * math.sin(north)
        return ring * math.cos(east), ring * math.sin(east), height, 0.0
    dim = len(x)
    return x[0], x[1] if dim > 1 else 0.0, x[2] if dim > 2 else 0.0, x[3] if dim > 3 else 0.0


@inlined
def make_leaf(box: Box) -> None:
    box.children = box.size = 0
    for axis in range(AXES):
        box.low[axis], box.high[axis] = np.inf, -np.inf


@inlined
def _widen(box: Box, place: Place) -> None:
    for axis in range(AXES):
        x, low, high = place[axis], box.low[axis], box.high[axis]
        box.low[axis], box.high[axis] = x if x < low else low, x if x > high else high


@inlined
def drop_departed(game: "AnyGame", leaf: Box) -> None:
    kept = 0
    for index in range(leaf.size):
        leaf.ids[kept] = request = leaf.ids[index]
        kept += game.partners[request] == WAITING
    leaf.size = kept


@subroutine
def add(game: "AnyGame", tree: Tree, request: int) -> None:
    """Enter a request. The tree must have two nodes to spare."""
    keep_small()
    place, box = place_of(game, request), tree[0]
    while box.children:
        _widen(box, place)
        # Requests at one place go either way, or they would form a chain.
        is_odd = ((request + box.children) * 0x9E3779B1) >> 20 & 1 == 1
        is_high = is_odd if place[box.axis] == box.cut else place[box.axis] > box.cut
        box = tree[box.children + is_high]
        tree[0].work += 1
    _widen(box, place)
    box.ids[box.size] = request
    box.size += 1
    if box.size == BUCKET:
        drop_departed(game, box)
    if box.size == BUCKET:
        _split(game, tree, box)


@subroutine
def _split(game: "AnyGame", tree: Tree, box: Box) -> None:
    keep_small()
    box.axis, box.children = 0, tree[0].used
    tree[0].used += 2
    for axis in range(AXES):
        if box.high[axis] - box.low[axis] > box.high[box.axis] - box.low[box.axis]:
            box.axis = axis
    for index in range(1, BUCKET):
        request, x = box.ids[index], place_of(game, box.ids[index])[box.axis]
        while index and place_of(game, box.ids[index - 1])[box.axis] > x:
            box.ids[index] = box.ids[index - 1]
            index -= 1
        box.ids[index] = request
    box.cut = place_of(game, box.ids[BUCKET // 2])[box.axis]
    for index in range(BUCKET):
        half = tree[box.children + index // (BUCKET // 2)]
        if index % (BUCKET // 2) == 0:
            make_leaf(half)
        _widen(half, place_of(game, box.ids[index]))
        half.ids[half.size] = box.ids[index]
        half.size += 1
