"""Which columns are an edge's ends and its weight."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

from .._errors import FileError, suggest
from ._options import ReadOptions

#: The usual names of the two ends, the least ambiguous first.
_ENDS = (
    ("src", "dst"),
    ("source", "target"),
    ("from", "to"),
    ("src", "dest"),
    ("source", "dest"),
    ("source", "destination"),
    ("origin", "destination"),
    ("origin", "dest"),
    ("src", "trg"),
    ("src", "tgt"),
    ("src", "target"),
    ("start", "end"),
    ("sender", "receiver"),
    ("sender", "recipient"),
)
_NOUNS = (
    "node|vertex|id|name|user|item|person|friend|follower|followee|followed|following|parent|child|"
    "author|coauthor|paper|citing|cited|page|link|gene|protein|product|customer|movie|actor|"
    "character|account|entity|employee|manager|head|tail|subject|object|caller|callee"
)
_PEOPLE = (
    "user|customer|client|buyer|member|person|people|student|author|actor|reviewer|visitor|"
    "viewer|listener|reader|player|patient|voter|investor|director|session|order|basket"
)
_THINGS = (
    "item|movie|film|product|book|isbn|asin|song|track|artist|album|anime|game|app|video|recipe|"
    "joke|business|restaurant|hotel|place|venue|course|paper|article|post|comment|forum|tag|genre|"
    "event|crime|repo|drug|disease|gene|plant|pollinator|document|doc|term|word"
)
#: Neo4j's `:START_ID(Person)`, and LDBC's `Person.id`.
_ID_SPACE = re.compile(r"(?:^[A-Z]|(?<=_ID\())(?:\w+)(?=\.id$|\)$)")
_NOUN = re.compile(rf"({_NOUNS})+[12ab]?")


def find_ends(names: Sequence[str]) -> tuple[int, int] | None:
    """The positions of a usual pair of names, as in `Source,Target` or `from_id,to_id`."""
    exact = [name.lower() for name in names]
    for keys in (exact, [_stem(name) for name in names]):
        for src, dst in _ENDS:
            if src in keys and dst in keys:
                return keys.index(src), keys.index(dst)
    return None


def names_vertices(name: str) -> bool:
    """Whether this is what people call a column of ids, such as `user_id` or `node1`."""
    return bool(_NOUN.fullmatch(_letters(name))) or _end_of(name) is not None


def side_names(ends: Sequence[str] | None) -> tuple[str, str]:
    """What a bipartite graph's sides are called: `user` and `movie` for `userId,movie_id`."""
    first, second = map(_kind_in, ends or ("", ""))
    return (first, second) if first and second and first != second else ("left", "right")


def unlike_ends(ends: Sequence[str] | None) -> bool:
    """Whether the columns are named for two kinds of thing, whose ids may count apart."""
    if ends is None or side_names(ends) == ("left", "right"):
        return False
    if all(_ID_SPACE.search(name) for name in ends):
        return True
    words = [_words(_kind_in(name)) for name in ends]
    people, things = (
        [any(re.fullmatch(rf"({kind})s?", word) for word in name) for name in words]
        for kind in (_PEOPLE, _THINGS)
    )
    if any(people) and any(things):
        return things.count(True) == 1
    return all(things) and set(words[0]).isdisjoint(words[1])


def assign(
    file: str, names: Sequence[str], options: ReadOptions, *, header: bool
) -> tuple[str, ...]:
    """What each column becomes: `src`, `dst`, `weight`, an attribute, or "" if it is dropped."""
    chosen = (options.src_column, options.dst_column)
    src, dst = (None if column is None else _position(file, names, column) for column in chosen)
    if src is None or dst is None:
        usual = _default_ends(file, names, taken=dst if src is None else src)
        src, dst = usual[0] if src is None else src, usual[1] if dst is None else dst
    roles = {src: "src", dst: "dst"}
    if options.weight_column is None:
        lowered = [name.lower() for name in names]
        if header and "weight" in lowered:
            roles.setdefault(lowered.index("weight"), "weight")
        elif not header and {src, dst} == {0, 1}:
            roles[2] = "weight"
    elif options.weight_column is not False:
        roles[_position(file, names, options.weight_column)] = "weight"
    if not {"src", "dst"} <= set(roles.values()):
        raise FileError(f"{file}: one column cannot play two parts. Choose different columns.")
    result: list[str] = []
    for position, name in enumerate(names):
        while name and name in (*result, "src", "dst", "weight"):
            name += "_"
        result.append(roles.get(position, name))
    return tuple(result)


def column_facts(columns: Mapping[str, str]) -> tuple[tuple[str, str], ...]:
    """The rows of `pregel info` that say which columns were taken, from each role's column."""
    roles = {"src": "source column", "dst": "target column", "weight": "weight column"}
    return tuple((label, columns.get(role, "none")) for role, label in roles.items())


def _default_ends(file: str, names: Sequence[str], taken: int | None) -> tuple[int, int]:
    if (ends := find_ends(names)) is not None:
        return ends
    free = [position for position, name in enumerate(names) if name and position != taken]
    if taken is not None and len(free) == 1:
        return free[0], free[0]
    if taken is None and len(free) >= 2:
        first, second = names[free[0]], names[free[1]]
        # One end by name and not the other suggests that a column is missing.
        lone = any(_end_of(name) is not None for name in names)
        paired = names_vertices(first) and names_vertices(second)
        reversed_ = _end_of(first) == 1 or _end_of(second) == 0
        numbered = len(free) > 2 and _letters(first) in ("id", "edge", "edgeid", "index", "row")
        weighed = "weight" in (first.lower(), second.lower())
        if not (numbered or weighed or reversed_) and (paired or not lone or len(free) == 2):
            return free[0], free[1]
    raise FileError(
        f"{file}: cannot tell which of the columns {', '.join(map(repr, names)):.300} hold an "
        "edge's ends. Name them with src_column= and dst_column=."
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


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())


def _kind_in(name: str) -> str:
    if space := _ID_SPACE.search(name):
        name = space[0]
    words = _words(name)
    kind = "_".join(word for word in words if word not in ("id", "ids")) or "_".join(words)
    return re.sub(rf"^({_PEOPLE}|{_THINGS})id$", r"\1", kind)


def _letters(name: str) -> str:
    return re.sub(r"[\s_.:#-]", "", name.lower())


def _stem(name: str) -> str:
    return re.sub(r"^(node|vertex|id)+|(node|vertex|id|name)+$", "", _letters(name))


def _end_of(name: str) -> int | None:
    """0 for a plain name of the source, and 1 for one of the target."""
    return {"src": 0, "source": 0, "from": 0, "dst": 1, "target": 1, "to": 1}.get(_stem(name))
