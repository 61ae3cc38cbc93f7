"""Which rows of a text table are data, once its layout is known."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....solvers.records import Flags
from ...arrow_arrays import from_strings, text_buffers, to_numpy
from ...errors import InputError
from ...observer import Observer
from ..inputs.blocks import Known
from ..inputs.columns import shown
from ..inputs.numbers import are_counts
from .headers import NUMBER, is_number
from .splitting import DATA, MARKED, SPACES, Rows, split_chunks


@dataclass(frozen=True)
class TextLayout:
    name: str
    separator: str
    width: int
    skip: int  # lines up to this number hold no data
    header: list[str] | None
    numeric: list[int]  # the columns whose first values are numbers
    attributes: bool  # the third field is NetworkX's {'weight': ...}
    known: Known | None
    is_guess: bool  # nothing says that the file is a table


def data_rows(chunks: Iterator[bytes], layout: TextLayout, observer: Observer) -> Iterator[Rows]:
    """Rows of the table's width, without comments and repeats of the header."""
    told: set[str] = set()

    def tell(topic: str, line: int, text: str) -> None:
        if topic not in told:
            told.add(topic)
            observer.assumed(f"{layout.name}, line {line}: {text}")

    for rows in split_chunks(chunks, layout.separator, layout.name):
        if len(rows.lines) and (rows.kinds.any() or rows.lines[0] <= layout.skip):
            rows = rows.where((rows.kinds <= MARKED) & (rows.lines > layout.skip))
            rows = _without_comments(rows, layout, tell)
        _check_widths(rows, layout)
        rows = _without_repeated_headers(rows, layout, tell)
        if len(rows.lines):
            yield rows


def _without_comments(
    rows: Rows, layout: TextLayout, tell: Callable[[str, int, str], None]
) -> Rows:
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


def _are_remarks(rows: Rows, layout: TextLayout) -> Flags:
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


def _check_widths(rows: Rows, layout: TextLayout) -> None:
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
        if layout.header and count == layout.width + 1 and wrong.all():
            advice += " If each row starts with its name, as R writes, give that column a name too."
    if layout.is_guess and layout.header is None and layout.known is None:
        advice += _ragged_format(rows, wrong, layout.width)
    raise InputError(
        f"{layout.name}, line {rows.lines[row]}: {'short' if count < layout.width else 'long'} row "
        f"{cells} has {count} field{'s' * (count != 1)}, but the table has {layout.width} "
        f"column{'s' * (layout.width != 1)}. {advice}"
    )


def _ragged_format(rows: Rows, wrong: Flags, width: int) -> str:
    """Advice on a format whose lines differ in length, if these fit one and are no broken table."""
    if not wrong[:-1].any() and rows.counts[-1] < width:
        return ""
    lines = [list(filter(None, rows.cells(row, 50))) for row in range(min(len(rows.lines), 500))]
    lines = list(filter(None, lines))
    heads, rest = [line[0] for line in lines], [cell for line in lines[1:] for cell in line]
    relations = {line[1] for line in lines if len(line) > 1}
    ends = {*heads, *(cell for line in lines for cell in line[2:])}
    worded = not any(map(is_number, relations)) and 2 * len(relations) <= len(ends)
    if worded and not relations & ends and all(len(line) != 2 for line in lines):
        return " If each line is a node, a relation and its targets, give --format sif."
    if are_counts(lines[0] + rest) and 2 <= len(lines[0]) <= 4 and rest:
        nodes, edges = map(int, lines[0][:2])
        fields = int(rows.counts[1:].sum())
        listed = fields >= 2 * edges or len(lines) == 500
        if listed and len(lines) - 1 <= nodes and "0" not in rest:
            return " If the first line counts the nodes and edges, give --format metis."
    if len(set(heads)) < len(heads) or any(re.fullmatch(r"\d+[.,]\d+", cell) for cell in rest):
        return ""
    return (
        " If each line is a node and then its neighbours, give --format adjlist, with --bipartite "
        "for a user and their items."
    )


def _without_repeated_headers(
    rows: Rows, layout: TextLayout, tell: Callable[[str, int, str], None]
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
