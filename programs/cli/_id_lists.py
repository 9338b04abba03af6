"""A file that lists some vertices."""

from __future__ import annotations

import codecs
from pathlib import Path

import pregel as pg

from ._reading import as_ids


def ids_in(path: str, graph: pg.Graph) -> list[int | str]:
    """One id for each line that is not blank, read as it would be on the command line."""
    try:
        data = Path(path).read_bytes()
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except (OSError, UnicodeError) as error:
        raise pg.FileError(f"Cannot read the ids in {path!r} as text: {error}.") from None
    lines = [word for line in text.replace("\r", "\n").split("\n") if (word := line.strip())]
    if not lines:
        raise pg.FileError(f"{path!r} lists no ids. Put one on each line.")
    return list(as_ids(lines, graph))
