"""A k-d tree of waiting requests, with a bounding box at each node. `nearest.py` searches it.

It is only a cache of the pool. Requests enter it when a search needs them, and those who have left
are dropped when they are met, so the rules know nothing of it. A request's *point* is its location
in the four coordinates that the boxes have.
"""

import math
from typing import TYPE_CHECKING, Annotated

import numpy as np

from ..problem.metrics import EARTH_RADIUS_KM, FINITE, FUNCTION, GREAT_CIRCLE, LINE, Metric
from ..problem.queue.history import WAITING
from .distances import coordinates_in, weight_of
from .intrinsics import aligned_zeros, keep_small
from .jit import inlined, subroutine
from .records import Float64, Int32, Int64, record_dtype

if TYPE_CHECKING:  # the games hold these trees, so their module imports this one
    from .any_game import AnyGame

AXES = 4  # of a box; further coordinates can only lengthen a distance
MOST_AXES = 8  # with more, the boxes rule out too little
BUCKET = 16  # a leaf is split when it holds so many requests
HASH_FACTOR = 0x9E3779B1  # about 2^32 over the golden ratio, as in Knuth's multiplicative hash
HASH_BIT = 20  # a bit of the product that looks random for consecutive ids
FEW = 64  # up to so many waiting, a scan is quicker


class Box:
    """One node of a tree.

    Attributes:
        low, high: The corners of a box that holds every point below this node.
        cut, axis: An inner node sends a point to its second child if `point[axis]` is above `cut`.
        bound: During a search, no request below this node is nearer than this.
        stamp: Root only. The game's `status.stamp` when the tree was built.
        work: Root only. The nodes and requests that have been visited since.
        children: The index of the first of two adjacent children, or 0 for a leaf.
        size, ids: A leaf holds the requests `ids[:size]`.
        later: During a search, the node to visit after this one.
        used: Root only. The number of nodes handed out.
        known: Root only. Requests from this id on have not been entered.
        padding: It makes `ids` start on a cache line.
    """

    low: Annotated[np.ndarray, (np.float64, AXES)]
    high: Annotated[np.ndarray, (np.float64, AXES)]
    cut: Float64
    bound: Float64
    stamp: Int64
    work: Int64
    axis: Int32
    children: Int32
    size: Int32
    later: Int32
    used: Int32
    known: Int32
    padding: Annotated[np.ndarray, (np.int32, 2)]
    ids: Annotated[np.ndarray, (np.int32, BUCKET)]


BOX = record_dtype(Box)
Tree = np.ndarray  # one-dimensional, of BOX, with the root at index 0
Point = tuple[float, float, float, float]


def new_trees(metric: Metric, count: int, sides: int, most_waiting: int) -> np.ndarray:
    """Allocate a tree for each side of `count` games, with no nodes where a scan would be as quick.

    A newly built tree takes up to a node for every four requests; the rest is room to grow.
    Nothing is known of a user's function that would let a box be skipped, so it gets none.
    """
    has_axes = metric.kind not in (LINE, FINITE, FUNCTION)
    is_useful = has_axes and metric.dim <= MOST_AXES and most_waiting > FEW
    return aligned_zeros((count, sides, (most_waiting // 3 + 8) * is_useful), BOX)


@subroutine
def point_of(game: "AnyGame", request: int) -> Point:
    """Return a request's point. On the globe it is in 3-D, as a chord is no longer than its arc."""
    keep_small()
    x = game.requests[request]
    if game.metric == GREAT_CIRCLE:
        north, east = math.radians(x[0]), math.radians(x[1])
        ring, height = EARTH_RADIUS_KM * math.cos(north), EARTH_RADIUS_KM * math.sin(north)
        return ring * math.cos(east), ring * math.sin(east), height, 0.0
    dim = coordinates_in(game.metric, game.matrix)
    return x[0], x[1] if dim > 1 else 0.0, x[2] if dim > 2 else 0.0, x[3] if dim > 3 else 0.0


@inlined
def weights_of(game: "AnyGame") -> Point:
    """Return the weight of each axis of a point. One that the locations lack may have any."""
    matrix: np.ndarray = game.matrix  # type: ignore[assignment]  # only the line has none
    last = matrix.shape[1] - 1
    return (
        weight_of(matrix, 0),
        weight_of(matrix, min(1, last)),
        weight_of(matrix, min(2, last)),
        weight_of(matrix, min(3, last)),
    )


@inlined
def make_leaf(box: Box) -> None:
    """Make a node an empty leaf, whose box holds no point."""
    box.children = box.size = 0
    for axis in range(AXES):
        box.low[axis], box.high[axis] = np.inf, -np.inf


@inlined
def _widen(box: Box, point: Point) -> None:
    """Grow a box until it holds `point`."""
    for axis in range(AXES):
        x, low, high = point[axis], box.low[axis], box.high[axis]
        box.low[axis], box.high[axis] = x if x < low else low, x if x > high else high


@inlined
def drop_departed(game: "AnyGame", leaf: Box) -> None:
    """Take out of a leaf the requests that no longer wait."""
    kept = 0
    for index in range(leaf.size):
        leaf.ids[kept] = request = leaf.ids[index]
        kept += game.partners[request] == WAITING  # if not, the next one overwrites it
    leaf.size = kept


@subroutine
def add(game: "AnyGame", tree: Tree, request: int) -> None:
    """Enter a request. The tree must have two nodes to spare."""
    keep_small()
    point, box = point_of(game, request), tree[0]
    while box.children:
        _widen(box, point)
        # A hash sends requests on the cut either way. Else those at one point would form a chain.
        is_odd = ((request + box.children) * HASH_FACTOR) >> HASH_BIT & 1 == 1
        is_high = is_odd if point[box.axis] == box.cut else point[box.axis] > box.cut
        box = tree[box.children + is_high]
        tree[0].work += 1
    _widen(box, point)
    box.ids[box.size] = request
    box.size += 1
    if box.size == BUCKET:
        drop_departed(game, box)
    if box.size == BUCKET:
        _split(game, tree, box)


@subroutine
def _split(game: "AnyGame", tree: Tree, box: Box) -> None:
    """Give a full leaf two children, by cutting its longest axis at the median."""
    keep_small()
    box.axis, box.children = 0, tree[0].used
    tree[0].used += 2
    weights, longest = weights_of(game), 0.0
    for axis in range(AXES):
        length = (box.high[axis] - box.low[axis]) * weights[axis]
        if length > longest:
            box.axis, longest = axis, length
    for index in range(1, BUCKET):  # an insertion sort along that axis
        request, x = box.ids[index], point_of(game, box.ids[index])[box.axis]
        while index and point_of(game, box.ids[index - 1])[box.axis] > x:
            box.ids[index] = box.ids[index - 1]
            index -= 1
        box.ids[index] = request
    box.cut = point_of(game, box.ids[BUCKET // 2])[box.axis]
    for index in range(BUCKET):
        half = tree[box.children + index // (BUCKET // 2)]
        if index % (BUCKET // 2) == 0:
            make_leaf(half)
        _widen(half, point_of(game, box.ids[index]))
        half.ids[half.size] = box.ids[index]
        half.size += 1
