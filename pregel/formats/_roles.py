"""Which columns are an edge's ends and its weight."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping, Sequence

from .._errors import FileError, suggest
from ._names import (
    are_paired,
    end_of,
    find_ends,
    find_pair,
    is_aside,
    is_index,
    is_row_number,
    names_a_vertex_table,
    names_vertices,
)
from ._options import ReadOptions


def assign(
    file: str,
    names: Sequence[str],
    options: ReadOptions,
    *,
    header: bool,
    unfit: Collection[int] = (),
) -> tuple[str, ...]:
    """What each column becomes: `src`, `dst`, `weight`, an attribute, or "" if it is dropped.

    The `unfit` columns hold values that are seldom ids, such as dates.
    """
    dates = date_columns(names, options)
    chosen = (options.src_column, options.dst_column)
    src, dst = (None if column is None else _position(file, names, column) for column in chosen)
    if src is None and dst is None:
        src, dst = _default_ends(file, names, {*unfit, *dates}, header=header)
    elif src is None or dst is None:
        usual = _other_end(file, names, taken=dst if src is None else src)
        src, dst = usual[0] if src is None else src, usual[1] if dst is None else dst
    roles = {src: "src", dst: "dst"}
    if options.weight_column is None:
        lowered = [name.lower() for name in names]
        if header and "weight" in lowered:
            roles.setdefault(lowered.index("weight"), "weight")
        elif not header and {src, dst} == {0, 1} and 2 not in dates:
            roles[2] = "weight"
    elif options.weight_column is not False:
        roles[_position(file, names, options.weight_column)] = "weight"
    if not {"src", "dst"} <= set(roles.values()) or roles.keys() & dates:
        raise FileError(f"{file}: one column cannot play two parts. Choose different columns.")
    result, taken = [], {"src", "dst", "weight"}
    for position, name in enumerate(names):
        while name and name in taken:
            name += "_"
        result.append(roles.get(position, name))
        taken.add(result[-1])
    return tuple(result)


def date_columns(names: Sequence[str], options: ReadOptions) -> list[int]:
    """Those that `dates=` names. It may name others, which are in the file of vertices."""
    wanted = {name.lower() for name in options.dates}
    return [at for at, name in enumerate(names) if name and name.lower() in wanted]


def column_facts(columns: Mapping[str, str]) -> tuple[tuple[str, str], ...]:
    """The rows of `pregel info` that say which columns were taken, from each role's column."""
    roles = {"src": "source column", "dst": "target column", "weight": "weight column"}
    return tuple((label, columns.get(role, "none")) for role, label in roles.items())


def _default_ends(
    file: str, names: Sequence[str], unfit: set[int], *, header: bool
) -> tuple[int, int]:
    """The usual pair of names; or the first two columns, unless they are plainly something else."""
    free = [at for at, name in enumerate(names) if name]
    doubtful = unfit | {at for at in free[:2] if is_aside(names[at])}
    pair = find_pair(names, unfit) if header else None
    if (usual := find_ends(names)) is not None:
        # `start,end` and `from,to` may say when an edge held.
        period = {names[at].lower() for at in usual} in ({"start", "end"}, {"from", "to"})
        other = pair is not None and set(pair).isdisjoint(usual)
        if other and period and (unfit >= set(usual) or are_paired(*names[:2])):
            return pair or usual
        return usual
    if pair is not None and (set(pair) == set(free[:2]) or (doubtful - set(pair)) & set(free[:2])):
        return pair
    if header and len(unindexed := [at for at in free if not is_index(names[at])]) > 1:
        free = unindexed
    if len(free) < 2 or not _may_lead(names, free):
        if pair is None:
            raise _no_ends(file, names)
        return pair
    first, second = free[:2]
    if names_a_vertex_table(names):
        warnings.warn(
            f"{file} is read as edges, but it may list vertices. If it does, read the file of "
            "edges, with this as vertices=. If not, name its src_column= and dst_column=.",
            stacklevel=2,
        )
    fit = [at for at in free if at not in unfit and not is_aside(names[at], loosely=False)]
    if pair is None and len(fit) > 1 and fit[:2] != [first, second]:
        pair = fit[0], fit[1]
    if pair is not None and not (header and are_paired(names[first], names[second])):
        taken, other_ends = (
            [repr(names[at])[:60] if header else str(at) for at in ends] for ends in (free, pair)
        )
        warnings.warn(
            f"{file}: the columns {taken[0]} and {taken[1]} are read as an edge's ends, but they "
            f"may be {other_ends[0]} and {other_ends[1]}. Name them with src_column= and "
            "dst_column=.",
            stacklevel=2,
        )
    return first, second


def _may_lead(names: Sequence[str], free: list[int]) -> bool:
    """Whether nothing in the header speaks against the first two columns."""
    first, second = names[free[0]], names[free[1]]
    # One end by name and not the other suggests that a column is missing.
    lone = any(end_of(name) is not None for name in names)
    paired = names_vertices(first) and names_vertices(second)
    reversed_ = end_of(first) == 1 or end_of(second) == 0
    numbered = len(free) > 2 and is_row_number(first)
    weighed = "weight" in (first.lower(), second.lower())
    return not (numbered or weighed or reversed_) and (paired or not lone or len(free) == 2)


def _other_end(file: str, names: Sequence[str], taken: int | None) -> tuple[int, int]:
    if (ends := find_ends(names)) is not None:
        return ends
    free = [position for position, name in enumerate(names) if name and position != taken]
    if len(free) != 1:
        raise _no_ends(file, names)
    return free[0], free[0]


def _no_ends(file: str, names: Sequence[str]) -> FileError:
    nodes = " If it lists vertices, read the file of edges, with this as vertices=."
    return FileError(
        f"{file}: cannot tell which of the columns {', '.join(map(repr, names)):.300} hold an "
        "edge's ends. Name them with src_column= and dst_column=."
        + nodes
        * (bool(names) and names[0].lower() == "id")
    )


def _position(file: str, names: Sequence[str], column: str | int) -> int:
    if isinstance(column, int):
        if not 0 <= column < len(names):
            raise FileError(f"{file} has no column {column}: they are 0 to {len(names) - 1}.")
        return column
    for keys, key in ((names, column), ([name.lower() for name in names], column.lower())):
        if key in keys:
            return keys.index(key)
    raise FileError(f"{file} has no column {column!r}. {suggest(column, names)}")
