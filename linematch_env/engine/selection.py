"""Finding the eighth least of some lengths, in vector instructions and without a branch.

Each lane keeps the eight least of the values that pass through it, in eight vectors that are sorted
lane by lane. At the end the lanes are merged, half of them with the other half at a time.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .intrinsics import I32, I64, Intrinsic, as_vector, broadcast, element_pointer

KEPT = LANES = 8
DOUBLE = ir.DoubleType()
STRIDES = (4, 2, 1)  # between the lanes that are merged, and the places that are compared


def _filled(value: float) -> Any:
    return ir.Constant(ir.VectorType(DOUBLE, LANES), [value] * LANES)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _swapped(builder: Any, vector: Any, stride: int) -> Any:
    """Return the IR of a vector in which lanes that are `stride` apart have changed places."""
    order = ir.Constant(ir.VectorType(I32, LANES), [lane ^ stride for lane in range(LANES)])
    return builder.shuffle_vector(vector, vector, order)


def _sum_of_lanes(builder: Any, vector: Any) -> Any:
    for stride in STRIDES:
        vector = builder.fadd(vector, _swapped(builder, vector, stride))
    return builder.extract_element(vector, I32(0))


def _merged(builder: Any, least: list[Any], stride: int) -> list[Any]:
    """Return the IR of the eight least of each two lanes, sorted as in Batcher's bitonic merge."""
    others = [_swapped(builder, each, stride) for each in reversed(least)]
    least = [_lesser(builder, *pair) for pair in zip(least, others, strict=True)]
    for gap in STRIDES if stride > 1 else ():  # after the last merge, the order does not matter
        for low in (place for place in range(KEPT) if not place & gap):
            pair = least[low], least[low + gap]
            least[low], least[low + gap] = _lesser(builder, *pair), _greater(builder, *pair)
    return least


@intrinsic
def summary_of(_: Any, lengths: types.Array, count: types.Integer) -> Intrinsic:
    """Go through `lengths[:count]`, which are finite and have room up to a multiple of `LANES`.

    Returns:
        The greatest of the `KEPT` least that are above zero, or zero if none is; how many are above
        zero; and their sum.
    """
    result = types.UniTuple(types.float64, 3)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero, never = _filled(0), _filled(float("inf"))
        places = [cgutils.alloca_once_value(builder, never) for _ in range(KEPT)]
        counts, totals = (cgutils.alloca_once_value(builder, zero) for _ in range(2))
        lanes = ir.Constant(ir.VectorType(I64, LANES), list(range(LANES)))
        with cgutils.for_range_slice(builder, I64(0), args[1], I64(LANES)) as (start, _):
            pointer = element_pointer(context, builder, lengths, args[0], start)
            new = builder.load(as_vector(builder, pointer, DOUBLE, LANES), align=8)
            left = broadcast(builder, builder.sub(args[1], start), LANES)
            new = builder.select(builder.icmp_signed("<", lanes, left), new, zero)
            is_above = builder.fcmp_ordered(">", new, zero)
            for place, more in ((totals, new), (counts, builder.uitofp(is_above, zero.type))):
                builder.store(builder.fadd(builder.load(place), more), place)
            new = builder.select(is_above, new, never)
            for place in places:  # each keeps the lesser, and passes on the greater
                own = builder.load(place)
                builder.store(_lesser(builder, own, new), place)
                new = _greater(builder, own, new)

        least, last = [builder.load(place) for place in places], zero
        for stride in STRIDES:
            least = _merged(builder, least, stride)
        for each in least:
            finite = builder.select(builder.fcmp_ordered("<", each, never), each, zero)
            last = _greater(builder, last, finite)
        sums = [_sum_of_lanes(builder, builder.load(place)) for place in (counts, totals)]
        return context.make_tuple(builder, result, [builder.extract_element(last, I32(0)), *sums])

    return result(lengths, types.int64), generate
