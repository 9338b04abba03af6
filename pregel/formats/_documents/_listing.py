"""What every document comes down to: a list of vertices and one of edges, with attributes."""

from __future__ import annotations

import json
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ..._columns import ID_COLUMNS, attribute_columns, free_name, from_numpy, from_strings
from ..._errors import FileError, suggest
from .._options import GraphTables, Reading, ReadOptions
from .._roles import date_columns
from .._text._dates import with_dates
from .._text._values import BadCell, as_integers, read_ids

Attributes = dict[str, Any]
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False}


@dataclass
class Listing:
    file: str
    #: The direction of the edges that state none of their own.
    directed: bool
    #: Whether ids that all spell integers stay text.
    text_ids: bool = False
    vertices: dict[str, Attributes] = field(default_factory=dict)
    edges: list[tuple[str, str, Attributes, bool]] = field(default_factory=list)
    #: The types of columns whose values are still text, by "vertex" or "edge" and their name.
    casts: dict[tuple[str, str], pa.DataType] = field(default_factory=dict)

    def add_vertex(self, id: object, attributes: Attributes) -> None:
        if id is None:
            raise FileError(f"{self.file}: node {len(self.vertices) + 1} has no id. Give it one.")
        known = self.vertices.setdefault(spelled(id), attributes)
        if known is not attributes:
            for name, value in attributes.items():
                if spelled(known.setdefault(name, value)) != spelled(value):
                    raise FileError(
                        f"{self.file}: two nodes have the id {id!r:.60}, and differ in "
                        f"{name!r:.60}. Remove one, or give it another id."
                    )

    def add_edge(
        self, src: object, dst: object, attributes: Attributes, directed: bool | None = None
    ) -> None:
        if src is None or dst is None:
            end = "source" if src is None else "target"
            raise FileError(f"{self.file}: edge {len(self.edges) + 1} has no {end}. Give it one.")
        directed = self.directed if directed is None else directed
        self.edges.append((spelled(src), spelled(dst), attributes, directed))

    def flag(self, value: object) -> bool | None:
        """A direction as the formats spell it; None if there is none."""
        if value is None or value == "":
            return None
        words = _TRUTH | {"directed": True, "undirected": False, "mutual": False}
        if (directed := words.get(str(value).strip().lower())) is None:
            raise FileError(f"{self.file}: {value!r:.60} is not a direction. Correct it.")
        return directed

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.file}: {message}", stacklevel=2)

    def tables(self, format: str, options: ReadOptions) -> GraphTables:
        only_edges = self.edges and not self.vertices
        directed = self._settle_direction(options.directed)
        self._add_unlisted_ends()
        self._choose_weight(options.weight_column)
        names = list(self.vertices)
        ids, place = self._ids(names, options.ids), {name: i for i, name in enumerate(names)}
        ends = {"src": [edge[0] for edge in self.edges], "dst": [edge[1] for edge in self.edges]}
        edges = {
            end: ids.take(from_numpy(np.array([place[name] for name in named], np.int64)))
            for end, named in ends.items()
        }
        edges |= self._columns("edge", ends, [edge[2] for edge in self.edges])
        vertices = self._columns("vertex", {"id": names}, list(self.vertices.values()))
        listed = None if only_edges else self._table({"id": ids} | vertices, options)
        return GraphTables(self._table(edges, options), listed, directed).described(Reading(format))

    def _table(self, columns: dict[str, Any], options: ReadOptions) -> pa.Table:
        dates = date_columns([name * (name not in ID_COLUMNS) for name in columns], options)
        try:
            return with_dates(self.file, pa.table(columns), dates, options.day_first)
        except UnicodeError as error:
            raise FileError(f"{self.file}: a name is not text ({error}). Correct it.") from None

    def _settle_direction(self, given: bool | None) -> bool:
        kinds = {edge[3] for edge in self.edges} or {self.directed}
        if len(kinds) == 2 and given is not False:
            plain = [edge for edge in self.edges if not edge[3]]
            if given is None:
                self.warn(
                    f"it mixes directed and undirected edges. The graph is directed, with an edge "
                    f"each way for the {len(plain):,} undirected. Pass directed=True to silence "
                    "this, or directed=False to ignore all directions."
                )
            self.edges += [
                (dst, src, dict(more), True) for src, dst, more, _ in plain if src != dst
            ]
        return any(kinds) if given is None else given

    def _add_unlisted_ends(self) -> None:
        unlisted = {end: None for e in self.edges for end in e[:2] if end not in self.vertices}
        if unlisted and self.vertices:
            self.warn(
                f"edges name {len(unlisted):,} of the vertices, such as "
                f"{next(iter(unlisted))!r:.60}, that are not among the nodes. They are added."
            )
        self.vertices |= {end: {} for end in unlisted}

    def _choose_weight(self, chosen: str | int | None) -> None:
        rows = [edge[2] for edge in self.edges]
        names = list(dict.fromkeys(name for row in rows for name in row))
        wanted = "weight" if chosen is None else str(chosen)
        alike = (name for name in names if name.lower() == wanted.lower())
        weight = None if chosen is False else wanted if wanted in names else next(alike, None)
        if weight is None and chosen is not None and chosen is not False and rows:
            raise FileError(
                f"{self.file} has no edge attribute {chosen!r}. {suggest(wanted, names)}"
            )
        spare = free_name("weight", names)
        for row in rows:
            if weight != "weight" and "weight" in row:
                row[spare] = row.pop("weight")
            if weight is not None and weight in row:
                row["weight"] = number(row[weight] if weight == "weight" else row.pop(weight))
        if weight is not None and (lacking := sum(row.get("weight") is None for row in rows)):
            self.warn(f"{lacking:,} of the {len(rows):,} edges have no weight, and so a null.")

    def _ids(self, names: list[str], kind: str | None) -> pa.Array:
        try:
            text = from_strings(names)
            if kind == "int":
                return read_ids(text, kind)
        except UnicodeError as error:
            raise FileError(f"{self.file}: an id is not text ({error}). Correct it.") from None
        except BadCell as bad:
            raise FileError(f"{self.file}: {bad.problem.replace('line', 'node')}") from None
        integers = None if kind == "str" or self.text_ids else as_integers(text)
        return text if integers is None else integers

    def _columns(
        self, what: str, keys: dict[str, list[str]], rows: list[Attributes]
    ) -> dict[str, Any]:
        _mixed_to_text(rows)
        columns, changes = attribute_columns(what, keys, rows)
        if changes:
            self.warn(f"{'; '.join(changes)}.")
        for name, column in columns.items():
            if kind := self.casts.get((what, name)):
                with suppress(pa.ArrowException):
                    columns[name] = column.cast(kind)
        return {name: column for name, column in columns.items() if column.type != pa.null()}


def spelled(value: object) -> str:
    """A value as text, in which 1, 1.0 and "1" are one id."""
    if isinstance(value, str):
        return value
    whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return json.dumps(int(value) if whole else value, ensure_ascii=False)  # type: ignore[call-overload]


def number(value: Any) -> Any:
    """The number that a text spells, None if it is blank, and otherwise the value itself."""
    if not isinstance(value, str) or "_" in value or not value.isascii():
        return value
    with suppress(ValueError):
        return int(value)
    with suppress(ValueError):
        return float(value)
    return None if value.strip() in ("", "NA", "null", "None") else value


def converter(declared: str | None) -> Callable[[str], Any]:
    """From text to the type that a file declares. A value that does not fit stays as it is."""
    kind = (declared or "").strip().lower()
    if kind in ("boolean", "bool"):
        return lambda text: _TRUTH.get(text.strip().lower(), text.strip() or None)
    if re.fullmatch("(big|tiny)?int(eger)?|long|short|byte", kind):
        return number
    return _real if kind in ("float", "double", "real", "bigdecimal") else str


def _real(text: str) -> Any:
    return float(text) if isinstance(value := number(text), int) else value


def _mixed_to_text(rows: list[Attributes]) -> None:
    """Turn to text each attribute whose values no one type holds, so that none is lost."""
    kinds: dict[str, set[type]] = {}
    for row in rows:
        for name, value in row.items():
            if value is not None:
                huge = type(value) is int and not -(2**63) <= value < 2**63
                kinds.setdefault(name, set()).add(dict if huge else type(value))
    for name, found in kinds.items():
        if found == {list}:
            with suppress(pa.ArrowException, OverflowError, TypeError, ValueError):
                held = pa.array([row.get(name) for row in rows]).type.value_type
                if pa.types.is_primitive(held) or held == pa.string():
                    continue
        elif found <= {int, float} or found in ({str}, {bool}):
            continue
        for row in rows:
            if row.get(name) is not None:
                row[name] = spelled(row[name])
