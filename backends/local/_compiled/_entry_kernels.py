"""Supersteps on keyed state.

Keys do not interact, so each thread takes one at a time: it scatters that key's entries into dense
accumulators, and writes the new row out. This is Gustavson's sparse matrix product. With `relay`,
a first kernel keeps each key's merged mail, and a second gathers it over the key's neighbours.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

import pregel as pg
from pregel.interface import Array, Columns, Plan, StepCounts, field, rewrite

from .._edges import Edges
from .._entries import Entries
from .._inputs import Inputs
from ._accumulators import Accumulators, provided
from ._push import Touched, scatter
from ._source import Call, Source, cell
from ._threads import in_parallel, split
from ._vertex_kernels import view_arguments

#: How many entries a kernel may write before it is handed new arrays.
_PIECE = 1 << 21


class _Writer:
    """A kernel that writes a row for each key, and returns early when it might run out of room."""

    def __init__(self, name: str, outputs: Columns) -> None:
        self.outputs = outputs
        self.names = [f"out{number}" for number in range(len(outputs))]
        self.source = Source(
            name,
            "low",
            "high",
            "lengths",
            "out_vertex",
            *self.names,
            src="u",
            edge="e",
            dst="v",
            v="v",
            entry="i",
        )
        self.touched = Touched(self.source)

    @contextmanager
    def each_key(self) -> Iterator[None]:
        source = self.source
        source.held["entry", "key"] = lambda _: f"{source.given('keys')}[k]"
        source.line("messages = updates = written = 0")
        with source.block("for k in range(low, high)"):
            with source.block(f"if written + {source.given('vertices')} > len(out_vertex)"):
                source.line("return k, written, messages, updates")
            source.line("size, start = 0, written")
            yield
            source.line("lengths[k] = written - start")
        source.line("return high, written, messages, updates")

    def each_entry(self) -> Any:
        rows = self.source.given("rows")
        return self.source.block(f"for i in range({rows}[k], {rows}[k + 1])")

    def write(self, values: Columns) -> None:
        self.source.line("out_vertex[uint64(written)] = v")
        for out, node in zip(self.names, values.values(), strict=True):
            self.source.store(cell(out, "uint64(written)"), node)
        self.source.line("written += 1")

    def send(self, plan: Plan) -> Accumulators:
        source = self.source
        inbox = Accumulators(source, plan.merges, "inbox", "vertices", "v")
        with self.each_entry(), provided(source, [], *_is_active(source, plan)):
            source.line(f"u = uint64({source.given('vertex_of')}[i])")
            scatter(source, plan, inbox, *self.touched.note)
        return inbox

    def gather(self, relays: Columns) -> Accumulators:
        source = self.source
        moved = rewrite(
            relays.values(),
            lambda _, n: (
                field("half", n.value[1], n.type) if n.op == "field" and "inbox" in n.roles else n
            ),
        )
        inbox = Accumulators(
            source, dict(zip(relays, moved, strict=True)), "inbox", "vertices", "v"
        )
        source.rows["half"] = "h"
        offsets, neighbours, rows, vertex_of = map(
            source.given, ("offsets", "neighbours", "half_rows", "half_vertex_of")
        )
        with source.block(f"for e in range({offsets}[k], {offsets}[k + 1])"):
            source.line(
                f"other = int64({neighbours}[e])",
                f"messages += int64({rows}[other + 1] - {rows}[other])",
            )
            with source.block(f"for h in range({rows}[other], {rows}[other + 1])"):
                source.line(f"v = uint64({vertex_of}[h])", *self.touched.note)
                inbox.add()
        return inbox

    def apply(self, plan: Plan, inbox: Accumulators) -> None:
        """Write the old entries, applied if they are due, and then the new ones."""
        source, noted = self.source, self.touched.flags
        old = {name: field("entry", name, node.type) for name, node in plan.blank.items()}

        def applied() -> None:
            with provided(source, [] if plan.keep is None else [plan.keep]):
                self.write({name: plan.updates.get(name, node) for name, node in old.items()})
            inbox.reset()
            source.line("updates += 1", f"{noted}[v] = False")

        with self.each_entry():
            source.line(f"v = uint64({source.given('vertex_of')}[i])")
            with source.block(f"if {noted}[v] or {' '.join(_is_active(source, plan)) or True}"):
                applied()
            with source.block("else"):
                self.write(old)
        for name, node in plan.blank.items():
            source.held["entry", name] = _fixed(source.value(node))
        with source.block("for t in range(size)"):
            source.line(f"v = uint64({self.touched.list}[t])")
            with source.block(f"if {noted}[v]"):
                applied()


def _fixed(text: str) -> Callable[[str | None], str]:
    return lambda _: text


def _is_active(source: Source, plan: Plan) -> list[str]:
    return [f"{source.column('entry', 'active')}[i]"] if "active" in plan.blank else []


def _writers(plan: Plan) -> list[_Writer]:
    last = _Writer("deliver", plan.blank)
    with last.each_key():
        last.apply(plan, last.send(plan) if plan.relays is None else last.gather(plan.relays))
    if plan.relays is None:
        return [last]
    first = _Writer("spread", plan.merges)
    with first.each_key():
        inbox = first.send(plan)
        with first.source.block("for t in range(size)"):
            first.source.line(
                f"v = uint64({first.touched.list}[t])", f"{first.touched.flags}[v] = False"
            )
            first.write(
                {name: field("inbox", name, node.type) for name, node in plan.merges.items()}
            )
            inbox.reset()
    return [first, last]


class EntryKernels:
    """The kernels and the scratch space of one run."""

    def __init__(self, edges: Edges, threads: int, asynchronous: bool) -> None:
        if asynchronous:
            raise pg.BackendError("Keyed state has no 'async' schedule. Use 'priority'.")
        self._edges, self._threads = edges, threads
        self._writers: dict[Plan, list[_Writer]] = {}
        self._scratch: dict[Hashable, Array] = {}

    def explain(self, plan: Plan) -> str:
        return "\n\n".join(writer.source.text for writer in _writers(plan))

    def step(self, plan: Plan, inputs: Inputs, entries: Entries) -> tuple[Entries, StepCounts]:
        if plan not in self._writers:
            self._writers[plan] = _writers(plan)
        *spread, deliver = self._writers[plan]
        if spread:
            entries = entries.over_all(self._edges.num_vertices)
        given = view_arguments(self._edges.sending(plan.direction)) | _rows(entries, "")
        sent = 0
        if spread:
            half, (sent, _) = self._run(spread[0], inputs, given, entries)
            view = self._edges.receiving(plan.direction)
            inputs.tables |= {"half": half.columns, "edge": view.columns}
            given |= view_arguments(view) | _rows(half, "half_")
        entries, counts = self._run(deliver, inputs, given, entries)
        return entries, StepCounts(sent + counts.messages, counts.updates)

    def _run(
        self, writer: _Writer, inputs: Inputs, given: dict[str, Any], entries: Entries
    ) -> tuple[Entries, StepCounts]:
        lengths = np.zeros(len(entries.keys), np.int64)
        dtypes = [np.dtype(np.int32), *(node.type.dtype for node in writer.outputs.values())]
        n = self._edges.num_vertices

        def worker(number: int) -> Callable[[int, int], list[tuple[list[Array], int, int]]]:
            kernel = writer.source.bound(
                Call(inputs, given | {"keys": entries.keys}, self._scratch, number)
            )
            room = n + min(_PIECE, n * len(lengths))
            out = [np.empty(room, dtype) for dtype in dtypes]

            def pieces(low: int, high: int) -> list[tuple[list[Array], int, int]]:
                made = []
                while low < high:
                    low, written, messages, updates = kernel(low, high, lengths, *out)
                    made.append(([array[:written].copy() for array in out], messages, updates))
                return made

            return pieces

        mean_degree = len(self._edges.out.targets) // max(n, 1) + 1
        ranges = split(len(lengths), self._threads, entries.offsets, 4 * mean_degree)
        pieces = [piece for part in in_parallel(self._threads, ranges, worker) for piece in part]
        vertices, *values = (
            np.concatenate([np.empty(0, dtype), *(arrays.pop(0) for arrays, _, _ in pieces)])
            for dtype in dtypes
        )
        columns = {
            name: inputs.wrap(array, node)
            for (name, node), array in zip(writer.outputs.items(), values, strict=True)
        }
        counts = StepCounts(sum(piece[1] for piece in pieces), sum(piece[2] for piece in pieces))
        return Entries(entries.keys, np.append(0, np.cumsum(lengths)), vertices, columns), counts


def _rows(entries: Entries, prefix: str) -> Mapping[str, Array]:
    return {
        f"{prefix}rows": entries.offsets.view(np.uint64),
        f"{prefix}vertex_of": entries.vertices.view(np.uint32),
    }
