"""The arguments that every command has: the graph's file, and how to read it."""

from __future__ import annotations

import re
import unicodedata
import warnings
from typing import Any

import click

import pregel as pg

from ._options import Vertex, Weights, guess, in_flags, options_for
from ._sides import is_bipartite, spelled

_COLUMNS = ("src_column", "dst_column", "weight_column")


def reading_options() -> dict[str, click.Option]:
    options = options_for(pg.read_graph, without=("path", "directed"))
    for name in _COLUMNS:
        options[name].type, options[name].metavar = click.STRING, "COLUMN"
    for option in options.values():
        option.help = in_flags(option.help or "", options).replace("False for none", "'none'")
    options["backend"].help = "'local', or 'graphframes' for Spark.  [default: local]"
    directed = click.Option(
        ["--directed/--undirected"],
        default=None,
        help="Edges are directed, unless you or the file say otherwise.",
    )
    return {"directed": directed, **options}


def read(file: str, arguments: dict[str, Any]) -> pg.Graph:
    settings = dict(arguments)
    for name in settings.keys() & _COLUMNS:
        settings[name] = guess(settings[name])
    if settings.get("weight_column") == "none":
        settings["weight_column"] = False
    return pg.read_graph("/dev/stdin" if file == "-" else file, **settings)


def with_weight(arguments: dict[str, Any], column: str | None, graph: pg.Graph) -> dict[str, Any]:
    """For a program that runs unweighted without `weight`, given what `--weight-column` chose."""
    if column in (None, "none"):
        return arguments
    if "weight" not in arguments:
        warnings.warn(
            f"--weight-column made {column!r} the attribute 'weight', but this run is unweighted. "
            "Add --weight weight to use it.",
            stacklevel=2,
        )
    elif arguments["weight"] == column and column not in graph.edges.columns:
        return arguments | {"weight": "weight"}
    return arguments


def has_text_ids(graph: pg.Graph) -> bool:
    return isinstance(graph.vertices.aggregate(lambda v: {"least": pg.min(v.id)})["least"], str)


def with_ids(value: Any, graph: pg.Graph) -> Any:
    """An argument with each `Vertex` in it turned into an id of the graph's type."""
    if isinstance(value, Vertex):
        if re.fullmatch("[-+]?[0-9]{1,30}", value.text) and not has_text_ids(graph):
            return int(value.text)
        text = unicodedata.normalize("NFC", value.text)  # As the file's were.
        return spelled(text, graph) if is_bipartite(graph) else text
    if isinstance(value, Weights):
        weights: dict[int | str, float] = {}
        for typed, weight in value:
            if (vertex := with_ids(typed, graph)) in weights:
                raise pg.ParameterError(f"The id {vertex!r} is given twice. Keep one weight.")
            weights[vertex] = weight
        return weights
    if isinstance(value, list | tuple | set | frozenset):
        return type(value)(with_ids(item, graph) for item in value)
    return value
