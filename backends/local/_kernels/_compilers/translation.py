"""A kernel's statements and expressions, as LLVM instructions. Every helper is inlined."""

from __future__ import annotations

import ast
import builtins
import inspect
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from . import operators
from .flow import Loop, Names, Path, join
from .marks import Helper
from .values import (
    BOOL,
    INT,
    UINT,
    Block,
    Scalar,
    Untranslatable,
    cast,
    constant,
    load,
    scalar,
    store,
)

#: The variable that carries an expression's value to where its paths meet.
_RESULT = "<result>"


@dataclass
class _Frame:
    globals: Mapping[str, Any]
    #: The variables that the function assigns to, which hide the globals.
    own: set[str]
    #: None where no path leads.
    names: Names | None
    loops: list[Loop] = field(default_factory=list)
    returns: list[Path] = field(default_factory=list)


class _Closure(NamedTuple):
    definition: ast.FunctionDef
    frame: _Frame


class Guesses:
    """For each loop, the variables whose types have turned out wider than they were before it."""

    def __init__(self) -> None:
        self.wider: defaultdict[int, Names] = defaultdict(dict)
        self.right = False


class Translation:
    """One attempt, which stands if it leaves the guesses `right`."""

    def __init__(self, builder: Any, guesses: Guesses) -> None:
        self._builder, self._guesses, self._loops = builder, guesses, 0
        self._frame = _Frame({}, set(), {})
        self._calling: list[ast.FunctionDef] = []
        guesses.right = True

    def call(
        self,
        function: ast.FunctionDef,
        args: Sequence[Any],
        globals: Mapping[str, Any],
        outer: Names | None = None,
    ) -> Any:
        parameters = [arg.arg for arg in function.args.args]
        if function in self._calling or len(parameters) != len(args):
            raise Untranslatable(f"this call of {function.name}")
        own = _assigned(function)
        names = {name: value for name, value in (outer or {}).items() if name not in own}
        frame = _Frame(globals, own, names | dict(zip(parameters, args, strict=True)))
        caller, self._frame = self._frame, frame
        self._calling.append(function)
        self._run([*function.body, ast.Return(None)])
        self._join(frame.returns)
        result = self._variable(_RESULT)
        self._calling.pop()
        self._frame = caller
        return result

    @property
    def _names(self) -> Names:
        if self._frame.names is None:
            raise Untranslatable("code that never ends")
        return self._frame.names

    def _variable(self, name: str) -> Any:
        if name in self._names:
            return self._names[name]
        if name in self._frame.own or name == _RESULT:
            raise Untranslatable(f"{name}, which has no one type here")
        value = self._frame.globals[name] if name in self._frame.globals else vars(builtins)[name]
        return value if value is None or callable(value) else constant(value)

    def _leave(self) -> list[Path]:
        """End the present path, if there is one."""
        names, self._frame.names = self._frame.names, None
        return [] if names is None else [Path(self._builder.block, names)]

    def _join(self, paths: list[Path]) -> bool:
        self._frame.names = join(self._builder, paths) if paths else None
        return bool(paths)

    def _fork(self, condition: object) -> tuple[list[Path], list[Path]]:
        builder, names = self._builder, self._names
        yes, no = builder.append_basic_block(), builder.append_basic_block()
        builder.cbranch(cast(builder, condition, BOOL), yes, no)
        self._frame.names = None
        return [Path(yes, dict(names))], [Path(no, names)]

    def _test(self, node: ast.expr) -> tuple[list[Path], list[Path]]:
        """The paths on which a condition holds, and those on which it does not."""
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                return self._test(operand)[::-1]
            case ast.BoolOp(op, [first, *others]):
                yes, no = self._test(first)
                every = isinstance(op, ast.And)
                for other in others:
                    if self._join(yes if every else no):
                        holds, fails = self._test(other)
                        yes, no = (holds, no + fails) if every else (yes + holds, fails)
                return yes, no
            case ast.Compare(left, [ast.Is() | ast.IsNot() as test], [ast.Constant(None)]):
                known = (self._value(left) is None) == isinstance(test, ast.Is)
            case ast.Constant(value):
                known = bool(value)
            case _:
                return self._fork(self._value(node))
        return (self._leave(), []) if known else ([], self._leave())

    def _run(self, statements: Sequence[ast.stmt]) -> None:
        for statement in statements:
            if self._frame.names is not None:
                self._statement(statement)

    def _branch(self, paths: list[Path], statements: Sequence[ast.stmt]) -> list[Path]:
        self._join(paths)
        self._run(statements)
        return self._leave()

    def _statement(self, node: ast.stmt) -> None:
        frame = self._frame
        match node:
            case ast.Assign(targets, source):
                value = self._value(source)
                for target in targets:
                    self._assign(target, value)
            case ast.AugAssign(ast.Name(name) as target, op, source):
                old = self._variable(name)
                self._assign(target, operators.binary(self._builder, op, old, self._value(source)))
            case ast.AugAssign(ast.Subscript() as element, op, source):
                place = self._part(element)
                old = self._read(place)
                self._write(place, operators.binary(self._builder, op, old, self._value(source)))
            case ast.If(test, body, otherwise):
                yes, no = self._test(test)
                self._join(self._branch(yes, body) + self._branch(no, otherwise))
            case ast.While():
                loop = self._loop(node)
                self._repeat(loop, node, *self._test(node.test))
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), bounds, [])):
                self._count(node, name, [scalar(self._value(bound)) for bound in bounds])
            case ast.Break():
                frame.loops[-1].breaks += self._leave()
            case ast.Continue():
                frame.loops[-1].continues += self._leave()
            case ast.Return(result):
                frame.names = {_RESULT: result and self._value(result)}
                frame.returns += self._leave()
            case ast.FunctionDef(name, decorator_list=[]):
                self._names[name] = _Closure(node, frame)
            case ast.Expr(ast.Call(ast.Name("overlap_turns"), [], [])) if frame.loops:
                frame.loops[-1].interleaved = True
            case ast.Pass() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(source):
                self._value(source)
            case _:
                raise Untranslatable(ast.unparse(node))

    def _assign(self, target: ast.expr, value: Any) -> None:
        match target:
            case ast.Name(name):
                self._names[name] = value
            case ast.Tuple(targets) if type(value) is tuple:
                for part, item in zip(targets, value, strict=True):
                    self._assign(part, item)
            case ast.Subscript():
                self._write(self._part(target), value)
            case _:
                raise Untranslatable(ast.unparse(target))

    def _loop(self, node: ast.stmt, *more: str) -> Loop:
        self._loops += 1
        wider = self._guesses.wider[self._loops]
        loop = Loop(self._builder, self._names, {*_assigned(node), *more}, wider)
        self._frame.names = loop.names
        return loop

    def _count(self, node: ast.For, name: str, bounds: list[Scalar]) -> None:
        builder, kinds = self._builder, {bound.dtype for bound in bounds}
        unsigned = all(kind.kind == "u" for kind in kinds)
        if not unsigned and (INT not in kinds or any(kind.kind == "f" for kind in kinds)):
            raise Untranslatable(f"a range of {kinds}")
        dtype, counter = UINT if unsigned else INT, f"<counter {self._loops}>"
        bounds = [constant(0), *bounds] if len(bounds) == 1 else bounds
        start, stop, step = (
            Scalar(dtype, cast(builder, bound, dtype)) for bound in (*bounds, constant(1))[:3]
        )
        self._names[counter] = start
        loop = self._loop(node, counter)
        at = self._names[counter]
        goes_on = operators.compare(builder, "<", at, stop)
        if len(bounds) == 3:  # Numba raises an error for a step of 0. Here the range is empty.
            up, down = (operators.compare(builder, op, step, constant(0)).code for op in "><")
            above = builder.and_(down, operators.compare(builder, ">", at, stop).code)
            goes_on = Scalar(BOOL, builder.select(up, goes_on.code, above))
        yes, no = self._fork(goes_on)
        yes[0].names[name] = at

        def advance() -> None:
            flags = ["nuw" if unsigned else "nsw"]
            self._names[counter] = Scalar(dtype, builder.add(at.code, step.code, flags=flags))

        self._repeat(loop, node, yes, no, advance)

    def _repeat(
        self,
        loop: Loop,
        node: ast.For | ast.While,
        yes: list[Path],
        no: list[Path],
        advance: Callable[[], None] = lambda: None,
    ) -> None:
        self._frame.loops.append(loop)
        ends = self._branch(yes, node.body)
        self._frame.loops.pop()
        if self._join(ends + loop.continues):
            advance()
            self._guesses.right &= loop.repeat(*self._leave())
        self._join(self._branch(no, node.orelse) + loop.breaks)

    def _value(self, node: ast.expr) -> Any:
        builder = self._builder
        match node:
            case ast.Name(name):
                return self._variable(name)
            case ast.Constant(None):
                return None
            case _ if _is_literal(node):  # Python computes these, and in any number of bits.
                return constant(eval(compile(ast.Expression(node), "", "eval")))
            case ast.Subscript(ast.Attribute(array, "shape"), ast.Constant(int(axis))):
                return Scalar(INT, self._value(array).shape[axis])
            case ast.Subscript():
                return self._read(self._part(node))
            case ast.BinOp(left, op, right):
                return operators.binary(builder, op, self._value(left), self._value(right))
            case ast.UnaryOp(sign, operand):
                return operators.unary(builder, sign, self._value(operand))
            case ast.Compare(left, [relation], [right]):
                return operators.binary(builder, relation, self._value(left), self._value(right))
            case ast.Compare(left, [lower, upper], [middle, right]):
                low, between = self._value(left), self._value(middle)
                above = operators.binary(builder, lower, low, between)
                self._names[_RESULT] = above
                holds, fails = self._fork(above)
                self._join(holds)
                below = operators.binary(builder, upper, between, self._value(right))
                self._names[_RESULT] = below
                return self._result(fails + self._leave())
            case ast.BoolOp(logic, operands):
                return self._lazy(logic, operands)
            case ast.IfExp(test, yes, no):
                return self._either(test, yes, no)
            case ast.Tuple(items):
                return tuple(map(self._value, items))
            case ast.Call(ast.Name(name), args, []):
                return self._apply(self._variable(name), [self._value(arg) for arg in args])
        raise Untranslatable(ast.unparse(node))

    def _apply(self, function: object, args: list[Any]) -> Any:
        if isinstance(function, Helper):
            return self.call(_definition(function), args, function.function.__globals__)
        if isinstance(function, _Closure):
            return self.call(
                function.definition, args, function.frame.globals, function.frame.names
            )
        return operators.apply(self._builder, function, args)

    def _lazy(self, op: ast.boolop, operands: Sequence[ast.expr]) -> Any:
        """The value of `and` or `or`."""
        settled = []
        for operand in operands[:-1]:
            value = self._value(operand)
            self._names[_RESULT] = value
            yes, no = self._fork(value)
            settled += no if isinstance(op, ast.And) else yes
            self._join(yes if isinstance(op, ast.And) else no)
        return self._result(settled + self._ending_in(operands[-1]))

    def _either(self, test: ast.expr, yes: ast.expr, no: ast.expr) -> Any:
        static = any(isinstance(node, ast.Is | ast.IsNot) for node in ast.walk(test))
        if _is_at_hand(yes) and _is_at_hand(no) and not static:
            a, b = self._value(yes), self._value(no)
            if isinstance(a, Scalar):
                condition = cast(self._builder, self._value(test), BOOL)
                return operators.choose(self._builder, condition, a, b)
        ends = []
        for paths, node in zip(self._test(test), (yes, no), strict=True):
            if self._join(paths):
                ends += self._ending_in(node)
        return self._result(ends)

    def _ending_in(self, node: ast.expr) -> list[Path]:
        value = self._value(node)
        self._names[_RESULT] = value
        return self._leave()

    def _result(self, paths: list[Path]) -> Any:
        self._join(paths)
        value = self._variable(_RESULT)
        del self._names[_RESULT]
        return value

    def _part(self, node: ast.Subscript) -> Block:
        array = self._value(node.value)
        if isinstance(bounds := node.slice, ast.Slice) and bounds.step is None:
            low, high = (end and self._value(end) for end in (bounds.lower, bounds.upper))
            return operators.sliced(self._builder, array, low, high)
        at = self._value(node.slice)
        return operators.subscript(self._builder, array, at if type(at) is tuple else [at])

    def _read(self, part: Block) -> Block | Scalar:
        return part if part.shape else load(self._builder, part.data, part.dtype)

    def _write(self, part: Block, value: object) -> None:
        if part.shape or not part.writeable:
            raise Untranslatable("a write to a slice, or to an array that can only be read")
        store(self._builder, part.data, part.dtype, value)


@cache
def _definition(helper: Helper) -> Any:
    return ast.parse(inspect.getsource(helper.function)).body[0]


def _assigned(node: ast.AST) -> set[str]:
    """The variables that a statement may set."""
    names = set()
    for _, value in ast.iter_fields(node):
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.Name) and isinstance(child.ctx, ast.Store):
                names.add(child.id)
            elif isinstance(child, ast.FunctionDef):
                names.add(child.name)
            elif isinstance(child, ast.stmt | ast.Tuple):
                names |= _assigned(child)
    return names


def _is_literal(node: ast.expr) -> bool:
    match node:
        case ast.BinOp(left, _, right):
            return _is_literal(left) and _is_literal(right)
        case ast.UnaryOp(_, operand):
            return _is_literal(operand)
    return isinstance(node, ast.Constant)


def _is_at_hand(node: ast.expr) -> bool:
    """Whether its value may be taken without being needed."""
    return isinstance(node, ast.Name | ast.Constant)
