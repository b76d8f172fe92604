"""NumPy record types that are declared as classes, so that editors and mypy know their fields."""

from collections.abc import Callable
from typing import Annotated, Any, get_args

import numpy as np

Float64 = Annotated[float, np.float64]
Int64 = Annotated[int, np.int64]
Int32 = Annotated[int, np.int32]
# In compiled code `int(x)` keeps x's width, and each width of an argument is compiled anew.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]
CACHE_LINE = 64  # bytes


def record_dtype(fields: type) -> np.dtype:
    """Return the dtype with the annotated fields of a class, padded to whole cache lines.

    The class itself is never instantiated: compiled code gets a record with the same attributes.
    The padding keeps two threads that work on neighbouring records from sharing a cache line.
    """
    columns = [(name, get_args(hint)[1]) for name, hint in fields.__annotations__.items()]
    spare_bytes = -np.dtype(columns).itemsize % CACHE_LINE
    padding = [("padding", np.int8, (spare_bytes,))] if spare_bytes else []
    return np.dtype([*columns, *padding])
