"""CSV, TSV and edge lists separated by spaces."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...observer import SILENT, Observer
from ..inputs.blocks import Block, Hints, Known, Place, RawTable, default_names, distinct_names
from ..inputs.limits import MAX_LINE_BYTES, check_column_count
from .data_rows import TextLayout, data_rows
from .headers import Top, commented_header, numeric_columns, read_top
from .separators import declared_separator, find_separator, sample_lines
from .splitting import (
    COMMENT,
    DATA,
    MARKED,
    SPACES,
    WHOLE_LINE,
    WIDE_SPACES,
    Rows,
    split,
    split_chunks,
)

Chunks = Callable[[Observer], Iterator[bytes]]

_HEAD_BYTES = 1 << 16
_FORMATS = {"\t": "tsv", SPACES: "edgelist", WIDE_SPACES: "edgelist"}
_SURE_ROW = re.compile(rb"(?:^|[\r\n])[ \t,;|]*[#%]?[^\s#%,;|]")
_LINE_END = re.compile(rb"[\r\n]")


@dataclass(frozen=True, kw_only=True)
class TextTable(RawTable):
    """A table of text can also give its data by row."""

    rows: Callable[[Observer], Iterator[Rows]]
    first_row: list[str]


def open_delimited(
    chunks: Chunks, name: str, format_: str | None, suffix: str, hints: Hints, observer: Observer
) -> TextTable:
    """A table of text, whose layout is told from its first rows."""
    head, separator = _head_and_separator(chunks, name, format_, suffix, hints.known)
    declared = declared_separator(head)
    lines = [line for line in sample_lines(head, separator) if line.number > bool(declared)]
    for line in lines:
        check_column_count(len(line.cells), f"{name}, line {line.number}")
    top = read_top(lines, hints, name)
    for assumption in top.assumptions:
        observer.assumed(assumption)
    top = _with_corner(top, head)
    width = _width(top)
    header, skip = _header(top, width, head, separator, hints)
    attributes = header is None and width == 3 and separator == SPACES and _has_attributes(top)
    layout = TextLayout(
        name, separator, width, max(skip, bool(declared)), header,
        numeric_columns([row for row in top.body if row.cells != header]), attributes, hints.known,
        format_ is None,
    )  # fmt: skip
    names = distinct_names(header) if header else default_names(width)
    if attributes:
        names[2] = "weight"

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        return (_block(block, layout, positions) for block in rows(observer))

    def rows(observer: Observer) -> Iterator[Rows]:
        return data_rows(chunks(observer), layout, observer)

    kind = "xlsx" if format_ == "xlsx" else _FORMATS.get(separator, "csv")
    return TextTable(
        name, names, [None] * width, read, header is not None, separator == ";", kind,
        rows=rows, first_row=top.body[0].cells[:width] if top.body else [],
    )  # fmt: skip


def _with_corner(top: Top, head: bytes) -> Top:
    """R and pandas may leave out the name of the rows' labels, and not even leave a gap for it."""
    header, labels = top.header, [row.cells[0] for row in top.body]
    if header is None or not labels or any(row.filled != header.filled + 1 for row in top.body):
        return top
    lines = head.splitlines()
    quoted = all(lines[row.number - 1].startswith(b'"') for row in (header, top.body[0]))
    numbered = len(set(labels)) == len(labels) and all(map(str.isdigit, labels))
    if (quoted and numbered) or labels == header.cells[: len(labels)]:
        return top._replace(header=header._replace(cells=["", *header.cells]))
    return top


def _head_and_separator(
    chunks: Chunks, name: str, format_: str | None, suffix: str, known: Known | None
) -> tuple[bytes, str]:
    for size in (_HEAD_BYTES, MAX_LINE_BYTES):  # the first row may hold a long quoted value
        head = _head(chunks(SILENT), size)
        declared = declared_separator(head)
        separator = declared or find_separator(head, format_, suffix, known)
        rows, used, _, _ = split(head, separator)
        if used == len(head) or np.count_nonzero(rows.kinds == DATA) > bool(declared):
            break
    else:
        list(split_chunks([head], separator, name))  # raises, at the quote that is not closed
    return head, separator


def _head(chunks: Iterator[bytes], size: int) -> bytes:
    """The first lines, reaching past any comments and into the data."""
    head = b""
    for chunk in chunks:
        head += chunk
        row = _SURE_ROW.search(head, max(len(head) - len(chunk) - 1, 0))
        end = _LINE_END.search(head, row.start() + size) if row else None
        if end or len(head) > MAX_LINE_BYTES:
            return head[: end.end()] if end else head
    return head


def _width(top: Top) -> int:
    """The number of columns, without empty ones that trailing separators make."""
    if top.header is not None:
        alike = [row.filled for row in top.body if len(row.cells) == len(top.header.cells)]
        return max([top.header.filled, *alike])
    if not top.body:
        return 0
    usual = Counter(len(row.cells) for row in top.body if len(row.cells) > 1).most_common(1)
    count = usual[0][0] if usual else 1
    return max(row.filled for row in top.body if len(row.cells) == count)


def _header(
    top: Top, width: int, head: bytes, separator: str, hints: Hints
) -> tuple[list[str] | None, int]:
    """The names of the columns, from the header or from a comment, and the lines to skip."""
    if top.header is not None:
        cells = [cell.strip() for cell in top.header.cells[:width]]
        return [cells[0].lstrip("#% ") or cells[0], *cells[1:]], top.skip
    if not top.body or width == 0:
        return None, top.skip
    rows = split(head, WHOLE_LINE, quoting=False)[0]
    above = rows.lines[np.isin(rows.kinds, (COMMENT, MARKED)) & (rows.lines < top.body[0].number)]
    texts = head.splitlines()
    for number in map(int, above[:-4:-1]):
        text = texts[number - 1].lstrip(b"#% \t") + b"\n"
        for mark in (separator, SPACES):
            cells = next((line.cells[: line.filled] for line in sample_lines(text, mark)), [])
            if len(cells) == width and commented_header(cells, hints):
                return cells, max(top.skip, number)
    return None, top.skip


def _has_attributes(top: Top) -> bool:
    last = [row.cells[-1] for row in top.body]
    return all(cell.startswith("{") for cell in last) and any("'weight'" in cell for cell in last)


def _block(rows: Rows, layout: TextLayout, positions: Sequence[int]) -> Block:
    columns = [rows.column(position) for position in positions]
    if layout.attributes and 2 in positions:
        columns[positions.index(2)] = _attribute_weights(rows.column(2))
    return Block(columns, Place.of_lines(layout.name, rows.lines))


def _attribute_weights(column: pa.Array) -> pa.Array:
    found = pc.extract_regex(column, r"'weight': *(?:np\.\w+\()?(?P<weight>[^,})]*)")
    return found.flatten()[0]
