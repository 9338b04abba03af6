"""What a run knows of its totals, look-ups and conditions, and what has changed since.

One whose fields no superstep has written stands. One that a few vertices have changed is brought
up to date from those. Any other takes a pass. All three give the same bits.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import lru_cache, partial
from typing import Any, Protocol

import numpy as np

from pregel.interface import FLOAT, Array, Node, bind, conjuncts, evaluate, extreme, identity, walk

from .._arrays.adjacency import Adjacency
from .._arrays.columns import Column
from .._arrays.positions import Rows
from .._expressions.inputs import Inputs, LabelTable
from .._expressions.reductions import UFUNCS
from .._session.engine_choice import SPARSE_FROM, Engine
from .by_label import ByLabel
from .tree import Tree, in_tree_order

#: A pass costs as much as following the changes of one vertex in this many.
_FEW = 16
#: Getting ready to follow changes costs about this many passes; for a total, whose pass is quick,
#: the second number.
_PATIENCE, _TREE_PATIENCE = 2, 6
#: The most figures that are remembered. One that reads `pg.superstep` is a new one each time.
_MOST_FIGURES = 48
#: Among compiled supersteps, a total gets a kernel once it has been renewed this often.
_HOT = 32
#: A kernel may round these otherwise than NumPy does.
_INEXACT = ("exp", "log", "log1p", "pow", "tanh", "arctanh")
_READS = ("table", "lookup", "running", "neighbour")


class Follower(Protocol):
    """A figure, with what it takes to change it."""

    value: Any

    @property
    def update(self) -> Callable[..., bool]:
        """Takes some vertices, and each operand's values there. False says to start afresh."""


class Copy:
    """An expression's value at each vertex."""

    def __init__(self, value: Any, column: Array) -> None:
        self.value, self._column = value, column

    def update(self, rows: Array, values: Array) -> bool:
        self._column[rows] = values
        return True


class Figure:
    """Something computed from `operands` at every vertex, by a pass that `follow` can replace."""

    def __init__(
        self,
        operands: Sequence[Node],
        by_pass: Callable[[], Any],
        follow: Callable[..., Follower] | None,
    ) -> None:
        nodes = walk(operands, inner=True)
        self.operands, self.by_pass = tuple(operands), by_pass
        self.follow = follow if _is_own(self.operands) else None
        self.fields = frozenset(node.value[1] for node in nodes if node.op == "field")
        self.value: Any = None
        self.patience = _PATIENCE
        self.follower: Follower | None = None
        #: The vertices that have changed since `value`, unless they are unknown or too many.
        self.changes: list[Array] | None = None
        self.changed = self.needless_passes = self.renewals = 0
        #: If it is a total that could have a kernel and has none yet, its reduction.
        self.uncompiled: Node | None = None
        #: If it has one, a quicker way to the operands' values at some vertices.
        self.at: Callable[[Array], list[Array]] | None = None


class Tracker:
    def __init__(self, engine: Engine, columns: Mapping[str, Column], out: Adjacency) -> None:
        self._engine, self._columns, self._out = engine, columns, out
        self._size = len(out.offsets) - 1
        self._everyone = Rows(self._size, {"v": None})
        self._figures: dict[Hashable, Figure] = {}
        #: The most vertices whose changes are worth following.
        self.few = self._size // _FEW if self._size >= SPARSE_FROM else 0
        self._sparse = False
        #: Whether the run's supersteps are compiled.
        self.compiling = False

    def changed(self, fields: Collection[str], rows: Array | None) -> None:
        """A superstep has written these fields at some vertices, or at any if that is None."""
        self._sparse, kept = rows is not None, None
        for figure in self._figures.values():
            if figure.changes is not None and not figure.fields.isdisjoint(fields):
                if rows is not None and figure.changed + len(rows) <= self.few:
                    kept = rows.copy() if kept is None else kept
                    figure.changes.append(kept)
                    figure.changed += len(rows)
                else:
                    figure.changes = figure.follower = None
                    figure.needless_passes = 0

    def total(self, reduction: Node) -> Any:
        """A reduction over all vertices, which must be `trackable`."""
        return self._read(self._total, reduction)

    def table(self, op: str, inner: Sequence[Node]) -> LabelTable:
        """What a `trackable` table or look-up reads. It changes when next it is asked for."""
        table: LabelTable = self._read(self._by_label if op == "table" else self._by_index, *inner)
        return table

    def members(self, condition: Node) -> Array:
        """The vertices that meet a `trackable` condition."""
        return np.flatnonzero(self._read(self._mask, condition))

    def close(self) -> None:
        self._figures.clear()  # They refer back to this, so their arrays would linger.

    def _read(self, make: Callable[..., Figure], *nodes: Node) -> Any:
        key = make.__name__, _spelling(nodes)
        figure = self._figures.pop(key, None) or make(*nodes)
        self._figures[key] = figure  # Last, as the most recently used.
        if len(self._figures) > _MOST_FIGURES:
            del self._figures[next(iter(self._figures))]
        if figure.changes != []:
            figure.value = self._renewed(figure)
            figure.changes, figure.changed = [], 0
        return figure.value

    def _renewed(self, figure: Figure) -> Any:
        figure.renewals += 1
        if figure.uncompiled and figure.renewals >= _HOT and self.compiling:
            from .total_kernel import TotalKernel

            kernel = TotalKernel(figure.uncompiled, self._size, self._columns, self._inputs())
            figure.by_pass, figure.at, figure.uncompiled = kernel.whole, kernel.at, None
        if figure.changes is None or figure.follow is None:
            return figure.by_pass()
        if figure.follower is not None:
            changes = figure.changes
            rows = changes[0] if len(changes) == 1 else np.concatenate(changes)
            values = figure.at(rows) if figure.at else self._at(figure.operands, rows)
            if figure.follower.update(rows, *values):
                return figure.follower.value
            figure.follower, figure.needless_passes = None, 0
        figure.needless_passes += 1
        if figure.needless_passes < figure.patience:
            return figure.by_pass()
        figure.follower = figure.follow(*self._inputs().evaluate(figure.operands, self._everyone))
        return figure.follower.value

    def _at(self, nodes: Sequence[Node], rows: Array | None) -> list[Array]:
        """Expressions of a vertex's own fields, with less ado than `Inputs.evaluate`."""

        def leaf(node: Node) -> Any:
            if node.op == "const":
                return node.value
            column: Any = self._columns[node.value[1]]
            return column if rows is None else column.take(rows)

        if len(nodes) == 1 and nodes[0].op == "field":
            return [leaf(nodes[0])]
        size = self._size if rows is None else len(rows)
        return [
            value if value.ndim else np.full(size, value, node.type.dtype)
            for node, value in zip(nodes, evaluate(nodes, leaf), strict=True)
        ]

    def _total(self, reduction: Node) -> Figure:
        ufunc, start = UFUNCS.get(reduction.op), identity(reduction)
        own, rounds = _is_own(reduction.args), (reduction.op, reduction.type) == ("sum", FLOAT)

        def by_pass() -> Any:
            if ufunc is None or not (own or rounds):
                rows = self._counted(reduction)
                return self._inputs().reduce([reduction], rows, None, 1)[0].item()
            if own:
                (values,) = self._at(reduction.args, None)
            else:
                (values,) = self._inputs().evaluate(reduction.args, self._everyone)
            return in_tree_order(values) if rounds else ufunc.reduce(values, initial=start).item()

        figure = Figure(reduction.args, by_pass, ufunc and partial(Tree, reduction))
        figure.patience = _TREE_PATIENCE
        if ufunc and own and not any(node.op in _INEXACT for node in walk(reduction.args)):
            figure.uncompiled = reduction
        return figure

    def _by_label(self, label: Node, reduction: Node) -> Figure:
        def by_pass() -> LabelTable:
            return self._inputs().totals(label, reduction, self._counted(reduction))

        def follow(labels: Array, values: Array) -> ByLabel:
            table = self._inputs().totals(label, reduction, self._everyone)
            return ByLabel(reduction, table, labels, values)

        return Figure([label, *reduction.args], by_pass, follow if reduction.op in UFUNCS else None)

    def _by_index(self, value: Node) -> Figure:
        def follow(values: Array) -> Copy:
            table = LabelTable(None, np.append(values, np.zeros(1, values.dtype)))
            return Copy(table, table.values)

        return Figure([value], lambda: self._inputs().by_index(value), follow)

    def _mask(self, condition: Node) -> Figure:
        def by_pass() -> Array:
            mask: Array = self._inputs().compute([condition], self._everyone)[0]
            return mask.copy() if condition.op == "field" else mask

        def follow(mask: Array) -> Copy:
            mask = mask.copy()
            return Copy(mask, mask)

        return Figure([condition], by_pass, follow)

    def _counted(self, reduction: Node) -> Rows:
        """The vertices that its `where=` may let in, if they are few; or else all."""
        masked, rows, op = reduction.args[-1], self._everyone, reduction.op.removeprefix("arg")
        if not self._sparse or op not in UFUNCS or masked.op != "where":
            return rows
        condition, _, otherwise = masked.args
        nothing = 0 if op == "sum" else extreme(masked.type, op)
        terms = [term for term in conjuncts(condition) if _is_own((term,))]
        if otherwise.op != "const" or otherwise.value != nothing or not terms:
            return rows
        members = min(map(self.members, terms), key=len)
        return rows.subset(members) if len(members) <= self.few else rows

    def _inputs(self) -> Inputs:
        tables = {"v": self._columns}
        return TrackedInputs(self, self._engine, tables, self._everyone, (), None, self._out)


class TrackedInputs(Inputs):
    """Inputs whose reads of other vertices come from a tracker, where they can."""

    def __init__(self, tracker: Tracker, *args: Any) -> None:
        super().__init__(*args)
        self._tracker = tracker

    def renew(self, scalars: Mapping[Node, Any]) -> None:
        """Serve another superstep."""
        self._scalars = scalars
        self._cache.clear()

    def table(self, node: Node) -> LabelTable:
        if node.inner not in self._cache and trackable(node.inner):
            self._cache[node.inner] = self._tracker.table(node.op, self._bound(node.inner))
        return super().table(node)

    def members(self, condition: Node) -> Array:
        if trackable((condition,)):
            return self._tracker.members(*self._bound((condition,)))
        return super().members(condition)

    def _bound(self, nodes: tuple[Node, ...]) -> Sequence[Node]:
        return bind(nodes, self._scalars) if _reads_scalars(nodes) else nodes


@lru_cache(maxsize=256)
def trackable(roots: tuple[Node, ...]) -> bool:
    """Not strings, whose codes change with the vocabulary, nor vectors, lists or Python's."""
    return all(
        node.op != "python" and not node.type.width and node.type.kind in ("bool", "int", "float")
        for node in walk(roots, inner=True)
    )


@lru_cache(maxsize=256)
def _reads_scalars(roots: tuple[Node, ...]) -> bool:
    return any(node.op in ("total", "superstep") for node in walk(roots, inner=True))


def _is_own(roots: tuple[Node, ...]) -> bool:
    """Whether expressions read no vertex but their own."""
    return all(node.op not in _READS for node in walk(roots))


@lru_cache(maxsize=256)
def _spelling(roots: tuple[Node, ...]) -> str:
    """Equal for expressions that are written alike, as each `control.aggregate` traces anew."""
    places: dict[Node, int] = {}
    numbers: dict[Hashable, int] = {}
    for node in walk(roots, inner=True):
        operands = [places[operand] for operand in (*node.inner, *node.args)]
        spelt = node.op, node.type.kind, repr(node.value), *operands
        places[node] = numbers.setdefault(spelt, len(numbers))
    return repr((list(numbers), [places[root] for root in roots]))
