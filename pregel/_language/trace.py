"""Tracing: call a program's methods on symbolic rows, check what comes back, and make a plan."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from .._errors import ProgramError, suggest
from .._trees.nodes import FORWARD, Node, constant, field, rewrite, walk
from .._trees.operations import REDUCTIONS
from .._trees.plan import Direction, Plan
from .._trees.types import BOOL, FLOAT, INT, OPAQUE, STR
from . import dates
from .advice import Adviser
from .blame import mistake_in
from .building import as_list, bare, call
from .expr import Expr
from .hooks import Method, defines, hook
from .program import KeyedProgram, VertexProgram
from .rows import (
    BUILT_IN,
    Row,
    Shape,
    check_condition,
    check_settable,
    trace_condition,
    trace_symbols,
    trace_value,
    vertex_row,
)
from .values import contents_of, missing, opened, to_node, type_name, unpacked, widen

#: Where an attribute that happens to be called `active` is kept during a run.
SET_ASIDE = "active (attribute)"
#: Ends the name under which an opaque column is kept, while a run holds its values as plain ones.
AS_GIVEN = " (as given)"
#: An edge stays in the graph until the run ends, so that degrees and neighbours do not change.
#: One that a program has removed has this field false, and carries no message.
KEPT = field("edge", "kept (built in)", BOOL)
#: A hash of an edge's attributes as given, by which a checkpoint tells parallel edges apart.
EDGE_MARK = "mark (built in)"
_EDGE_ROLES = ("src", "edge", "dst", "entry")
_READS = ("table", "lookup", "neighbour")


def trace_init(program: VertexProgram, vertices: Shape) -> dict[str, Expr]:
    """The first state, and for a keyed program `key` and perhaps `keep`."""
    state = trace_symbols(program.init, [vertex_row("v", vertices)], ["v"])
    check_settable(program.init, state, BUILT_IN)
    keyed = isinstance(program, KeyedProgram)
    for name in ("active", "keep") if keyed else ("active",):
        if name in state:
            state[name] = Expr(_condition(program.init, name, state[name]))
    if keyed:
        state = {"key": Expr(field("v", "index", INT))} | state
        for name, value in state.items():
            node = _plain(program.init, name, value)
            if node.type.width and value._node.op == "field":  # Lists that are equally long.
                node = as_list(node)
            if node.type.width or (name == "key" and node.type != INT):
                wanted = "an int" if name == "key" else "a scalar or a pg.list in keyed state"
                reason = f"{name!r} must be {wanted}, not {type_name(node)}."
                raise mistake_in(program.init, reason, name)
            state[name] = Expr(node)
    return state


def thawed(value: Expr) -> Expr | None:
    """A copy of an opaque field as values that a superstep can change, if it has no nulls."""
    contents = contents_of(value)
    node = None if contents is None or contents.nulls else unpacked(value._node, contents)
    return None if node is None else Expr(node)


class Tracer:
    """Traces supersteps over one state: the vertices' fields and, if keyed, the entries'.

    No superstep can set an opaque field, or make a vector a list. A `trial` lets them, to find
    the fields that must start otherwise.
    """

    def __init__(
        self,
        owner: VertexProgram,
        vertices: Shape,
        edges: Shape,
        entries: Shape | None,
        directed: bool,
        adviser: Adviser,
        trial: bool = False,
    ) -> None:
        #: The program that was run, whose `blank` and `direction` its phases inherit.
        self._owner = owner
        self._vertices, self._edges, self._entries = vertices, edges, entries
        self._directed, self._adviser, self._trial = directed, adviser, trial
        self._state = vertices if entries is None else entries
        self.state = self._state.schema
        #: The role in which `apply` reads the state.
        self.role = "v" if entries is None else "entry"
        #: In a trial, the vectors that became lists, as (role, name).
        self.grown: set[tuple[str, str]] = set()
        #: In a trial, whether an opaque field was set.
        self.thaws = False

    def row(self, role: str = "v") -> Row:
        """A vertex or, with keyed state, an entry together with its vertex."""
        if self._entries is None:
            return Row("A vertex", self._vertex(role))
        return Row("An entry", self._vertex(role) | self._entries.fields("entry"))

    def _vertex(self, role: str) -> dict[str, Expr]:
        """`active` is the program's own field; or else the attribute; or else true."""
        fields = _visible(self._vertices.fields(role))
        return {"active": fields.pop(SET_ASIDE, Expr(to_node(True)))} | fields

    def _triplet(self) -> list[Row]:
        edge = Row("An edge", _visible(self._edges.fields("edge")))
        return [self.row("src"), edge, Row("A vertex", self._vertex("dst"))]

    def stop(self, program: VertexProgram) -> Node | None:
        if not defines(program, "stop"):
            return None
        stop = trace_condition(program.stop, [self.row()], [])
        if any(node.op in _READS for node in walk([stop])):
            raise mistake_in(program.stop, "In `stop`, wrap a read by label or index in pg.total.")
        return stop

    def priority(self, program: VertexProgram) -> Node:
        priority = trace_value(program.priority, [self.row()], ["v", "entry"])
        if priority.type not in (INT, FLOAT) or any(n.op == "running" for n in walk([priority])):
            raise mistake_in(program.priority, "`priority` must be a number from `v`'s fields.")
        return priority

    def first_edges(self, program: VertexProgram) -> dict[str, Expr]:
        """What `init_edge` gives, with `keep` as `KEPT`."""
        return self._on_edges(hook(program, "init_edge"))

    def edge_updates(self, program: VertexProgram) -> dict[str, Node]:
        """What `apply_edge` gives, with `keep` as `KEPT`."""
        if (method := hook(program, "apply_edge")) is None:
            return {}
        values = self._on_edges(method)
        keep = values.pop(KEPT.value[1], None)
        updates = self._conform(method, values, _visible(self._edges.fields("edge")), "init_edge")
        return updates | ({} if keep is None else {KEPT.value[1]: call("and", KEPT, keep._node)})

    def _on_edges(self, method: Method | None) -> dict[str, Expr]:
        if method is None:
            return {}
        if self._entries is not None:
            reason = "Edges have no state in a KeyedProgram. Use `graph.with_edges` before the run."
            raise mistake_in(method, reason)
        values = trace_symbols(method, self._triplet(), _EDGE_ROLES)
        check_settable(method, values, ("src", "dst"))
        if "keep" in values:
            values[KEPT.value[1]] = Expr(_condition(method, "keep", values.pop("keep")))
        return values

    def plan(self, program: VertexProgram) -> Plan:
        direction = (program if defines(program, "direction") else self._owner).direction
        send_to = hook(program, "send_to")
        send = send_to or program.send
        message = self._message(send, send_to is not None, direction)
        to = None if send_to is None else self._address(program, send_to, message)
        when, key = self._reserved(send, message)
        merges, inbox = name_reductions(self._merge(program, send, message), "inbox")
        self._note_unread(send, message, merges)
        if key is not None:
            inbox["key"] = field("inbox", "key", key.type)
        updates, keep = self._apply(program, inbox, keyed_messages=key is not None)
        choices, updates = name_reductions(updates, "choice")
        sent = {name: value._node for name, value in message.items()}
        return Plan(
            direction=direction,
            sends=defines(program, "send") or to is not None,
            message=sent,
            when=when,
            key=key,
            merges=_substitute(merges, sent),
            choices=choices,
            updates=updates,
            blank=self.blank(program if defines(program, "blank") else self._owner),
            keep=keep,
            relays=self._relay(program, inbox, merges, message),
            to=to,
        )

    def _message(self, send: Method, addressed: bool, direction: Direction) -> dict[str, Expr]:
        if addressed:
            return trace_symbols(send, [self.row("src")], ["src", "entry"])
        message = trace_symbols(send, self._triplet(), (*_EDGE_ROLES, "pg"))
        asking = {name: value._node for name, value in message.items() if "pg" in value._node.roles}
        if not asking:
            return message
        forward = FORWARD if direction == "both" else constant(direction == "out", BOOL)
        if not self._directed:
            forward = call("le", field("src", "index", INT), field("dst", "index", INT))

        def answer(_: Node, node: Node) -> Node:
            return forward if node.op == "field" and "pg" in node.roles else node

        return message | dict(zip(asking, map(Expr, rewrite(asking.values(), answer)), strict=True))

    def _address(self, program: VertexProgram, send_to: Method, message: dict[str, Expr]) -> Node:
        if isinstance(program, KeyedProgram) and defines(program, "relay"):
            raise mistake_in(send_to, "`relay` passes mail along edges, so it needs `send`.")
        if "to" not in message:
            raise mistake_in(send_to, "`send_to` must return 'to', the index of the receiver.")
        to = _plain(send_to, "to", message.pop("to"))
        if to.type != INT:
            reason = f"'to' must be a vertex's index, which is an int, not {type_name(to)}."
            raise mistake_in(send_to, reason, "to")
        return to

    def _reserved(self, send: Method, message: dict[str, Expr]) -> tuple[Node | None, Node | None]:
        when = _condition(send, "when", message.pop("when")) if "when" in message else None
        if "key" not in message:
            return when, None
        if self._entries is not None:
            reason = "In a KeyedProgram a message keeps its sender's key, so `send` cannot set it."
            raise mistake_in(send, reason, "key")
        key = _plain(send, "key", message["key"])
        if key.type not in (INT, STR):
            raise mistake_in(send, f"'key' must be int or str, not {type_name(key)}.", "key")
        return when, key

    def _merge(
        self, program: VertexProgram, send: Method, message: Mapping[str, Expr]
    ) -> dict[str, Node]:
        sends = defines(program, "send") or hook(program, "send_to") is not None
        if sends != defines(program, "merge"):
            first, second = ("send", "merge") if sends else ("merge", "send")
            reason = f"{type(program).__name__} defines `{first}`, so it needs `{second}` too."
            if not sends and hasattr(program, "send_to"):
                reason += " For `send_to` to take its place, give that one parameter: `send_to(v)`."
            raise mistake_in(send if sends else program.merge, reason)
        msg = Row("The message", Shape.of(message).fields("msg"))
        values = trace_symbols(program.merge, [msg], ["reduction"])
        check_settable(program.merge, values, ["key"] if "key" in message else [])
        merged = {name: _plain(program.merge, name, value) for name, value in values.items()}
        keyed = "key" in message or self._entries is not None
        for name, root in merged.items() if keyed else ():
            if any(node.op in REDUCTIONS and node.type.width for node in walk([root])):
                reason = f"{name!r} cannot be merged: a vector or a matrix never is by key."
                raise mistake_in(program.merge, reason, name)
        return merged

    def _note_unread(
        self, send: Method, message: Mapping[str, Expr], merges: Mapping[str, Node]
    ) -> None:
        read = {node.value for node in walk(merges.values()) if node.op == "field"}
        unread = [name for name in message if name != "key" and ("msg", name) not in read]
        self._adviser.on_unread(send, unread)

    def _apply(
        self, program: VertexProgram, inbox: Mapping[str, Node], keyed_messages: bool
    ) -> tuple[dict[str, Node], Node | None]:
        roles = ["v", "entry", "reduction" if keyed_messages else "inbox"]
        updates = trace_symbols(program.apply, [self.row(), Row("The inbox", inbox)], roles)
        keyed_state = self._entries is not None
        check_settable(program.apply, updates, (*BUILT_IN, "key") if keyed_state else BUILT_IN)
        for name, value in updates.items() if keyed_state else ():
            if any(node.op == "running" for node in walk([value._node], inner=True)):
                raise mistake_in(program.apply, "Keyed state has no pg.running_total.", name)
        keep = None
        if keyed_state and "keep" in updates:
            keep = _condition(program.apply, "keep", updates.pop("keep"))
        return self._conform(program.apply, updates, _visible(self._state.fields(self.role))), keep

    def blank(self, program: VertexProgram) -> dict[str, Node]:
        if self._entries is None:
            return {}
        state = {name: x for name, x in self._entries.fields("entry").items() if name != "key"}
        blank = {name: constant(self.state[name].zero, self.state[name]) for name in state}
        if isinstance(program, KeyedProgram):
            given = self._conform(program.blank, trace_symbols(program.blank, [], []), state)
            check_settable(program.blank, given, ["active"])
            if any(node.op != "const" for node in given.values()):
                raise mistake_in(program.blank, "`blank` must return plain Python values.")
            blank |= given
        return blank

    def _relay(
        self,
        program: VertexProgram,
        inbox: Mapping[str, Node],
        merges: Mapping[str, Node],
        message: Mapping[str, Expr],
    ) -> dict[str, Node] | None:
        if not (isinstance(program, KeyedProgram) and defines(program, "relay")):
            return None
        rows = [Row("The inbox", inbox), self._triplet()[1]]
        relayed = trace_symbols(program.relay, rows, ["inbox", "edge"])
        if relayed.keys() != message.keys():
            reason = f"`relay` must return the fields of `send`: {', '.join(map(repr, message))}."
            raise mistake_in(program.relay, reason)
        first = {name: Expr(_plain(program.send, name, x)) for name, x in message.items()}
        conformed = self._conform(program.relay, relayed, first)

        def change(original: Node, node: Node) -> Node:
            read = original.args[0] if original.op == "unpack" else original
            if original.op == "is_null" and "msg" in original.roles:
                return constant(False, BOOL)
            is_message = read.op == "field" and "msg" in read.roles
            return conformed[read.value[1]] if is_message else node

        return dict(zip(merges, rewrite(merges.values(), change), strict=True))

    def _conform(
        self,
        method: Method,
        values: Mapping[str, Expr],
        state: Mapping[str, Expr],
        init: str = "init",
    ) -> dict[str, Node]:
        """New values for existing fields, each `bare` and in its field's type."""
        conformed = {}
        for name, value in values.items():
            if name not in state:
                known = [other for other in state if other not in (*BUILT_IN, SET_ASIDE)]
                reason = f"There is no field {name!r} to set; declare it in `{init}`."
                raise mistake_in(method, f"{reason} {suggest(name, known)}", name)
            old, new = state[name]._node, value._node
            if bare(old).type == OPAQUE:
                if old.op == new.op == "field" and old.value == new.value:
                    continue
                old = self._settable(method, name, state[name], init)
            new = _plain(method, name, value)
            if (
                self._trial
                and old.op in ("field", "unpack")
                and old.type.width
                and new.type.is_list
            ):
                self.grown.add(state[name]._node.value)
                old = as_list(old)
            if (node := _as_field(new, old)) is None:
                hint = " (0.0 and not 0, say)" if new.type.element.kind == "float" else ""
                hint = " (with pg.list, say)" if new.type.is_list else hint
                if (old.type, new.type) == (BOOL, BOOL.listed):
                    hint = ", or reduce the list, as in `(xs != ys).sum() > 0`"
                reason = (
                    f"Field {name!r} starts as {type_name(old)} but becomes {type_name(new)} in "
                    f"`{method.__name__}`. Start it with the same type{hint}, or use `.astype`."
                )
                raise mistake_in(method, reason, name)
            conformed[name] = node
        return conformed

    def _settable(self, method: Method, name: str, column: Expr, init: str) -> Node:
        plain = thawed(column)
        if plain is None:
            reason = (
                f"Field {name!r} has missing values, or ones that can only be copied, so it "
                f"cannot change. Start it in `{init}` with `.fill_null(value)`."
            )
            raise mistake_in(method, reason, name)
        if not self._trial:
            reason = f"For a phase to set the attribute {name!r}, return it from `{init}` too."
            raise mistake_in(method, reason, name)
        self.thaws = True
        return plain._node


def _visible(fields: dict[str, Expr]) -> dict[str, Expr]:
    """The same dict, less what is only bookkeeping."""
    for name in [KEPT.value[1], EDGE_MARK, *[name + AS_GIVEN for name in fields]]:
        fields.pop(name, None)
    return fields


def _plain(method: Method, name: str, value: Expr) -> Node:
    """A returned value, `opened`."""
    if value._node.type.kind != "opaque":
        return value._node
    try:
        return opened(f"{name!r} in `{getattr(method, '__name__', method)}`", value)
    except ProgramError as error:
        raise mistake_in(method, str(error).partition("\n")[0], name) from None


def _condition(method: Method, name: str, value: Expr) -> Node:
    return check_condition(method, name, _plain(method, name, value))


def _as_field(new: Node, old: Node) -> Node | None:
    if old.op != "pack" or new.op != "pack":
        return None if old.op in ("pack", "matrix") else widen(new, old.type)
    unit = dates.unit_of(old)
    fits = dates.fits(new, unit) and bare(new).type == bare(old).type
    return dates.ticks_in(new, unit) if fits else None


def name_reductions(
    values: Mapping[str, Node], role: str, taken: Collection[str] = ()
) -> tuple[dict[str, Node], dict[str, Node]]:
    """Pull the reductions out of some values, which then read them as fields in `role`."""
    reductions: dict[str, Node] = {}

    def change(_: Node, node: Node) -> Node:
        if node.op not in REDUCTIONS:
            return node
        name = f"{node.op}{len(reductions)}"
        while name in taken:
            name += "_"
        reductions[name] = node
        return field(role, name, node.type)

    return reductions, dict(zip(values, rewrite(values.values(), change), strict=True))


def _substitute(merges: Mapping[str, Node], message: Mapping[str, Node]) -> dict[str, Node]:
    """Fuse `send` into `merge`."""

    def change(_: Node, node: Node) -> Node:
        if node.op == "is_null":  # Of a field, once more, unless the message was computed.
            return missing(node.args[0])
        if node.op == "unpack" and node.args[0].op == "or_null":
            return node.args[0].args[0]
        is_message = node.op == "field" and "msg" in node.roles
        return bare(message[node.value[1]]) if is_message else node

    return dict(zip(merges, rewrite(merges.values(), change), strict=True))
