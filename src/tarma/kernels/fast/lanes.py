"""Short vectors of floats for numba, so that one instruction serves several series.

A recursion cannot be vectorised along time, and waits on its previous step. It can run for eight
series at once at no extra cost. `lanes(array)[t]` reads eight adjacent floats as one value on which
arithmetic works as usual; `quads` does the same for four. LLVM maps the vectors onto whatever the
processor has, so the code is portable.

Pointers are unchecked and do not keep their array alive: take them only from a kernel's arguments,
and allocate those with `aligned`.
"""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from tarma.support.arrays import Floats

LANES, QUAD = 8, 4
Pointer = Any  # to floats or to vectors; supports p[i] and p[i] = value
Vector = Any

# numba passes an intrinsic's first argument itself, which its type annotations do not say.
_operation: Callable[[Callable[..., Any]], Any] = intrinsic


def aligned(*shape: int) -> Floats:
    """Zeros that begin on a vector boundary."""
    size = math.prod(shape)
    padded = np.zeros(size + LANES)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(padded.data)) // padded.itemsize % LANES
    return padded[first : first + size].reshape(shape)


class VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"float64x{width}")


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, ir.VectorType(ir.DoubleType(), kind.width))


def _widen(context: Any, builder: Any, value: Any, kind: Any, vector: VectorType) -> Any:
    if isinstance(kind, VectorType):
        return value
    empty = context.get_value_type(vector)(ir.Undefined)
    scalar = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(empty, scalar, cgutils.int32_t(0))
    return builder.shuffle_vector(first, empty, ir.VectorType(cgutils.int32_t, vector.width)(None))


def _define_operator(instruction: str, *operators: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return next((kind for kind in (left, right) if isinstance(kind, VectorType)), None)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _widen(context, builder, value, kind, signature.return_type)
            for value, kind in zip(values, signature.args, strict=True)
        )
        return getattr(builder, instruction)(left, right, flags=("contract",))

    for function in operators:
        type_callable(function)(lambda context: typer)
        for pair in (
            (VectorType, VectorType),
            (VectorType, types.Number),
            (types.Number, VectorType),
        ):
            lower_builtin(function, *pair)(emit)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub, operator.isub)
_define_operator("fmul", operator.mul, operator.imul)
_define_operator("fdiv", operator.truediv)


def _elementwise(name: str) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = values[0].type
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind]), f"llvm.{name}.v{kind.count}f64"
        )
        return builder.call(function, values)

    return intrinsic(lambda typing, vector: (vector(vector), emit))


def _view(element: Any) -> Any:
    pointer = types.CPointer(element)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        source, address = signature.args[0], values[0]
        if isinstance(source, types.Array):
            address = context.make_array(source)(context, builder, address).data
        return builder.bitcast(address, context.get_value_type(pointer))

    return intrinsic(lambda typing, source: (pointer(source), emit))


def _constant(vector: VectorType) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _widen(context, builder, values[0], types.float64, vector)

    return intrinsic(lambda typing, value: (vector(types.float64), emit))


log, sqrt = _elementwise("log"), _elementwise("sqrt")
# An array, or another pointer, as a pointer to floats or to vectors.
floats, lanes, quads = _view(types.float64), _view(VectorType(LANES)), _view(VectorType(QUAD))
ints = _view(types.int64)
# One number in every position of a vector.
in_lanes, in_quad = _constant(VectorType(LANES)), _constant(VectorType(QUAD))


@_operation
def shift(typing: Any, pointer: Any, count: Any) -> Any:
    """`pointer`, moved on by `count` elements."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.gep(values[0], [values[1]])

    return pointer(pointer, types.intp), emit


@_operation
def row_of(typing: Any, array: Any, index: Any) -> Any:
    """A pointer to `array[index]`, which compiles far faster than that view."""
    pointer = types.CPointer(array.dtype)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        fields = context.make_array(array)(context, builder, values[0])
        offset = values[1]
        for size in cgutils.unpack_tuple(builder, fields.shape)[1:]:
            offset = builder.mul(offset, size)
        return builder.gep(fields.data, [offset])

    return pointer(array, types.intp), emit


@_operation
def zero_of(typing: Any, pointer: Any) -> Any:
    """Zero, of the type that `pointer` points to."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.get_value_type(pointer.dtype)(None)

    return pointer.dtype(pointer), emit


@_operation
def scratch(typing: Any, count: Any) -> Any:
    """Room for `count` vectors on the stack, not cleared. Never call it inside a loop."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.alloca(context.get_value_type(VectorType(LANES)), size=values[0])

    return types.CPointer(VectorType(LANES))(types.intp), emit


@_operation
def nan_unless_above(typing: Any, vector: Any, floor: Any) -> Any:
    """`vector` where it exceeds `floor`, and NaN elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        least = _widen(context, builder, values[1], floor, vector)
        missing = values[0].type([math.nan] * vector.width)
        return builder.select(builder.fcmp_ordered(">", values[0], least), values[0], missing)

    return vector(vector, floor), emit


@_operation
def is_negative(typing: Any, vector: Any) -> Any:
    """1 where `vector` is below 0, and 0 elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zero, one = (values[0].type([value] * vector.width) for value in (0.0, 1.0))
        return builder.select(builder.fcmp_ordered("<", values[0], zero), one, zero)

    return vector(vector), emit
