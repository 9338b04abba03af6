"""Compiling kernels, and keeping them on disk so that the next process compiles nothing.

A kernel is one file, named after a hash of its source and of the processor that it is for. It
starts with a checksum, because damaged machine code would be loaded. Loading writes nothing, and a
file appears in one step, so the folder may be read-only or shared. Numba's cache allows neither.
"""

from __future__ import annotations

import hashlib
import inspect
import os
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from pregel.interface import XXH_PRIMES

from .._session.interrupts import interrupt_deferred
from . import hyperbolic, intrinsics, runtime
from ._compilers import direct, entry

#: Part of every path, so that a change of layout never meets old folders.
_FORMAT = "kernels-v2"
_GLOBALS = {name: getattr(runtime, name) for name in runtime.__all__}
#: Where the kernels that were compiled directly have been loaded.
_addresses: dict[str, int] = {}
#: A draft is not optimised. It takes a fifth as long to make, and gives the same bits. It serves
#: for so many calls or seconds, and never for an array of so many elements.
_DRAFT_CALLS, _DRAFT_SECONDS, _LARGE = 24, 0.03, 1_000_000
_lock = threading.Lock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class Kernel:
    """One function, compiled for the types that it is called with."""

    def __init__(self, name: str, source: str) -> None:
        self._name, self._source = name, source
        #: Takes the arguments as a tuple, and may give `NotImplemented` to be replaced.
        self._compiled: Callable[[tuple[Any, ...]], Any] = lambda _: NotImplemented
        self._draft_calls, self._draft_seconds = 0, 0.0

    def __call__(self, *args: Any) -> Any:
        while (result := (tried := self._compiled)(args)) is NotImplemented:
            with _lock, interrupt_deferred():
                if self._compiled is tried:
                    self._compiled = self._compile(args)
        return result

    def _compile(self, args: tuple[Any, ...]) -> Callable[[tuple[Any, ...]], Any]:
        with suppress(Exception):  # If the kernel itself is at fault, Numba says how.
            return self._directly(args)
        return self._by_numba(args)

    def _directly(self, args: tuple[Any, ...]) -> Callable[[tuple[Any, ...]], Any]:
        """On small arrays, a draft serves until the kernel has proved to be worth optimising."""
        symbol = self._symbol(direct.identity(args))
        large = any(isinstance(arg, np.ndarray) and arg.size >= _LARGE for arg in args)
        if large or self._worn() or _at_hand(symbol):
            return self._loaded(symbol, args, optimise=True)
        return partial(self._run_draft, self._loaded(f"{symbol}_draft", args, optimise=False))

    def _loaded(
        self, symbol: str, args: tuple[Any, ...], optimise: bool
    ) -> Callable[[tuple[Any, ...]], Any]:
        if not _at_hand(symbol):
            text = _translated(self._source, tuple(map(entry.kind_of, args)))
            _write(symbol, code := direct.build(symbol, text, optimise))
            _addresses[symbol] = direct.load(symbol, code)
        return entry.bound(_addresses[symbol], args)

    def _run_draft(self, draft: Callable[[tuple[Any, ...]], Any], args: tuple[Any, ...]) -> Any:
        if self._worn():
            return NotImplemented
        started = time.thread_time()
        result = draft(args)
        self._draft_calls += 1
        self._draft_seconds += time.thread_time() - started
        return result

    def _worn(self) -> bool:
        return self._draft_calls >= _DRAFT_CALLS or self._draft_seconds >= _DRAFT_SECONDS

    def _by_numba(self, args: tuple[Any, ...]) -> Callable[[tuple[Any, ...]], Any]:
        from ._compilers import by_numba

        symbol = self._symbol(by_numba.identity(args))
        kernel, code = by_numba.compiled(
            symbol, self._name, self._source, _GLOBALS, args, _read(symbol)
        )
        if code is not None:
            _write(symbol, code)
        return lambda given: kernel(*given)

    def _symbol(self, target: object) -> str:
        identity = repr((self._source, target, _toolkit()))
        return f"{self._name}_{hashlib.sha256(identity.encode()).hexdigest()[:24]}"


@cache
def load(name: str, source: str, variant: object = None) -> Kernel:
    """The kernel that `source` defines. Each `variant` is compiled apart, for its own types."""
    return Kernel(name, source)


@cache
def fixed(function: Callable[..., Any], variant: object = None) -> Kernel:
    """The kernel for a plain function, which may use only the names in `runtime`."""
    return Kernel(function.__name__, inspect.getsource(function))


def _at_hand(symbol: str) -> bool:
    """Whether a direct kernel needs no compiling. If it is only on disk, it is loaded."""
    if symbol not in _addresses and (code := _read(symbol)) is not None:
        _addresses[symbol] = direct.load(symbol, code)
    return symbol in _addresses


@lru_cache(maxsize=32)  # The draft and the optimised kernel begin alike.
def _translated(source: str, kinds: tuple[entry.Kind, ...]) -> str:
    return entry.translated(source, _GLOBALS, kinds)


def _root() -> Path:
    if chosen := os.environ.get("PREGEL_CACHE_DIR"):
        return Path(chosen) / _FORMAT
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "pregel" / _FORMAT


def _read(symbol: str) -> bytes | None:
    """None if the file is missing or damaged."""
    with suppress(OSError, RuntimeError):  # The second if there is no home.
        data = (_root() / f"{symbol}.kernel").read_bytes()
        if data[:32] == _checksum(symbol, data[32:]):
            return data[32:]
    return None


def _write(symbol: str, code: bytes) -> None:
    """Where that cannot be done, the next process compiles again."""
    with suppress(OSError, RuntimeError):
        _root().mkdir(parents=True, exist_ok=True, mode=0o755)
        draft = _root() / f"{uuid.uuid4().hex}.draft"
        try:
            draft.touch(0o644)
            draft.write_bytes(_checksum(symbol, code) + code)
            draft.replace(_root() / f"{symbol}.kernel")
        finally:
            draft.unlink(missing_ok=True)


def _checksum(symbol: str, code: bytes) -> bytes:
    return hashlib.sha256(symbol.encode() + code).digest()


@cache
def _toolkit() -> str:
    """A digest of all that a kernel can inline, and of the compilers."""
    files = [Path(inspect.getfile(module)) for module in (runtime, intrinsics, hyperbolic)]
    files += sorted(Path(inspect.getfile(direct)).parent.glob("*.py"))
    texts = [*(file.read_bytes() for file in files), repr(XXH_PRIMES).encode()]
    return hashlib.sha256(b"".join(texts)).hexdigest()
