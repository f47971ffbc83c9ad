"""The few instructions that numba does not reach by itself, as portable LLVM vector code."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

WORD = 64  # values that one mask covers


def _vector_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any, width: int) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), ir.VectorType(ir.DoubleType(), width).as_pointer())


def call(builder: Any, name: str, result_type: Any, *arguments: Any) -> Any:
    """One of LLVM's own functions, free to regroup and to ignore NaN: a minimum is then a single instruction."""
    function_type = ir.FunctionType(result_type, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.{name}")
    return builder.call(function, arguments, fastmath=("nnan", "nsz", "reassoc"))


@intrinsic
def mask_at_most(_: Any, values: Any, start: Any, bound: Any) -> Any:
    """A bit for each of WORD values from `start`, set where the value is at most the bound."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, at, limit = arguments
        loaded = builder.load(_vector_at(context, builder, values, array, at, WORD), align=8)
        single = builder.insert_element(ir.Constant(loaded.type, None), limit, ir.IntType(32)(0))
        limits = builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(ir.IntType(32), WORD), None))
        return builder.bitcast(builder.fcmp_ordered("<=", loaded, limits), ir.IntType(WORD))

    return types.int64(values, types.int64, types.float64), generate


@intrinsic
def count_bits(_: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The position of the lowest set bit of a mask that is not zero."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.int64(types.int64), generate


@intrinsic
def rough_power(_: Any, value: Any, exponent: Any) -> Any:
    """A positive normal float to a power between 0 and 1, within 7%: its upper bits are nearly its logarithm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double, word, half = ir.DoubleType(), ir.IntType(64), ir.IntType(32)
        upper, one = builder.trunc(builder.lshr(builder.bitcast(arguments[0], word), word(32)), half), half(1023 << 20)
        scaled = builder.fptosi(builder.fmul(builder.sitofp(builder.sub(upper, one), double), arguments[1]), half)
        return builder.bitcast(builder.shl(builder.zext(builder.add(scaled, one), word), word(32)), double)

    return types.float64(types.float64, types.float64), generate


@intrinsic
def larger(_: Any, a: Any, b: Any) -> Any:
    """The maximum of two floats that are not NaN, in the form that LLVM vectorizes in a loop."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return call(builder, "maxnum.f64", ir.DoubleType(), *arguments)

    return types.float64(types.float64, types.float64), generate
