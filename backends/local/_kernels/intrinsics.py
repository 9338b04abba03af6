"""Instructions that Python has no spelling for."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from llvmlite import ir

from ._compilers.marks import ARRAY, Intrinsic, call

#: The bytes in a cache line.
_LINE = 64
_BYTES, _WORD = ir.IntType(8).as_pointer(), ir.IntType(64)


def _wrapping(instruction: str) -> Intrinsic:
    """Int arithmetic that wraps. The operators tell LLVM that a signed result cannot."""

    def generate(builder: Any, a: Any, b: Any) -> Any:
        return getattr(builder, instruction)(a, b)

    return Intrinsic(instruction, "int64", ("int64", "int64"), generate)


def _prefetching(lines: int) -> Intrinsic:
    """A hint to start loading an array from a position on. Any position is safe."""

    def generate(builder: Any, data: Any, position: Any) -> None:
        start = builder.bitcast(builder.gep(data, [position]), _BYTES)
        options = [ir.IntType(32)(n) for n in (0, 3, 1)]  # To read, into all caches, as data.
        for line in range(lines):
            address = builder.gep(start, [_WORD(line * _LINE)])
            call(builder, "llvm.prefetch.p0", ir.VoidType(), address, *options)

    return Intrinsic(f"prefetch_{lines}", None, (ARRAY, "uint64"), generate)


def polynomial(name: str, coefficients: Sequence[float]) -> Intrinsic:
    """By Estrin's scheme, whose steps seldom wait for each other. The constant comes first."""

    def generate(builder: Any, power: Any) -> Any:
        double = power.type
        terms = [double(coefficient) for coefficient in coefficients]
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd = terms[-1:] if len(terms) % 2 else []
            terms = [
                call(builder, "llvm.fmuladd.f64", double, high, power, low) for low, high in pairs
            ] + odd
            power = builder.fmul(power, power)
        return terms[0]

    return Intrinsic(name, "float64", ("float64",), generate)


#: The same 64 bits as another type.
bits_of = Intrinsic("bits_of", "int64", ("float64",), lambda builder, x: builder.bitcast(x, _WORD))
from_bits = Intrinsic(
    "from_bits", "float64", ("int64",), lambda builder, x: builder.bitcast(x, ir.DoubleType())
)
trailing_zeros = Intrinsic(
    "trailing_zeros", "uint64", ("uint64",), lambda builder, x: builder.cttz(x, ir.IntType(1)(0))
)
#: In a loop whose turn is one long chain of arithmetic: work on several at once. Only a hint.
overlap_turns = Intrinsic("overlap_turns", None, (), lambda builder: None)
add, sub, mul = map(_wrapping, ("add", "sub", "mul"))
#: For one element, and for a short list.
prefetch, prefetch_list = _prefetching(1), _prefetching(3)
