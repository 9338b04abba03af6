"""The part of a push that holds keyed messages until their receiver is applied.

There can be no accumulator for every (vertex, key). So each message is kept as a *letter*, in a
chain of its receiver's, and the receiver then merges its chain by key just as it would in a pull.
"""

from __future__ import annotations

from pregel.interface import INT, Node, Plan, Type, field

from .accumulators import Accumulators
from .key_table import KeyTable
from .source import Source, cell


class Letters:
    def __init__(self, push: Source, plan: Plan, key: Node) -> None:
        self._push = push
        #: For each vertex: how many letters it has, the first and the last. They count from 1.
        self._chains = push.buffer("chains", Type("int", 3), "vertices")
        self._next = push.buffer("following", INT, "letters")
        #: The array for each expression that a letter carries.
        self._contents: dict[Node, str] = {}
        self._key = self._carried(key)
        merges = {
            name: Node(m.op, m.type, [self._carried(arg) for arg in m.args], m.value, m.inner)
            for name, m in plan.merges.items()
        }
        self._inbox = Accumulators(push, merges, "inbox", "slots", "slot")
        self._table = KeyTable(push, plan, self._inbox)

    def _carried(self, node: Node) -> Node:
        if not node.roles:
            return node
        if node not in self._contents:
            self._contents[node] = array = self._push.buffer("content", node.type, "letters")
            self._push.held["letter", array] = cell(array, "letter")
        return field("letter", self._contents[node], node.type)

    def add(self) -> None:
        """Keep the message that has just been counted."""
        push, chain = self._push, self._chains
        push.line(
            "letter = uint64(messages)",
            f"{self._next}[uint64({chain}[v, 2])] = messages",
            f"{chain}[v, 1] = {chain}[v, 1] if {chain}[v, 0] else messages",
            f"{chain}[v, 0] += 1",
            f"{chain}[v, 2] = messages",
        )
        for node, array in self._contents.items():
            push.store(cell(array, "letter"), node)

    def open(self) -> None:
        """Merge the letters of `v`, and make its choices among their keys."""
        push, chain = self._push, self._chains
        push.line(f"used, mail, letter = 0, uint64({chain}[v, 0]), uint64({chain}[v, 1])")
        self._table.size_for("mail")
        with push.block("for _ in range(mail)"):
            self._table.claim(self._key)
            self._inbox.add()
            push.line(f"letter = uint64({self._next}[letter])")
        self._table.choose()

    def reset(self) -> None:
        self._push.line(f"{self._chains}[v, 0] = {self._chains}[v, 2] = 0")
