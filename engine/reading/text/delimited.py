"""CSV, TSV and edge lists separated by spaces."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....solvers.records import Flags
from ...arrow_arrays import from_strings, text_buffers, to_numpy
from ...errors import InputError
from ...observer import SILENT, Observer
from ..inputs.blocks import Block, Hints, Known, Place, RawTable, default_names, distinct_names
from ..inputs.columns import shown
from ..inputs.limits import MAX_LINE_BYTES, check_column_count
from .headers import NUMBER, Top, commented_header, numeric_columns, read_top
from .separators import declared_separator, find_separator, sample_lines
from .splitting import COMMENT, DATA, MARKED, SPACES, WHOLE_LINE, Rows, split, split_chunks

Chunks = Callable[[Observer], Iterator[bytes]]

_HEAD_BYTES = 1 << 16
_SURE_ROW = re.compile(rb"(?:^|[\r\n])[ \t,;|]*[#%]?[^\s#%,;|]")
_LINE_END = re.compile(rb"[\r\n]")


@dataclass(frozen=True)
class _Layout:
    name: str
    separator: str
    width: int
    skip: int  # lines up to this number hold no data
    header: list[str] | None
    numeric: list[int]  # the columns whose first values are numbers
    attributes: bool  # the third field is NetworkX's {'weight': ...}
    known: Known | None


def open_delimited(
    chunks: Chunks, name: str, format_: str | None, suffix: str, hints: Hints, observer: Observer
) -> RawTable:
    """A table of text, whose layout is told from its first rows."""
    head, separator = _head_and_separator(chunks, name, format_, suffix, hints.known)
    declared = declared_separator(head)
    lines = [line for line in sample_lines(head, separator) if line.number > bool(declared)]
    for line in lines:
        check_column_count(len(line.cells), f"{name}, line {line.number}")
    top = read_top(lines, hints, name)
    for notice in top.notices:
        observer.notice(notice)
    width = _width(top)
    header, skip = _header(top, width, head, separator, hints)
    attributes = header is None and width == 3 and separator == SPACES and _has_attributes(top)
    layout = _Layout(
        name, separator, width, max(skip, bool(declared)), header,
        numeric_columns([row for row in top.body if row.cells != header]), attributes, hints.known,
    )  # fmt: skip
    names = distinct_names(header) if header else default_names(width)
    if attributes:
        names[2] = "weight"

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        return _blocks(chunks(observer), layout, positions, observer)

    return RawTable(name, names, [None] * width, read, header is not None, separator == ";")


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


def _blocks(
    chunks: Iterator[bytes], layout: _Layout, positions: Sequence[int], observer: Observer
) -> Iterator[Block]:
    told: set[str] = set()

    def tell(topic: str, line: int, text: str) -> None:
        if topic not in told:
            told.add(topic)
            observer.notice(f"{layout.name}, line {line}: {text}")

    for rows in split_chunks(chunks, layout.separator, layout.name):
        if len(rows.lines) and (rows.kinds.any() or rows.lines[0] <= layout.skip):
            rows = rows.where((rows.kinds <= MARKED) & (rows.lines > layout.skip))
            rows = _without_comments(rows, layout, tell)
        _check_widths(rows, layout)
        rows = _without_repeated_headers(rows, layout, tell)
        if len(rows.lines):
            columns = [rows.column(position) for position in positions]
            if layout.attributes and 2 in positions:
                columns[positions.index(2)] = _attribute_weights(rows.column(2))
            yield Block(columns, Place.of_lines(layout.name, rows.lines))


def _without_comments(rows: Rows, layout: _Layout, tell: Callable[[str, int, str], None]) -> Rows:
    """A line that starts like #tag is data if it has the shape of the table's rows."""
    keep = rows.kinds == DATA
    shaped = np.flatnonzero(~keep & (rows.counts >= layout.width))
    shaped = shaped[~_overflowing(rows.where(shaped), layout.width)]
    if len(shaped):
        remark = _are_remarks(rows.where(shaped), layout)
        keep[shaped[~remark]] = True
        for row in shaped[remark][:1]:
            text = f"took {shown(rows.cells(row, 1)[0])} and lines like it as comments."
            tell("comment", rows.lines[row], f"{text} If it is an id, put it in quotes.")
        for row in shaped[~remark][:1]:
            text = f"took {shown(rows.cells(row, 1)[0])} and others like it as ids."
            tell("id", rows.lines[row], f"{text} In a comment, put a space after the mark.")
    return rows.where(keep)


def _are_remarks(rows: Rows, layout: _Layout) -> Flags:
    """Of marked rows that have the right width: rules, disabled rows of numbers, and prose."""
    first = rows.column(0)
    remark = _match(first, r"^[#%][-#%=*_]+$")
    if 0 in layout.numeric:
        remark |= _match(first, rf"^[#%]+{NUMBER}$")
    numeric = [place for place in layout.numeric if 0 < place < layout.width]
    if numeric or layout.width == 1:
        prose = np.full(len(first), layout.separator == SPACES and layout.width > 1)
        for place in range(layout.width):
            prose |= _match(rows.column(place), " ")
        for place in numeric:
            prose &= ~_match(rows.column(place), rf"^([#%]|{NUMBER}$)")
        remark |= prose
    if layout.known is not None and remark.any():
        remark &= ~layout.known(first)
    return remark


def _match(column: pa.Array, pattern: str) -> Flags:
    return to_numpy(pc.match_substring_regex(column, pattern))


def _overflowing(rows: Rows, width: int) -> Flags:
    """Which rows have text beyond the last column."""
    offsets, _ = text_buffers(rows.fields)
    return (
        offsets[rows.starts + rows.counts] > offsets[rows.starts + np.minimum(rows.counts, width)]
    )


def _check_widths(rows: Rows, layout: _Layout) -> None:
    if (rows.counts == layout.width).all():
        return
    wrong = (rows.counts < layout.width) | _overflowing(rows, layout.width)
    if not wrong.any():
        return
    row = int(wrong.argmax())
    count = int(rows.counts[row])
    cells = shown(", ".join(rows.cells(row, 8)))
    if count < layout.width:
        advice = "Complete or remove the row. If it is the last, the file may be truncated."
    else:
        advice = "Put quotes around a value that holds the separator."
    if layout.separator == SPACES and layout.header is None:
        advice += " For a METIS file, give --format metis."
    raise InputError(
        f"{layout.name}, line {rows.lines[row]}: {'short' if count < layout.width else 'long'} row "
        f"{cells} has {count} field{'s' * (count != 1)}, but the table has {layout.width} "
        f"column{'s' * (layout.width != 1)}. {advice}"
    )


def _without_repeated_headers(
    rows: Rows, layout: _Layout, tell: Callable[[str, int, str], None]
) -> Rows:
    """Files that were joined repeat their header. Above numbers, it cannot be data."""
    if layout.header is None:
        return rows
    repeats = np.arange(len(rows.lines))
    for place, name in enumerate(layout.header):
        if len(repeats) == 0:
            return rows
        column = (rows.where(repeats) if place else rows).column(place)
        repeats = repeats[to_numpy(pc.equal(column, from_strings([name])[0]))]
    if len(repeats) == 0:
        return rows
    if not layout.numeric:
        tell("header", rows.lines[repeats[0]], "this row repeats the header, and was kept as data.")
        return rows
    tell("header", rows.lines[repeats[0]], "skipped a repeat of the header.")
    return rows.where(np.delete(np.arange(len(rows.lines)), repeats))


def _attribute_weights(column: pa.Array) -> pa.Array:
    found = pc.extract_regex(column, r"'weight': *(?:np\.\w+\()?(?P<weight>[^,})]*)")
    return found.flatten()[0]
