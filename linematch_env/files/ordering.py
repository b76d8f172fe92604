"""A stable sort that is quick enough for ten million times."""

import numpy as np

from ..engine.jit import kernel

# Below this many keys, loading the compiled sort would take longer than it saves.
MANY_KEYS = 2_000_000
_DIGIT_BITS = 11


def stable_order(keys: np.ndarray) -> np.ndarray | slice:
    """Give an index that selects as `np.argsort(keys, kind="stable")` does, for finite keys.

    That call alone takes longer than parsing the file. So each key goes into the high bits of
    an integer whose low bits hold its position, and these integers are sorted by radix.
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
    rank_bits = int(ranks.max()).bit_length()
    order = _sort_positions(ranks, position_bits, rank_bits)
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


def _sort_positions(packed: np.ndarray, position_bits: int, rank_bits: int) -> np.ndarray:
    _append_positions(packed, position_bits)
    spare = np.empty_like(packed)
    for shift in range(position_bits, position_bits + rank_bits, _DIGIT_BITS):
        _sort_by_digit(packed, spare, shift, np.zeros(2**_DIGIT_BITS + 1, dtype=np.int64))
        packed, spare = spare, packed
    packed &= (1 << position_bits) - 1
    return packed


@kernel
def _append_positions(packed: np.ndarray, position_bits: int) -> None:
    for at in range(len(packed)):
        packed[at] = packed[at] << position_bits | at


@kernel
def _sort_by_digit(source: np.ndarray, target: np.ndarray, shift: int, starts: np.ndarray) -> None:
    mask = len(starts) - 2
    for value in source:
        starts[(value >> shift & mask) + 1] += 1
    for digit in range(mask + 1):
        starts[digit + 1] += starts[digit]
    for value in source:
        digit = value >> shift & mask
        target[starts[digit]] = value
        starts[digit] += 1
