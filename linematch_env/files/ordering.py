"""A stable sort that is quick enough for ten million times."""

import numpy as np

MANY_KEYS = 2_000_000


def stable_order(keys: np.ndarray) -> np.ndarray | slice:
    """Give an index that selects as `np.argsort(keys, kind="stable")` does, for finite keys.

    That call alone takes longer than parsing the file. So each key goes into the high bits of
    an integer whose low bits hold its position, and these integers are sorted.
    """
    if (keys[1:] >= keys[:-1]).all():
        return slice(None)
    low, high = keys.min().item(), keys.max().item()
    if len(keys) < MANY_KEYS or keys.dtype not in (np.int64, np.float64):
        return np.argsort(keys, kind="stable")
    if not 1e-200 < high - low < 2**62:
        return np.argsort(keys, kind="stable")

    position_bits = len(keys).bit_length()
    ranks, exact = _narrow(keys - low, high - low, bits=63 - position_bits)
    ranks <<= position_bits
    ranks |= np.arange(len(keys))
    ranks.sort()
    order = ranks & ((1 << position_bits) - 1)
    # Close keys may have been rounded into a tie. Sorting what is nearly sorted is cheap.
    return order if exact else order[np.argsort(keys.take(order), kind="stable")]


def _narrow(offsets: np.ndarray, span: float, bits: int) -> tuple[np.ndarray, bool]:
    """Fit offsets into `bits` bits in the same order, and say whether distinct ones stay so."""
    if offsets.dtype.kind == "f":
        return (offsets * (2.0 ** (bits - 1) / span)).astype(np.int64), False
    step = int(np.gcd.reduce(offsets))  # Whole seconds, say, that are counted in microseconds.
    excess = max(0, (int(span) // step).bit_length() - bits)
    offsets //= step << excess
    return offsets, excess == 0
