"""Operators, built-in functions and subscripts, with the types and the results of Numba's."""

from __future__ import annotations

import ast
import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from .marks import ARRAY, Intrinsic, call
from .values import (
    BOOL,
    FLOAT,
    INT,
    UINT,
    WORD,
    Block,
    Dtype,
    Scalar,
    Untranslatable,
    cast,
    common,
    scalar,
)

_ARITHMETIC = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.Div: "div"}
_BITWISE = {ast.BitAnd: "and_", ast.BitOr: "or_", ast.BitXor: "xor"}
_COMPARISONS = {
    ast.Eq: "==",
    ast.NotEq: "!=",
    ast.Lt: "<",
    ast.LtE: "<=",
    ast.Gt: ">",
    ast.GtE: ">=",
}


def binary(builder: Any, op: ast.AST, left: object, right: object) -> Scalar:
    a, b, kind = scalar(left), scalar(right), type(op)
    if kind in _COMPARISONS:
        return compare(builder, _COMPARISONS[kind], a, b)
    kinds = {a.dtype.kind, b.dtype.kind}
    if "f" in kinds or kind is ast.Div:
        dtype = _floating(a, b)
        x, y = cast(builder, a, dtype), cast(builder, b, dtype)
        if kind is ast.Pow and a.dtype == b.dtype == FLOAT:
            return Scalar(dtype, call(builder, "llvm.pow.f64", x.type, x, y))
        if kind in _ARITHMETIC:
            return Scalar(dtype, getattr(builder, f"f{_ARITHMETIC[kind]}")(x, y))
        raise Untranslatable(f"{kind.__name__} of floats")
    if kind in (ast.LShift, ast.RShift):
        dtype = _widened(a)
        right_shift = builder.ashr if dtype == INT else builder.lshr
        shift = builder.shl if kind is ast.LShift else right_shift
        return Scalar(dtype, shift(cast(builder, a, dtype), cast(builder, b, dtype)))
    dtype = BOOL if kinds == {"b"} and kind in _BITWISE else _widened(a, b)
    x, y = cast(builder, a, dtype), cast(builder, b, dtype)
    if kind in _BITWISE:
        return Scalar(dtype, getattr(builder, _BITWISE[kind])(x, y))
    if kind in _ARITHMETIC:
        flags = ["nsw"] if dtype == INT else []
        return Scalar(dtype, getattr(builder, _ARITHMETIC[kind])(x, y, flags=flags))
    if kind in (ast.FloorDiv, ast.Mod):
        return Scalar(dtype, _divmod(builder, x, y, dtype == INT)[kind is ast.Mod])
    raise Untranslatable(f"{kind.__name__} of ints")


def _widened(*ints: Scalar) -> Dtype:
    """Ints are computed in 64 bits, with a sign unless none has one."""
    return UINT if all(value.dtype.kind == "u" for value in ints) else INT


def _floating(a: Scalar, b: Scalar) -> Dtype:
    if a.dtype == b.dtype and a.dtype.kind == "f":
        return a.dtype
    if 8 not in (a.dtype.itemsize, b.dtype.itemsize) and "f" in (a.dtype.kind, b.dtype.kind):
        raise Untranslatable("float32 with a narrow int")
    return FLOAT


def _divmod(builder: Any, x: Any, y: Any, signed: bool) -> tuple[Any, Any]:
    """As in Python, but 0 where the processor would trap."""
    zero, equal = WORD(0), partial(builder.icmp_signed, "==")
    traps = equal(y, zero)
    if signed:
        traps = builder.or_(traps, builder.and_(equal(x, WORD(-(2**63))), equal(y, WORD(-1))))
    x, y = builder.select(traps, zero, x), builder.select(traps, WORD(1), y)
    if not signed:
        return builder.udiv(x, y), builder.urem(x, y)
    quotient, rest = builder.sdiv(x, y), builder.srem(x, y)
    opposed = builder.icmp_signed("<", builder.xor(rest, y), zero)
    too_high = builder.and_(opposed, builder.icmp_signed("!=", rest, zero))
    return (
        builder.sub(quotient, builder.zext(too_high, WORD)),
        builder.add(rest, builder.select(too_high, y, zero)),
    )


def compare(builder: Any, op: str, a: Scalar, b: Scalar) -> Scalar:
    dtype = common(a, b)
    if dtype.kind == "f" and "f" not in (a.dtype.kind, b.dtype.kind):  # One signed, one not.
        x, y = cast(builder, a, INT), cast(builder, b, INT)
        negative = builder.icmp_signed("<", x if a.dtype.kind == "i" else y, WORD(0))
        holds = op == "!=" or op[0] == ("<" if a.dtype.kind == "i" else ">")
        unsigned = builder.icmp_unsigned(op, x, y)
        return Scalar(BOOL, builder.select(negative, unsigned.type(int(holds)), unsigned))
    if dtype.kind == "f":
        instruction = builder.fcmp_unordered if op == "!=" else builder.fcmp_ordered
    else:
        instruction = builder.icmp_signed if dtype.kind == "i" else builder.icmp_unsigned
    return Scalar(BOOL, instruction(op, cast(builder, a, dtype), cast(builder, b, dtype)))


def unary(builder: Any, op: ast.AST, operand: object) -> Scalar:
    x = scalar(operand)
    if isinstance(op, ast.Not) or (isinstance(op, ast.Invert) and x.dtype == BOOL):
        return Scalar(BOOL, builder.not_(cast(builder, x, BOOL)))
    if isinstance(op, ast.USub) and x.dtype.kind == "f":
        return Scalar(x.dtype, builder.fneg(x.code))
    if isinstance(op, ast.UAdd) or x.dtype not in (INT, UINT):
        raise Untranslatable(f"{type(op).__name__} of {x.dtype}")
    return Scalar(x.dtype, (builder.neg if isinstance(op, ast.USub) else builder.not_)(x.code))


def choose(builder: Any, condition: Any, yes: object, no: object) -> Scalar:
    dtype = common(yes, no)
    return Scalar(
        dtype, builder.select(condition, cast(builder, yes, dtype), cast(builder, no, dtype))
    )


def subscript(builder: Any, array: object, positions: Sequence[object]) -> Block:
    """The part at some positions of the first axes. With no axis left, it is one element."""
    if not isinstance(array, Block) or len(positions) > len(array.shape):
        raise Untranslatable("this subscript")
    offset = WORD(0)
    for axis, length in enumerate(array.shape):
        offset = builder.mul(offset, length) if axis else offset
        if axis < len(positions):
            place = _position(builder, positions[axis], length)
            offset = builder.add(offset, place) if axis else place
    return array._replace(
        data=builder.gep(array.data, [offset]), shape=array.shape[len(positions) :]
    )


def sliced(builder: Any, array: object, low: object, high: object) -> Block:
    if not isinstance(array, Block):
        raise Untranslatable("this slice")

    def bound(value: object, missing: Any) -> Any:
        if value is None:
            return missing
        place = _position(builder, Scalar(INT, cast(builder, value, INT)), length)
        return signed("min", signed("max", place, WORD(0)), length)

    def signed(name: str, x: Any, y: Any) -> Any:
        return call(builder, f"llvm.s{name}.i64", WORD, x, y)

    length, *others = array.shape
    start = bound(low, WORD(0))
    size = signed("max", builder.sub(bound(high, length), start), WORD(0))
    data = subscript(builder, array, [Scalar(UINT, start)]).data
    return array._replace(data=data, shape=[size, *others])


def _position(builder: Any, index: object, length: Any) -> Any:
    kind, place = scalar(index).dtype.kind, cast(builder, index, INT)
    if kind not in "iu":
        raise Untranslatable("a subscript that is no int")
    if kind == "u":
        return place
    negative = builder.icmp_signed("<", place, WORD(0))
    return builder.select(negative, builder.add(place, length), place)


def apply(builder: Any, function: object, args: Sequence[Any]) -> Scalar | None:
    """Call an intrinsic, a built-in function or a type of number."""
    if isinstance(function, Intrinsic) and len(args) == len(function.operands):
        codes = [
            arg.data if kind == ARRAY else cast(builder, arg, np.dtype(kind))
            for arg, kind in zip(args, function.operands, strict=True)
        ]
        code = function.generate(builder, *codes)
        return Scalar(np.dtype(function.result), code) if function.result else None
    if isinstance(function, type) and issubclass(function, np.integer | np.floating):
        return Scalar(np.dtype(function), cast(builder, args[0], np.dtype(function)))
    if function not in _FUNCTIONS:
        raise Untranslatable(f"a call of {function}")
    return _FUNCTIONS[function](builder, *args)


def _length(builder: Any, array: Block) -> Scalar:
    return Scalar(INT, array.shape[0])


def _extreme(op: str, builder: Any, first: Scalar, second: Scalar, *others: Scalar) -> Scalar:
    def better(best: Scalar, new: Scalar) -> Scalar:
        dtype = common(best, new)
        best, new = (Scalar(dtype, cast(builder, value, dtype)) for value in (best, new))
        return choose(builder, compare(builder, op, new, best).code, new, best)

    return reduce(better, (second, *others), first)


def _of_floats(name: str, builder: Any, *args: Scalar) -> Scalar:
    if any(arg.dtype != FLOAT for arg in args):
        raise Untranslatable(f"{name} of another type than float64")
    return Scalar(FLOAT, call(builder, name, args[0].code.type, *(arg.code for arg in args)))


_FUNCTIONS: dict[object, Callable[..., Scalar]] = {
    len: _length,
    min: partial(_extreme, "<"),
    max: partial(_extreme, ">"),
    abs: partial(_of_floats, "llvm.fabs.f64"),
    np.floor: partial(_of_floats, "llvm.floor.f64"),
    math.copysign: partial(_of_floats, "llvm.copysign.f64"),
    math.exp: partial(_of_floats, "llvm.exp.f64"),
    math.log: partial(_of_floats, "llvm.log.f64"),
    math.log1p: partial(_of_floats, "log1p"),
    math.sqrt: partial(_of_floats, "llvm.sqrt.f64"),
}
