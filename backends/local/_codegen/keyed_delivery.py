"""The kernels for keyed state.

Keys do not interact, so a thread takes one at a time: it scatters that key's entries into dense
accumulators, and applies what they hold. This is Gustavson's sparse matrix product. With `relay`,
`spread` keeps each key's merged mail as a *half row*, and `deliver` gathers the half rows of the
key's neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import NamedTuple

from pregel.interface import BOOL, REDUCTIONS, Columns, Node, Plan, field, rewrite, walk

from .accumulators import Accumulators, provided
from .push import Touched, fetch_senders, scatter
from .source import Cell, Source, always, cell

#: How many turns early a new entry's vertex is fetched.
_AHEAD = 16


class Output(NamedTuple):
    """Rows that a kernel writes: arrays for the vertices and the columns, and a counter."""

    name: str
    columns: Columns

    @property
    def arrays(self) -> list[str]:
        return [f"{self.name}_vertex", *(f"{self.name}{i}" for i in range(len(self.columns)))]

    @property
    def counter(self) -> str:
        return f"{self.name}_count"


class Writer:
    """A kernel that writes a row for each key, and returns early when it might run out of room.

    If it is `growing`, the old entries change in place and its rows hold only the new ones. If it
    is `bounded`, it handles only the vertices from `least` to `beyond`.
    """

    def __init__(
        self,
        name: str,
        columns: Columns,
        growing: bool = False,
        bounded: bool = False,
        halves: Columns | None = None,
    ) -> None:
        self.out, self.growing, self.bounded = Output("out", columns), growing, bounded
        self.halves = None if halves is None else Output("fresh", halves)
        leading = ["low", "high", "least", "beyond", "lengths", *self.out.arrays]
        leading += ["fresh_rows", *self.halves.arrays] if self.halves else []
        self.source = Source(name, *leading, src="u", edge="e", dst="v", v="v", entry="i")
        self.source.hold_indexes()
        self.touched = Touched(self.source)

    @contextmanager
    def each_key(self, plan: Plan) -> Iterator[None]:
        source, n = self.source, self.source.given("vertices")
        source.held["entry", "key"] = always("key")
        source.line("messages = updates = out_count = 0")
        full = f"out_count + {n} > len(out_vertex)"
        if self.halves:
            source.line("fresh_count = int64(fresh_rows[low])")
            full += f" or fresh_count + {n} > len(fresh_vertex)"
        with source.block("for k in range(low, high)"):
            with source.block(f"if {full}"):
                source.line("return k, out_count, messages, updates")
            source.line(f"key, size, start = {source.given('keys')}[k], 0, out_count")
            source.prepare(same_for_a_key(plan.roots))
            yield
            source.line("lengths[k] = out_count - start")
        source.line("return high, out_count, messages, updates")

    def each_entry(self) -> AbstractContextManager[None]:
        rows = self.source.given("rows")
        return self.source.block(f"for i in range({rows}[k], {rows}[k + 1])")

    def write(self, out: Output, values: Columns) -> None:
        self.source.prepare(values.values())  # First, as they may be read from the same cells.
        self.source.line(f"{out.arrays[0]}[uint64({out.counter})] = v")
        for array, node in zip(out.arrays[1:], values.values(), strict=True):
            self.source.store(cell(array, f"uint64({out.counter})"), node)
        self.source.line(f"{out.counter} += 1")

    def mailbox(self, reductions: Columns, role: str = "inbox") -> Accumulators:
        return Accumulators(self.source, reductions, role, "vertices", "v")

    def send(self, plan: Plan, inbox: Accumulators) -> None:
        with self.each_entry(), provided(self.source, _activity(plan)):
            self.source.line(f"u = uint64({self.source.given('vertex_of')}[i])")
            if plan.sends:
                fetch_senders(self.source, "vertex_of", "rows[k + 1]")
            scatter(self.source, plan, inbox, *self.touched.note, bounded=self.bounded)

    def write_half_row(self, plan: Plan, out: Output, mail: Accumulators, role: str) -> None:
        with self.source.block("for t in range(size)"):
            self.source.line(
                f"v = uint64({self.touched.list}[t])", f"{self.touched.flags}[v] = False"
            )
            self.write(out, fields(role, plan.merges))
            mail.reset()

    @contextmanager
    def each_neighbour(self) -> Iterator[None]:
        offsets, neighbours = map(self.source.given, ("sender_offsets", "senders"))
        with self.source.block(f"for a in range({offsets}[k], {offsets}[k + 1])"):
            self.source.line(f"other = int64({neighbours}[a])")
            yield

    def gather(self, inbox: Accumulators, rows: str, vertex_of: str) -> None:
        """Merge in the half row of the key `other`."""
        self.source.line(f"messages += int64({rows}[other + 1] - {rows}[other])")
        with self.source.block(f"for h in range({rows}[other], {rows}[other + 1])"):
            self.source.line(f"v = uint64({vertex_of}[h])", *self.touched.note)
            inbox.add()

    def relayed(self, relays: Columns) -> Accumulators:
        """The inbox of the second leg, which reads a half row and the arc into the key."""
        roles = {"inbox": "half", "edge": "arc"}
        self.source.rows |= {"half": "h", "arc": "a"}

        def moved(_: Node, node: Node) -> Node:
            is_field = node.op == "field" and node.value[0] in roles
            return field(roles[node.value[0]], node.value[1], node.type) if is_field else node

        return self.mailbox(dict(zip(relays, rewrite(relays.values(), moved), strict=True)))

    def update(self, plan: Plan, inbox: Accumulators, in_place: bool) -> None:
        """Apply the entry at `v`."""
        if in_place:
            self.source.prepare(plan.updates.values())
            for name, node in plan.updates.items():
                self.source.store(cell(self.source.column("entry", name), "i"), node)
        else:
            with provided(self.source, [] if plan.keep is None else [plan.keep]):
                self.write(self.out, {**fields("entry", plan.blank), **plan.updates})
        inbox.reset()
        self.source.line("updates += 1", f"{self.touched.flags}[v] = False")

    def apply(self, plan: Plan, inbox: Accumulators) -> None:
        """Apply the old entries that are due, and then the new ones."""
        source, noted = self.source, self.touched.flags
        with self.each_entry():
            source.line(f"v = uint64({source.given('vertex_of')}[i])")
            if self.bounded:
                with source.block("if not least <= int64(v) < beyond"):
                    source.line("continue")
            active = "".join(map(source.value, _activity(plan))) or "True"
            with source.block(f"if {noted}[v] | {active}"):
                self.update(plan, inbox, self.growing)
            if not self.growing:
                with source.block("else"):
                    self.write(self.out, fields("entry", plan.blank))
        with (
            self.holding({name: always(source.value(node)) for name, node in plan.blank.items()}),
            source.block("for t in range(size)"),
        ):
            source.line(f"v = uint64({self.touched.list}[t])")
            self._fetch_vertex(plan, f"{self.touched.list}[uint64(min(t + {_AHEAD}, size - 1))]")
            with source.block(f"if {noted}[v]"):
                self.update(plan, inbox, False)

    def _fetch_vertex(self, plan: Plan, vertex: str) -> None:
        """Start to load what `apply` will read of a vertex."""
        source, nodes = self.source, walk([*plan.updates.values(), *filter(None, [plan.keep])])
        reads = dict.fromkeys(n.value for n in nodes if n.op == "field" and not n.type.width)
        for read in reads:
            if read[0] == "v" and read not in source.held:
                source.line(f"prefetch({source.column(*read)}, {vertex})")

    @contextmanager
    def holding(self, cells: dict[str, Cell], role: str = "entry") -> Iterator[None]:
        """Read some fields from elsewhere for a while."""
        self.source.held |= {(role, name): at for name, at in cells.items()}
        yield
        for name in cells:
            del self.source.held[role, name]


def cells(out: Output, row: str) -> dict[str, Cell]:
    return {name: cell(array, row) for name, array in zip(out.columns, out.arrays[1:], strict=True)}


def fields(role: str, columns: Columns) -> dict[str, Node]:
    return {name: field(role, name, node.type) for name, node in columns.items()}


def _activity(plan: Plan) -> list[Node]:
    return [field("entry", "active", BOOL)] if "active" in plan.blank else []


def same_for_a_key(roots: Sequence[Node]) -> list[Node]:
    """The expressions that read nothing of an entry but its key."""
    same: dict[Node, None] = {}
    for node in walk(roots):
        if node.op == "field":
            holds = node.value == ("entry", "key")
        else:
            holds = node.op not in (*REDUCTIONS, "running") and all(a in same for a in node.args)
        if holds:
            same[node] = None
    return [node for node in same if node.args]


def spread(plan: Plan) -> Writer:
    kernel = Writer("spread", plan.merges)
    with kernel.each_key(plan):
        mail = kernel.mailbox(plan.merges)
        kernel.send(plan, mail)
        kernel.write_half_row(plan, kernel.out, mail, "inbox")
    return kernel


def deliver(plan: Plan) -> Writer:
    growing = plan.keep is None
    kernel = Writer("deliver", plan.blank, growing, bounded=not growing and plan.relays is None)
    with kernel.each_key(plan):
        if plan.relays is None:
            inbox = kernel.mailbox(plan.merges)
            kernel.send(plan, inbox)
        else:
            inbox = kernel.relayed(plan.relays)
            with kernel.each_neighbour():
                kernel.gather(inbox, *map(kernel.source.given, ("half_rows", "half_vertex_of")))
        kernel.apply(plan, inbox)
    return kernel
