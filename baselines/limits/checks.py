"""Check the input of the exact optimum and the floor, before any work is done."""

import math

import numpy as np
from numpy.typing import ArrayLike

from linematch_env import LineMatchError, UnsupportedError

MAX_STATES = 50_000_000  # eight bytes each
MAX_DECISIONS = 4_000_000_000  # one for each state and point


def check_support(points: ArrayLike, probabilities: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct points that can occur, in order, and their probabilities."""
    locations, weights = _vector("points", points), _vector("probabilities", probabilities)
    if len(locations) != len(weights):
        raise LineMatchError(
            f"Give one probability for each point, not {len(weights)} for {len(locations)} points."
        )
    if weights.min() < 0:
        raise LineMatchError(f"probabilities cannot be negative, but one is {weights.min():g}.")
    total = weights.sum()
    if abs(total - 1) > 1e-6:
        raise LineMatchError(
            f"probabilities must sum to 1, not {total:.8g}. Divide weights by their sum."
        )
    if np.abs(locations).max() > 1e290:
        raise LineMatchError("points beyond ±1e290 would overflow the cost. Use larger units.")
    possible = weights > 0
    distinct, groups = np.unique(locations[possible], return_inverse=True)
    return distinct, np.bincount(groups, weights[possible]) / total


def check_size(point_count: int, n: int) -> None:
    """Refuse a problem that would take too much memory or time."""
    log_states = _log10_states(point_count, n)
    log_decisions = log_states + math.log10(point_count)
    if log_states > math.log10(MAX_STATES) or log_decisions > math.log10(MAX_DECISIONS):
        raise UnsupportedError(
            f"The exact optimum for {point_count:,} points at n = {n:,} needs "
            f"{_scientific(log_states)} states ({_scientific(log_states + math.log10(8))} bytes) "
            f"and {_scientific(log_decisions)} decisions; the limits are "
            f"{_scientific(math.log10(MAX_STATES))} states and "
            f"{_scientific(math.log10(MAX_DECISIONS))} decisions. Use a smaller n or fewer "
            'points, such as arrivals "grid:points=8".'
        )


def _vector(name: str, numbers: ArrayLike) -> np.ndarray:
    try:
        vector = np.asarray(numbers, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise LineMatchError(f"{name} must be a list of numbers ({error}).") from error
    if vector.ndim != 1 or len(vector) == 0:
        raise LineMatchError(
            f"{name} must be a flat list of at least one number, not of shape {vector.shape}."
        )
    if not np.isfinite(vector).all():
        raise LineMatchError(f"{name} must be finite, but one is NaN or infinite.")
    return vector


def _log10_states(point_count: int, n: int) -> float:
    """Count the states of `pools.lay_out` in logarithms, as the count can overflow a float."""
    sizes = np.arange(1, min(point_count, n // 2) + 1)
    log_pools = np.cumsum(np.log((point_count - sizes + 1) / sizes))
    rows = n // 2 + 1
    log_row_shares = np.log1p(-sizes * (1 / rows))
    log_per_row = np.logaddexp.reduce(log_pools + log_row_shares, initial=0.0)
    return math.log10(rows) + float(log_per_row) / math.log(10)


def _scientific(log10: float) -> str:
    mantissa, carry = f"{10 ** (log10 % 1):.2e}".split("e")
    return f"{mantissa}e{math.floor(log10) + int(carry)}"
