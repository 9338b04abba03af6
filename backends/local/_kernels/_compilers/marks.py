"""What a kernel may call besides the built-in functions, in a form that both compilers take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

#: As an intrinsic's operand: any array, of which it gets the address of the first element.
ARRAY = "array"


@dataclass(frozen=True, eq=False)
class _Mark:
    def __call__(self, *args: Any) -> Any:
        raise TypeError("Only a kernel can call this.")


@dataclass(frozen=True, eq=False)
class Helper(_Mark):
    function: Callable[..., Any]
    inline: bool


@dataclass(frozen=True, eq=False)
class Intrinsic(_Mark):
    """`generate(builder, *operands)` writes LLVM instructions. Types are named as in NumPy."""

    name: str
    result: str | None
    operands: tuple[str, ...]
    generate: Callable[..., Any]


def helper(function: Callable[..., Any]) -> Helper:
    return Helper(function, inline=True)


def subroutine(function: Callable[..., Any]) -> Helper:
    """A helper that is too long for Numba to copy into each caller."""
    return Helper(function, inline=False)


def call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    """Call one of LLVM's functions, or one of C's."""
    function = builder.module.globals.get(name) or ir.Function(
        builder.module, ir.FunctionType(result, [arg.type for arg in args]), name
    )
    return builder.call(function, args)
