"""From a kernel's source to machine code, by either of two ways with the same meaning.

A kernel is a Numba function. Numba takes about a second over one, nearly all of it on generality
that loops over plain arrays do not need. `direct` gives such loops straight to Numba's LLVM, and
leaves whatever it does not know to `by_numba`.
"""
