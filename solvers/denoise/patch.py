"""A patch of 8 by 8 pixels as one value in a kernel, which the processor keeps in its registers.

numba does not vectorize loops this short, so a patch is an LLVM vector of 64 floats, which LLVM
maps to whatever the processor has. Patches take + - * / with each other and with numbers, entry
by entry, and @ as matrices. Nothing here checks bounds.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

SIDE = 8
_SIZE = SIDE * SIDE
_ROW, _VECTOR = ir.VectorType(ir.FloatType(), SIDE), ir.VectorType(ir.FloatType(), _SIZE)
_FUSED = ("contract",)
_operation: Callable[[Callable[..., Any]], Any] = intrinsic
"""Callers leave out an operation's first argument, which numba supplies."""


class _PatchType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Patch")


@register_model(_PatchType)
class _PatchModel(models.PrimitiveModel):
    def __init__(self, manager: Any, patch_type: _PatchType) -> None:
        super().__init__(manager, patch_type, _VECTOR)


_PATCH = _PatchType()


def _pick(builder: Any, first: Any, lanes: Iterable[int], second: Any = None) -> Any:
    """A vector of the given lanes of `first`, whose numbering runs on into `second`."""
    chosen = list(lanes)
    mask = ir.Constant(ir.VectorType(ir.IntType(32), len(chosen)), chosen)
    return builder.shuffle_vector(first, first if second is None else second, mask)


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _PATCH:
        return value
    number = context.cast(builder, value, kind, types.float32)
    lone = builder.insert_element(ir.Constant(_VECTOR, None), number, ir.IntType(32)(0))
    return _pick(builder, lone, [0] * _SIZE)


def _row_pointers(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """For the arguments (plane, top, left, ...)."""
    plane = context.make_array(signature.args[0])(context, builder, args[0])
    width = cgutils.unpack_tuple(builder, plane.shape)[1]
    corner = builder.gep(plane.data, [builder.add(builder.mul(args[1], width), args[2])])
    rows = [builder.gep(corner, [builder.mul(width, width.type(i))]) for i in range(SIDE)]
    return [builder.bitcast(row, _ROW.as_pointer()) for row in rows]


def _slot_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """For the arguments (stack, index, ...)."""
    stack = context.make_array(signature.args[0])(context, builder, args[0])
    first = builder.gep(stack.data, [builder.mul(args[1], args[1].type(_SIZE))])
    return builder.bitcast(first, _VECTOR.as_pointer())


@_operation
def cut(typing: Any, plane: Any, top: Any, left: Any) -> Any:
    """plane[top : top + 8, left : left + 8]."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [
            builder.load(row, align=4) for row in _row_pointers(context, builder, signature, args)
        ]
        while len(parts) > 1:
            lanes = range(2 * parts[0].type.count)
            parts = [_pick(builder, parts[i], lanes, parts[i + 1]) for i in range(0, len(parts), 2)]
        return parts[0]

    return _PATCH(plane, types.intp, types.intp), build


@_operation
def add_to(typing: Any, plane: Any, top: Any, left: Any, patch: Any) -> Any:
    """plane[top : top + 8, left : left + 8] += patch."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for i, row in enumerate(_row_pointers(context, builder, signature, args)):
            part = _pick(builder, args[3], range(i * SIDE, (i + 1) * SIDE))
            builder.store(builder.fadd(builder.load(row, align=4), part), row, align=4)

    return types.void(plane, types.intp, types.intp, _PATCH), build


@_operation
def get(typing: Any, stack: Any, index: Any) -> Any:
    """stack[index], of a contiguous array of shape (n, 8, 8)."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_slot_pointer(context, builder, signature, args), align=4)

    return _PATCH(stack, types.intp), build


@_operation
def put(typing: Any, stack: Any, index: Any, patch: Any) -> Any:
    """stack[index] = patch."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _slot_pointer(context, builder, signature, args), align=4)

    return types.void(stack, types.intp, _PATCH), build


@_operation
def total(typing: Any, patch: Any) -> Any:
    """The sum of the entries."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        rest = args[0]
        while (half := rest.type.count // 2) >= 1:
            halves = _pick(builder, rest, range(half)), _pick(builder, rest, range(half, 2 * half))
            rest = builder.fadd(*halves, flags=_FUSED)
        return builder.extract_element(rest, ir.IntType(32)(0))

    return types.float32(_PATCH), build


def _product(builder: Any, left: Any, right: Any) -> Any:
    result = None
    for k in range(SIDE):
        column = _pick(builder, left, (lane // SIDE * SIDE + k for lane in range(_SIZE)))
        row = _pick(builder, right, (k * SIDE + lane % SIDE for lane in range(_SIZE)))
        term = builder.fmul(column, row, flags=_FUSED)
        result = term if result is None else builder.fadd(result, term, flags=_FUSED)
    return result


def _define(symbol: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    @type_callable(symbol)
    def _type(context: Any) -> Any:
        return lambda left, right: _PATCH if _PATCH in (left, right) else None

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pairs = zip(args, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    for operands in (_PATCH, _PATCH), (_PATCH, types.Number), (types.Number, _PATCH):
        lower_builtin(symbol, *operands)(build)


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
_define(operator.truediv, lambda builder, a, b: builder.fdiv(a, b))
_define(operator.matmul, _product)
