"""GEXF 1.0 to 1.3. A dynamic graph is read as all that ever existed in it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from ._content import only_graph, parse_xml
from ._listing import Attributes, Listing, converter

_real = converter("double")
#: What a node or an edge may say in its own tag.
_OWN = ("label", "kind", "pid", "start", "end", "timestamp")


class _Declared(NamedTuple):
    titles: dict[str | None, tuple[str, Callable[[str], Any]]]
    defaults: Attributes


def read_gexf(file: str, text: str) -> Listing:
    graph = only_graph(file, parse_xml(file, text, "gexf").findall("graph"))
    listing = Listing(file, directed=False)
    default = graph.get("defaultedgetype")
    listing.directed = default != "mixed" and bool(listing.flag(default))
    changing: set[str] = set()
    declared = _declared(graph, "node")
    for node in graph.iter("node"):
        listing.add_vertex(node.get("id"), _attributes(node, declared, changing))
    declared = _declared(graph, "edge")
    for edge in graph.iter("edge"):
        attributes = _attributes(edge, declared, changing)
        if weight := edge.get("weight"):
            attributes.setdefault("weight", _real(weight))
        directed = listing.flag(edge.get("type"))
        listing.add_edge(edge.get("source"), edge.get("target"), attributes, directed)
    # Gephi leaves out a weight of 1, the format's default.
    if any("weight" in edge[2] for edge in listing.edges):
        for edge in listing.edges:
            edge[2].setdefault("weight", 1.0)
    if changing:
        names = ", ".join(map(repr, sorted(changing)))
        listing.warn(f"the values of {names:.200} change over time. The last listed are kept.")
    return listing


def _declared(graph: Element, domain: str) -> _Declared:
    declared = _Declared({}, {})
    for group in graph.findall("attributes"):
        for attribute in group.findall("attribute") if group.get("class") == domain else ():
            title = attribute.get("title") or attribute.get("id", "")
            title = "weight" if domain == "edge" and attribute.get("id") == "weight" else title
            convert = converter(attribute.get("type"))
            declared.titles[attribute.get("id")] = title, convert
            if default := attribute.findtext("default"):
                declared.defaults[title] = convert(default)
    return declared


def _attributes(item: Element, declared: _Declared, changing: set[str]) -> Attributes:
    values: Attributes = {}
    for group in item.findall("attvalues"):
        for value in group:
            key = value.get("for") or value.get("id", "")
            title, convert = declared.titles.get(key, (key, str))
            if title in values:
                changing.add(title)
            values[title] = convert(value.get("value", ""))
    own: Attributes = {name: item.get(name) for name in _OWN if name in item.attrib}
    if (position := item.find("position")) is not None:
        own |= {axis: _real(position.get(axis, "")) for axis in "xy"}
    values.pop("networkx_key", None)
    return own | declared.defaults | values
