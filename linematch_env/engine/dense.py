"""Dense layers in vector instructions. A BLAS call costs more than a layer this small."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic

from .intrinsics import I32, I64, as_vector, broadcast, element_pointer

DENSE_WIDTH = 64


def _dense_vector(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    first = element_pointer(context, builder, kind, array, I64(0))
    return as_vector(builder, first, ir.FloatType(), DENSE_WIDTH)


def _check_arrays(name: str, *arrays_and_axes: tuple[Any, int]) -> None:
    """The vector instructions would read any other array as garbage."""
    for kind, axes in arrays_and_axes:
        is_array = isinstance(kind, types.Array)
        if not (is_array and (kind.dtype, kind.ndim, kind.layout) == (types.float32, axes, "C")):
            raise TypingError(f"{name} takes contiguous {axes}-D float32 arrays here, not {kind}.")


@intrinsic
def dense_relu(_: Any, inputs: Any, weights: Any, outputs: Any) -> Any:
    """One layer of `DENSE_WIDTH` rectified units. The last row of `weights` is the bias."""
    _check_arrays("dense_relu", (inputs, 1), (weights, 2), (outputs, 1))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        shape = context.make_array(weights)(context, builder, args[1]).shape
        count = builder.sub(builder.extract_value(shape, 0), I64(1))
        rows = _dense_vector(context, builder, weights, args[1])
        bias = builder.load(builder.gep(rows, [count]), align=4)
        total = cgutils.alloca_once_value(builder, bias)
        with cgutils.for_range(builder, count) as loop:
            value = builder.load(element_pointer(context, builder, inputs, args[0], loop.index))
            row = builder.load(builder.gep(rows, [loop.index]), align=4)
            term = builder.fmul(row, broadcast(builder, value, DENSE_WIDTH))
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
    _check_arrays("dense_dot", (first, 1), (second, 1))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = (
            builder.load(_dense_vector(context, builder, kind, array), align=4)
            for kind, array in zip(signature.args, args, strict=True)
        )
        terms, half = builder.fmul(a, b), DENSE_WIDTH // 2
        while half:
            upper = ir.Constant(
                ir.VectorType(I32, DENSE_WIDTH), [half + i % half for i in range(DENSE_WIDTH)]
            )
            terms, half = (
                builder.fadd(terms, builder.shuffle_vector(terms, terms, upper)),
                half // 2,
            )
        return builder.extract_element(terms, I32(0))

    return types.float32(first, second), generate
