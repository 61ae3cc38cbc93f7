"""Subscripts without numba's test for a negative index, which doubles the cost of a tight loop."""

from typing import Any

from numba import types

from ..vectors import intrinsic


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    items = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(items, [context.cast(builder, arguments[1], signature.args[1], types.intp)])


@intrinsic
def peek(_: Any, array: Any, at: Any) -> Any:
    """peek(array, at): the entry at a flat index of a C-contiguous array."""

    def codegen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        return context.unpack_value(builder, array.dtype, address)

    return array.dtype(array, at), codegen


@intrinsic
def poke(_: Any, array: Any, at: Any, value: Any) -> Any:
    """poke(array, at, value): the reverse of peek."""

    def codegen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        item = context.cast(builder, arguments[2], value, array.dtype)
        address = _address(context, builder, signature, arguments)
        context.pack_value(builder, array.dtype, item, address)
        return context.get_dummy_value()

    return types.none(array, at, value), codegen
