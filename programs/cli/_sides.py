"""Bipartite graphs, whose ids are spelled `side:own id`: own ids come in, and go out as columns."""

from __future__ import annotations

from collections.abc import Sequence

import pyarrow as pa

import pregel as pg

_SIDE, _OWN_ID = "bipartite_side", "bipartite_id"


def is_bipartite(graph: pg.Graph) -> bool:
    return {_SIDE, _OWN_ID} <= set(graph.vertices.columns)


def side_sizes(graph: pg.Graph) -> dict[str, int]:
    return graph.vertices.group(_SIDE, lambda v: {"size": pg.count()}).sort(_SIDE).to_dict()


def spelled(texts: Sequence[str], graph: pg.Graph) -> list[str]:
    """For each, the id of the vertex that has it as its id or, failing that, as its own id."""
    named = graph.vertices.select("id", lambda v: {"own": v[_OWN_ID].astype(str)})
    owns = named.select(where=lambda v: v.id.isin(texts) | v.own.isin(texts)).to_dict("own")
    found: dict[str, list[str]] = {}
    for vertex, own in sorted(owns.items()):
        found.setdefault(own, []).append(vertex)
    found |= {vertex: [vertex] for vertex in owns}
    for text in texts:
        if len(both := found.get(text, [])) > 1:
            raise pg.GraphError(f"Both sides have a vertex {text}. Write {' or '.join(both)}.")
    return [found.get(text, [text])[0] for text in texts]


def with_sides(table: pg.Table, graph: pg.Graph) -> pg.Table:
    """The same rows in the same order, with each id's side and own id after the ids."""
    import pyarrow.compute as pc

    keys: list[str] = [name for name in ("id", "src", "dst") if name in table.columns]
    if not keys or not is_bipartite(graph):
        return table
    rows = table.to_arrow()
    vertices = graph.vertices.select("id", _SIDE, _OWN_ID).to_arrow()
    columns = {key: rows[key] for key in keys}
    for key in keys:
        at = pc.index_in(rows[key].cast(pa.string()), vertices["id"].combine_chunks())
        for short, name in (("side", _SIDE), ("own_id", _OWN_ID)):
            label = short if key == "id" else f"{key}_{short}"
            columns[name if label in table.columns else label] = vertices[name].take(at)
    shown = pg.Table.from_data(columns | {name: rows[name] for name in table.columns})
    return pg.Result(shown, table.stats) if isinstance(table, pg.Result) else shown
