"""Machine instructions that numba has no function for, and helpers for writing LLVM IR.

An *intrinsic* is a function that numba runs while it compiles a caller. It gets a typing context,
which is unused here, and the numba types of the arguments. It returns the call's signature and a
function `generate`, which writes the instructions in LLVM's intermediate representation (IR).
Callers pass only the arguments after the first, and must be compiled themselves.

A *vector* is several numbers, its *lanes*, on which one instruction works at once. Vector types in
LLVM IR are portable: a CPU without wide registers gets several narrow ones.
`benchmarks/intrinsics.py` measures what they gain over plain numba.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import Signature
from numba.extending import intrinsic
from numpy.typing import DTypeLike

from .records import CACHE_LINE

I32, I64 = ir.IntType(32), ir.IntType(64)
Intrinsic = tuple[Signature, Callable[..., Any]]  # what an intrinsic returns to numba


def element_pointer(
    context: Any, builder: Any, array_type: types.Array, array: Any, index: Any
) -> Any:
    """Return the IR of a pointer to `array[index]`."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def broadcast(builder: Any, value: Any, lanes: int) -> Any:
    """Return the IR of a vector that has `value` in each of its lanes."""
    vector = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    vector = builder.insert_element(vector, value, I32(0))
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(I32, lanes), None))


def as_vector(builder: Any, pointer: Any, element: Any, lanes: int) -> Any:
    """Return the IR of the same pointer, typed so that it loads `lanes` elements at once."""
    return builder.bitcast(pointer, ir.VectorType(element, lanes).as_pointer())


@intrinsic
def keep_small(_: Any) -> Intrinsic:
    """Keep the calling function out of line and unvectorised, which halves compile times."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def prefetch(_: Any, values: types.Array, index: types.Integer) -> Intrinsic:
    """Start loading `values[index]` into the CPU's cache."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = element_pointer(context, builder, values, args[0], args[1])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, I32, I32, I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(pointer, cgutils.voidptr_t)
        for_reading, in_every_cache, as_data = I32(0), I32(3), I32(1)
        builder.call(function, [address, for_reading, in_every_cache, as_data])
        return context.get_dummy_value()

    return types.none(values, types.int64), generate


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """Return zeros that start on a cache line, so that vector loads span as few lines as can be."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


@intrinsic
def flattened(_: Any, values: types.Array) -> Intrinsic:
    """View a C-ordered array as one row. numba's `ravel` would need reference counting."""
    row = types.Array(values.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        old, new = context.make_array(values)(context, builder, args[0]), context.make_array(row)
        new = new(context, builder)
        layout = {"shape": [old.nitems], "strides": [old.itemsize], "itemsize": old.itemsize}
        context.populate_array(new, data=old.data, meminfo=None, **layout)
        return new._getvalue()

    return row(values), generate


def stack_floats(size: int) -> Any:
    """Return an intrinsic that gives room for so many floats, until its caller returns."""
    row = types.Array(types.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = cgutils.alloca_once(builder, ir.DoubleType(), size)
        data.align, new = CACHE_LINE, context.make_array(row)(context, builder)
        layout = {"shape": [I64(size)], "strides": [I64(8)], "itemsize": I64(8)}
        context.populate_array(new, data=data, meminfo=None, **layout)
        return new._getvalue()

    return intrinsic(lambda _: (row(), generate))
