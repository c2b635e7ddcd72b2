"""Apply a linear operator that tile_plans.py has planned, in vector instructions."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload

from fishsweep.numerics import tile_plans
from fishsweep.numerics.compilation import in_place_kernel, subkernel
from fishsweep.numerics.diffusion import apply_low_rank, apply_series
from fishsweep.numerics.tile_plans import ALONG_LINE, ALONG_X, HEADER, TILE, TiledOperator

_NO_REFERENCE_COUNTS: Any = {"_nrt": False}


def _product_sum(rows: int) -> Any:
    """out = the sum of left[i:] @ right[j:] over the pairs i, j in `places`, where left and out have so many rows.

    It is written in vector instructions, as numba would not keep the sums in registers. Their order is fixed.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        left, right, places, out = (
            context.make_array(kind)(context, builder, each)
            for kind, each in zip(signature.args, arguments, strict=True)
        )
        vector, index = ir.VectorType(ir.DoubleType(), TILE), places.nitems.type
        fused = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 3), f"llvm.fmuladd.v{TILE}f64"
        )
        zero, first_lane = vector([0.0] * TILE), ir.VectorType(ir.IntType(32), TILE)([0] * TILE)

        def row_of(tile: Any, row: int) -> Any:
            return builder.bitcast(builder.gep(tile, [index(TILE * row)]), vector.as_pointer())

        # A single row is summed in parts, so that its additions do not wait for each other.
        sums = [cgutils.alloca_once_value(builder, zero) for _ in range(TILE)]
        with cgutils.for_range_slice(builder, index(0), places.nitems, index(2)) as (pair, _):
            first, second = (
                builder.gep(factor.data, [builder.zext(builder.load(builder.gep(places.data, [at])), index)])
                for factor, at in ((left, pair), (right, builder.add(pair, index(1))))
            )
            for k in range(TILE):
                across = builder.load(row_of(second, k), align=8)
                for row in range(rows):
                    number = builder.load(builder.gep(first, [index(TILE * row + k)]))
                    repeated = builder.shuffle_vector(builder.insert_element(zero, number, index(0)), zero, first_lane)
                    total = sums[row if rows > 1 else k]
                    builder.store(builder.call(fused, [repeated, across, builder.load(total)]), total)
        results = [builder.load(total) for total in sums]
        while len(results) > rows:
            results = [builder.fadd(*two) for two in zip(results[::2], results[1::2], strict=True)]
        for row, result in enumerate(results):
            builder.store(result, row_of(out.data, row), align=8)

    return intrinsic(lambda context, left, right, places, out: (types.void(left, right, places, out), generate))


_sum_tiles, _sum_rows = _product_sum(TILE), _product_sum(1)


def _applied_as_diffusion(operator: Any, after: Any, values: Any, before: Any, out: Any, buffer: Any) -> bool:
    """Do `apply_between`'s work and return True, unless the plan is BY_TILES."""
    method = operator.plan[tile_plans.METHOD]
    if method == tile_plans.BY_SERIES:
        apply_series(operator, after, values, before, out, buffer)
    elif method == tile_plans.BY_LOW_RANK:
        apply_low_rank(operator, after, values, before, out, buffer)
    return bool(method != tile_plans.BY_TILES)


@overload(_applied_as_diffusion, jit_options=_NO_REFERENCE_COUNTS, strict=False)
def _only_for_signed_plans(operator: Any, after: Any, values: Any, before: Any, out: Any, buffer: Any) -> Any:
    """Kernels for straight routes then leave out the code of diffusion, and compile about a quarter sooner."""
    if operator[0].dtype.signed:
        return _applied_as_diffusion
    return lambda operator, after, values, before, out, buffer: False


@subkernel
def apply_between(
    operator: TiledOperator,
    after: np.ndarray,
    values: np.ndarray,
    before: np.ndarray,
    out: np.ndarray,
    buffer: np.ndarray,
) -> None:
    """out = after * operator(before * values). `buffer` is workspace, of the size that the plan gives."""
    plan, weights, count = operator.plan, operator.weights, values.size
    if _applied_as_diffusion(operator, after, values, before, out, buffer):
        return
    scatter, gather, steps = plan[HEADER:], plan[HEADER + count :], plan[HEADER + 2 * count :]
    filled, first = np.int64(plan[tile_plans.INPUT_SIZE]), 2 * np.int64(plan[tile_plans.STEP_COUNT])
    for k in range(filled):
        buffer[k] = 0.0
    for i in range(count):
        buffer[scatter[i]] += before[i] * values[i]
    for step in range(np.int64(plan[tile_plans.STEP_COUNT])):
        kind, stop = steps[2 * step], first + 2 * np.int64(steps[2 * step + 1])
        if kind == ALONG_LINE:
            _sum_rows(buffer, weights, steps[first:stop], buffer[filled:])
        else:
            left, right = (buffer, weights) if kind == ALONG_X else (weights, buffer)
            _sum_tiles(left, right, steps[first:stop], buffer[filled:])
        first, filled = stop, filled + (TILE if kind == ALONG_LINE else TILE * TILE)
    for i in range(count):
        out[i] = after[i] * buffer[gather[i]]


def apply_operator(operator: TiledOperator, values: np.ndarray) -> np.ndarray:
    """operator(values), by cell."""
    ones, out = np.ones(values.size), np.empty(values.size)
    _apply(operator, ones, np.array(values, float), out, np.empty(operator.plan[tile_plans.BUFFER_SIZE]))
    return out


@in_place_kernel
def _apply(operator: TiledOperator, ones: np.ndarray, values: np.ndarray, out: np.ndarray, buffer: np.ndarray) -> None:
    apply_between(operator, ones, values, ones, out, buffer)
