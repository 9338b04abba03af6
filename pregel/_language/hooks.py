"""Which of its methods a program means pregel to call."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Iterator
from types import CodeType
from typing import Any, get_args

from .._errors import ProgramError, suggest
from .._trees.plan import Direction
from .program import KeyedProgram, VertexProgram

Method = Callable[..., Any]
#: Their names were once free for a program's own use, so the base classes do not define them, and
#: a method is one of them only if its parameters say so.
LATER_HOOKS = {
    "send_to": ["v"],
    "init_edge": ["src", "edge", "dst"],
    "apply_edge": ["src", "edge", "dst"],
}


def check_program(program: object) -> VertexProgram:
    if isinstance(program, type) and issubclass(program, VertexProgram):
        raise ProgramError(f"Pass an instance, not the class: {program.__name__}(...).")
    if inspect.isgenerator(program):
        raise ProgramError(
            f"`{program.__name__}` gives several phases, so write `yield from` and not `yield`."
        )
    if not isinstance(program, VertexProgram):
        raise ProgramError(f"A program must subclass pg.VertexProgram; got {program!r}.")
    if program.direction not in get_args(Direction):
        raise ProgramError(
            f"{type(program).__name__}.direction is {program.direction!r}. "
            + suggest(program.direction, get_args(Direction))
        )
    return program


def defines(program: VertexProgram, method: str) -> bool:
    """Whether the program overrides one of the methods that it inherits."""
    return getattr(type(program), method, None) not in (None, getattr(KeyedProgram, method))


def hook(program: VertexProgram, name: str) -> Method | None:
    """One of `LATER_HOOKS`, unless the program has none, or a helper of that name."""
    given = parameters(program, name) if hasattr(type(program), name) else None
    if given is None or len(given) != len(LATER_HOOKS[name]):
        return None
    method: Method = getattr(program, name)
    if name == "send_to":  # Without `send`, nothing else could give `merge` its messages.
        return method if defines(program, "merge") and not defines(program, "send") else None
    pairs = zip(given, LATER_HOOKS[name], strict=True)
    named = all(own == usual or own.startswith("_") for own, usual in pairs)
    return method if named and not is_called(program, name) else None


def parameters(program: VertexProgram, name: str) -> list[str] | None:
    if not inspect.isroutine(getattr(type(program), name, None)):
        return None
    method = getattr(program, name)
    return list(inspect.signature(method).parameters) if callable(method) else None


def is_called(program: VertexProgram, name: str) -> bool:
    """Whether this method serves as another, or one mentions it. An edge hook may use the other."""
    kind, method = type(program), getattr(type(program), name, None)
    if any(getattr(kind, base) is method for base in vars(VertexProgram) if base[0] != "_"):
        return True
    apart = (name, *(("init_edge", "apply_edge") if name.endswith("_edge") else ()))
    return mentions((f for other, f in own_functions(program) if other not in apart), name)


def mentions(functions: Iterable[Any], name: str) -> bool:
    """Whether some functions have this name in them, or those of their module that they use."""
    waiting = list(functions)
    seen = set(waiting)
    while waiting:
        function = waiting.pop()
        for code in codes(function.__code__):
            if name in code.co_names or ("getattr" in code.co_names and name in code.co_consts):
                return True
            for used in map(function.__globals__.get, code.co_names):
                near = inspect.isfunction(used) and used.__globals__ is function.__globals__
                if near and used not in seen:
                    seen.add(used)
                    waiting.append(used)
    return False


def own_functions(program: VertexProgram) -> Iterator[tuple[str, Any]]:
    """The functions in the program's classes, other than pregel's base classes."""
    for owner in type(program).__mro__:
        for name, member in vars(owner).items() if owner not in KeyedProgram.__mro__ else ():
            function = getattr(member, "__func__", None) or getattr(member, "fget", member)
            if inspect.isfunction(function):
                yield name, inspect.unwrap(function, stop=lambda f: not _wraps_function(f))


def _wraps_function(function: Any) -> bool:
    return inspect.isfunction(getattr(function, "__wrapped__", None))


def codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from codes(inner)
