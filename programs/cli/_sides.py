"""Bipartite graphs, whose ids are spelled `side:own id`: own ids come in, and go out as columns."""

from __future__ import annotations

import pyarrow as pa

import pregel as pg

_SIDE, _OWN_ID = "bipartite_side", "bipartite_id"


def is_bipartite(graph: pg.Graph) -> bool:
    return {_SIDE, _OWN_ID} <= set(graph.vertices.columns)


def side_sizes(graph: pg.Graph) -> dict[str, int]:
    return graph.vertices.group(_SIDE, lambda v: {"size": pg.count()}).sort(_SIDE).to_dict()


def spelled(text: str, graph: pg.Graph) -> str:
    """The id of the vertex that has this as its id or, failing that, as its own id."""
    named = graph.vertices.select(
        "id", where=lambda v: (v.id == text) | (v[_OWN_ID].astype(str) == text)
    )
    found: list[str] = sorted(named.to_arrow()["id"].to_pylist())
    if text in found or not found:
        return text
    if len(found) > 1:
        raise pg.GraphError(f"Both sides have a vertex {text}. Write {' or '.join(found)}.")
    return found[0]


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
