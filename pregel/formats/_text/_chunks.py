"""From bytes in any encoding, with any line ends, to numbered chunks of UTF-8 lines."""

from __future__ import annotations

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._errors import FileError
from .._files._parts import Part, compression_of, opened

#: Small enough that a chunk and its columns stay in the processor's cache.
CHUNK_BYTES = 1 << 20
MAX_LINE_BYTES = 1 << 28
#: For a line that is a table's row, and not a hub's list of neighbours.
MAX_ROW_BYTES = 1 << 24

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # Before UTF-16's, which it starts with.
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has accents here and there. Other scripts' code pages give long runs of high bytes,
# and damaged UTF-8 still has some whole sequences.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


class Chunk(NamedTuple):
    """Whole lines of a file, in UTF-8, each ending in a line feed."""

    file: str
    #: The number of the first line, from 1.
    line: int
    #: How many earlier lines start with `%`.
    comments: int
    data: bytes

    def error(self, offset: int, problem: str) -> FileError:
        """An error in the line that is `offset` lines into the chunk."""
        return FileError(f"{self.file}, line {self.line + offset}: {problem}")

    def after(self, lines: int) -> Chunk:
        """The chunk without whatever it holds of the file's first `lines` lines."""
        if lines < self.line:
            return self
        *dropped, rest = self.data.split(b"\n", lines - self.line + 1)
        comments = self.comments + sum(line.startswith(b"%") for line in dropped)
        return Chunk(self.file, self.line + len(dropped), comments, rest)

    def check_rows(self, most: int = MAX_ROW_BYTES) -> None:
        """Raise `FileError` for a line of over `most` bytes, before any time is spent on it."""
        start = 0
        while len(self.data) - start > most:
            if (end := self.data.rfind(b"\n", start, start + most + 1)) < 0:
                raise self.error(
                    self.data.count(b"\n", 0, start),
                    f"it is longer than the limit, {most >> 20} MiB. Check the file's line ends.",
                )
            start = end + 1

    def lines(self) -> list[str]:
        return self.data.decode().split("\n")[:-1]


class _BrokenStream(Exception):
    """Raised where the bytes are read, and reported where the lines are counted."""


def chunks(part: Part, encoding: str | None) -> Iterator[Chunk]:
    """All of a file."""
    return cut_lines(part.name, _utf8_blocks(part, encoding))


def cut_lines(
    file: str, blocks: Iterable[bytes], line: int = 1, comments: int = 0
) -> Iterator[Chunk]:
    """Cut a run of bytes, which starts at the given line of a file, into chunks."""
    held: list[bytes] = []
    size, wanted = 0, CHUNK_BYTES
    try:
        for block in blocks:
            held.append(block)
            size += len(block)
            if size < wanted:
                continue
            data = b"".join(held)
            # A last CR may be half of a CRLF.
            end = max(data.rfind(b"\n"), data.rfind(b"\r", 0, -1)) + 1
            if not end and size >= MAX_LINE_BYTES:
                raise _BrokenStream(f"it is longer than the limit, {MAX_LINE_BYTES >> 20} MiB.")
            end = _outside_quotes(data, end)
            held, size = [data[end:]], size - end
            wanted = max(CHUNK_BYTES, min(2 * size, MAX_LINE_BYTES))
            if end:
                yield (chunk := _tidy(Chunk(file, line, comments, data[:end])))
                line += int(np.count_nonzero(np.frombuffer(chunk.data, np.uint8) == ord("\n")))
                if b"%" in chunk.data:
                    comments += chunk.data.count(b"\n%") + chunk.data.startswith(b"%")
    except _BrokenStream as broken:
        whole_lines = _line_feeds(b"".join(held)).count(b"\n")
        raise Chunk(file, line, comments, b"").error(whole_lines, str(broken)) from None
    if last := next(filter(None, reversed(held)), b""):
        data, held = b"".join([*held, b"" if last[-1] in b"\r\n" else b"\n"]), []
        yield _tidy(Chunk(file, line, comments, data))


def storage_of(part: Part) -> tuple[str | None, str | None]:
    """The part's compression, and its wide encoding; None for each that it does not have."""
    with opened(part, decompress=False) as stored, opened(part) as content:
        return compression_of(stored.read(16)), _encoding_of(content.read(16))


def _encoding_of(start: bytes) -> str | None:
    """The wide encoding, if any, that a file's first bytes show by a mark or by their zeros."""
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    if re.match(rb"([^\0]\0){3}", start):
        return "utf-16-le"
    return "utf-16-be" if re.match(rb"(\0[^\0]){3}", start) else None


def _utf8_blocks(part: Part, encoding: str | None) -> Iterator[bytes]:
    blocks = _blocks(part)
    block = next(blocks, b"")
    if not block.startswith(codecs.BOM_UTF8):
        encoding = encoding or _encoding_of(block)
    if encoding is None or block.startswith(codecs.BOM_UTF8):
        yield block
        yield from blocks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    try:
        while block:
            yield decoder.decode(block).encode()
            block = next(blocks, b"")
        yield decoder.decode(b"", final=True).encode()
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            yield error.object[: error.start].decode(encoding, "replace").encode()
        raise _BrokenStream(f"this is not {encoding} text. Pass the right encoding=.") from None


def _blocks(part: Part) -> Iterator[bytes]:
    with opened(part) as stream:
        try:
            while block := stream.read1(CHUNK_BYTES):
                yield block
        except Exception as error:  # Each decompressor has exceptions of its own.
            raise _BrokenStream(
                f"the file is cut off or damaged here ({error}). Fetch or write it again."
            ) from None


def _outside_quotes(data: bytes, end: int) -> int:
    """Move a cut back by a few lines, if that keeps a quoted line break in one chunk."""
    if b'"' not in data:
        return end
    cut, quotes = end, data.count(b'"', 0, end)
    while quotes % 2 and cut > 0 and end - cut < CHUNK_BYTES // 8:
        earlier = data.rfind(b"\n", 0, cut - 1) + 1
        cut, quotes = earlier, quotes - data.count(b'"', earlier, cut)
    return end if quotes % 2 or not cut else cut


def _line_feeds(data: bytes) -> bytes:
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _tidy(chunk: Chunk) -> Chunk:
    chunk = chunk._replace(data=_line_feeds(chunk.data))
    if (at := chunk.data.find(b"\0")) >= 0:
        raise chunk.error(
            chunk.data.count(b"\n", 0, at),
            "there is a NUL byte, so this is not text. Save the graph as CSV or Parquet.",
        )
    if chunk.data.isascii():
        return chunk
    try:
        text = chunk.data.decode()
    except UnicodeDecodeError:
        lines = enumerate(chunk.data.split(b"\n"))
        text = "\n".join(_decode(line, chunk, offset) for offset, line in lines)
    # Names that look the same must be the same vertex, however an editor stored them.
    text = text.removeprefix("\ufeff").replace("\n\ufeff", "\n").replace("\xa0", " ")
    return chunk._replace(data=unicodedata.normalize("NFC", text).encode())


def _decode(line: bytes, chunk: Chunk, offset: int) -> str:
    """Decided line by line, so that the result does not depend on where chunks are cut."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        if not _NOT_WESTERN.search(line):
            return line.decode("cp1252")
        if re.match(rb"#+ |%+ |%%", line):  # A comment, which no one will read.
            return line.decode(errors="replace")
    raise chunk.error(
        offset,
        "the text is neither UTF-8 nor Windows-1252. Name its encoding, as in encoding='cp1251', "
        "or save it as UTF-8.",
    )
