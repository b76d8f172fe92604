"""Divide a distribution of places into cells, and bound the distances between cells from below.

A lower bound on costs stays true if distances are understated. So a distribution with too many
places, or with a density, can be replaced by a few cells, as long as each cell has its exact
probability. How the cells are chosen affects only how tight the bound is.
"""

import itertools
from typing import NamedTuple

import numpy as np

from linematch_env import LineMatchError, UnsupportedError
from linematch_env.toolkit import Distribution, Metric

SAMPLE_SIZE = 50_000  # draws that show where to cut a distribution that has only a cdf
CDF_TOLERANCE = 0.02  # so many draws stray this far from their cdf with a chance under 1e-17
MAX_SPLIT_ROUNDS = 60
BLOCK = 16  # rows of a table of distances that stay in the CPU's cache
# These costs depend only on the difference in each coordinate, and never fall as one grows.
GROWING_ON_EACH_AXIS = ("line", "euclidean", "sqeuclidean", "manhattan", "chebyshev")


class Cells(NamedTuple):
    """A division of a distribution into boxes, so that every request falls into one of them.

    Boxes that are near in space are mostly near in the arrays too.

    Attributes:
        lows: The least coordinates of each box, of shape (cells, dim). They may be -inf.
        highs: The greatest, which may be inf. A box of one place has `lows` equal to `highs`.
        masses: The probability of each box, above 0.
    """

    lows: np.ndarray
    highs: np.ndarray
    masses: np.ndarray


def cells_of_distribution(distribution: Distribution, limit: int) -> Cells:
    """Divide `distribution` into at most `limit` cells.

    Raises:
        UnsupportedError: If the probability of a cell cannot be worked out.
    """
    if (atoms := distribution.atoms()) is not None:
        return cells_of_points(*atoms, limit)
    dim = distribution.dim or 1
    if dim == 1:
        return _intervals(distribution, limit)
    if (coordinate := getattr(distribution, "coordinate", None)) is not None:
        return _grid([cells_of_distribution(coordinate, int(limit ** (1 / dim)))] * dim)
    if type(distribution).__name__ == "Globe":
        return _globe(limit)
    raise UnsupportedError(
        f"The floor needs the probability of a box, which {distribution.name!r} does not give. "
        "In more than one dimension, use independent coordinates, or an Empirical of many draws."
    )


def cells_of_points(points: np.ndarray, masses: np.ndarray, limit: int) -> Cells:
    """Give each point a cell of its own, or merge near points if there are more than `limit`."""
    points, masses = points.reshape(len(points), -1)[masses > 0], masses[masses > 0]
    labels = _group(points, masses, limit)
    shape = (labels.max() + 1, points.shape[1])
    lows, highs = np.full(shape, np.inf), np.full(shape, -np.inf)
    np.minimum.at(lows, labels, points)
    np.maximum.at(highs, labels, points)
    return Cells(lows, highs, np.bincount(labels, masses))


def _group(points: np.ndarray, masses: np.ndarray, limit: int) -> np.ndarray:
    """Number each point's group, from 0, by the splits of a k-d tree.

    What a group takes off the bound is about its mass times its width. So each round splits the
    half of the groups for which that is greatest, at their mean on their widest axis.
    """
    labels = np.zeros(len(points), np.intp)
    for _ in range(MAX_SPLIT_ROUNDS):
        count = labels.max() + 1
        if count == min(limit, len(points)):
            break
        shares = masses / np.bincount(labels, masses)[labels]
        offsets = np.array([x - np.bincount(labels, shares * x)[labels] for x in points.T])
        spreads = np.array([np.bincount(labels, masses * np.abs(x)) for x in offsets])
        is_above = offsets[spreads.argmax(axis=0)[labels], np.arange(len(points))] > 0
        above = np.bincount(labels, is_above)
        can_split = (above > 0) & (above < np.bincount(labels))
        if not can_split.any():
            break
        ranking = np.argsort(-spreads.max(axis=0), kind="stable")
        chosen = ranking[can_split[ranking]][: min((count + 1) // 2, limit - count)]
        is_split = np.isin(np.arange(count), chosen)
        splits_before: np.ndarray = np.cumsum(is_split) - is_split
        labels = labels + splits_before[labels] + (is_split[labels] & is_above)
    return labels


def _intervals(distribution: Distribution, limit: int) -> Cells:
    """Cut the whole line into intervals. A cut that is an atom of `distribution` is a cell too."""
    if limit < 3:
        return Cells(np.array([[-np.inf]]), np.array([[np.inf]]), np.ones(1))
    draws = np.sort(distribution.sample(np.random.default_rng(0), SAMPLE_SIZE), axis=None)
    if not np.isfinite(draws).all():
        raise UnsupportedError(
            f"The floor needs finite places, and {distribution.name!r} draws others."
        )
    points, counts = np.unique(draws, return_counts=True)
    cuts = cells_of_points(points, counts / SAMPLE_SIZE, limit - 1).highs[:, 0]
    try:
        if 2 * len(cuts) >= limit and np.any(distribution.mass(cuts)):
            cuts = cuts[1::2]  # leave room for the atoms
        up_to, at = np.ravel(distribution.cdf(cuts)), distribution.mass(cuts)
    except (LineMatchError, AttributeError, NotImplementedError) as error:
        raise UnsupportedError(
            f"The floor needs a cdf, and {distribution.name!r} has none."
        ) from error

    # In order: the interval below the first cut, that cut, the next interval, and so on.
    edges = np.r_[-np.inf, np.repeat(cuts, 2), np.inf]
    masses = np.diff(np.r_[0, np.column_stack([up_to - at, up_to]).ravel(), 1])
    # Draws need not follow the cdf: SciPy's von Mises wraps its draws around a circle.
    drawn_up_to = np.searchsorted(draws, cuts, side="right") / SAMPLE_SIZE
    if not (masses.min() > -1e-6 and np.abs(up_to - drawn_up_to).max() < CDF_TOLERANCE):
        raise UnsupportedError(
            f"The floor needs a cdf, and {distribution.name!r} does not follow its own."
        )
    possible = masses > 0
    return Cells(edges[:-1, None][possible], edges[1:, None][possible], masses[possible])


def _grid(axes: list[Cells]) -> Cells:
    """Combine the cells of independent coordinates into boxes."""
    picks = np.array(list(itertools.product(*(range(len(axis.masses)) for axis in axes)))).T
    chosen = list(zip(axes, picks, strict=True))
    lows = np.hstack([axis.lows[pick] for axis, pick in chosen])
    highs = np.hstack([axis.highs[pick] for axis, pick in chosen])
    masses = np.prod([axis.masses[pick] for axis, pick in chosen], axis=0)
    return Cells(lows[masses > 0], highs[masses > 0], masses[masses > 0])


def _globe(limit: int) -> Cells:
    """Cut the uniform globe, on which the longitude and the sine of the latitude are uniform."""
    bands = int(np.sqrt(limit / 2))
    latitudes = np.degrees(np.arcsin(np.linspace(-1, 1, bands + 1)))
    longitudes = np.linspace(-180, 180, 2 * bands + 1)
    return _grid([_equally_likely(latitudes), _equally_likely(longitudes)])


def _equally_likely(edges: np.ndarray) -> Cells:
    count = len(edges) - 1
    return Cells(edges[:-1, None], edges[1:, None], np.full(count, 1 / count))


def least_distances(cells: Cells, metric: Metric) -> np.ndarray:
    """Return a matrix such that no two places are nearer than the entry for their cells.

    Raises:
        UnsupportedError: If the cost is a function, and a cell holds more than one place.
    """
    if metric.name == "finite":
        return _between_nodes(cells, metric.matrix)
    if metric.name == "great-circle":
        return _on_the_globe(cells, metric)
    if metric.name in GROWING_ON_EACH_AXIS:
        return _across_empty_space(cells, metric)
    if np.array_equal(cells.lows, cells.highs):
        return metric.between(cells.lows[:, None], cells.lows)
    raise UnsupportedError(
        f"The floor cannot tell how low the {metric.label} falls between the places that it "
        "tries, so it must try them all. Use arrivals on fewer points, such as an Empirical of "
        "1,000 draws."
    )


def _across_empty_space(cells: Cells, metric: Metric) -> np.ndarray:
    """Return the cost of a pair that differs on each axis by the space between its two boxes."""
    count, origin = len(cells.masses), np.zeros(metric.dim)
    distances = np.empty((count, count))
    for first in range(0, count, BLOCK):
        rows = slice(first, first + BLOCK)
        spaces = np.maximum(
            cells.lows[rows, None] - cells.highs, cells.lows - cells.highs[rows, None]
        )
        distances[rows] = metric.between(np.maximum(spaces, 0), origin)
    return distances


def _distances_along(cells: Cells, axis: int) -> np.ndarray:
    """Return the empty space between each two boxes along one axis."""
    beyond = np.subtract.outer(cells.lows[:, axis], cells.highs[:, axis])
    distances = np.maximum(beyond, beyond.T)
    return np.maximum(distances, 0, out=distances)


def _between_nodes(cells: Cells, matrix: np.ndarray) -> np.ndarray:
    """In a distance matrix, a cell is a range of node numbers."""
    firsts = np.clip(cells.lows[:, 0], 0, len(matrix) - 1).astype(int)
    lasts = np.clip(cells.highs[:, 0], 0, len(matrix) - 1).astype(int)
    ranges = [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]
    cell_to_node = np.array([matrix[nodes].min(axis=0) for nodes in ranges])
    return np.array([cell_to_node[:, nodes].min(axis=1) for nodes in ranges])


def _on_the_globe(cells: Cells, metric: Metric) -> np.ndarray:
    """Use the haversine formula, with each of its terms at its least over the two boxes."""
    lows, highs = (np.clip(corners, (-90, -180), (90, 180)) for corners in cells[:2])
    span = np.subtract.outer(highs[:, 1], lows[:, 1])
    across_date_line = 360 - np.maximum(span, span.T)
    north = np.radians(_distances_along(cells, 0))
    east = np.radians(np.minimum(_distances_along(cells, 1), across_date_line))
    cosines = np.cos(np.radians(np.maximum(-lows[:, 0], highs[:, 0])))  # nearest to a pole
    haversines = np.sin(north / 2) ** 2 + np.outer(cosines, cosines) * np.sin(east / 2) ** 2
    radius = metric.distances([0, 0], [0, 180]).item() / np.pi
    return 2 * radius * np.arcsin(np.sqrt(np.minimum(haversines, 1)))
