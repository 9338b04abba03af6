"""Telling a document from a table of text, by its first bytes or its suffix."""

from __future__ import annotations

from ..._errors import FileError
from .._files._parts import Part, suffix_of
from .._options import ReadOptions, Whole

_VIA_NETWORKX = "Load it with NetworkX, and use Graph.from_networkx."
_VIA_TABLE = "Save it as CSV, or load it with pandas and use Graph.from_edges."
_REMEDIES = {
    **dict.fromkeys((".gml", ".graphml", ".gexf"), _VIA_NETWORKX),
    **dict.fromkeys((".xlsx", ".xls", ".ods", ".json", ".jsonl", ".xml"), _VIA_TABLE),
}


def open_document(path: str, parts: list[Part], options: ReadOptions) -> Whole | None:
    """How to read the files, if they are a document."""
    for part in parts:
        if options.format is None and (remedy := _REMEDIES.get(suffix_of(part.name))):
            raise FileError(f"{part.name} is not in a format that pregel reads. {remedy}")
    return None
