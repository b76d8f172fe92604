"""A logarithm that the compiler can vectorise."""

import numpy as np

from .jit import inlined

MANTISSA_BITS = 23  # of a float32; its exponent stands above them
SQRT_HALF_BITS = 0x3F3504F3  # the float32 sqrt(1/2), read as an integer
LOG_2 = 0.6931471805599453


@inlined
def log1p_in_place(values: np.ndarray) -> None:
    """Replace each x by log(1 + x), which is how the views scale their features.

    The C library's function is not vectorised, and would cost more than the rest of a step.

    Args:
        values: A 1-D float32 array of finite numbers that are not negative. It receives the
            results, which are right to within 1e-6, or to float32's precision where that is less.

    Example:
        >>> values = np.float32([0, 1, 9])
        >>> log1p_in_place(values)
        >>> [round(x, 4) for x in values.tolist()]
        [0.0, 0.6931, 2.3026]
    """
    one = np.float32(1)
    for index in range(values.size):
        # Write 1 + x as mantissa * 2^exponent, with the mantissa between sqrt(1/2) and sqrt(2).
        bits = np.float32(one + values[index]).view(np.int32)
        exponent = np.int32(bits - np.int32(SQRT_HALF_BITS)) >> np.int32(MANTISSA_BITS)
        mantissa = np.int32(bits - (exponent << np.int32(MANTISSA_BITS))).view(np.float32)
        # Then log(mantissa) = 2 (z + z^3 / 3 + z^5 / 5 + ...), and z is small.
        z = (mantissa - one) / (mantissa + one)
        square = z * z
        series = np.float32(2 / 5) + square * np.float32(2 / 7)
        series = np.float32(2) + square * (np.float32(2 / 3) + square * series)
        whole = np.float32(np.int32(exponent)) * np.float32(LOG_2)
        values[index] = whole + z * series
