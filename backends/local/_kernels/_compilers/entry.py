"""How Python calls a translated kernel.

The function takes the tuple of arguments and a list of checks, which tell it that they have the
types that it was compiled for. It reads arrays and NumPy's scalars by NumPy's binary interface.
"""

from __future__ import annotations

import ast
import ctypes
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir

from .marks import call
from .translation import Guesses, Translation
from .values import (
    ADDRESS,
    BOOL,
    BYTE,
    FLOAT,
    INT,
    UINT,
    WORD,
    Block,
    Dtype,
    Scalar,
    Untranslatable,
    cast,
    checked,
    dtype_of,
    llvm_type,
    load,
    scalar,
)

#: The function in a translated module.
NAME = "kernel"
#: What a kernel calls of Python's C interface.
PYTHON_FUNCTIONS = (
    "PyBool_FromLong",
    "PyErr_Occurred",
    "PyEval_RestoreThread",
    "PyEval_SaveThread",
    "PyLong_AsLongLong",
    "Py_BuildValue",
)
# Offsets in Python's objects, and then in `PyArrayObject_fields`.
_BODY, _ITEMS = object.__basicsize__, tuple.__basicsize__
_TYPE = _BODY - 8
_DATA, _AXES, _SHAPE, _DTYPE, _FLAGS = (_BODY + 8 * place for place in (0, 1, 2, 5, 6))
_ALL, _LOW_HALF = 2**64 - 1, 2**32 - 1
_CONTIGUOUS_ALIGNED_WRITEABLE = 0x1 | 0x100 | 0x400
_PROTOTYPE = ctypes.PYFUNCTYPE(*[ctypes.py_object] * 3, ctypes.c_char_p)


class Kind(NamedTuple):
    """What the code depends on in an argument."""

    #: "none", "array", "read-only array", "int" for Python's int and bool, or "number".
    form: str
    dtype: Dtype = INT
    axes: int = 0


def kind_of(value: object) -> Kind:
    if value is None:
        return Kind("none")
    if not isinstance(value, np.ndarray):
        if type(value) is int and dtype_of(value) != INT:
            raise Untranslatable("an int of more than 63 bits")
        return Kind("int" if isinstance(value, int) else "number", dtype_of(value))
    if not (value.ndim and value.flags.c_contiguous and value.flags.aligned):
        raise Untranslatable("an array that is not contiguous")
    form = "array" if value.flags.writeable else "read-only array"
    return Kind(form, checked(value.dtype), value.ndim)


def bound(address: int, args: Sequence[Any]) -> Callable[[tuple[Any, ...]], Any]:
    """The function at an address. It gives `NotImplemented` for arguments unlike these."""
    checks, held = [], []
    for place, arg in enumerate(args):
        held.append(type(arg))
        checks.append((place, _TYPE, _ALL, id(type(arg))))
        if isinstance(arg, np.ndarray):
            held.append(arg.dtype)
            flags = _CONTIGUOUS_ALIGNED_WRITEABLE
            checks += [
                (place, _DTYPE, _ALL, id(arg.dtype)),
                (place, _AXES, _LOW_HALF, arg.ndim),
                (place, _FLAGS, flags, arg.flags.num & flags),
            ]
    function = _PROTOTYPE(address)
    vars(function)["held"] = held  # Or other objects could take their addresses.
    table = np.array([*checks, (0, 0, 0, 0)], np.uint64).tobytes()
    return lambda given: function(given, NotImplemented, table)


def translated(source: str, globals: Mapping[str, Any], kinds: Sequence[Kind]) -> str:
    """An LLVM module with the kernel."""
    function, *others = ast.parse(source).body
    if others or not isinstance(function, ast.FunctionDef):
        raise Untranslatable("more than one function")
    guesses = Guesses()
    while not guesses.right:
        module = ir.Module()
        entry = ir.Function(module, ir.FunctionType(ADDRESS, [ADDRESS] * 3), NAME)
        builder = ir.IRBuilder(entry.append_basic_block())
        given, refusal, checks = entry.args
        _check(builder, given, checks, kinds, partial(_return, builder, "O", refusal))
        args = [
            _unpacked(builder, _item(builder, given, WORD(place)), kind)
            for place, kind in enumerate(kinds)
        ]
        failed = builder.icmp_unsigned(
            "!=", call(builder, "PyErr_Occurred", ADDRESS), ADDRESS(None)
        )
        with builder.if_then(failed):
            builder.ret(ADDRESS(None))
        thread = call(builder, "PyEval_SaveThread", ADDRESS)
        result = Translation(builder, guesses).call(function, args, globals)
        call(builder, "PyEval_RestoreThread", ir.VoidType(), thread)
        pattern, codes = _packed(builder, result)
        _return(builder, pattern, *codes)
    return str(module)


def _check(
    builder: Any, given: Any, checks: Any, kinds: Sequence[Kind], refuse: Callable[[], None]
) -> None:
    """Each check is an argument's place, an offset in it, a mask, and the bits to find there.

    The last has no mask.
    """
    with builder.if_then(
        builder.icmp_unsigned("!=", _read(builder, given, WORD(_BODY), WORD), WORD(len(kinds)))
    ):
        refuse()
    before, head, done = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(head)
    builder.position_at_end(head)
    at = builder.phi(WORD)
    at.add_incoming(WORD(0), before)
    place, offset, mask, wanted = (
        _read(builder, checks, builder.add(at, WORD(8 * i)), WORD) for i in range(4)
    )
    with builder.if_then(builder.icmp_unsigned("==", mask, WORD(0))):
        builder.branch(done)
    found = builder.and_(_read(builder, _item(builder, given, place), offset, WORD), mask)
    with builder.if_then(builder.icmp_unsigned("!=", found, wanted)):
        refuse()
    at.add_incoming(builder.add(at, WORD(32)), builder.block)
    builder.branch(head)
    builder.position_at_end(done)


def _read(builder: Any, address: Any, offset: Any, type: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(address, [offset]), type.as_pointer()))


def _item(builder: Any, given: Any, place: Any) -> Any:
    return _read(builder, given, builder.add(builder.shl(place, WORD(3)), WORD(_ITEMS)), ADDRESS)


def _unpacked(builder: Any, item: Any, kind: Kind) -> Block | Scalar | None:
    if kind.form == "none":
        return None
    if kind.form == "int":
        number = Scalar(INT, call(builder, "PyLong_AsLongLong", WORD, item))
        return Scalar(kind.dtype, cast(builder, number, kind.dtype))
    pointer = llvm_type(kind.dtype, stored=True).as_pointer()
    if kind.form == "number":
        return load(builder, builder.bitcast(builder.gep(item, [WORD(_BODY)]), pointer), kind.dtype)
    lengths = _read(builder, item, WORD(_SHAPE), ADDRESS)
    shape = [_read(builder, lengths, WORD(8 * axis), WORD) for axis in range(kind.axes)]
    return Block(
        kind.dtype, kind.form == "array", _read(builder, item, WORD(_DATA), pointer), shape
    )


def _packed(builder: Any, value: Any) -> tuple[str, list[Any]]:
    """The pattern and the arguments from which `Py_BuildValue` makes a result."""
    if value is None:
        return "s", [ADDRESS(None)]
    if type(value) is tuple:
        parts = [_packed(builder, item) for item in value]
        return f"({''.join(text for text, _ in parts)})", [c for _, codes in parts for c in codes]
    dtype = scalar(value).dtype
    if dtype == BOOL:
        return "N", [call(builder, "PyBool_FromLong", ADDRESS, cast(builder, value, INT))]
    letter, wide = {"i": ("L", INT), "u": ("K", UINT), "f": ("d", FLOAT)}[dtype.kind]
    return letter, [cast(builder, value, wide)]


def _return(builder: Any, pattern: str, *codes: Any) -> None:
    module, letters = builder.module, bytearray(pattern.encode() + b"\0")
    text = ir.GlobalVariable(
        module, ir.ArrayType(BYTE, len(letters)), module.get_unique_name("pattern")
    )
    text.linkage, text.global_constant, text.initializer = "private", True, text.value_type(letters)
    build = module.globals.get("Py_BuildValue") or ir.Function(
        module, ir.FunctionType(ADDRESS, [ADDRESS], var_arg=True), "Py_BuildValue"
    )
    builder.ret(builder.call(build, [builder.bitcast(text, ADDRESS), *codes]))
