"""Passing a tuple of arrays to a compiled function that is known only by its address."""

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
