"""Compiling kernels, and keeping them on disk so that the next process compiles nothing.

A kernel is one file, named after a hash of its source and of the processor that it is for. It
starts with a checksum, because Numba would load damaged machine code. Loading writes nothing, and a
file appears in one step, so the folder may be read-only or shared. Numba's cache allows neither.
"""

from __future__ import annotations

import hashlib
import inspect
import os
import pickle
import sys
import threading
import types
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import compiler, registry, serialize

from pregel.interface import XXH_PRIMES

from .._session.interrupts import interrupt_deferred
from . import hyperbolic, intrinsics, runtime

#: Part of every path, so that a change of layout never meets old folders.
_FORMAT = "kernels-v2"
_HEADER = f"from __future__ import annotations\nfrom {runtime.__name__} import *\n\n\n"
_lock = threading.Lock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class Kernel:
    """One function, compiled for the types of its first call."""

    def __init__(self, name: str, source: str) -> None:
        self._name, self._source = name, _HEADER + source
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *args: Any) -> Any:
        if self._compiled is None:
            with _lock, interrupt_deferred():
                if self._compiled is None:
                    self._compiled = self._compile(tuple(map(numba.typeof, args)))
        return self._compiled(*args)

    def _compile(self, signature: tuple[Any, ...]) -> Callable[..., Any]:
        identity = (self._source, str(signature), _target(), _runtime_source())
        digest = hashlib.sha256(repr(identity).encode()).hexdigest()[:24]
        module = types.ModuleType(f"_pregel_kernel_{digest}")
        sys.modules[module.__name__] = module
        exec(compile(self._source, f"<{self._name}>", "exec"), module.__dict__)
        kernel: Any = numba.njit(**intrinsics.OPTIONS)(getattr(module, self._name))
        name = f"{self._name}-{digest}.nbc"
        # Whatever goes wrong with the cache, from a full disk to a change in Numba's private
        # calls, the answer is the same. Loading spares the half second in which Numba imports all
        # that it can compile.
        with suppress(Exception):
            stored = pickle.loads(_read(name))
            kernel.add_overload(compiler.CompileResult._rebuild(kernel.targetctx, *stored))
        if not kernel.overloads:
            kernel.compile(signature)
            with suppress(Exception):
                (result,) = kernel.overloads.values()
                if not result.library.has_dynamic_globals:  # Addresses in this process.
                    _write(name, serialize.dumps(result._reduce()))
        kernel.disable_compile()
        return kernel  # type: ignore[no-any-return]


@cache
def load(name: str, source: str, variant: object = None) -> Kernel:
    """The kernel that `source` defines. Each `variant` is compiled apart, for its own types."""
    return Kernel(name, source)


@cache
def fixed(function: Callable[..., Any], variant: object = None) -> Kernel:
    """The kernel for a plain function, which may use only the names in `runtime`."""
    return Kernel(function.__name__, inspect.getsource(function))


def _root() -> Path:
    if chosen := os.environ.get("PREGEL_CACHE_DIR"):
        return Path(chosen) / _FORMAT
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pregel" / _FORMAT


def _read(name: str) -> bytes:
    data = (_root() / name).read_bytes()
    if data[:32] != _checksum(name, data[32:]):
        raise ValueError(f"{name} is damaged.")
    return data[32:]


def _write(name: str, code: bytes) -> None:
    _root().mkdir(parents=True, exist_ok=True, mode=0o755)
    draft = _root() / f"{uuid.uuid4().hex}.draft"
    try:
        draft.touch(0o644)
        draft.write_bytes(_checksum(name, code) + code)
        draft.replace(_root() / name)
    finally:
        draft.unlink(missing_ok=True)


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


@cache
def _target() -> tuple[object, ...]:
    """All else that decides the machine code: the processor with its features, and the compiler."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    settings = numba.config.OPT, numba.config.BOUNDSCHECK
    return processor, settings, numba.__version__, sys.version


@cache
def _runtime_source() -> str:
    """All that a kernel can inline. Numba itself notices no change in another file."""
    files = (Path(inspect.getfile(module)) for module in (runtime, intrinsics, hyperbolic))
    return "".join(file.read_text(encoding="utf-8") for file in files) + repr(XXH_PRIMES)
