"""The values in a kernel that is being translated, and Numba's conversions between their types."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from llvmlite import ir

Dtype: TypeAlias = "np.dtype[Any]"
BOOL, INT, UINT, FLOAT = (np.dtype(name) for name in ("bool", "int64", "uint64", "float64"))
BIT, BYTE, WORD = ir.IntType(1), ir.IntType(8), ir.IntType(64)
ADDRESS = BYTE.as_pointer()


class Untranslatable(Exception):
    """The kernel needs Numba."""


class Scalar(NamedTuple):
    dtype: Dtype
    code: Any


class Block(NamedTuple):
    """A contiguous array."""

    dtype: Dtype
    writeable: bool
    data: Any
    shape: list[Any]


def llvm_type(dtype: Dtype, stored: bool = False) -> Any:
    """A bool is a bit, but is `stored` as a byte."""
    if dtype.kind == "f":
        return ir.DoubleType() if dtype == FLOAT else ir.FloatType()
    return BIT if dtype == BOOL and not stored else ir.IntType(8 * dtype.itemsize)


def dtype_of(value: object) -> Dtype:
    """A number's type."""
    if type(value) is int and -(2**63) <= value < 2**64:
        return INT if value < 2**63 else UINT
    if type(value) in (bool, float):
        return np.dtype(type(value))
    if isinstance(value, np.generic):
        return checked(value.dtype)
    raise Untranslatable(f"the value {value!r}")


def checked(dtype: Dtype) -> Dtype:
    if dtype.char not in "?bBhHiIlLqQfd" or not dtype.isnative:
        raise Untranslatable(f"the type {dtype}")
    return dtype


def constant(value: Any) -> Scalar:
    dtype = dtype_of(value)
    return Scalar(dtype, llvm_type(dtype)(float(value) if dtype.kind == "f" else int(value)))


def scalar(value: object) -> Scalar:
    if not isinstance(value, Scalar):
        raise Untranslatable(f"{type(value).__name__} in place of a number")
    return value


def cast(builder: Any, value: object, dtype: Dtype) -> Any:
    given, code = scalar(value)
    if given == dtype:
        return code
    target, wider = llvm_type(dtype), dtype.itemsize > given.itemsize or given == BOOL
    if dtype == BOOL:
        compare = builder.fcmp_unordered if given.kind == "f" else builder.icmp_unsigned
        return compare("!=", code, code.type(None))
    if given.kind == dtype.kind == "f":
        convert = builder.fpext if wider else builder.fptrunc
    elif given.kind == "f":
        convert = builder.fptosi if dtype.kind == "i" else builder.fptoui
    elif dtype.kind == "f":
        convert = builder.sitofp if given.kind == "i" else builder.uitofp
    else:
        convert = (
            builder.trunc if not wider else builder.sext if given.kind == "i" else builder.zext
        )
    return convert(code, target)


def common(*values: object) -> Dtype:
    """The type of a variable that may hold any of these numbers."""
    first, *others = (scalar(value).dtype for value in values)
    for other in others:
        first = np.promote_types(first, other)
    return first


def load(builder: Any, address: Any, dtype: Dtype) -> Scalar:
    code = builder.load(address)
    return Scalar(dtype, builder.icmp_unsigned("!=", code, BYTE(0)) if dtype == BOOL else code)


def store(builder: Any, address: Any, dtype: Dtype, value: object) -> None:
    code = cast(builder, value, dtype)
    builder.store(builder.zext(code, BYTE) if dtype == BOOL else code, address)
