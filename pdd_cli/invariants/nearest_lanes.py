"""The smallest squared distances from many sites at once, one site in each lane of a float32 vector.

Images come in blocks. A fixed network sorts each block and merges it into the sorted best so far, so there is no
branch to guess, and the best stay in registers. numba cannot say this, so the loop is written as LLVM code.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from pdd_cli.invariants.network import SORT_EIGHT
from pdd_cli.runtime.kernels.simd import call

SITES = 16  # lanes in a vector
NEIGHBOURS = 16  # a power of two
BLOCK = 8  # images, which SORT_EIGHT sorts

_SINGLE, _DOUBLE = ir.FloatType(), ir.DoubleType()
_VECTOR = ir.VectorType(_SINGLE, SITES)
_INDEX = ir.IntType(64)


def _data(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    return context.make_array(array_type)(context, builder, array).data


def _lanes_at(builder: Any, data: Any, element: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), ir.VectorType(element, SITES).as_pointer())


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return call(builder, f"minnum.v{SITES}f32", _VECTOR, a, b)


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return call(builder, f"maxnum.v{SITES}f32", _VECTOR, a, b)


def _order(builder: Any, values: list[Any], low: int, high: int) -> None:
    a, b = values[low], values[high]
    values[low], values[high] = _smaller(builder, a, b), _larger(builder, a, b)


def _merged(builder: Any, best: list[Any], block: list[Any]) -> list[Any]:
    """The NEIGHBOURS + 1 smallest of two sorted lists, by Batcher's bitonic merge."""
    *kept, last = best
    for place, value in enumerate(block, 1):
        last = _smaller(builder, last, _larger(builder, kept[-place], value))
        kept[-place] = _smaller(builder, kept[-place], value)
    step = NEIGHBOURS // 2
    while step:
        for low in range(NEIGHBOURS):
            if not low & step:
                _order(builder, kept, low, low + step)
        step //= 2
    return [*kept, last]


def _in_every_lane(builder: Any, value: Any) -> Any:
    single = builder.insert_element(ir.VectorType(value.type, SITES)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), SITES)(None))


def _squares_to(builder: Any, site_axes: list[Any], image: Any) -> Any:
    total = None
    for axis, coordinates in enumerate(site_axes):
        own = builder.load(builder.gep(image, [_INDEX(axis)]))
        difference = builder.fsub(coordinates, _in_every_lane(builder, own))
        square = builder.fmul(difference, difference, flags=("contract",))
        total = builder.fadd(total, square, flags=("contract",)) if total else square
    return total


@intrinsic
def smallest_squares(_: Any, sites: Any, images: Any, blocks: Any, out: Any) -> Any:
    """Fill each column of `out` with one site's smallest squared distances to the images, in order.

    `sites` is 3 by SITES, `images` is at least `blocks * BLOCK` by 3, and `out` is NEIGHBOURS + 1 by SITES.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def data(place: int) -> Any:
            return _data(context, builder, signature.args[place], arguments[place])

        def row(place: int, number: int) -> Any:
            return _lanes_at(builder, data(place), _SINGLE, _INDEX(number * SITES))

        site_axes = [builder.load(row(0, axis), align=4) for axis in range(3)]
        best = [cgutils.alloca_once_value(builder, _VECTOR([float("inf")] * SITES)) for _ in range(NEIGHBOURS + 1)]
        with cgutils.for_range(builder, arguments[2]) as loop:
            first = builder.gep(data(1), [builder.mul(loop.index, _INDEX(3 * BLOCK))])
            block = [_squares_to(builder, site_axes, builder.gep(first, [_INDEX(3 * i)])) for i in range(BLOCK)]
            for low, high in SORT_EIGHT:
                _order(builder, block, low, high)
            for slot, value in zip(best, _merged(builder, [builder.load(slot) for slot in best], block), strict=True):
                builder.store(value, slot)
        for number, slot in enumerate(best):
            builder.store(builder.load(slot), row(3, number), align=4)
        return context.get_dummy_value()

    return types.void(sites, images, types.int64, out), generate


@intrinsic
def mask_near_box(_: Any, points: Any, start: Any, shift: Any, half_sides: Any, limit: Any) -> Any:
    """A bit for each of SITES points from `start`, set if the shifted point is near a box around the origin.

    `points` has x, y and z in separate rows. Near means a squared distance of at most the limit.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(points)(context, builder, arguments[0])
        vector = ir.VectorType(_DOUBLE, SITES)
        row_length, total = builder.extract_value(array.shape, 1), vector(None)
        for axis in range(3):
            at = builder.add(arguments[1], builder.mul(row_length, _INDEX(axis)))
            offset, half = (_in_every_lane(builder, builder.extract_value(each, axis)) for each in arguments[2:4])
            place = builder.fadd(builder.load(_lanes_at(builder, array.data, _DOUBLE, at), align=8), offset)
            distance = call(builder, f"fabs.v{SITES}f64", vector, place)
            gap = call(builder, f"maxnum.v{SITES}f64", vector, builder.fsub(distance, half), vector(None))
            total = builder.fadd(total, builder.fmul(gap, gap, flags=("contract",)), flags=("contract", "nsz"))
        is_near = builder.fcmp_ordered("<=", total, _in_every_lane(builder, arguments[4]))
        return builder.zext(builder.bitcast(is_near, ir.IntType(SITES)), _INDEX)

    return types.int64(points, types.int64, shift, half_sides, types.float64), generate


@intrinsic
def least_difference(_: Any, row: Any, blocks: Any, count: Any) -> Any:
    """The least L∞ distance from a float32 row of NEIGHBOURS values to those in the first `count` blocks.

    A block is NEIGHBOURS by SITES, with a row in each lane.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own, others = _data(context, builder, row, arguments[0]), _data(context, builder, blocks, arguments[1])
        least = cgutils.alloca_once_value(builder, _VECTOR([1e30] * SITES))
        with cgutils.for_range(builder, arguments[2]) as loop:
            block, largest = builder.gep(others, [builder.mul(loop.index, _INDEX(NEIGHBOURS * SITES))]), _VECTOR(None)
            for column in range(NEIGHBOURS):
                value = _in_every_lane(builder, builder.load(builder.gep(own, [_INDEX(column)])))
                lanes = builder.load(_lanes_at(builder, block, _SINGLE, _INDEX(column * SITES)), align=4)
                difference = call(builder, f"fabs.v{SITES}f32", _VECTOR, builder.fsub(lanes, value))
                largest = _larger(builder, largest, difference)
            builder.store(_smaller(builder, builder.load(least), largest), least)
        return call(builder, f"vector.reduce.fmin.v{SITES}f32", _SINGLE, builder.load(least))

    return types.float32(row, blocks, types.int64), generate


@intrinsic
def weighted_root_sum(_: Any, squares: Any, row: Any, weights: Any) -> Any:
    """Over the lanes of one row of float32 squares, the sum of each square root times its float64 weight."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.mul(arguments[1], _INDEX(SITES))
        values = builder.load(
            _lanes_at(builder, _data(context, builder, squares, arguments[0]), _SINGLE, first), align=4
        )
        factors = builder.load(
            _lanes_at(builder, _data(context, builder, weights, arguments[2]), _DOUBLE, _INDEX(0)), align=8
        )
        roots = builder.fpext(call(builder, f"sqrt.v{SITES}f32", values.type, values), factors.type)
        return call(builder, f"vector.reduce.fadd.v{SITES}f64", _DOUBLE, _DOUBLE(0), builder.fmul(roots, factors))

    return types.float64(squares, types.int64, weights), generate
