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
    REACH,
    RIGHT,
    STENCILS_SIZE,
    TERMS,
    VECTORS,
    WIDTH,
)
from fishsweep.numerics.rows import add_scaled, dot
from fishsweep.numerics.tile_plans import HEADER, INPUT_SIZE, STEP_COUNT, TiledOperator

# Several terms pass over the map as one wave, a block at a time, so that a large map's fields stay in the cache.
_BLOCK = 256  # vectors
_TERMS_IN_WAVE = 16


def _generate_terms(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    """The code of `_add_two_terms`. It is written in vector instructions, as each vector has places of its own."""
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

    def clamped(position: Any) -> Any:
        position = builder.select(builder.icmp_signed("<", position, index(0)), index(0), position)
        return builder.select(builder.icmp_signed(">", position, vectors), vectors, position)

    def shifted(first: Any, second: Any, lanes: int) -> Any:
        return builder.shuffle_vector(first, second, first_lane.type([lanes + k for k in range(WIDTH)]))

    def next_term(last: Any, before_last: Any, start: Any, factors: list[Any]) -> None:
        """Overwrite a block of `before_last`. If there are `factors`, add the last and the new term to the total."""
        first, stop = clamped(start), clamped(builder.add(start, index(_BLOCK)))
        # Carried along in registers, since loads that are not aligned cost twice as much.
        window = [
            cgutils.alloca_once_value(builder, load(last, builder.mul(first, index(WIDTH)), MARGIN + offset))
            for offset in (-WIDTH, 0)
        ]
        with cgutils.for_range(builder, stop, first) as loop:
            own = builder.add(builder.mul(loop.index, index(WIDTH)), index(MARGIN))
            entry = builder.mul(loop.index, index(3))
            stencil, above, below = (number(HEADER + COUNTS + k, cells, entry) for k in range(3))
            behind, centre, ahead = builder.load(window[0]), builder.load(window[1]), load(last, own, WIDTH)
            builder.store(centre, window[0])
            builder.store(ahead, window[1])
            points = {CENTRE: centre, LEFT: shifted(behind, centre, WIDTH - 1), RIGHT: shifted(centre, ahead, 1)}
            new = builder.fneg(load(before_last, own))
            for point, value in (points | {ABOVE: load(last, above), BELOW: load(last, below)}).items():
                new = builder.call(fused, [load(weights, stencil, WIDTH * point), value, new])
            store(new, before_last, own)
            if factors:
                summed = builder.call(fused, [factors[0], centre, load(total, own)])
                store(builder.call(fused, [factors[1], new, summed]), total, own)

    cells, term, start = arguments[3:]
    field, vectors = number(INPUT_SIZE), number(HEADER + VECTORS)
    series = at(weights, number(HEADER + STENCILS_SIZE), cells, term)
    total, even, odd = buffer, at(buffer, field), at(buffer, field, field)
    next_term(even, odd, start, [repeated(series), repeated(series, 1)])
    next_term(odd, even, builder.sub(start, number(HEADER + REACH)), [])


@intrinsic
def _add_two_terms(typing: Any, plan: Any, weights: Any, fields: Any, cells: Any, term: Any, start: Any) -> Any:
    """Add this `term` and the next to the sum, for a block of vectors from `start`, and make the term after them.

    The three `fields` are the sum, the latest even term, and the odd one before it. The new even term trails by REACH.
    """
    return types.void(plan, weights, fields, types.int64, types.int64, types.int64), _generate_terms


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
    vectors, terms = np.int64(plan[HEADER + VECTORS]), int(np.int64(plan[HEADER + TERMS]))
    reach = np.int64(plan[HEADER + REACH])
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
        for first in range(0, terms, _TERMS_IN_WAVE):
            for front in range(0, vectors + _TERMS_IN_WAVE * reach, _BLOCK):
                for term in range(first, min(first + _TERMS_IN_WAVE, terms), 2):
                    _add_two_terms(plan, weights, fields, count, term, front - (term - first) * reach)  # type: ignore[call-arg]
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
