"""Dense layers in vector instructions. A BLAS call costs more than a layer this small."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.errors import TypingError
from numba.extending import intrinsic

from .intrinsics import I32, I64, Intrinsic, as_vector, broadcast, element_pointer

DENSE_WIDTH = 64  # the outputs of every layer


def _dense_vector(context: Any, builder: Any, kind: types.Array, array: Any) -> Any:
    """Return a pointer to an array's data, as vectors of `DENSE_WIDTH` floats."""
    first = element_pointer(context, builder, kind, array, I64(0))
    return as_vector(builder, first, ir.FloatType(), DENSE_WIDTH)


def _check_arrays(name: str, *arrays_and_axes: tuple[types.Type, int]) -> None:
    """Refuse all but contiguous float32 arrays, as the vector instructions would misread them."""
    for kind, axes in arrays_and_axes:
        is_array = isinstance(kind, types.Array)
        if not (is_array and (kind.dtype, kind.ndim, kind.layout) == (types.float32, axes, "C")):
            raise TypingError(f"{name} takes contiguous {axes}-D float32 arrays here, not {kind}.")


@intrinsic
def dense_relu(
    _: Any, inputs: types.Array, weights: types.Array, outputs: types.Array
) -> Intrinsic:
    """Compute one layer: `outputs = maximum(inputs @ weights[:-1] + weights[-1], 0)`.

    Only compiled code can call it. The arrays must be contiguous and float32, and their lengths are
    not checked.

    Args:
        inputs: Of shape (k,). Any further entries are ignored.
        weights: Of shape (k + 1, DENSE_WIDTH). The last row is the bias.
        outputs: Of shape (DENSE_WIDTH,). It receives the result.

    Example:
        >>> import numpy as np
        >>> from linematch_env.toolkit import inlined
        >>> @inlined
        ... def layer(inputs, weights, outputs):
        ...     dense_relu(inputs, weights, outputs)
        >>> outputs = np.zeros(DENSE_WIDTH, np.float32)
        >>> layer(np.float32([2, 3]), np.ones((3, DENSE_WIDTH), np.float32), outputs)
        >>> print(outputs[0])
        6.0
    """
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
def dense_dot(_: Any, first: types.Array, second: types.Array) -> Intrinsic:
    """Return the dot product of two vectors, as for a network's output.

    Only compiled code can call it.

    Args:
        first, second: Contiguous 1-D float32 arrays of at least `DENSE_WIDTH` entries. That length
            is not checked, and any further entries are ignored.

    Returns:
        The sum of the products, as a float32.

    Example:
        >>> import numpy as np
        >>> from linematch_env.toolkit import inlined
        >>> @inlined
        ... def squared_norm(vector):
        ...     return dense_dot(vector, vector)
        >>> squared_norm(np.ones(DENSE_WIDTH, np.float32))
        64.0
    """
    _check_arrays("dense_dot", (first, 1), (second, 1))

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        a, b = (
            builder.load(_dense_vector(context, builder, kind, array), align=4)
            for kind, array in zip(signature.args, args, strict=True)
        )
        terms, half = builder.fmul(a, b), DENSE_WIDTH // 2
        while half:  # add the upper half of the terms to the lower, until one is left
            upper = ir.Constant(
                ir.VectorType(I32, DENSE_WIDTH), [half + i % half for i in range(DENSE_WIDTH)]
            )
            terms, half = (
                builder.fadd(terms, builder.shuffle_vector(terms, terms, upper)),
                half // 2,
            )
        return builder.extract_element(terms, I32(0))

    return types.float32(first, second), generate
