"""Compiling a kernel with Numba, and storing and loading what it makes."""

from __future__ import annotations

import pickle
import sys
import types
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core import compiler, registry, serialize
from numba.extending import intrinsic

from .marks import ARRAY, Helper, Intrinsic

#: Kernels allocate nothing, so they go without Numba's reference counting, which halves their
#: compile time. Without the GIL they run on plain threads: Numba's own threading layers survive
#: neither a fork nor calls from two threads.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def identity(args: Sequence[Any]) -> object:
    """All but the source that decides the machine code."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    settings = numba.config.OPT, numba.config.BOUNDSCHECK
    return str(_signature(args)), processor, settings, numba.__version__, sys.version


def compiled(
    symbol: str,
    name: str,
    source: str,
    globals: Mapping[str, Any],
    args: Sequence[Any],
    stored: bytes | None,
) -> tuple[Callable[..., Any], bytes | None]:
    """The kernel and, unless what was `stored` has served, what to store."""
    module = sys.modules[symbol] = types.ModuleType(symbol)
    vars(module).update({key: _for_numba(value) for key, value in globals.items()})
    exec(compile(source, f"<{name}>", "exec"), vars(module))  # Annotations stay text, as here.
    kernel: Any = numba.njit(**_OPTIONS)(getattr(module, name))
    # If Numba's private calls change, the answer is the same. Loading by them spares the half
    # second in which Numba imports all that it can compile.
    with suppress(Exception):
        parts = pickle.loads(stored or b"")
        kernel.add_overload(compiler.CompileResult._rebuild(kernel.targetctx, *parts))
    fresh = None
    if not kernel.overloads:
        kernel.compile(_signature(args))
        with suppress(Exception):
            (result,) = kernel.overloads.values()
            if not result.library.has_dynamic_globals:  # Addresses in this process.
                fresh = serialize.dumps(result._reduce())
    return kernel, fresh


def _signature(args: Sequence[Any]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, args))


def _for_numba(value: object) -> object:
    if isinstance(value, Helper):
        return _helper(value)
    return _intrinsic(value) if isinstance(value, Intrinsic) else value


@cache
def _helper(helper: Helper) -> Any:
    code, own = helper.function.__code__, helper.function.__globals__
    globals = {name: _for_numba(own[name]) for name in ("__name__", *code.co_names) if name in own}
    compile = numba.njit(no_cpython_wrapper=True, forceinline=helper.inline, **_OPTIONS)
    return compile(types.FunctionType(code, globals))


@cache
def _intrinsic(ours: Intrinsic) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        codes = [
            context.make_array(type)(context, builder, arg).data if kind == ARRAY else arg
            for kind, type, arg in zip(ours.operands, signature.args, args, strict=True)
        ]
        result = ours.generate(builder, *codes)
        return result if ours.result else context.get_dummy_value()

    def typed(*given: Any) -> Any:
        pairs = zip(ours.operands, given, strict=True)
        operands = (type if kind == ARRAY else _type(kind) for kind, type in pairs)
        return (_type(ours.result) if ours.result else numba.void)(*operands), generate

    # Numba reads the number of operands from the signature.
    by_arity: list[Callable[..., Any]] = [
        lambda context: typed(),
        lambda context, a: typed(a),
        lambda context, a, b: typed(a, b),
        lambda context, a, b, c: typed(a, b, c),
        lambda context, a, b, c, d: typed(a, b, c, d),
    ]
    function = by_arity[len(ours.operands)]
    function.__name__ = ours.name
    return intrinsic(function)


def _type(name: str) -> Any:
    return numba.from_dtype(np.dtype(name))
