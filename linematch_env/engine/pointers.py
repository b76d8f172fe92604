"""Calling compiled functions that are known only by their address, and passing arrays to them."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.imputils import impl_ret_borrowed
from numba.extending import intrinsic

from .intrinsics import I64, Intrinsic


@intrinsic
def address_of(_: Any, value: types.Type) -> Intrinsic:
    """Put `value` on the caller's stack, and return its address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(cgutils.alloca_once_value(builder, args[0]), I64)

    return types.int64(value), generate


def _load_lazily(builder: Any, pointer: Any) -> Any:
    """Load field by field and promise that none changes, so LLVM reads only those it needs."""
    kind = pointer.type.pointee
    if not isinstance(kind, ir.Aggregate):
        value = builder.load(pointer)
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value
    whole = ir.Constant(kind, ir.Undefined)
    for index in range(len(kind)):
        field = _load_lazily(builder, cgutils.gep_inbounds(builder, pointer, 0, index))
        whole = builder.insert_value(whole, field, index)
    return whole


@intrinsic
def value_at(_: Any, address: types.Integer, kind: types.TypeRef) -> Intrinsic:
    """Return the value that `address_of` was given, whose numba type is `kind`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = context.get_value_type(kind.instance_type).as_pointer()
        value = _load_lazily(builder, builder.inttoptr(args[0], pointer))
        return impl_ret_borrowed(context, builder, kind.instance_type, value)

    return kind.instance_type(types.int64, kind), generate


@intrinsic
def call_at(
    _: Any,
    address: types.Integer,
    first: types.Integer,
    second: types.Integer,
    third: types.Integer,
) -> Intrinsic:
    """Call the C function at `address`, which takes three integers and returns one."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = builder.inttoptr(args[0], ir.FunctionType(I64, [I64] * 3).as_pointer())
        return builder.call(function, args[1:])

    return types.int64(*[types.int64] * 4), generate


@intrinsic
def call_on_arrays(
    _: Any, address: types.Integer, first: types.Array, second: types.Array
) -> Intrinsic:
    """Call the C function at `address` with the data of two contiguous arrays, for a float."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        arrays = zip(signature.args[1:], args[1:], strict=True)
        data = [context.make_array(kind)(context, builder, value).data for kind, value in arrays]
        kind = ir.FunctionType(ir.DoubleType(), [each.type for each in data])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), data)

    return types.float64(types.int64, first, second), generate
