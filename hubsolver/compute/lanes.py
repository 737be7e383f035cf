"""Sixteen numbers as one value, for Numba.

Numba's own vectoriser gives up on loops that skip work or keep several running bests, which is
what the kernels do. These values compile to LLVM vectors, and so to whatever the processor has
(AVX-512, AVX2, NEON). Operators work lane by lane; a plain number stands for sixteen of itself.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

Vector = Any  # Exists in compiled code only.


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _spread(context: Any, builder: Any, value: Any, given: Any, kind: Lanes) -> Any:
    if isinstance(given, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(kind), ir.Undefined)
    one = builder.insert_element(
        empty, context.cast(builder, value, given, kind.dtype), ir.IntType(32)(0)
    )
    return builder.shuffle_vector(one, empty, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _common(*kinds: Any) -> Lanes | None:
    vectors = {kind for kind in kinds if isinstance(kind, Lanes)}
    return vectors.pop() if len(vectors) == 1 else None


def _operands(context: Any, builder: Any, kinds: Any, values: Any) -> list[Any]:
    kind = _common(*kinds)
    assert kind is not None
    return [_spread(context, builder, v, k, kind) for v, k in zip(values, kinds, strict=True)]


def _operator(function: Callable[..., Any], floats: str, integers: str, symbol: str = "") -> None:
    @type_callable(function)
    def typing(_context: Any) -> Any:
        def result(a: Any, b: Any) -> Any:
            return _common(a, b) and (Lanes(types.boolean) if symbol else _common(a, b))

        return result

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        is_float = isinstance(signature.args[0].dtype, types.Float)
        operands = _operands(context, builder, signature.args, values)
        return getattr(builder, floats if is_float else integers)(
            *filter(None, [symbol]), *operands
        )

    for other in (Lanes, types.Number):
        lower_builtin(function, Lanes, other)(build)


_operator(operator.add, "fadd", "add")
_operator(operator.sub, "fsub", "sub")
_operator(operator.mul, "fmul", "mul")
_operator(operator.truediv, "fdiv", "sdiv")
_operator(operator.and_, "and_", "and_")
_operator(operator.or_, "or_", "or_")
_operator(operator.lt, "fcmp_ordered", "icmp_signed", "<")
_operator(operator.gt, "fcmp_ordered", "icmp_signed", ">")
_operator(operator.eq, "fcmp_ordered", "icmp_signed", "==")
_operator(operator.ne, "fcmp_ordered", "icmp_signed", "!=")


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    array = context.make_array(kinds[0])(context, builder, values[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    ]
    first = cgutils.get_item_pointer(context, builder, kinds[0], array, [*index, index[0].type(0)])
    return builder.bitcast(first, context.get_value_type(Lanes(kinds[0].dtype)).as_pointer())


@intrinsic
def load(_context: Any, array: Any, index: Any) -> Any:
    """array[index], for an array whose last axis is the lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4)

    return Lanes(array.dtype)(array, index), build


@intrinsic
def store(_context: Any, array: Any, index: Any, value: Any) -> Any:
    """array[index] = value."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _spread(context, builder, values[2], signature.args[2], Lanes(array.dtype))
        builder.store(vector, _address(context, builder, signature.args, values), align=4)

    return types.void(array, index, value), build


@intrinsic
def where(_context: Any, mask: Any, a: Any, b: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(
            values[0], *_operands(context, builder, signature.args[1:], values[1:])
        )

    return types.Type.__call__(_common(a, b), mask, a, b), build


@intrinsic
def any_lane(_context: Any, mask: Any) -> Any:
    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        bits = builder.bitcast(values[0], ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), build


@intrinsic
def convert(_context: Any, vector: Any, dtype: Any) -> Any:
    """Floats cut down to integers, or integers widened."""
    result = Lanes(dtype.instance_type)

    def build(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        cast = builder.fptosi if isinstance(vector.dtype, types.Float) else builder.sext
        return cast(values[0], context.get_value_type(result))

    return result(vector, dtype), build


@intrinsic
def fma(_context: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c in float32, rounded once."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = _operands(context, builder, signature.args, values)
        shape = ir.FunctionType(operands[0].type, [operands[0].type] * 3)
        function = cgutils.get_or_insert_function(builder.module, shape, f"llvm.fma.v{WIDTH}f32")
        return builder.call(function, operands)

    return Lanes(types.float32)(a, b, c), build


@intrinsic
def times_power_of_two(_context: Any, value: Any, shifted: Any) -> Any:
    """value·2^k, where the float32 `shifted` is k + 1.5·2^23 and so holds k in its low bits."""

    def build(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        integers = ir.VectorType(ir.IntType(32), WIDTH)
        bits, power = (builder.bitcast(vector, integers) for vector in values)
        raised = builder.add(bits, builder.shl(power, integers([23] * WIDTH)))
        return builder.bitcast(raised, values[0].type)

    return value(value, shifted), build
