"""A logarithm that the compiler can vectorise."""

import numpy as np

from .jit import inlined


@inlined
def log1p_in_place(values: np.ndarray) -> None:
    """Replace each non-negative float32 x by log(1 + x), to within 1e-6.

    The C library's function is not vectorised, and would cost more than the rest of a step.
    """
    one = np.float32(1)
    for index in range(values.size):
        bits = np.float32(one + values[index]).view(np.int32)
        exponent = np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23)  # the bits of sqrt(1/2)
        mantissa = np.int32(bits - (exponent << np.int32(23))).view(np.float32)
        z = (mantissa - one) / (mantissa + one)
        square = z * z
        series = np.float32(2 / 5) + square * np.float32(2 / 7)
        series = np.float32(2) + square * (np.float32(2 / 3) + square * series)
        whole = np.float32(np.int32(exponent)) * np.float32(0.6931471805599453)
        values[index] = whole + z * series
