"""Eight floats that a kernel treats as one number, with + - * / acting lane by lane.

LLVM vectorises a loop by itself only if its iterations are independent, so it cannot keep a sliding window
of rows in registers. With this type it can. A CPU with narrower vectors takes a few instructions for
each operation. There is no scalar remainder, so all lanes round alike. Only kernels can call these functions.
"""

import operator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fishsweep.numerics.compilation import allocating
from fishsweep.numerics.vector_math import ROUNDER

LANES = 8
Lanes = Any  # for annotations

_FLOATS, _INTEGERS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_CACHE_LINE = 64  # bytes
# 2^x for x from -1/2 to 1/2, highest power first: its Chebyshev series, cut at degree 10.
_POWER_OF_TWO = (
    7.074194562613105e-09,
    1.020869083593037e-07,
    1.3215432534254118e-06,
    1.5252657257186041e-05,
    0.00015403530463727982,
    0.0013333558230170627,
    0.009618129107587253,
    0.05550410866444768,
    0.24022650695910158,
    0.69314718055995,
    1.0,
)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_LANES = _LanesType()
_operation: Any = intrinsic  # callers leave out the first argument, which mypy cannot tell


def _define_operator(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda context: lambda a, b: _LANES if a == b == _LANES else None)
    lower_builtin(symbol, _LanesType, _LanesType)(
        lambda context, builder, signature, operands: getattr(builder, instruction)(*operands)
    )


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


@allocating
def aligned_tables(tables: int, rows: int) -> np.ndarray:
    """An empty array by (table, row, lane), aligned since a row across two cache lines takes twice as long to load."""
    size = tables * rows * LANES
    space = np.empty(size + _CACHE_LINE // 8)
    skip = -np.int64(space.ctypes.data) % _CACHE_LINE // 8
    return space[skip : skip + size].reshape(tables, rows, LANES)


@_operation
def load(typing: Any, table: Any, row: Any) -> Any:
    """A row of a C-ordered array of floats with LANES columns. The row is not checked, and cannot be negative."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, table, *arguments), align=8, typ=_FLOATS)

    return (_LANES(table, types.intp), generate) if _is_table(table) else None


@_operation
def store(typing: Any, table: Any, row: Any, value: Any) -> Any:
    """Write `value` to a row of a table, as `load` reads it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, table, *arguments[:2]), align=8)

    return (types.void(table, types.intp, _LANES), generate) if _is_table(table) else None


@_operation
def repeated(typing: Any, value: Any) -> Any:
    """One float in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _constant(0.0)
        for lane in range(LANES):
            vector = builder.insert_element(vector, arguments[0], ir.IntType(32)(lane))
        return vector

    return _LANES(types.float64), generate


@_operation
def multiply_add(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the CPU has it."""
    return _LANES(_LANES, _LANES, _LANES), lambda context, builder, signature, terms: _fused(builder, *terms)


@_operation
def at_most(typing: Any, value: Any, limit: Any) -> Any:
    """The smaller of the two. A NaN in `value` stays."""
    return _LANES(_LANES, _LANES), lambda context, builder, signature, pair: _limited(builder, ">", *pair)


@_operation
def at_least(typing: Any, value: Any, limit: Any) -> Any:
    """The larger of the two. A NaN in `value` stays."""
    return _LANES(_LANES, _LANES), lambda context, builder, signature, pair: _limited(builder, "<", *pair)


@_operation
def power_of_two(typing: Any, x: Any) -> Any:
    """2^x to within 3 units in the last place, for x below 1023. It is 0 below -1021."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shifted = builder.fadd(arguments[0], _constant(ROUNDER))
        rest = builder.fsub(arguments[0], builder.fsub(shifted, _constant(ROUNDER)))
        # Horner's rule in the square, on pairs of terms, halves the chain of results that the CPU must wait on.
        square, terms = builder.fmul(rest, rest), [_constant(coefficient) for coefficient in _POWER_OF_TWO]
        series, *pairs = (_fused(builder, terms[n], rest, terms[n + 1]) for n in range(0, len(terms) - 1, 2))
        for pair in pairs:
            series = _fused(builder, series, square, pair)
        series = _fused(builder, series, rest, terms[-1])
        exponent = builder.shl(builder.bitcast(shifted, _INTEGERS), ir.Constant(_INTEGERS, [52] * LANES))
        power = builder.bitcast(builder.add(builder.bitcast(series, _INTEGERS), exponent), _FLOATS)
        return builder.select(builder.fcmp_ordered("<", arguments[0], _constant(-1021.0)), _constant(0.0), power)

    return _LANES(_LANES), generate


def _is_table(given: Any) -> bool:
    return isinstance(given, types.Array) and (given.dtype, given.ndim, given.layout) == (types.float64, 2, "C")


def _address(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    start = context.make_array(kind)(context, builder, table).data
    return builder.gep(builder.bitcast(start, _FLOATS.as_pointer()), [row])


def _constant(value: float) -> Any:
    return ir.Constant(_FLOATS, [value] * LANES)


def _fused(builder: Any, *terms: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * 3)
    return builder.call(get_or_insert_function(builder.module, kind, f"llvm.fmuladd.v{LANES}f64"), terms)


def _limited(builder: Any, beyond: str, value: Any, limit: Any) -> Any:
    return builder.select(builder.fcmp_ordered(beyond, value, limit), limit, value)
