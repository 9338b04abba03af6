"""What a column's name says of what it holds."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from itertools import pairwise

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
#: Words that tell the ends apart in names that are otherwise alike: `from_uid,to_uid`.
_WAYS = (
    *_ENDS,
    ("orig", "dest"),
    ("home", "away"),
    ("head", "tail"),
    ("subject", "object"),
    ("winner", "loser"),
    ("exporter", "importer"),
    ("pickup", "dropoff"),
)
#: The last words of names for what an edge has, rather than for what it joins.
_TIMES = "date|time|datetime|timestamp|ts|t|year|month|day|at"
_MEASURES = "weight|score|count|amount|value|lat|latitude|lon|lng|long|longitude|port|x|y"
_RELATIONS = "type|relation|relationship|predicate|interaction"
_EVENTS = "edge|link|interaction|relationship|transaction|trip|ride"
_NEO4J = re.compile(r"(?i)[^:]*:(START|END)_ID(\(.*\))?")
#: No name that means anything here is longer, and longer ones would slow the patterns down.
_LONGEST = 200
_NOUNS = (
    "node|vertex|id|name|user|item|person|friend|follower|followee|followed|following|parent|child|"
    "author|coauthor|paper|citing|cited|page|link|gene|protein|product|customer|movie|actor|"
    "character|account|entity|employee|manager|head|tail|subject|object|caller|callee|"
    "interactor"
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
    typed = [found[1].lower() if (found := _NEO4J.fullmatch(name)) else "" for name in exact]
    for keys in (typed, exact, [_stem(name) for name in names]):
        for src, dst in _ENDS:
            if src in keys and dst in keys:
                return keys.index(src), keys.index(dst)
    return None


def find_pair(names: Sequence[str], unfit: Collection[int] = ()) -> tuple[int, int] | None:
    """The positions of two names that go together, among those that may hold ids."""
    fit = [at for at, name in enumerate(names) if name and at not in unfit and not is_aside(name)]
    lead = [(a, b) for a, b in pairwise(fit[:2]) if are_paired(names[a], names[b])]
    twins = [
        (a, b)
        for a, b in pairwise(fit)
        if are_twins(names[a], names[b]) and any(map(_NOUN.fullmatch, _words(names[a])))
    ]
    ids = [at for at in fit if _words(names[at])[-1:] == ["id"]]
    ways = _opposed(names, fit)
    ranked = [*(p for p in ways if set(p) == set(fit[:2])), *lead, *ways, *twins]
    return next(iter(ranked), (ids[0], ids[1]) if len(ids) == 2 else None)


def names_ends(names: Sequence[str]) -> bool:
    """Whether a row reads as a header with an edge's ends in it, though not the usual ones."""
    if _opposed(names, range(len(names))):
        return True
    pair = find_pair(names) if any(map(is_aside, filter(None, names[:2]))) else None
    return pair is not None and are_paired(names[pair[0]], names[pair[1]])


def names_a_vertex_table(names: Sequence[str]) -> bool:
    """Whether this is the header of a table of nodes, as Gephi's `Id,Label` is."""
    return [name.lower() for name in names[:2]] == ["id", "label"]


def are_twins(first: str, second: str) -> bool:
    """Whether two names differ only as `hero1,hero2`, `GeneA,GeneB` and `u,v` do."""
    a, b = _words(first), _words(second)
    unlike = [x + y for x, y in zip(a, b, strict=False) if x != y]
    marks = ("12", "01", "ab") if len(a) > 1 else ("uv", "ij")
    return len(a) == len(b) and len(unlike) == 1 and unlike[0] in marks


def are_paired(first: str, second: str) -> bool:
    """Whether two names side by side are likely those of an edge's ends."""
    if are_twins(first, second) or (first.lower(), second.lower()) == ("a", "b"):
        return True
    alike = _words(first) == _words(second.removesuffix(".1"))  # As pandas renames the second.
    return alike or (names_vertices(first) and names_vertices(second))


def is_in_series(name: str, names: Sequence[str]) -> bool:
    """Whether it is one of three or more, such as `gene1,gene2,gene3`."""
    stem = _words(name)[:-1]
    return bool(stem) and sum(_words(other)[:-1] == stem for other in names) > 2


def is_aside(name: str, *, loosely: bool = True) -> bool:
    """Whether a column is named for a row's number or a time; `loosely`, or for an attribute."""
    words = [word for word in _words(name) if not word.isdigit()]
    last = "".join(words[-1:])
    if loosely and re.fullmatch(f"({_EVENTS}) id", " ".join(words[-2:])):
        return True
    if is_index(name) or re.fullmatch(f"{_TIMES}|(start|stop|end|creation)(time|date)", last):
        return True
    return loosely and (
        is_row_number(name) or bool(re.fullmatch(f"{_MEASURES}|{_RELATIONS}", last))
    )


def is_index(name: str) -> bool:
    """Whether this is what pandas or R calls a column of row labels that had no name."""
    return bool(re.fullmatch(r"(?i)Unnamed: 0(\.[0-9]+)*|\.\.\.1|index|rownames|row\.names", name))


def is_row_number(name: str) -> bool:
    return _letters(name) in ("id", "edge", "edgeid", "index", "row")


def is_placeholder(name: str, number: int | None = None) -> bool:
    """Whether a program made the name up, as R does `V1`, perhaps for the column of this number."""
    found = re.fullmatch(r"(?i)(?:V|X|Var|Col|Column|Field|_c)[ _.]?([0-9]{1,6})", name.strip())
    return found is not None and number in (None, int(found[1]))


def end_of(name: str) -> int | None:
    """0 for a plain name of the source, and 1 for one of the target."""
    return {"src": 0, "source": 0, "from": 0, "dst": 1, "target": 1, "to": 1}.get(_stem(name))


def names_vertices(name: str) -> bool:
    """Whether this is what people call a column of ids, such as `user_id` or `node1`."""
    return bool(_NOUN.fullmatch(_letters(name))) or end_of(name) is not None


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


def _opposed(names: Sequence[str], among: Collection[int]) -> list[tuple[int, int]]:
    """The pairs of names that differ only in a word for each end. Those of ids come first."""
    place = {tuple(_words(names[at])): at for at in sorted(among, reverse=True)}
    pairs = [
        (at, other)
        for words, at in place.items()
        for src, dst in _WAYS
        if src in words
        and (other := place.get(tuple(dst if word == src else word for word in words))) is not None
    ]
    return sorted(pairs, key=lambda pair: ("id" not in _words(names[pair[0]]), pair))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name[:_LONGEST]).lower())


def _kind_in(name: str) -> str:
    if space := _ID_SPACE.search(name):
        name = space[0]
    words = _words(name)
    kind = "_".join(word for word in words if word not in ("id", "ids")) or "_".join(words)
    return re.sub(rf"^({_PEOPLE}|{_THINGS})id$", r"\1", kind)


def _letters(name: str) -> str:
    return re.sub(r"[\s_.:#~-]", "", name[:_LONGEST].lower())


def _stem(name: str) -> str:
    return re.sub(r"^(node|vertex|id)+|(node|vertex|id|name)+$", "", _letters(name))
