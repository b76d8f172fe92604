"""Bringing the default costs, which are in rating points, to the scale of other locations."""

import numpy as np

from ..metrics import Metric
from .definition import DEFAULTS

COSTS = ("wait_cost", "loss_cost")
RATINGS_APART = 300.0
FITTING = 8  # the default costs suit locations up to this factor nearer or farther than ratings
SAMPLE, FEWEST = 300, 20  # locations; with fewer, it may be a worked example


def typical_distance(metric: Metric, locations: np.ndarray, most: int = SAMPLE) -> float:
    """Return the median distance between locations that differ, or 0 if none do."""
    rows = locations.reshape(len(locations), -1)
    order = rows[:, 0].argsort()  # so that the rows' own order does not matter
    points = rows[order[:: len(rows) // most + 1], : metric.dim]
    distances = metric.between(points[:, None], points)
    distances = distances[(distances > 0) & (distances < np.inf)]
    return float(np.median(distances)) if len(distances) else 0.0


def costs_in_scale(typical: float) -> dict[str, float]:
    """Return costs for locations that are so far apart, or none if the defaults suit them."""
    factor = typical / RATINGS_APART
    if not factor or 1 / FITTING <= factor <= FITTING:
        return {}
    return {name: float(f"{DEFAULTS[name] * factor:.2g}") for name in COSTS}
