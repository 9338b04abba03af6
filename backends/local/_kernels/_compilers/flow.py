"""Variables along the paths through a function. Where paths meet, their types are unified.

A variable that some path lacks, or whose types have nothing in common, is forgotten there.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from llvmlite import ir

from .values import Block, Scalar, cast, common, llvm_type

Names = dict[str, Any]
_FORGOTTEN = object()
_INTERLEAVED = 4


class Path(NamedTuple):
    """A basic block that has yet to be told where it leads, and the variables at its end."""

    block: Any
    names: Names


def join(builder: Any, paths: Sequence[Path]) -> Names:
    """Go on from where some paths meet."""
    if len(paths) == 1:
        builder.position_at_end(paths[0].block)
        return paths[0].names
    meeting, names = builder.append_basic_block(), {}
    for name, first in paths[0].names.items():
        values = [path.names.get(name, _FORGOTTEN) for path in paths]
        if any(value is not first for value in values):
            first = _merged(builder, meeting, paths, values)
        if first is not _FORGOTTEN:
            names[name] = first
    for path in paths:
        builder.position_at_end(path.block)
        builder.branch(meeting)
    builder.position_at_end(meeting)
    return names


def _merged(builder: Any, meeting: Any, paths: Sequence[Path], values: list[Any]) -> Any:
    if all(type(value) is tuple and len(value) == len(values[0]) for value in values):
        parts = zip(*values, strict=True)
        return tuple(_merged(builder, meeting, paths, list(part)) for part in parts)
    if (kind := _unified(values)) is _FORGOTTEN:
        return kind
    merged = _phi(builder, meeting, kind)
    for path, value in zip(paths, values, strict=True):
        _feed(builder, merged, path, value)
    return merged


class Loop:
    """The head of a loop. It must give its variables their types before the body is known.

    So it guesses. `wider` gains what the body proves wrong, and the function is translated again.
    """

    def __init__(self, builder: Any, names: Names, assigned: Iterable[str], wider: Names) -> None:
        self._builder, self._wider = builder, wider
        entry, self._head = Path(builder.block, names), builder.append_basic_block()
        self.names, self._changing = dict(names), {}
        self.breaks: list[Path] = []
        self.continues: list[Path] = []
        #: Whether the vectoriser is asked to mingle the instructions of several turns.
        self.interleaved = False
        for name in sorted(names.keys() & assigned):
            kind = _unified([self.names.pop(name), wider.get(name, names[name])])
            if kind is not _FORGOTTEN:
                self.names[name] = self._changing[name] = _phi(builder, self._head, kind)
        self._enter(entry)
        builder.position_at_end(self._head)

    def repeat(self, path: Path) -> bool:
        """Lead a path back to the head. False if a guess was wrong."""
        wrong = {}
        for name, guess in self._changing.items():
            kind = _unified([guess, path.names.get(name, _FORGOTTEN)])
            if kind is _FORGOTTEN or kind.dtype != guess.dtype:
                wrong[name] = kind
        for name in wrong:
            del self._changing[name]
        self._wider |= wrong
        branch = self._enter(path)
        if self.interleaved:
            branch.set_metadata("llvm.loop", _interleaving(self._builder.module))
        return not wrong

    def _enter(self, path: Path) -> Any:
        for name, merged in self._changing.items():
            _feed(self._builder, merged, path, path.names[name])
        self._builder.position_at_end(path.block)
        return self._builder.branch(self._head)


def _interleaving(module: Any) -> Any:
    """LLVM knows a loop's hints by a node whose first operand is that node itself."""
    hint = module.add_metadata(["llvm.loop.interleave.count", ir.IntType(32)(_INTERLEAVED)])
    node = ir.MDValue(module, [], name=str(len(module.metadata)))
    node.operands = (node, hint)
    return node


def _unified(values: list[Any]) -> Any:
    """A value of the type that can hold any of these."""
    if all(isinstance(value, Scalar) for value in values):
        return Scalar(common(*values), None)
    if all(isinstance(value, Block) for value in values):
        kinds = {(value.dtype, value.writeable, len(value.shape)) for value in values}
        return values[0] if len(kinds) == 1 else _FORGOTTEN
    return _FORGOTTEN


def _phi(builder: Any, block: Any, kind: Scalar | Block) -> Scalar | Block:
    builder.position_at_end(block)
    if isinstance(kind, Scalar):
        return Scalar(kind.dtype, builder.phi(llvm_type(kind.dtype)))
    data, *shape = (builder.phi(part.type) for part in (kind.data, *kind.shape))
    return kind._replace(data=data, shape=shape)


def _feed(builder: Any, phi: Scalar | Block, path: Path, value: Any) -> None:
    if isinstance(phi, Scalar):
        builder.position_at_end(path.block)
        phi.code.add_incoming(cast(builder, value, phi.dtype), path.block)
    else:
        for ours, theirs in zip((phi.data, *phi.shape), (value.data, *value.shape), strict=True):
            ours.add_incoming(theirs, path.block)
