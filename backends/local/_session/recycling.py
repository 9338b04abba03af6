"""Memory for large columns that a kernel is about to fill.

The system clears each fresh page when it is first touched, which takes as long as a kernel takes to
fill it. So the last few blocks that were freed are kept for the next column of their size. They are
marked as free meanwhile, and the system takes them back if it needs them. A column of a few
megabytes is laid on whole huge pages, which cost a tenth as much to touch as small ones.
"""

from __future__ import annotations

import math
import mmap
import weakref
from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from pregel.interface import Array

_HUGE_PAGE, _LARGE = 2 << 20, 32 << 20
_spare: deque[mmap.mmap] = deque(maxlen=3)


def unfilled(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Array:
    """As `np.empty`."""
    size = math.prod(shape) * dtype.itemsize
    if size < _HUGE_PAGE or not hasattr(mmap, "MADV_HUGEPAGE"):
        return np.empty(shape, dtype)
    if size < _LARGE:  # NumPy asks for huge pages itself, but only from two of them.
        room = np.empty(size + -size % _HUGE_PAGE + _HUGE_PAGE, np.uint8)
        start = -room.ctypes.data % _HUGE_PAGE
        return room[start : start + size].view(dtype).reshape(shape)
    block = _block(size)
    flat = np.frombuffer(block, dtype)
    weakref.finalize(flat, _set_aside, block).atexit = False  # Every view holds on to `flat`.
    return flat.reshape(shape)


def filled(shape: tuple[int, ...], dtype: np.dtype[Any], value: Any) -> Array:
    """As `np.full`. Zeros are left to the system, unless they would come on small pages."""
    if value == 0 and not _HUGE_PAGE <= math.prod(shape) * dtype.itemsize < 2 * _HUGE_PAGE:
        return np.zeros(shape, dtype)
    array = unfilled(shape, dtype)
    array[...] = value
    return array


def _block(size: int) -> mmap.mmap:
    with suppress(IndexError):
        while len(block := _spare.pop()) != size:
            pass
        return block
    try:
        block = mmap.mmap(-1, size, mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    except OSError as error:
        raise MemoryError(f"Unable to allocate {size / 1e9:.3g} GB.") from error
    with suppress(OSError):
        block.madvise(mmap.MADV_HUGEPAGE)
    return block


def _set_aside(block: mmap.mmap) -> None:
    with suppress(OSError, AttributeError):
        block.madvise(mmap.MADV_FREE)
        _spare.append(block)
