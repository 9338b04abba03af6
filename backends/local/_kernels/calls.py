"""Calling a generated kernel: its arguments, and its scratch space."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

import numpy as np

from pregel.interface import Array, Type

from .._codegen.source import Readable, Source
from .._session.recycling import filled
from .cache import Kernel, load


class Call:
    """What one thread's call of a kernel can draw its arguments from."""

    def __init__(
        self, inputs: Readable, given: dict[str, Any], scratch: dict[Hashable, Array], worker: int
    ) -> None:
        self.inputs, self.given, self._scratch, self._worker = inputs, given, scratch, worker

    def bind(self, source: Source) -> Callable[..., Any]:
        """The kernel, with all its arguments but the leading ones."""
        bound, key = self.inputs.bound, (source, self._worker)
        kernel: partial[Any] | None = None if bound is None else bound.get(key)
        if kernel is None or not self._refreshed(source, kernel.args[1]):
            args, kinds = source.arguments(self)
            kernel = partial(_call, load(source.name, source.text, kinds), args)
            if bound is not None:
                bound[key] = kernel
        return kernel

    def _refreshed(self, source: Source, args: list[Any]) -> bool:
        """Bring an earlier call's arguments up to date, unless one has changed its type."""
        for place, get in source.changing:
            old, new = args[place], get(self)
            if new is not old:
                if type(new) is not type(old) or (
                    type(new) is np.ndarray and new.dtype != old.dtype
                ):
                    return False
                args[place] = new
        return True

    def buffer(self, key: Hashable, type: Type, rows: int, fill: Any, shared: bool) -> Array:
        """An array that lasts for the run: this thread's own, unless `shared`."""
        key = (key, type, fill, None if shared else self._worker)
        if key not in self._scratch or len(self._scratch[key]) < rows:
            shape = (rows, type.width) if type.width else (rows,)
            self._scratch[key] = filled(shape, type.dtype, fill)
        return self._scratch[key]


def _call(kernel: Kernel, args: list[Any], *leading: Any) -> Any:
    return kernel(*leading, *args)
