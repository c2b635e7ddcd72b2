"""Apply the operators that diffusion_plans.py and low_rank.py plan. Only tiles.py's `apply_between` calls these.

Each computes out = after * operator(before * values). Both methods err by about 1e-12 of the largest value, in either
direction. So where the exact result cannot be negative, a negative one is raised to 0.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fishsweep.numerics.compilation import subkernel
from fishsweep.numerics.diffusion_plans import (
    ABOVE,
    BELOW,
    CENTRE,
    COUNTS,
    IS_POSITIVE,
    LEFT,
    MARGIN,
    RIGHT,
    STENCILS_SIZE,
    TERMS,
    VECTORS,
    WIDTH,
)
from fishsweep.numerics.rows import add_scaled, dot
from fishsweep.numerics.tile_plans import HEADER, INPUT_SIZE, STEP_COUNT, TiledOperator


def _generate_sum(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """The code of `_sum_series`. It is written in vector instructions, as each vector has places of its own."""
    plan, weights, buffer = (
        context.make_array(kind)(context, builder, each).data
        for kind, each in zip(signature.args[:3], arguments[:3], strict=True)
    )
    index, vector = ir.IntType(64), ir.VectorType(ir.DoubleType(), WIDTH)
    fused = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{WIDTH}f64"
    )
    zero, first_lane = vector([0.0] * WIDTH), ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH)

    def at(start: Any, *offsets: Any) -> Any:
        for offset in offsets:
            start = builder.gep(start, [index(offset) if isinstance(offset, int) else offset])
        return start

    def number(*offsets: Any) -> Any:
        return builder.zext(builder.load(at(plan, *offsets)), index)

    def load(*place: Any) -> Any:
        return builder.load(builder.bitcast(at(*place), vector.as_pointer()), align=8)

    def store(value: Any, *place: Any) -> None:
        builder.store(value, builder.bitcast(at(*place), vector.as_pointer()), align=8)

    def repeated(*place: Any) -> Any:
        value = builder.load(at(*place))
        return builder.shuffle_vector(builder.insert_element(zero, value, index(0)), zero, first_lane)

    cells, field, vectors = arguments[3], number(INPUT_SIZE), number(HEADER + VECTORS)
    series, terms = at(weights, number(HEADER + STENCILS_SIZE), cells), number(HEADER + TERMS)
    total, even, odd = buffer, at(buffer, field), at(buffer, field, field)

    def next_term(last: Any, before_last: Any, factors: list[Any]) -> None:
        """Overwrite `before_last`. If there are `factors`, add the last and the new term to the total."""
        with cgutils.for_range(builder, vectors) as loop:
            own = builder.add(builder.mul(loop.index, index(WIDTH)), index(MARGIN))
            entry = builder.mul(loop.index, index(3))
            stencil, above, below = (number(HEADER + COUNTS + k, cells, entry) for k in range(3))
            centre = load(last, own)
            new = builder.fneg(load(before_last, own))
            neighbours = load(last, own, -1), load(last, own, 1), load(last, above), load(last, below)
            for point, value in zip((CENTRE, LEFT, RIGHT, ABOVE, BELOW), (centre, *neighbours), strict=True):
                new = builder.call(fused, [load(weights, stencil, WIDTH * point), value, new])
            store(new, before_last, own)
            if factors:
                summed = builder.call(fused, [factors[0], centre, load(total, own)])
                store(builder.call(fused, [factors[1], new, summed]), total, own)

    with cgutils.for_range_slice(builder, index(0), terms, index(2)) as (term, _):
        next_term(even, odd, [repeated(series, term), repeated(series, term, 1)])
        next_term(odd, even, [])


@intrinsic
def _sum_series(typing: Any, plan: Any, weights: Any, fields: Any, cells: Any) -> Any:
    """Add the series of the second of three `fields` to the first. The third starts at 0; both are overwritten."""
    return types.void(plan, weights, fields, types.int64), _generate_sum


@subkernel
def apply_series(
    operator: TiledOperator,
    after: np.ndarray,
    values: np.ndarray,
    before: np.ndarray,
    out: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """For a plan BY_SERIES."""
    plan, weights, count = operator.plan, operator.weights, values.size
    size, per_area = np.int64(plan[INPUT_SIZE]), np.int64(plan[HEADER + STENCILS_SIZE])
    # A vector that lies across two cache lines takes twice as long to load.
    fields, lowest = buffer[-np.int64(buffer.ctypes.data) % (8 * MARGIN) // 8 :], 0.0
    for k in range(size):
        fields[k] = 0.0
    for i in range(count):
        fields[plan[HEADER + COUNTS + i]] = density = before[i] * values[i] * weights[per_area + i]
        lowest = density if density < lowest else lowest
    for _ in range(np.int64(plan[STEP_COUNT])):
        for k in range(size):
            fields[size + k] = fields[k]
            fields[k] = fields[2 * size + k] = 0.0
        _sum_series(plan, weights, fields, count)  # type: ignore[call-arg]
    floor = 0.0 if lowest == 0 and plan[HEADER + IS_POSITIVE] else -np.inf
    for i in range(count):
        density = fields[plan[HEADER + COUNTS + i]]
        out[i] = after[i] * (floor if density < floor else density)


@subkernel
def apply_low_rank(
    operator: TiledOperator,
    after: np.ndarray,
    values: np.ndarray,
    before: np.ndarray,
    out: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """For a plan BY_LOW_RANK."""
    plan, weights, count, lowest = operator.plan, operator.weights, values.size, 0.0
    for i in range(count):
        buffer[plan[HEADER + i]] = amount = before[i] * values[i]
        buffer[count + i], lowest = 0.0, amount if amount < lowest else lowest
    first, at = 0, 0
    for block in range(np.int64(plan[STEP_COUNT])):
        size = int(np.int64(plan[HEADER + count + 2 * block]))
        given, result = buffer[first : first + size], buffer[count + first : count + first + size]
        for _ in range(np.int64(plan[HEADER + count + 2 * block + 1])):
            add_scaled(result, dot(weights[at : at + size], given), weights[at + size : at + 2 * size])
            at += 2 * size
        first += size
    floor = 0.0 if lowest == 0 else -np.inf
    for i in range(count):
        density = buffer[count + plan[HEADER + i]]
        out[i] = after[i] * (floor if density < floor else density)
