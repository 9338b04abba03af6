"""A dense superstep on a graph whose outbox is too large for the caches.

Pulling would wait for memory at every edge. So the receivers are cut into tiles whose accumulators
stay in cache, and each tile's arcs are sorted by sender: the outbox is then read from end to end.
A vertex still meets its messages in the order of their senders, and adds its floats as in a pull.
"""

from __future__ import annotations

from pregel.interface import BOOL

from .accumulators import Accumulators, if_due, update_in_place
from .outbox import Outbox
from .source import Source

#: How many arcs early a sender's outbox is fetched. The arcs are followed by as many spare ones.
AHEAD = 96


def tiles_source(outbox: Outbox, has_active: bool) -> Source | None:
    """The kernel for the tiles from `low` to `high`, if the plan can run on them."""
    reads_edges = any("edge" in node.roles for node in outbox.on_edges)
    wide = any(node.type.width for node in outbox.merges.values())
    if not outbox.plan.sends or outbox.key or outbox.receiver_terms or reads_edges or wide:
        return None
    source = outbox.reader("tiles")
    inbox = Accumulators(source, outbox.merges, "inbox", "tile_size", "slot")
    starts, senders, slots, size = map(source.given, ("starts", "senders", "slot_of", "tile_size"))
    mail = None if outbox.everyone else f"{source.buffer('mail', BOOL, 'tile_size')}[slot]"
    with source.block("for tile in range(low, high)"):
        source.line(f"first = uint64(tile * {size})")
        with source.block(f"for e in range({starts}[tile], {starts}[tile + 1])"):
            soon = f"uint64({senders}[e + uint64({AHEAD})]) >> {source.given('lent')}"
            source.line(*(f"prefetch({array}, {soon})" for array in outbox.reads(source, "src")))
            source.line(
                f"u = uint64({senders}[e]) >> lent",
                f"slot = (uint64({senders}[e]) - (u << lent)) << uint64(16) | uint64({slots}[e])",
                "v = first + slot",
            )
            with outbox.each_message(source) as sent:
                source.line(f"messages += {sent}", *([f"{mail} |= {sent}"] if mail else []))
                inbox.add()
        last = f"min(first + uint64({size}), uint64({source.given('vertices')}))"
        with source.block(f"for v in range(first, {last})"):
            source.line("slot = v - first")
            with if_due(source, has_active, mail):
                update_in_place(source, outbox.plan.updates)
                inbox.reset()
                if mail:
                    source.line(f"{mail} = False")
    source.line("return messages, updates, still_active")
    return source
