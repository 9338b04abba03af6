"""Node-link JSON, as NetworkX, D3, Cytoscape, vis.js and graphology write it, or only the links."""

from __future__ import annotations

import json
import re
from collections.abc import Sequence
from typing import Any

from ..._errors import FileError
from .._names import find_ends, find_pair
from .._options import ReadOptions
from ._content import only_graph
from ._listing import Attributes, Listing, spelled

_BLANKS = re.compile(r"\s*")
_EDGES = ("edges", "links")
#: What a link may name a node by, the likeliest first.
_NAMES = ("id", "key", "name", "label")


def read_json(file: str, text: str, options: ReadOptions) -> Listing:
    top = _parsed(file, text)
    if options.of_vertices and isinstance(top, list):
        top = {"nodes": top, "edges": []}
    graph = _graph(file, top)
    listing = Listing(file, directed=True)
    listing.directed = listing.flag(graph.get("directed")) is not False
    nodes = graph.get("nodes") or []
    if isinstance(nodes, dict):
        nodes = [_flat(more) | {"id": id} for id, more in nodes.items()]
    links: Any = next((graph[name] for name in _EDGES if graph.get(name)), [])
    if not (isinstance(nodes, list) and isinstance(links, list)):
        raise _no_graph(file)
    nodes = [_flat(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    links = [_link(file, link) for link in links]
    names = _end_names(file, links, options)
    ends = [_named(link.pop(name, None)) for link in links for name in names]
    ids, ends = _ids(listing, nodes, ends)
    listing.text_ids = all(isinstance(id, str) for id in ids or ends)
    for id, node in zip(ids, nodes, strict=True):
        listing.add_vertex(id, node)
    for link, src, dst in zip(links, ends[::2], ends[1::2], strict=True):
        if graph.get("multigraph"):
            link.pop("key", None)
        directed = link.pop("directed") if isinstance(link.get("directed"), bool) else None
        if isinstance(link.get("undirected"), bool):
            directed = not link.pop("undirected")
        listing.add_edge(src, dst, link, directed)
    return listing


def _parsed(file: str, text: str) -> Any:
    try:
        try:
            return json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return _json_lines(text)
    except ValueError as error:
        place = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise FileError(
            f"{file}{place}: the JSON is broken or cut off ({getattr(error, 'msg', error)}). "
            "Correct it, or export it again."
        ) from None


def _json_lines(text: str) -> list[Any]:
    decoder, values, at = json.JSONDecoder(strict=False), [], 0
    while (at := _BLANKS.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        value, at = decoder.raw_decode(text, at)
        values.append(value)
    return values


def _graph(file: str, top: Any) -> Attributes:
    """The dict that holds the lists of nodes and of links."""
    if isinstance(top, list):
        wrapped = top and all(isinstance(item, dict) and "data" in item for item in top)
        top = {"elements": top} if wrapped else {"edges": top}
    if not isinstance(top, dict):
        raise _no_graph(file)
    if isinstance(elements := top.get("elements"), list):  # Cytoscape's, in one list.
        items = list(map(_flat, elements))
        edges = [item for item in items if "source" in item and "target" in item]
        nodes = [item for item in items if "source" not in item or "target" not in item]
        return top | {"nodes": nodes, "edges": edges}
    if isinstance(elements, dict) and elements.keys() & {"nodes", "edges"}:
        return top | elements
    if top.keys() & _EDGES:
        settings = top.get("options")  # graphology's.
        undirected = isinstance(settings, dict) and settings.get("type") == "undirected"
        return {"directed": not undirected} | top
    if isinstance(top.get("graphs"), list):
        return _graph(file, only_graph(file, top["graphs"]))
    return _graph(file, top.get("graph") or None)


def _flat(item: Any) -> Attributes:
    """An item's attributes, which some libraries keep in a dict of their own."""
    if not isinstance(item, dict):
        return {"value": item}
    if isinstance(item.get("data"), dict) and not item.keys() & {*_NAMES, "source"}:
        return dict(item["data"])  # Beside it, Cytoscape has only the drawing.
    for name in ("attributes", "metadata"):
        if isinstance(item.get(name), dict) and not item[name].keys() & item.keys():
            item |= item.pop(name)
    return item


def _link(file: str, link: Any) -> Attributes:
    if isinstance(link, dict):
        return _flat(link)
    if not isinstance(link, list) or len(link) not in (2, 3):
        raise _no_graph(file)
    rest = {} if len(link) == 2 else link[2] if isinstance(link[2], dict) else {"weight": link[2]}
    return rest | {"source": link[0], "target": link[1]}


def _end_names(file: str, links: list[Attributes], options: ReadOptions) -> list[str]:
    names = list(links[0]) if links else ["source", "target"]
    usual: Sequence[str | None] = [
        names[at] for at in find_ends(names) or find_pair(names) or ()
    ] or (None, None)
    given = (options.src_column, options.dst_column)
    chosen = [ours if theirs is None else theirs for ours, theirs in zip(usual, given, strict=True)]
    if links and not set(chosen) <= set(names):
        raise FileError(
            f"{file}: cannot tell which of the fields {', '.join(map(repr, names)):.300} hold an "
            "edge's ends. Name them with src_column= and dst_column=."
        )
    return list(map(str, chosen))


def _named(end: Any) -> Any:
    """Once D3 has drawn a graph, a link holds its nodes themselves."""
    if isinstance(end, dict):
        return next((end[name] for name in (*_NAMES, "index") if name in end), None)
    return end


def _ids(listing: Listing, nodes: list[Attributes], ends: list[Any]) -> tuple[list[Any], list[Any]]:
    """The nodes' ids, taken out of them, and the links' ends as such ids."""
    if not nodes:
        return [], ends
    wanted = {spelled(end) for end in ends if end is not None}
    shared = [name for name in (*_NAMES, *nodes[0]) if all(name in node for node in nodes)]
    places = all(type(end) is int and 0 <= end < len(nodes) for end in ends)
    for name in shared:
        # A column of numbers may cover the links' places by chance, unless it is called an id.
        if name in ("id", "key") or name.lower().endswith("id") or not places:
            known = {spelled(node[name]) for node in nodes}
            if wanted <= known and (name in _NAMES or len(known) == len(nodes)):
                return [node.pop(name) for node in nodes], ends
    if places and "id" not in shared:
        return list(range(len(nodes))), ends
    name = next((name for name in _NAMES if name in shared), "id")
    ids = [node.pop(name, None) for node in nodes]
    if places and not wanted.isdisjoint(map(spelled, ids)):
        listing.warn("not all links name a node's id, so they are read as places among the nodes.")
    return ids, [ids[end] for end in ends] if places else ends


def _no_graph(file: str) -> FileError:
    return FileError(
        f"{file} is JSON, but has no list of 'edges' or 'links', each with a source and a target. "
        "Load it with the json module, and use Graph.from_edges."
    )
