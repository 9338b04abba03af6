"""The results as Markdown: every row for us, and the chosen few of docs/benchmarks.md."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from .chosen import FIGURES, RACES, Line
from .graphs import ROOT
from .harness import Row

Results = Mapping[str, Sequence[Row]]


def table(results: Results) -> str:
    lines = ["| work | figure | target | | from |", "|---|---|---|---|---|"]
    for name, rows in results.items():
        lines += [f"| **{name}** | | | | |", *map(str, rows)]
    return "\n".join(lines)


def publish(results: Results) -> None:
    """Rewrite the page's tables. A line whose benchmark has no results stays as it is."""
    page = ROOT / "docs" / "benchmarks.md"
    text = page.read_text(encoding="utf-8")
    kinds: tuple[tuple[Mapping[str, Sequence[Line]], str, Callable[[list[Row]], str]], ...] = (
        (RACES, "| job | ours | strongest peer | its time | ratio |", _beside_the_strongest),
        (FIGURES, "| what | figure | from |", lambda rows: f"{rows[0].shown} | {rows[0].detail}"),
    )
    for tables, header, cells in kinds:
        for name, lines in tables.items():
            before, old, after = re.split(f"(?s)<!-- {name} -->\n(.*?)<!-- end -->", text)
            rule = "|---" * (header.count("|") - 1) + "|"
            body = "\n".join([header, rule, *_lines(lines, results, cells, old)])
            text = f"{before}<!-- {name} -->\n{body}\n<!-- end -->{after}"
    page.write_text(text, encoding="utf-8")


def _lines(
    lines: Sequence[Line], results: Results, cells: Callable[[list[Row]], str], old: str
) -> Iterator[str]:
    for line in lines:
        rows = [
            row
            for name in line.benchmarks.split()
            for row in results.get(name, ())
            if line.pattern in f"{row.work} | {row.unit} |"
        ]
        start = f"| {line.label} | "
        if all(results.get(name) for name in line.benchmarks.split()):
            if not rows:
                raise SystemExit(f"No row of {line.benchmarks} has {line.pattern!r}.")
            yield f"{start}{cells(rows)} |"
        else:
            yield from (kept for kept in old.splitlines() if kept.startswith(start))


def _beside_the_strongest(rows: list[Row]) -> str:
    races = [row.race for row in rows if row.race]
    ours, peer, theirs = max(races, key=lambda race: race[0] / race[2])
    share = f"{_rounded(ours / theirs, 2 + (1 < ours / theirs < 1.05))}×"
    shown = f"**{share}**" if ours > theirs else share
    return f"{_duration(ours)} | {peer} | {_duration(theirs)} | {shown}"


def _duration(seconds: float) -> str:
    return f"{_rounded(seconds * 1e3)} ms" if seconds < 0.1 else f"{_rounded(seconds)} s"


def _rounded(number: float, digits: int = 2) -> str:
    return np.format_float_positional(number, digits, fractional=False, trim="-")
