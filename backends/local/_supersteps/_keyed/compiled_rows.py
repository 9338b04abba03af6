"""A compiled superstep on keyed state: the kernels' arguments, and the memory they write to."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

import pregel as pg
from pregel.interface import Array, Columns, Plan, StepCounts, available_memory

from ..._arrays.columns import take
from ..._codegen.keyed_delivery import Writer, deliver, spread
from ..._codegen.keyed_sweeps import relay_sweep, sweep
from ..._codegen.sharing import simplified
from ..._expressions.inputs import Inputs
from ..._kernels.cache import fixed
from ..._kernels.calls import Call
from ..._kernels.runtime import uint64
from ..._kernels.threads import evenly, in_parallel, split
from ..compiled_step import view_arguments
from .entries import Entries

if TYPE_CHECKING:
    from ..._graph.edges import Edges

#: How many entries a kernel may write before it is handed new arrays. At 32 MB a column, glibc
#: gives a piece back to the system as soon as it is freed.
_PIECE = 1 << 22
#: A part of a lone key's work has at least this many arcs, and this many for each sender's search.
_LONE_GRAIN, _ARCS_PER_CUT, _LONE_PARTS = 50_000, 40, 4


class _Written(NamedTuple):
    """The rows that a kernel wrote: for the vertices and then each column, a list of pieces."""

    offsets: Array
    pieces: list[list[Array]]
    counts: StepCounts

    def joined(self, column: int) -> Array:
        """A whole column. Its pieces go, so that only one column is ever held twice."""
        pieces, self.pieces[column] = self.pieces[column], []
        return np.concatenate(pieces)


class _FreshHalves:
    """The half rows of one sweep. It reads them as it goes, so they lie in one piece."""

    def __init__(self, n: int, columns: Columns) -> None:
        self.offsets = np.zeros(n + 1, np.uint64)
        self.arrays = _allocate(columns, 2 * n)

    def with_room(self, done: int) -> list[Array]:
        used, n = int(self.offsets[done]), len(self.offsets) - 1
        if used + n > len(self.arrays[0]):
            for number, old in enumerate(self.arrays):
                self.arrays[number] = np.empty(2 * (used + n), old.dtype)
                self.arrays[number][:used] = old[:used]
        return [self.offsets, *self.arrays]


class EntryKernels:
    """The kernels and the scratch space of one run."""

    def __init__(self, edges: Edges, threads: int, asynchronous: bool) -> None:
        self._edges, self._threads, self._asynchronous = edges, threads, asynchronous
        self._made: dict[Plan, list[Writer]] = {}
        self._scratch: dict[Hashable, Array] = {}
        #: If the entries are ours alone: the longer arrays at whose front they lie.
        self._room: list[Array] = []
        #: With no barrier, the half rows that the last sweep left.
        self._in_flight: Entries | None = None

    def disown(self) -> None:
        """The entries have been shared or replaced, and must not change in place."""
        self._room = []

    def explain(self, plan: Plan) -> str:
        return "\n\n".join(writer.source.text for writer in self._writers(plan))

    def step(self, plan: Plan, inputs: Inputs, entries: Entries) -> tuple[Entries, StepCounts]:
        *relay, last = self._writers(plan)
        n, sent, fresh = self._edges.num_vertices, 0, None
        if relay:
            entries = entries.over_all(n)
        given = view_arguments(self._edges.sending(plan)) | _rows(entries, "")
        if relay:
            half, given["first"] = self._in_flight, self._in_flight is None
            if half is None:
                written = self._run(relay[0], inputs, given, entries)
                half, sent = _entries(entries.keys, written, plan.merges, inputs), written.counts[0]
            view = self._edges.receiving(plan)
            inputs.tables |= {"half": half.columns, "arc": view.columns}
            given |= _rows(half, "half_")
            given["sender_offsets"], given["senders"] = view.unsigned
            fresh = _FreshHalves(n, plan.merges) if self._asynchronous else None
        if last.growing and not self._room:
            own = {name: take(c, np.arange(len(entries))) for name, c in entries.columns.items()}
            inputs.tables["entry"] = entries.with_columns(own).fields()
        written = self._run(last, inputs, given, entries, fresh)
        if fresh is not None:
            vertices, *values = (array[: fresh.offsets[-1]] for array in fresh.arrays)
            columns = _wrapped(values, plan.merges, inputs)
            self._in_flight = Entries(entries.keys, fresh.offsets.view(np.int64), vertices, columns)
        counts = StepCounts(sent + written.counts.messages, written.counts.updates)
        if last.growing:
            return self._grown(entries, written, plan.blank, inputs), counts
        self.disown()
        return _entries(entries.keys, written, plan.blank, inputs), counts

    def _writers(self, plan: Plan) -> list[Writer]:
        if plan not in self._made:
            simple = plan.rewrite(simplified)
            if plan.relays is None:
                self._made[plan] = [(sweep if self._asynchronous else deliver)(simple)]
            else:
                last = relay_sweep if self._asynchronous else deliver
                self._made[plan] = [spread(simple), last(simple)]
        return self._made[plan]

    def _run(
        self,
        writer: Writer,
        inputs: Inputs,
        given: dict[str, Any],
        entries: Entries,
        fresh: _FreshHalves | None = None,
    ) -> _Written:
        n, columns = self._edges.num_vertices, writer.out.columns
        given = given | {"keys": entries.keys}
        threads = self._threads if fresh is None else 1  # The order of the keys is the schedule.
        tasks = _tasks(entries, given["offsets"], threads, writer.bounded)
        lengths = np.zeros(len(entries.keys), np.int64)

        def worker(number: int) -> Callable[..., list[tuple[list[Array], int, int]]]:
            kernel = Call(inputs, given, self._scratch, number).bind(writer.source)
            out = _allocate(columns, 0)

            def pieces(low: int, high: int, *receivers: int) -> list[tuple[list[Array], int, int]]:
                made = []
                while low < high:
                    if len(out[0]) < n:
                        _check_room(int(lengths.sum()), columns)
                        out[:] = _allocate(columns, n + min(_PIECE, n * len(entries.keys)))
                    halves = [] if fresh is None else fresh.with_room(low)
                    low, count, messages, updates = kernel(
                        low, high, *receivers, lengths, *out, *halves
                    )
                    made.append(([array[:count] for array in out], messages, updates))
                    out[:] = [array[count:] for array in out]
                return made

            return pieces

        made = [piece for part in in_parallel(threads, tasks, worker) for piece in part]
        if len(lengths) == 1:  # Each part of a lone key wrote only its own length.
            lengths[0] = sum(len(arrays[0]) for arrays, _, _ in made)
        arrays, messages, updates = zip((_allocate(columns, 0), 0, 0), *made, strict=True)
        return _Written(
            np.append(0, np.cumsum(lengths)),
            [list(pieces) for pieces in zip(*arrays, strict=True)],
            StepCounts(sum(messages), sum(updates)),
        )

    def _grown(self, old: Entries, new: _Written, columns: Columns, inputs: Inputs) -> Entries:
        """Move the rows apart and put the new entries in. Spare pages cost nothing until used."""
        arrays = [old.vertices, *(inputs.column("entry", name) for name in columns)]
        size = len(old) + int(new.offsets[-1])
        if not self._room or size > len(self._room[0]):
            self._room = _allocate(columns, 2 * size)

        def insert(low: int, high: int) -> None:
            for number in range(low, high):
                bits = np.dtype(f"u{arrays[number].itemsize}")  # One kernel for each width.
                parts = (arrays[number], new.joined(number), self._room[number])
                fixed(interleave, bits)(old.offsets, new.offsets, *(a.view(bits) for a in parts))

        ranges = split(len(arrays), self._threads, width=size)
        in_parallel(self._threads, ranges, lambda _: insert)
        vertices, *values = (array[:size] for array in self._room)
        return Entries(
            old.keys, old.offsets + new.offsets, vertices, _wrapped(values, columns, inputs)
        )


def _tasks(
    entries: Entries, offsets: Array, threads: int, bounded: bool
) -> list[tuple[int, int, int, int]]:
    """Ranges of keys, each with a range of receivers.

    Only a lone key is cut by receivers. That orders its entries, and so later sums of floats, so
    the cuts depend on the work and not on the threads.
    """
    n = len(offsets) - 1
    if bounded and len(entries.keys) == 1:
        arcs = int((offsets[entries.vertices + 1] - offsets[entries.vertices]).sum())
        parts = min(max(arcs // (_ARCS_PER_CUT * len(entries) + _LONE_GRAIN), 1), _LONE_PARTS)
        return [(0, 1, *receivers) for receivers in evenly(n, parts)]
    mean_degree = int(offsets[-1]) // max(n, 1) + 1
    ranges = split(len(entries.keys), threads, entries.offsets, 4 * mean_degree)
    return [(low, high, 0, n) for low, high in ranges]


def interleave(old_rows: Array, new_rows: Array, old: Array, new: Array, out: Array) -> None:
    """Each row of `old` and then of `new`. It works from the end, so `out` may begin with `old`."""
    for k in range(len(old_rows) - 2, -1, -1):
        for i in range(new_rows[k], new_rows[k + 1]):
            out[uint64(old_rows[k + 1] + i)] = new[uint64(i)]
        shift = new_rows[k]
        for i in range(old_rows[k + 1] - 1, old_rows[k] - 1, -1):
            out[uint64(i + shift)] = old[uint64(i)]


def _allocate(columns: Columns, size: int) -> list[Array]:
    dtypes = [np.dtype(np.int32), *(node.type.dtype for node in columns.values())]
    return [np.empty(size, dtype) for dtype in dtypes]


def _check_room(written: int, columns: Columns) -> None:
    """How far keyed state will grow cannot be known. Stop before the system kills the process."""
    if written >= _PIECE and (free := available_memory()) is not None:
        row = sum(array.itemsize for array in _allocate(columns, 0))
        if written * row > free:
            raise pg.BackendError(
                f"Keyed state has outgrown the memory: {written:,} entries written in one "
                f"superstep, with {free / 1e9:.1f} GB free. Prune more, or run on Spark."
            )


def _wrapped(arrays: list[Array], columns: Columns, inputs: Inputs) -> dict[str, Any]:
    pairs = zip(columns.items(), arrays, strict=True)
    return {name: inputs.wrap(array, node) for (name, node), array in pairs}


def _entries(keys: Array, written: _Written, columns: Columns, inputs: Inputs) -> Entries:
    vertices, *values = map(written.joined, range(len(columns) + 1))
    return Entries(keys, written.offsets, vertices, _wrapped(values, columns, inputs))


def _rows(entries: Entries, prefix: str) -> dict[str, Any]:
    return {
        f"{prefix}rows": entries.offsets.view(np.uint64),
        f"{prefix}vertex_of": entries.vertices.view(np.uint32),
    }
