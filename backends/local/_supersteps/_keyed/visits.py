"""The kernel for filed entries, which visits only those that are active or have mail."""

from __future__ import annotations

from pregel.interface import Plan

from ..._codegen.accumulators import Accumulators, update_in_place
from ..._codegen.key_table import SPREAD
from ..._codegen.keyed_delivery import same_for_a_key
from ..._codegen.push import Touched, scatter
from ..._codegen.source import Source, always, cell

#: A ticket is a key's rank, followed by this many bits of an entry's position.
BITS = 32
#: How many turns early a vertex's slot is fetched.
_AHEAD = 8


def visit_source(plan: Plan) -> Source:
    """Sends from some `tickets`, and writes the next ones. New entries go after the first `used`.

    It gives the messages, the updates, the number of tickets, `used`, and the entries gained.
    """
    leading = "tickets", "next_tickets", "used", "keys", "cells", "live", "slots", "shift"
    source = Source("visit", *leading, src="u", edge="e", dst="v", v="v", entry="i")
    source.hold_indexes()
    source.held["entry", "key"] = always("key")
    inbox, touched = Accumulators(source, plan.merges, "inbox", "vertices", "v"), Touched(source)
    position = f"& {(1 << BITS) - 1}"
    source.line("messages = updates = still_active = gained = last = 0")
    with source.block("while last < len(tickets)"):
        source.line(f"first, k, size = last, tickets[last] >> {BITS}, 0")
        source.line(f"key, row = keys[k], k * {source.given('vertices')}")
        source.prepare(same_for_a_key(plan.roots))
        with source.block(f"while last < len(tickets) and tickets[last] >> {BITS} == k"):
            source.line(f"i = uint64(tickets[last] {position})", "u = uint64(cells[i] - row)")
            source.line("last += 1")
            scatter(source, plan, inbox, *touched.note)
        with source.block("for j in range(first, last)"):
            source.line(f"v = uint64(cells[tickets[j] {position}] - row)", *touched.note)
        with source.block("for t in range(size)"):
            source.line(f"v = uint64({touched.list}[t])", f"{touched.flags}[v] = False")
            soon = f"row + {touched.list}[min(t + {_AHEAD}, size - 1)]"
            source.line(f"prefetch(slots, {_slot(soon)})")
            _find_or_add(source, plan)
            kept = "True" if plan.keep is None else source.value(plan.keep)
            update_in_place(source, plan.updates, "entry")
            inbox.reset()
            source.line(
                f"live[i] = {kept}",
                f"gained -= not {kept}",
                f"next_tickets[still_active] = k << {BITS} | int64(i)",
                f"still_active += {kept} & {source.column('entry', 'active')}[i]",
            )
        source.line("updates += size")
    source.line("return messages, updates, still_active, used, gained")
    return source


def _slot(number: str) -> str:
    return f"uint64({number}) * uint64({SPREAD}) >> shift"


def _find_or_add(source: Source, plan: Plan) -> None:
    """Set `i` to the entry at `v`. One that was dropped comes back as the newest."""
    source.line("wanted = row + int64(v)", f"slot = {_slot('wanted')}")
    with source.block("while slots[slot] >= 0 and cells[uint64(slots[slot])] != wanted"):
        source.line("slot = (slot + ONE) & uint64(len(slots) - 1)")
    source.line("i = uint64(slots[slot])")
    with source.block("if slots[slot] < 0 or not live[i]"):
        source.line("i = uint64(used)", "slots[slot], cells[i] = used, wanted")
        source.line("used += 1", "gained += 1")
        for name, node in plan.blank.items():
            source.store(cell(source.column("entry", name), "i"), node)
