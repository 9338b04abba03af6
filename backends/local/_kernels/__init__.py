"""Running kernels: compiling, caching and threads, and the kernels that are written by hand.

Importing this loads LLVM, so the other parts do so only once they have chosen to compile.
"""

from .._session.interrupts import interrupt_deferred

with interrupt_deferred():
    from . import cache  # noqa: F401
