"""Searching and editing short sorted arrays with vector instructions.

These functions work on whole blocks of `LANES` entries, so their arrays must be *padded*: they need
`LANES` readable entries past their size. `intrinsics.py` explains vectors and intrinsics, and
`benchmarks/intrinsics.py` has each of these as a plain loop.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .intrinsics import I32, I64, Intrinsic, as_vector, broadcast, element_pointer
from .jit import inlined

LANES = 16  # entries in a block
LONGEST_SCAN = 8 * LANES  # up to this size, going through every block beats skipping some


def _lane_numbers(first: int) -> Any:
    """Return the constant vector `first, first + 1, ...`."""
    return ir.Constant(ir.VectorType(I32, LANES), list(range(first, first + LANES)))


@intrinsic
def _count_lanes(
    _: Any, values: types.Array, start: types.Integer, stop: types.Integer, limit: types.Float
) -> Intrinsic:
    """Count the entries up to `limit` in the block at `start`, leaving out those from `stop` on."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = element_pointer(context, builder, values, args[0], args[1])
        block = builder.load(as_vector(builder, pointer, ir.DoubleType(), LANES), align=8)
        small = builder.fcmp_ordered("<=", block, broadcast(builder, args[3], LANES))
        length = broadcast(builder, builder.trunc(builder.sub(args[2], args[1]), I32), LANES)
        inside = builder.icmp_signed("<", _lane_numbers(0), length)
        bits = builder.bitcast(builder.and_(small, inside), ir.IntType(LANES))
        return builder.zext(builder.ctpop(bits), I64)

    return types.int64(values, types.int64, types.int64, types.float64), generate


@inlined
def count_at_most(values: np.ndarray, size: int, limit: float) -> int:
    """Count the entries of sorted `values[:size]` up to `limit`. The array must be padded."""
    start = 0
    while size > LONGEST_SCAN:  # a binary search, with a product in place of a branch
        half = size >> 1
        start += half * (values[np.uint64(start + half - 1)] <= limit)
        size -= half
    count, stop = start, start + size
    for block in range(max(size + LANES - 1, LANES) // LANES):
        count += _count_lanes(values, start + block * LANES, stop, limit)
    return count


def _shift(context: Any, builder: Any, kind: types.Array, args: Any, value: Any) -> None:
    """Shift `values[index:size]` up to insert `value`, or down if that is None.

    Whole blocks are blended with no branch on the index, which the CPU could not predict.
    """
    values, size, index = args[:3]
    element = context.get_data_type(kind.dtype)
    blocks = as_vector(
        builder, element_pointer(context, builder, kind, values, I64(0)), element, LANES
    )
    is_long = builder.icmp_signed(">", size, I64(LONGEST_SCAN))
    first = builder.select(is_long, builder.udiv(index, I64(LANES)), I64(0))
    last = size if value is not None else builder.sub(size, I64(1))
    stop = builder.add(builder.udiv(last, I64(LANES)), I64(1))
    index, last = (broadcast(builder, builder.trunc(x, I32), LANES) for x in (index, last))
    # The block before, whose last entry moves up into this block's first lane.
    carried = cgutils.alloca_once(builder, ir.VectorType(element, LANES))
    with cgutils.for_range(builder, stop, start=first) as loop:
        block = builder.gep(blocks, [loop.index])
        start = builder.trunc(builder.mul(loop.index, I64(LANES)), I32)
        lanes = builder.add(broadcast(builder, start, LANES), _lane_numbers(0))
        old = builder.load(block, align=4)
        if value is None:
            next_up = builder.gep(builder.bitcast(block, element.as_pointer()), [I64(1)])
            new = builder.load(as_vector(builder, next_up, element, LANES), align=4)
        else:
            new = builder.shuffle_vector(builder.load(carried), old, _lane_numbers(LANES - 1))
            is_new = builder.icmp_signed("==", lanes, index)
            new = builder.select(is_new, broadcast(builder, value, LANES), new)
            builder.store(old, carried)
        below = builder.icmp_signed("<" if value is None else "<=", lanes, last)
        moves = builder.and_(builder.icmp_signed(">=", lanes, index), below)
        builder.store(builder.select(moves, new, old), block, align=4)


@intrinsic
def insert_at(
    _: Any, values: types.Array, size: types.Integer, index: types.Integer, value: types.Number
) -> Intrinsic:
    """Insert into `values[:size]`, which grows by one. The array must be padded."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _shift(context, builder, values, args, args[3])
        return context.get_dummy_value()

    return types.none(values, types.int64, types.int64, values.dtype), generate


@intrinsic
def delete_at(_: Any, values: types.Array, size: types.Integer, index: types.Integer) -> Intrinsic:
    """Delete from `values[:size]`, which shrinks by one. The array must be padded."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _shift(context, builder, values, args, None)
        return context.get_dummy_value()

    return types.none(values, types.int64, types.int64), generate


@intrinsic
def insert_sorted(
    _: Any, values: types.Array, size: types.Integer, value: types.Float
) -> Intrinsic:
    """Insert into sorted `values[:size]` in one pass, and return the index.

    The padding must hold infinities. Each entry becomes min(itself, max(the one before, value)).
    """
    lanes = LANES // 2

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first = element_pointer(context, builder, values, args[0], I64(0))
        blocks = as_vector(builder, first, ir.DoubleType(), lanes)
        new = broadcast(builder, args[2], lanes)
        carried, count = (cgutils.alloca_once_value(builder, x) for x in (new, I64(0)))
        shift = ir.Constant(ir.VectorType(I32, lanes), list(range(lanes - 1, 2 * lanes - 1)))
        with cgutils.for_range(
            builder, builder.add(builder.udiv(args[1], I64(lanes)), I64(1))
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
                builder.add(builder.load(count), builder.ctpop(builder.zext(bits, I64))), count
            )
        return builder.load(count)

    return types.int64(values, types.int64, types.float64), generate
