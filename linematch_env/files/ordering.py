"""A stable sort that is quick enough for ten million times."""

import numpy as np


def stable_order(keys: np.ndarray) -> np.ndarray:
    """Give the same as `np.argsort(keys, kind="stable")`, for finite keys.

    numpy sorts plain integers several times faster than it finds a stable order. So each key
    is coarsened into the high bits of an integer whose low bits hold its position.
    """
    if (keys[1:] >= keys[:-1]).all():
        return np.arange(len(keys))
    position_bits = len(keys).bit_length()
    low, high = keys.min().item(), keys.max().item()
    exact = keys.dtype == np.int64 and (high - low).bit_length() + position_bits <= 63
    if exact:
        packed = keys - low
    else:
        span = float(high) - float(low)
        if not 1e-200 < span < 1e200:
            return np.argsort(keys, kind="stable")
        scaled = np.subtract(keys, float(low), dtype=np.float64)
        scaled *= 2.0 ** (62 - position_bits) / span
        packed = scaled.astype(np.int64)
    packed <<= position_bits
    packed |= np.arange(len(keys), dtype=np.int32)
    packed.sort()
    packed &= (1 << position_bits) - 1
    if exact:
        return packed
    # Close keys may have been coarsened into a tie. Sorting what is nearly sorted is cheap.
    ordered = keys.take(packed)
    if (ordered[1:] >= ordered[:-1]).all():
        return packed
    return packed[np.argsort(ordered, kind="stable")]
