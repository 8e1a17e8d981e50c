"""A numba value that holds WIDTH doubles in vector registers.

Numba vectorises a loop only through memory. With this type, sums over the terms of an expansion
stay in registers. LLVM maps it onto whatever vectors the processor has.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

WIDTH = 16

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_ZEROS = ir.Constant(_VECTOR, None)


class _Lanes(types.Type):
    pass


@register_model(_Lanes)
class _Registers(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES = _Lanes("Lanes")


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Of the lanes that start at `array.flat[index]`, for a call with those first arguments."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    vector = ir.VectorType(context.get_data_type(signature.args[0].dtype), WIDTH)
    return builder.bitcast(builder.gep(data, [values[1]]), vector.as_pointer())


def _as_lanes(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_ZEROS, value, ir.IntType(32)(0))
    everywhere = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), None)
    return builder.shuffle_vector(first, first, everywhere)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`array.flat[index : index + WIDTH]` of a C-ordered array, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(_address(context, builder, signature, values), align=1)
        return builder.fpext(lanes, _VECTOR) if array.dtype == types.float32 else lanes

    return _LANES(array, types.intp), generate


@intrinsic
def item(typing: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]`, without numba's test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, values[0]).data
        return builder.load(builder.gep(data, [values[1]]))

    return array.dtype(array, types.intp), generate


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Starts to bring into the cache what a later `load` will need. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        number, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, number, number, number])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        start = builder.bitcast(_address(context, builder, signature, values), pointer)
        for line in range(0, WIDTH * array.dtype.bitwidth // 8, 64):
            address = builder.gep(start, [number(line)])
            builder.call(function, [address, number(0), number(3), number(1)])  # read, keep, data

    return types.void(array, types.intp), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`, into doubles or integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = values[2]
        if isinstance(array.dtype, types.Integer):
            value = builder.fptosi(value, ir.VectorType(ir.IntType(array.dtype.bitwidth), WIDTH))
        builder.store(value, _address(context, builder, signature, values), align=1)

    return types.void(array, types.intp, _LANES), generate


@intrinsic
def fill(typing: Any, value: Any) -> Any:
    return _LANES(types.float64), lambda _, builder, __, values: _as_lanes(builder, values[0])


@intrinsic
def not_positive(typing: Any, lanes: Any) -> Any:
    """1 in the lanes that are at most 0, and 0 in the others."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        ones = ir.Constant(_VECTOR, [1.0] * WIDTH)
        return builder.select(builder.fcmp_ordered("<=", values[0], _ZEROS), ones, _ZEROS)

    return _LANES(_LANES), generate


@intrinsic
def not_positive_bits(typing: Any, lanes: Any) -> Any:
    """An integer with a bit set for each lane that is at most 0."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<=", values[0], _ZEROS), ir.IntType(WIDTH))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(_LANES), generate


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _, builder, __, values: builder.ctpop(values[0])


def _define(symbol: Any, instruction: str) -> None:
    """`lanes <symbol> lanes`, or with a double on the right."""

    @intrinsic
    def apply(typing: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            operands = (_as_lanes(builder, value) for value in values)
            return getattr(builder, instruction)(*operands, flags=["contract"])

        return _LANES(left, right), generate

    @overload(symbol)
    def _(left, right):  # type: ignore[no-untyped-def]  # numba compares it with the lambda
        if left == _LANES and right in (_LANES, types.float64):
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
