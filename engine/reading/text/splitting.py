"""Lines of text into fields.

Arrow's CSV reader has no comments, padding, runs of spaces, ragged rows or line numbers. One
compiled pass has them all, so clean files and odd ones take the same path.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ....solvers.compiled import inline, kernel
from ....solvers.records import Offsets
from ...arrow_arrays import from_numpy, from_text_buffers
from ...errors import InputError
from ...graph.id_kernels import Bytes
from ..inputs.limits import MAX_LINE_BYTES

DATA, MARKED, COMMENT, BLANK = range(4)
"""Kinds of row. A MARKED row starts like `#tag`: it may be data, or a comment."""

SPACES, WIDE_SPACES, COLONS, WHOLE_LINE = " ", "  ", "::", "\n"
"""Separators beside single characters: any blanks, two or more, MovieLens's, and none."""

_TAB, _LF, _CR, _SPACE, _QUOTE, _HASH, _PERCENT, _BRACE = b'\t\n\r "#%{'
_UNCLOSED, _STRAY, _LITERAL = -1, -2, -3


class Rows(NamedTuple):
    """Rows of any length. Row r has `counts[r]` fields from `starts[r]` on."""

    fields: pa.Array
    starts: Offsets
    counts: Offsets
    lines: Offsets
    kinds: Bytes

    def where(self, chosen: np.ndarray | slice) -> "Rows":
        """Some of the rows."""
        starts, counts = self.starts[chosen], self.counts[chosen]
        return Rows(self.fields, starts, counts, self.lines[chosen], self.kinds[chosen])

    def column(self, position: int) -> pa.Array:
        """One field of each row. Every row must have it."""
        return self.fields.take(from_numpy(self.starts + position))

    def after(self, position: int) -> tuple[Offsets, pa.Array]:
        """The fields of all rows from this position on, and first the row of each."""
        counts = np.maximum(self.counts - position, 0)
        owners = np.repeat(np.arange(len(counts)), counts)
        places = np.repeat(self.starts + position - (counts.cumsum() - counts), counts)
        return owners, self.fields.take(from_numpy(places + np.arange(len(places))))

    def cells(self, row: int, most: int) -> list[str]:
        """The first fields of one row."""
        return self.fields.slice(self.starts[row], min(self.counts[row], most)).to_pylist()


def split_chunks(
    chunks: Iterable[bytes], separator: str, name: str, quoting: bool = True
) -> Iterator[Rows]:
    """The rows of a file. A quoted field may run on from one chunk to the next."""
    line, held = 1, b""
    for chunk in chunks:
        text = held + chunk
        rows, used, line, stray = split(text, separator, line, quoting)
        yield rows
        held = text[used:]
        if stray or len(held) > MAX_LINE_BYTES:
            break
    if held:
        raise InputError(
            f"{name}, line {line}: a quote opens here and is not closed. The file is truncated, "
            'or a value that starts with " must be put in quotes, with its own written as "".'
        )


def split(
    text: bytes, separator: str, line: int = 1, quoting: bool = True
) -> tuple[Rows, int, int, bool]:
    """The whole rows, the bytes they take, the next line, and whether a stray quote ended them."""
    if text and text[-1] not in (_LF, _CR):
        raise ValueError("the kernel stops at line ends only, so the text must close with one")
    source = np.frombuffer(text, np.uint8).copy()
    most = int(np.count_nonzero(source <= _CR)) + 1
    out, offsets = np.empty(len(text), np.uint8), np.empty(len(text) + 1, np.int64)
    starts, lines, kinds = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, "u1")
    count, used, line, fault = _split(
        source, ord(separator[0]), len(separator), quoting, line, out, offsets, starts, lines, kinds
    )
    fields = from_text_buffers(offsets[: starts[count] + 1], out)
    rows = Rows(fields, starts[:count], np.diff(starts[: count + 1]), lines[:count], kinds[:count])
    return rows, used, line, fault == _STRAY


@inline
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@inline
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@inline
def _is_padding(byte: int, separator: int) -> bool:
    return (byte == _SPACE) | ((byte == _TAB) & (separator != _TAB))


@inline
def _opens_comment(text: Bytes, at: int) -> bool:
    marked = text[at] == _HASH or text[at] == _PERCENT
    return marked and (_is_blank(text[at + 1]) or _ends_line(text[at + 1]))


@kernel
def _unquote(text: Bytes, at: int, separator: int, out: Bytes, size: int) -> tuple[int, int, int]:
    """Copy the quoted field at `at`. Returns where it ends, the new size, and its line ends."""
    breaks = 0
    at += 1
    while at < len(text) and (text[at] != _QUOTE or text[at + 1] == _QUOTE):
        breaks += text[at] == _LF or (text[at] == _CR and text[min(at + 1, len(text) - 1)] != _LF)
        out[size] = text[at]
        size += 1
        at += 2 if text[at] == _QUOTE else 1
    if at == len(text):
        return _UNCLOSED, size, breaks
    end = at + 1
    while _is_padding(text[end], separator):
        end += 1
    if _ends_line(text[end]) or text[end] == separator or (separator == _SPACE and end > at + 1):
        return end, size, breaks
    return (_STRAY if breaks else _LITERAL), size, breaks  # as in: "Weird Al" Yankovic


@kernel
def _split(
    text: Bytes,
    separator: int,
    gap: int,
    quoting: bool,
    line: int,
    out: Bytes,
    offsets: Offsets,
    starts: Offsets,
    lines: Offsets,
    kinds: Bytes,
) -> tuple[int, int, int, int]:
    """The text ends with a line end, so no inner loop can run past it."""
    spaced = separator == _SPACE
    other = _TAB if spaced else separator
    at = size = field = row = offsets[0] = starts[0] = 0
    while at < len(text):
        row_at, row_size, lines[row] = at, size, line
        while _is_padding(text[at], separator):
            at += 1
        kind = MARKED if text[at] == _HASH or text[at] == _PERCENT else DATA
        kind = COMMENT if _opens_comment(text, at) else kind
        more = kind != COMMENT and not _ends_line(text[at])
        while more:
            end = _LITERAL
            if quoting and text[at] == _QUOTE:
                end, quoted_size, breaks = _unquote(text, at, separator, out, size)
                if end >= 0:
                    at, size, line = end, quoted_size, line + breaks
                elif end != _LITERAL:
                    return row, row_at, lines[row], end
            if end == _LITERAL:
                # NetworkX ends a row with its attributes, as in {'weight': 2}.
                whole = spaced and text[at] == _BRACE and field - starts[row] == 2
                while True:
                    byte = text[np.uint64(at)]
                    stops = (byte == separator) | (byte == other)
                    if _ends_line(byte) or (
                        stops and not whole and (gap == 1 or byte == _TAB or text[at + 1] == byte)
                    ):
                        break
                    out[np.uint64(size)] = byte
                    size += 1
                    at += 1
                while size > offsets[field] and _is_blank(out[size - 1]):
                    size -= 1
            field += 1
            offsets[field] = size
            more = not _ends_line(text[at])
            at += more and not spaced
            at += gap == 2 and not spaced and text[at] == separator
            while _is_padding(text[at], separator):
                at += 1
            if spaced:
                remark = field - starts[row] >= 2 and text[at] == _HASH and _opens_comment(text, at)
                more = not (remark or _ends_line(text[at]))
        while not _ends_line(text[at]):
            at += 1
        at += 2 if text[at] == _CR and at + 1 < len(text) and text[at + 1] == _LF else 1
        kinds[row] = BLANK if kind == DATA and size == row_size else kind
        line += 1
        row += 1
        starts[row] = field
    return row, at, line, 0
