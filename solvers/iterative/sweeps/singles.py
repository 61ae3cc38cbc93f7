"""Sixteen lanes as one value inside kernels, in float32 or in float64.

A row of sixteen float32 values is one cache line, so a sparse product moves twice as many columns
for its memory traffic as one in `vectors`. A vector may be followed by +, − or × and a vector or a
float. The operation is done in float64 if any of its vectors is, and otherwise in float32.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

from ...vectors import intrinsic, lane_array

WIDTH = 16

SINGLE_UNIT = 2.0**-24
"""Rounding to float32 errs by at most this share of the result, or else by SINGLE_TINY."""

SINGLE_TINY = 2.0**-126

Singles = NDArray[np.float32]

_INT = ir.IntType(32)


class _Sixteen(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(name=f"Sixteen({item})")


_SINGLE, _DOUBLE = _Sixteen(types.float32), _Sixteen(types.float64)


def _llvm(kind: _Sixteen) -> Any:
    return ir.VectorType(ir.FloatType() if kind == _SINGLE else ir.DoubleType(), WIDTH)


@register_model(_Sixteen)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Sixteen) -> None:
        super().__init__(manager, kind, _llvm(kind))


def single_rows(*shape: int) -> Singles:
    """Zeros of shape (*shape, WIDTH), in which each row fills exactly one cache line."""
    return lane_array(*shape).view(np.float32)


def _convert(context: Any, builder: Any, value: Any, kind: Any, wanted: _Sixteen) -> Any:
    """A scalar is repeated in every lane."""
    if kind == wanted:
        return value
    if isinstance(kind, _Sixteen):
        return (builder.fpext if wanted == _DOUBLE else builder.fptrunc)(value, _llvm(wanted))
    value = context.cast(builder, value, kind, wanted.item)
    value = builder.insert_element(_llvm(wanted)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(value, value, ir.VectorType(_INT, WIDTH)(None))


def _widest(*kinds: Any) -> _Sixteen:
    return _DOUBLE if _DOUBLE in kinds else _SINGLE


def _lanewise(emit: Callable[..., Any], wanted: _Sixteen | None = None) -> Callable[..., Any]:
    def codegen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        common, typed = wanted or _widest(*signature.args), zip(arguments, signature.args)  # noqa: B905
        return emit(builder, *(_convert(context, builder, *each, common) for each in typed))

    return codegen


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    row = context.cast(builder, arguments[1], signature.args[1], types.intp)
    rows = builder.bitcast(array.data, _llvm(_Sixteen(signature.args[0].dtype)).as_pointer())
    return builder.gep(rows, [row])


def _holds_rows(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype in types.real_domain and array.is_c_contig


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """load(array, row): a row of a C-contiguous array, in that array's precision. Unchecked."""

    def codegen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, arguments), align=4)

    return (_Sixteen(array.dtype)(array, row), codegen) if _holds_rows(array) else None


@intrinsic
def store(_: Any, array: Any, row: Any, value: Any) -> Any:
    """store(array, row, vector or float): the reverse of load, rounded to the array's precision."""

    def codegen(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _convert(context, builder, arguments[2], signature.args[2], _Sixteen(array.dtype))
        builder.store(vector, _row_address(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return (types.none(array, row, value), codegen) if _holds_rows(array) else None


@intrinsic
def single(_: Any, value: Any) -> Any:
    """single(vector or float): rounded to float32, in every lane."""
    return _SINGLE(value), _lanewise(lambda builder, vector: vector, _SINGLE)


@intrinsic
def double(_: Any, value: Any) -> Any:
    """double(vector or float): as float64, in every lane."""
    return _DOUBLE(value), _lanewise(lambda builder, vector: vector, _DOUBLE)


@intrinsic
def fma(_: Any, first: Any, second: Any, addend: Any) -> Any:
    """fma(a, b, c): a × b + c, rounded once or, on a CPU that cannot fuse them, twice."""
    kind = _widest(first, second, addend)

    def emit(builder: Any, *values: Any) -> Any:
        name = f"llvm.fmuladd.v{WIDTH}f{kind.item.bitwidth}"
        shape = ir.FunctionType(_llvm(kind), [_llvm(kind)] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, shape, name), values)

    return kind(first, second, addend), _lanewise(emit)


@intrinsic
def at_least(_: Any, first: Any, second: Any) -> Any:
    """at_least(a, b): an integer whose bit i is set unless a < b in lane i."""

    def emit(builder: Any, *values: Any) -> Any:
        flags = builder.fcmp_unordered(">=", *values)
        return builder.zext(builder.bitcast(flags, ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(first, second), _lanewise(emit)


def _define(function: Callable[..., Any], instruction: str) -> None:
    @type_callable(function)
    def typer(_: Any) -> Callable[..., Any]:
        return lambda a, b: _widest(a, b) if isinstance(a, _Sixteen) else None

    codegen = _lanewise(lambda builder, a, b: getattr(builder, instruction)(a, b))
    for other in (_Sixteen, types.Float):
        lower_builtin(function, _Sixteen, other)(codegen)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
