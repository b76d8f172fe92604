"""Placing locations of any metric on one or two axes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..problem.metrics import FINITE, GREAT_CIRCLE, Metric


class Scale(NamedTuple):
    """One axis of a picture, on which a coordinate x stands at (x - shift) / unit."""

    label: str
    limits: tuple[float, float]
    shift: float = 0.0
    unit: float = 1.0


class Projection(NamedTuple):
    """Requests placed in a picture: their coordinates there, and the one or two axes."""

    points: np.ndarray  # a row for each request and a column for each scale
    scales: tuple[Scale, ...]


def project(metric: Metric, requests: np.ndarray, names: Sequence[str] = ()) -> Projection:
    """Fit axes to `requests`, and to nothing else: a picture cannot betray later ones."""
    if metric.kind == GREAT_CIRCLE:
        columns, labels = [1, 0], ["longitude (°)", "latitude (°)"]
    elif metric.dim == 1:
        columns, labels = [0], ["node" if metric.kind == FINITE else "location"]
    else:
        columns, labels = [0, 1], [f"coordinate {k} of {metric.dim}" for k in (1, 2)]
    if len(names) == metric.dim:  # the user's own, of each coordinate
        labels = [names[column] for column in columns]
    values = requests[:, columns]
    scales = tuple(_fit(label, column) for label, column in zip(labels, values.T, strict=True))
    shifts, units = np.array([(scale.shift, scale.unit) for scale in scales]).T
    return Projection((values - shifts) / units, scales)


def _fit(label: str, values: np.ndarray) -> Scale:
    low, high = float(values.min()), float(values.max())
    span = (high - low) or abs(high) or 1.0
    shift, unit = 0.0, 1.0
    # Ticks cannot be computed or read for huge, tiny or nearly equal numbers.
    if span < 1e-4 * abs(low):
        shift, label = low, f"{label} {'−' if low > 0 else '+'} {abs(low):.17g}"
    if not 1e-3 <= span < 1e6:
        unit = 10.0 ** max(math.floor(math.log10(span)), -307)
        label += f", in units of {unit:g}"
    low, high, span = (low - shift) / unit, (high - shift) / unit, span / unit
    if low == high:
        low, high = low - span / 2, high + span / 2
    # Round limits move seldom as requests arrive, which keeps a video calm.
    step = 10.0 ** math.floor(math.log10(span / 2.5))
    low, high = math.floor(low / step) * step, math.ceil(high / step) * step
    margin = 0.03 * (high - low)
    return Scale(label, (low - margin, high + margin), shift, unit)
