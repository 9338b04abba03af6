"""Running kernels: compiling, caching and threads, and the kernels that are written by hand.

Importing this loads LLVM, so the other parts do so only once they have chosen to compile.
"""

from pregel import BackendError
from pregel.interface import available_memory

from .._session.interrupts import interrupt_deferred

#: About the address space that LLVM's library takes. Without it, llvmlite blames a missing file.
_LLVM_BYTES = 250_000_000

try:
    with interrupt_deferred():
        from . import cache  # noqa: F401
except OSError as error:
    if (_free := available_memory()) is None or _free > _LLVM_BYTES:
        raise
    raise BackendError(
        f"The compiler does not fit in the {_free / 1e6:.0f} MB of memory that this process has "
        "left. Raise its limit (`ulimit -v`), or use LocalBackend(engine='numpy')."
    ) from error
