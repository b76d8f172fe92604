"""Machine-level operations that numba has no spelling for, written as LLVM IR.

Vector types in LLVM IR are portable: a CPU without wide registers gets several narrow ones.
These functions work on whole blocks, so a *padded* array has `LANES` readable entries past
its size.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .jit import inlined

LANES = 16
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def _element(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


def _broadcast(builder: Any, value: Any, lanes: int) -> Any:
    vector = ir.Constant(ir.VectorType(value.type, lanes), ir.Undefined)
    vector = builder.insert_element(vector, value, _I32(0))
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_I32, lanes), None))


def _lane_numbers(first: int) -> Any:
    return ir.Constant(ir.VectorType(_I32, LANES), list(range(first, first + LANES)))


def _as_vector(builder: Any, pointer: Any, element: Any, lanes: int) -> Any:
    return builder.bitcast(pointer, ir.VectorType(element, lanes).as_pointer())


@intrinsic
def keep_small(_: Any) -> Any:
    """Keep the calling function out of line and unvectorised, which halves compile times."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.function.attributes.add("noinline")
        builder.function.attributes.add("optsize")
        return context.get_dummy_value()

    return types.none(), generate


@intrinsic
def _count_lanes(_: Any, values: Any, start: Any, stop: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _element(context, builder, values, args[0], args[1])
        block = builder.load(_as_vector(builder, pointer, ir.DoubleType(), LANES), align=8)
        small = builder.fcmp_ordered("<=", block, _broadcast(builder, args[3], LANES))
        length = _broadcast(builder, builder.trunc(builder.sub(args[2], args[1]), _I32), LANES)
        inside = builder.icmp_signed("<", _lane_numbers(0), length)
        bits = builder.bitcast(builder.and_(small, inside), ir.IntType(LANES))
        return builder.zext(builder.ctpop(bits), _I64)

    return types.int64(values, types.int64, types.int64, types.float64), generate


@inlined
def count_at_most(values: np.ndarray, size: int, limit: float) -> int:
    """Count the entries of sorted `values[:size]` up to `limit`. The array must be padded."""
    start = 0
    while size > 8 * LANES:
        half = size >> 1
        start += half * (values[np.uint64(start + half - 1)] <= limit)
        size -= half
    count, stop = start, start + size
    for block in range(max(size + LANES - 1, LANES) // LANES):
        count += _count_lanes(values, start + block * LANES, stop, limit)
    return count


def _shift(context: Any, builder: Any, kind: Any, args: Any, value: Any) -> None:
    """Shift `values[index:size]` up to insert `value`, or down if that is None.

    Whole blocks are blended with no branch on the index, which the CPU could not predict.
    """
    values, size, index = args[:3]
    element = context.get_data_type(kind.dtype)
    blocks = _as_vector(builder, _element(context, builder, kind, values, _I64(0)), element, LANES)
    is_long = builder.icmp_signed(">", size, _I64(8 * LANES))
    first = builder.select(is_long, builder.udiv(index, _I64(LANES)), _I64(0))
    last = size if value is not None else builder.sub(size, _I64(1))
    stop = builder.add(builder.udiv(last, _I64(LANES)), _I64(1))
    index, last = (_broadcast(builder, builder.trunc(x, _I32), LANES) for x in (index, last))
    carried = cgutils.alloca_once(builder, ir.VectorType(element, LANES))
    with cgutils.for_range(builder, stop, start=first) as loop:
        block = builder.gep(blocks, [loop.index])
        start = builder.trunc(builder.mul(loop.index, _I64(LANES)), _I32)
        lanes = builder.add(_broadcast(builder, start, LANES), _lane_numbers(0))
        old = builder.load(block, align=4)
        if value is None:
            next_up = builder.gep(builder.bitcast(block, element.as_pointer()), [_I64(1)])
            new = builder.load(_as_vector(builder, next_up, element, LANES), align=4)
        else:
            new = builder.shuffle_vector(builder.load(carried), old, _lane_numbers(LANES - 1))
            is_new = builder.icmp_signed("==", lanes, index)
            new = builder.select(is_new, _broadcast(builder, value, LANES), new)
            builder.store(old, carried)
        below = builder.icmp_signed("<" if value is None else "<=", lanes, last)
        moves = builder.and_(builder.icmp_signed(">=", lanes, index), below)
        builder.store(builder.select(moves, new, old), block, align=4)


@intrinsic
def insert_at(_: Any, values: Any, size: Any, index: Any, value: Any) -> Any:
    """Insert into `values[:size]`, which grows by one. The array must be padded."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _shift(context, builder, values, args, args[3])
        return context.get_dummy_value()

    return types.none(values, types.int64, types.int64, values.dtype), generate


@intrinsic
def delete_at(_: Any, values: Any, size: Any, index: Any) -> Any:
    """Delete from `values[:size]`, which shrinks by one. The array must be padded."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _shift(context, builder, values, args, None)
        return context.get_dummy_value()

    return types.none(values, types.int64, types.int64), generate


@intrinsic
def insert_sorted(_: Any, values: Any, size: Any, value: Any) -> Any:
    """Insert into sorted `values[:size]` in one pass, and return the index.

    The padding must hold infinities. Each entry becomes min(itself, max(the one before, value)).
    """
    lanes = LANES // 2

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = _element(context, builder, values, args[0], _I64(0))
        blocks = _as_vector(builder, first, ir.DoubleType(), lanes)
        new = _broadcast(builder, args[2], lanes)
        carried, count = (cgutils.alloca_once_value(builder, x) for x in (new, _I64(0)))
        shift = ir.Constant(ir.VectorType(_I32, lanes), list(range(lanes - 1, 2 * lanes - 1)))
        with cgutils.for_range(
            builder, builder.add(builder.udiv(args[1], _I64(lanes)), _I64(1))
        ) as loop:
            block = builder.gep(blocks, [loop.index])
            old = builder.load(block, align=8)
            before = builder.shuffle_vector(builder.load(carried), old, shift)
            raised = builder.select(builder.fcmp_ordered(">", before, new), before, new)
            kept = builder.select(builder.fcmp_ordered("<", old, raised), old, raised)
            builder.store(kept, block, align=8)
            builder.store(old, carried)
            bits = builder.bitcast(builder.fcmp_ordered("<=", old, new), ir.IntType(lanes))
            builder.store(
                builder.add(builder.load(count), builder.ctpop(builder.zext(bits, _I64))), count
            )
        return builder.load(count)

    return types.int64(values, types.int64, types.float64), generate


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Allocate at the start of a cache line, so that no block straddles two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


@intrinsic
def prefetch(_: Any, values: Any, index: Any) -> Any:
    """Start loading `values[index]` into the CPU's cache."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = _element(context, builder, values, args[0], args[1])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(pointer, cgutils.voidptr_t)
        builder.call(function, [address, _I32(0), _I32(3), _I32(1)])
        return context.get_dummy_value()

    return types.none(values, types.int64), generate


@inlined
def log1p_into(values: np.ndarray, logs: np.ndarray) -> None:
    """Write log(1 + x) of each non-negative float32 x, to within 1e-6.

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
        logs[index] = np.float32(np.int32(exponent)) * np.float32(0.6931471805599453) + z * series


@inlined
def log1p_in_place(values: np.ndarray) -> None:
    log1p_into(values, values)


DENSE_WIDTH = 64


def _dense_vector(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    first = _element(context, builder, kind, array, _I64(0))
    return _as_vector(builder, first, ir.FloatType(), DENSE_WIDTH)


@intrinsic
def dense_relu(_: Any, inputs: Any, weights: Any, outputs: Any) -> Any:
    """One layer of `DENSE_WIDTH` rectified units. The last row of `weights` is the bias."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = context.make_array(weights)(context, builder, args[1]).shape
        count = builder.sub(builder.extract_value(shape, 0), _I64(1))
        rows = _dense_vector(context, builder, weights, args[1])
        bias = builder.load(builder.gep(rows, [count]), align=4)
        total = cgutils.alloca_once_value(builder, bias)
        with cgutils.for_range(builder, count) as loop:
            value = builder.load(_element(context, builder, inputs, args[0], loop.index))
            row = builder.load(builder.gep(rows, [loop.index]), align=4)
            term = builder.fmul(row, _broadcast(builder, value, DENSE_WIDTH))
            builder.store(builder.fadd(builder.load(total), term), total)
        sums = builder.load(total)
        zeros = ir.Constant(sums.type, None)
        rectified = builder.select(builder.fcmp_ordered(">", sums, zeros), sums, zeros)
        builder.store(rectified, _dense_vector(context, builder, outputs, args[2]), align=4)
        return context.get_dummy_value()

    return types.none(inputs, weights, outputs), generate


@intrinsic
def dense_dot(_: Any, first: Any, second: Any) -> Any:
    """The dot product of the first `DENSE_WIDTH` entries of two float32 arrays."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = (
            builder.load(_dense_vector(context, builder, kind, array), align=4)
            for kind, array in zip(signature.args, args, strict=True)
        )
        terms, half = builder.fmul(a, b), DENSE_WIDTH // 2
        while half:
            upper = ir.Constant(
                ir.VectorType(_I32, DENSE_WIDTH), [half + i % half for i in range(DENSE_WIDTH)]
            )
            terms, half = (
                builder.fadd(terms, builder.shuffle_vector(terms, terms, upper)),
                half // 2,
            )
        return builder.extract_element(terms, _I32(0))

    return types.float32(first, second), generate
