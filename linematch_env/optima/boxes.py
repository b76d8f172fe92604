"""A k-d tree of all the requests of an episode or a run, in space and time. It never changes."""

from typing import NamedTuple

import numpy as np

from ..engine.jit import inlined, kernel, subroutine
from ..engine.records import Float64, Int32, Int64, record_dtype

LEAF = 12  # the most requests in a box with no children
SCATTER = 2_654_435_761  # a prime that makes pivots look random


class Box:
    """A node of the tree.

    Attributes:
        last_departure: Of its requests.
        price, low, high: For a search: the greatest price of its requests, and the range of their
            positions among the blossoms.
        start, stop: The range of the tree's `order` that it holds.
        children: The first of two adjacent boxes, or 0 for a leaf.
    """

    last_departure: Float64
    price: Int64
    low: Int32
    high: Int32
    start: Int32
    stop: Int32
    children: Int32


BOX = record_dtype(Box)


class Tree(NamedTuple):
    """The first boxes are the roots, and children come after their parent.

    Attributes:
        order: The number of each request, in the order of the leaves.
        points: In that order, each request's time of arrival, and then its coordinates.
        departures: In that order too.
        corners: For each box, the least and the greatest of its `points`.
    """

    order: np.ndarray
    points: np.ndarray
    departures: np.ndarray
    boxes: np.ndarray
    corners: np.ndarray


def new_tree(
    points: np.ndarray, departures: np.ndarray, weights: np.ndarray, roots: np.ndarray, count: int
) -> Tree:
    """Build a tree with several roots, for requests that never meet.

    Args:
        points, departures: As in `Tree`, in the order of the requests.
        weights: The cost of a unit along each axis of the points.
        roots: Of each request.
        count: Of the roots. Some may be empty.
    """
    order, most = roots.argsort(kind="stable"), count + 4 * len(points) // LEAF
    boxes, corners = np.zeros(most, BOX), np.empty((most, 2, points.shape[1]))
    tree = Tree(order, points[order], departures[order], boxes, corners)
    used = _grow(tree, weights, np.bincount(roots, minlength=count))
    return Tree(*tree[:3], boxes[:used], corners)


@kernel
def _grow(tree: Tree, weights: np.ndarray, sizes: np.ndarray) -> int:
    """Halve each box across its widest side. Return the number of boxes."""
    boxes, used, index = tree.boxes, len(sizes), 0
    for root in range(used):
        boxes[root].start = boxes[root - 1].stop if root else 0
        boxes[root].stop = boxes[root].start + sizes[root]
    while index < used:
        box, axis = boxes[index], _measure(tree, index, weights)
        if box.stop - box.start > LEAF:
            middle = (box.start + box.stop) // 2
            _partition(tree, axis, box.start, middle, box.stop)
            boxes[used].start, boxes[used].stop = box.start, middle
            boxes[used + 1].start, boxes[used + 1].stop = middle, box.stop
            box.children, used = used, used + 2
        index += 1
    return used


@inlined
def _measure(tree: Tree, index: int, weights: np.ndarray) -> int:
    """Fit a box around its requests, and return the axis across which to halve it."""
    box, low, high = tree.boxes[index], tree.corners[index, 0], tree.corners[index, 1]
    low[:], high[:], box.last_departure = np.inf, -np.inf, -np.inf
    left_early = 0
    for place in range(box.start, box.stop):
        box.last_departure = max(box.last_departure, tree.departures[place])
        for axis in range(len(weights)):
            value = tree.points[place, axis]
            low[axis], high[axis] = min(low[axis], value), max(high[axis], value)
    for place in range(box.start, box.stop):
        left_early += tree.departures[place] < high[0]
    if 2 * left_early > box.stop - box.start:  # most cannot meet, however cheap waiting is
        return 0
    widest = 0
    for axis in range(1, len(weights)):
        width = (high[axis] - low[axis]) * weights[axis]
        if width > (high[widest] - low[widest]) * weights[widest]:
            widest = axis
    return widest


@subroutine
def _partition(tree: Tree, axis: int, start: int, middle: int, stop: int) -> None:
    """Put the requests that are lowest along an axis before `middle`, by quickselect."""
    points, last = tree.points, stop - 1
    while start < last:
        pivot = points[start + (start + last) * SCATTER % (last - start + 1), axis]
        left, right = start, last
        while left <= right:
            while points[left, axis] < pivot:
                left += 1
            while points[right, axis] > pivot:
                right -= 1
            if left <= right:
                _swap(tree, left, right)
                left, right = left + 1, right - 1
        if right < middle:
            start = left
        if middle < left:
            last = right


@inlined
def _swap(tree: Tree, a: int, b: int) -> None:
    tree.order[a], tree.order[b] = tree.order[b], tree.order[a]
    tree.departures[a], tree.departures[b] = tree.departures[b], tree.departures[a]
    for axis in range(tree.points.shape[1]):
        tree.points[a, axis], tree.points[b, axis] = tree.points[b, axis], tree.points[a, axis]
