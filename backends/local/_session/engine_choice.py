"""When to compile.

The choice depends on the work alone, never on what happens to be cached, so a repeated call takes
the same path and adds its floats in the same order. Only work in which no float can differ
may also use a kernel that an earlier run has earned.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from pregel.interface import Node, Plan, walk

EngineName = Literal["auto", "numpy", "compiled"]

#: Vertices plus edges, from which supersteps are compiled at once.
SUPERSTEP_WORK = 30_000
#: This many elements of a vector cost NumPy about as much as one more edge.
ELEMENTS_PER_EDGE = 8
#: NumPy is quick on whole columns, so a kernel for them pays only when they outgrow the caches.
COLUMN_WORK = 400_000
#: The arcs that NumPy contracts in one process, before even small graphs are given to the kernel.
CONTRACTION_WORK = 1_000_000
#: The arcs from which common neighbours are counted by a kernel.
COMMON_NEIGHBOUR_WORK = 100_000
#: An entry of keyed state costs NumPy about this many edges.
EDGES_PER_ENTRY = 8
#: On a small graph, a superstep moves to kernels once NumPy has spent about a second on its like.
RUN_WORK = 20_000_000
#: On fewer vertices, a pass over them all costs no more than the calls that would save it.
SPARSE_FROM = 4096
#: What any NumPy superstep costs, in the same units.
STEP_OVERHEAD = 4_000

#: The thresholds above allow for compiling a kernel of this many lines. A longer one must earn it.
ORDINARY_LINES = 200
#: Compiling takes about this long for each line, and twice that in a kernel of so many lines.
_LINE_SECONDS, _DOUBLED_AT = 0.008, 1_000
#: The lines that an operation takes if it has a loop or tests a position, and if it is inlined.
_LOOP_LINES, _INLINED_LINES = 4, {"tanh": 8, "arctanh": 8, "hash": 4, "hash_float": 4}
#: What NumPy takes for one operation: for the call, and for each element.
_CALL_SECONDS, _ELEMENT_SECONDS = 3e-6, 1.5e-9

NO_KERNEL = (
    "# pg.python, a list or the like keeps this superstep on the NumPy engine, with no kernel."
)
_NOT_IN_KERNELS = {"concat", "to_str", "date_to_str", "str_starts", "str_contains"}


class Engine(NamedTuple):
    name: EngineName
    threads: int

    def compiles(self, work: int, worthwhile: int) -> bool:
        return self.name == "compiled" or (self.name == "auto" and work >= worthwhile)


class Tally:
    """The work of one kind in this process. Only for work whose bits no engine changes."""

    def __init__(self, worthwhile: int) -> None:
        self._work, self._worthwhile = 0, worthwhile

    def earns(self, engine: Engine, work: int) -> bool:
        self._work += work
        return engine.compiles(self._work, self._worthwhile)


class Ledger:
    """What NumPy has spent on some expressions in one run, against what a kernel would cost."""

    def __init__(self, roots: Sequence[Node]) -> None:
        self._roots, self._width = roots, widest(roots)
        self._work, self._unearned = 0, _surcharge(roots)

    def compiles(self, engine: Engine, size: int, rows: int, at_once: int, in_all: int) -> bool:
        """Whether to compile, now that they are due again: messages `size` times, the rest `rows`.

        An ordinary kernel is worth the work `at_once`, or `in_all` over the run. A long one also
        waits until NumPy would have taken as long as compiling it will.
        """
        work = size * -(-self._width // ELEMENTS_PER_EDGE)
        self._work += work + STEP_OVERHEAD
        if engine.name != "auto":
            return engine.name == "compiled"
        if self._unearned > 0:
            self._unearned -= _numpy_seconds(self._roots, size, rows)
        return self._unearned <= 0 and (work >= at_once or self._work >= in_all)


def repays(roots: Sequence[Node], rows: int) -> bool:
    """Whether a kernel that runs once is short enough for its work."""
    price = _surcharge(roots)
    return not price or _numpy_seconds(roots, rows, rows) >= price


def _surcharge(roots: Sequence[Node]) -> float:
    """About how many seconds longer they take to compile than an ordinary kernel."""
    nodes = walk(roots)
    if len(nodes) * max(_INLINED_LINES.values()) <= ORDINARY_LINES:
        return 0.0
    lines = sum(map(_lines, nodes))
    return max(lines - ORDINARY_LINES, 0) * _LINE_SECONDS * (1 + lines / _DOUBLED_AT)


def _lines(node: Node) -> int:
    if any(arg.type.width for arg in node.args):
        return _LOOP_LINES
    return _INLINED_LINES.get(node.op, 1)


def _numpy_seconds(roots: Sequence[Node], messages: int, rows: int) -> float:
    seconds = 0.0
    for node in walk(roots):
        if node.args and node.roles:
            per_message = node.roles & {"src", "edge", "dst", "reduction"}
            elements = (messages if per_message else rows) * (node.type.width or 1)
            seconds += _CALL_SECONDS + elements * _ELEMENT_SECONDS
    return seconds


def compilable(roots: Iterable[Node]) -> bool:
    roots = list(roots)
    return not any(node.op == "python" for node in walk(roots)) and not any(
        node.op in _NOT_IN_KERNELS or node.type.is_list for node in walk(roots, inner=True)
    )


def has_kernels(plan: Plan) -> bool:
    return plan.to is None and compilable(plan.roots)


def widest(roots: Iterable[Node]) -> int:
    return max((node.type.width or 1 for node in walk(roots)), default=1)
