"""Loading a user's program, and reporting its faults by its own lines."""

from __future__ import annotations

import importlib
import inspect
import os
import re
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeGuard

import pregel as pg


def load_program(target: str) -> type[pg.VertexProgram]:
    """The class that `file.py:Name` or `module:Name` names. A file's only program needs no name."""
    match = re.fullmatch(r"(.+):(\w+)", target)
    source, name = match.groups() if match else (target, None)
    module = _load_file(source) if source.endswith(".py") or os.sep in source else _import(source)
    own = [
        key
        for key, value in vars(module).items()
        if _is_program(value) and value.__module__ == module.__name__
    ]
    if name is None and len(own) == 1:
        name = own[0]
    if _is_program(program := getattr(module, name or "", None)):
        return program
    found = f"It defines {', '.join(own)}." if own else "Subclass pg.VertexProgram in it."
    wanted = (
        f"{source} has no vertex program {name!r}." if name else f"Name one, as in {source}:Name."
    )
    raise pg.ParameterError(f"{wanted} {found}")


@contextmanager
def blaming(file: str | None) -> Iterator[None]:
    """Turn an exception that passed through the user's file into a message with the line."""
    try:
        yield
    except (pg.PregelError, BrokenPipeError, MemoryError):
        raise
    except SyntaxError as error:
        raise pg.ProgramError(f"{error.filename}, line {error.lineno}: {error.msg}.") from error
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        if not frames or os.environ.get("PREGEL_DEBUG"):
            raise
        raise pg.ProgramError(
            f"{file}, line {frames[-1].lineno}: {type(error).__name__}: {error}"
        ) from error


def file_of(program: type) -> str | None:
    return getattr(inspect.getmodule(program), "__file__", None)


def _is_program(value: object) -> TypeGuard[type[pg.VertexProgram]]:
    return isinstance(value, type) and issubclass(value, pg.VertexProgram)


def _load_file(path: str) -> types.ModuleType:
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        raise pg.FileError(f"Cannot read {path}: {error.strerror}.") from None
    # Not under the file's own name, which may be that of a module in use, such as `random`.
    module = sys.modules["pregel_program"] = types.ModuleType("pregel_program")
    module.__file__ = path
    sys.path.append(os.path.dirname(os.path.abspath(path)))
    with blaming(path):
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return module


def _import(name: str) -> types.ModuleType:
    sys.path.append(os.getcwd())
    try:
        return importlib.import_module(name)
    except Exception as error:
        raise pg.ParameterError(
            f"Cannot import {name!r}: {error}. Name the program first, as in my.py:MyProgram."
        ) from error
