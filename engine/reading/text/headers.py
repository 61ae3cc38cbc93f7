"""Telling titles, a header and data apart in the first rows of a table.

A row is dropped only on evidence, and the user is told whenever the evidence falls short of proof.
"""

import re
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from ...arrow_arrays import from_strings
from ..inputs.blocks import Hints
from ..inputs.columns import (
    are_twins,
    folded,
    has_directed_twins,
    is_known_name,
    is_plain_heading,
    is_weight_name,
    named_pair,
    shown,
    stem,
)
from ..inputs.numbers import are_counts, may_be_labels
from .separators import Line, surest_rows
from .splitting import DATA

NUMBER = r"[-+]?(?:[0-9][0-9.,]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"

_NUMBER = re.compile(NUMBER)
_HEADING = re.compile(r"(?is)(?!(n/?a|nan|null|none|inf|infinity)$)[#%(\[:]?[^\W\d].*")
_MOST_TITLES = 30
_NEVER_NODES = ({"source", "target"}, {"src", "dst"})


class Top(NamedTuple):
    """The top of a table."""

    header: Line | None
    body: list[Line]
    skip: int  # lines up to this number hold no data
    assumptions: list[str]


def read_top(lines: list[Line], hints: Hints, name: str) -> Top:
    """Split the first rows of a file into titles, a header if there is one, and data."""
    lines = _from_marked_header(lines, hints)
    rows = surest_rows(lines)
    if not rows:
        return Top(None, [], 0, [])
    if _has_marked_header(lines, rows, hints):
        first = lines[lines.index(rows[0]) - 1]
        sure = hints.header or named_pair(first.cells) or _asked_for(first.cells, hints)
        return Top(first, rows, first.number, [] if sure else [_doubt(first, True, hints, name)])
    titles = 0 if hints.header is False else _count_titles(rows, hints)
    first, below = rows[titles], rows[titles + 1 :]
    # Rows that start like #tag are evidence too, where they have the table's shape.
    evidence = [row for row in lines if row.number > first.number and row.filled == first.filled]
    is_header, sure = _judge(first, below or evidence, hints)
    if hints.is_matrix and not sure and all(len(row.cells) <= len(first.cells) for row in below):
        is_header, sure = False, True
    notices = []
    if titles:
        notices.append(
            f"{name}: skipped {'the title' if titles == 1 else f'{titles} lines'} above the table, "
            f"starting {shown(' '.join(rows[0].cells).strip())} on line {rows[0].number}."
        )
    if not sure:
        notices.append(_doubt(first, is_header, hints, name))
    if is_header:
        return Top(first, below, first.number, notices)
    return Top(None, [first, *below], rows[titles - 1].number if titles else 0, notices)


def is_number(cell: str) -> bool:
    """Whether a cell is a number in any notation."""
    return _NUMBER.fullmatch(cell) is not None


def numeric_columns(rows: list[Line]) -> list[int]:
    """The columns in which nearly every value is a number."""
    numbers: Counter[int] = Counter()
    values: Counter[int] = Counter()
    for row in rows:
        values.update(place for place, cell in enumerate(row.cells) if cell)
        numbers.update(place for place, cell in enumerate(row.cells) if is_number(cell))
    return sorted(place for place in numbers if numbers[place] >= 0.9 * values[place])


def commented_header(cells: list[str], hints: Hints) -> bool:
    """Whether the words of a comment are the names of columns, as in SNAP's files."""
    if hints.header is False or not cells or any(map(is_number, cells)):
        return False
    named = named_pair(cells) is not None or all(map(is_known_name, cells))
    named |= len(cells) > 1 and len(cells[0]) > 3 and are_twins(*cells[:2])
    return named or is_weight_name(cells[-1]) or _asked_for(cells, hints)


def _labels_rows(cells: list[str], below: list[Line]) -> bool:
    """Whether a row holds the first cells of those below, as the top of a matrix does."""
    if len(below) < 2 or len(below[0].cells) < 3:
        return False
    cornerless = len(cells) + 1 == len(below[0].cells)
    labels = cells if cornerless else cells[1:]
    if len(below) > len(labels) or not (cornerless or not is_number(cells[0])):
        return False
    if not may_be_labels(labels) or cells[0].lower() in ("na", "nan", "n/a", "inf"):
        return False
    numbers = all(is_number(cell) for row in below for cell in row.cells[1:4] if cell)
    return numbers and len(labels) > 2 and [row.cells[0] for row in below] == labels[: len(below)]


def _doubt(row: Line, is_header: bool, hints: Hints, name: str) -> str:
    reading = "the names of columns" if is_header else "data, not as a header"
    other = f"--no-{hints.flag}" if is_header else f"--{hints.flag}"
    settle = f"--{hints.flag}" if is_header else f"--no-{hints.flag}"
    return (
        f"{name}, line {row.number}: took {shown(', '.join(row.cells))} as {reading}. "
        f"If that is wrong, give {other}; {settle} confirms it."
    )


def _from_marked_header(lines: list[Line], hints: Hints) -> list[Line]:
    """The lines without any titles above a header like `#Gene A,Gene B` that heads numbers."""
    for place, line in enumerate(lines[:_MOST_TITLES] if hints.header is not False else ()):
        if any(map(is_number, line.cells)):
            break
        if place and line.kind != DATA and named_pair(line.cells):
            below = lines[place + 1 :]
            fits = below and below[0].filled == line.filled and 0 in numeric_columns(below)
            return lines[place:] if fits else lines
    return lines


def _has_marked_header(lines: list[Line], rows: list[Line], hints: Hints) -> bool:
    """Whether the line above the first sure row is like `#Drug<tab>Gene`, and no row of tags."""
    place = lines.index(rows[0])
    if place == 0 or hints.header is False or rows[0].kind != DATA:
        return False
    marked = lines[place - 1]
    cells = [marked.cells[0].lstrip("#%"), *marked.cells[1 : marked.filled]]
    if len(cells) < 2 or len(cells) != rows[0].filled or not all(map(_HEADING.fullmatch, cells)):
        return False
    if _recurs(marked.cells, lines[place:]) or _any_known(marked.cells[:2], hints):
        return False
    if _judge(rows[0], rows[1:], replace(hints, header=None))[0]:
        return False
    if hints.header or named_pair(cells) or _asked_for(cells, hints):
        return True
    tags = any(line.kind != DATA or line.cells[-1][:1] == "#" for line in lines[place:])
    return not tags and not numeric_columns(rows) and marked.cells[1][0] not in "#%"


def _is_size(row: Line, width: int, below: int) -> bool:
    """Matrix Market's `rows columns entries` above pairs, or OpenKE's count above triples."""
    cells = row.cells[: row.filled]
    if not are_counts(cells):
        return False
    if len(cells) == 1:
        return width > 1 and (int(cells[0]) == below > 1 or int(cells[0]) > below > 100)
    return len(cells) == 3 and width == 2 and (cells[0] == cells[1] or int(cells[2]) == below > 1)


def _count_titles(rows: list[Line], hints: Hints) -> int:
    """How many rows stand above the header or, without one, above the data."""
    for count, row in enumerate(rows[:_MOST_TITLES]):
        named = named_pair(row.cells) or _asked_for(row.cells, hints)
        if named and _stand_apart(rows[:count], row, rows[count + 1 :], hints):
            return count
    width = Counter(row.filled for row in reversed(rows)).most_common(1)[0][0]
    count = next(count for count, row in enumerate(rows) if row.filled == width)
    if count == 1 and _is_size(rows[0], width, len(rows) - 1):
        return 1
    if not 0 < count <= _MOST_TITLES or any(_is_data(r, rows[count:], hints) for r in rows[:count]):
        return 0
    if rows[count].after_blank or _judge(rows[count], rows[count + 1 :], hints)[0]:
        return count
    # A lone row that is as wide as its table, give or take a column, is a header or bad data.
    if count == 1 and 1 < rows[0].filled <= width + 1:
        return 0
    return count if 0 in numeric_columns(rows[count:]) else 0


def _stand_apart(above: list[Line], header: Line, below: list[Line], hints: Hints) -> bool:
    """Whether the rows above a likely header are unlike the table that it heads."""
    if any(_is_data(row, below, hints) for row in above):
        return False
    if header.after_blank or numeric_columns(below):
        return True
    if _never_nodes(header.cells) and not _recurs(header.cells, above + below):
        return True
    return all(row.filled != header.filled or not all(row.cells[: row.filled]) for row in above)


def _never_nodes(cells: list[str]) -> bool:
    return {stem(cell) for cell in named_pair(cells) or ()} in _NEVER_NODES


def _is_data(row: Line, below: list[Line], hints: Hints) -> bool:
    """Whether a row starts with a number, or with a name that is a node."""
    if is_number(row.cells[0]) and (row.filled == 1 or is_number(row.cells[1])):
        return True
    return _recurs(row.cells[:1], below) or _any_known(row.cells[:1], hints)


def _judge(first: Line, below: list[Line], hints: Hints) -> tuple[bool, bool]:
    """Whether the row is a header, and whether that is beyond doubt."""
    cells = first.cells[: first.filled]
    if hints.header is not None:
        return hints.header, True
    if _asked_for(cells, hints) or _is_pandas_header(cells, below) or _labels_rows(cells, below):
        return True, True
    numeric = [place for place in numeric_columns(below) if place < len(cells) and cells[place]]
    above_numbers = [not is_number(cells[place]) for place in numeric]
    contrast = bool(numeric) and all(above_numbers)
    pair = named_pair(cells)
    if pair and _has_numbers(cells) and not contrast:  # as in: source, target, 2023, 2024
        if _never_nodes(pair) and not _recurs(pair, below):
            return True, False
    elif pair:
        if contrast or _never_nodes(pair):
            return True, contrast or not _recurs(pair, below)
        if _recurs(pair, below) or _in_series(pair, below) or _any_known(pair, hints):
            return False, False
        return True, len(pair[0]) > 1 and not pair[0][-1].isdigit()
    if _has_numbers(cells[:2]) or (numeric and not any(above_numbers)):
        pandas_labels = _counts_from_zero(cells) and below and 0 not in numeric
        return False, not (pandas_labels or (pair and not _recurs(pair, below)))
    if contrast and any(is_plain_heading(cells[place]) for place in numeric if place > 1):
        return True, True
    return _judge_words(cells, below, hints, contrast)


def _judge_words(
    cells: list[str], below: list[Line], hints: Hints, above_numbers: bool
) -> tuple[bool, bool]:
    """The same, for a row that starts with words which are no known pair of names."""
    nodes = _any_known(cells[:2], hints)
    if nodes or _recurs(cells[:2], below):
        header = len(cells) == 1 and cells[0].casefold() == "source"
        return header, nodes and not is_known_name(cells[0])
    if above_numbers:
        header = all(_HEADING.fullmatch(cell) for cell in cells[:2] if cell)
        return header, header and any(map(is_known_name, cells))
    if has_directed_twins(cells):
        return True, False
    if any(map(is_plain_heading, cells)) or _is_numbered_pair(cells[:2], below):
        header = not _in_series(cells[:2], below) and not _recurs(cells, below)
        return header, header and all(map(is_known_name, cells))
    return False, False


def _asked_for(cells: list[str], hints: Hints) -> bool:
    names = {folded(name) for name in hints.names if not name.strip().isdigit()}
    names -= {"source", "target", *(name for name in names if re.fullmatch(r"column\d+", name))}
    return bool(names) and names <= {folded(cell.lstrip("#%")) for cell in cells} | set(
        map(folded, cells)
    )


def _is_pandas_header(cells: list[str], below: list[Line]) -> bool:
    """An empty name above an index, then names or 0, 1, 2."""
    if len(cells) < 2 or cells[0] or not all(row.cells[0] for row in below):
        return False
    if len(cells) == 2:
        return is_known_name(cells[1])
    return _counts_from_zero(cells[1:]) or not _has_numbers(cells)


def _counts_from_zero(cells: list[str]) -> bool:
    return cells == [str(place) for place in range(len(cells))]


def _has_numbers(cells: list[str]) -> bool:
    return any(map(is_number, cells))


def _is_numbered_pair(cells: list[str], below: list[Line]) -> bool:
    """Names such as person_a and person_b, or Town 1 and Town 2."""
    matches = [re.fullmatch(r"(.{3,}?)(?:[_ ]?([12])|[_ ]([abAB])|([AB]))", cell) for cell in cells]
    if len(cells) < 2 or not below or not (matches[0] and matches[1]):
        return False
    ends = (cells[0][-1] + cells[1][-1]).lower()
    return matches[0][1] == matches[1][1] and ends in ("12", "ab")


def _recurs(cells: list[str], below: list[Line]) -> bool:
    """Whether any of these values comes again, other than in a copy of the same row."""
    wanted = set(cells) - {""}
    return any(
        wanted.intersection(row.cells) and (len(cells) == 1 or row.cells[: len(cells)] != cells)
        for row in below
    )


def _in_series(cells: list[str], below: list[Line]) -> bool:
    """Whether values below differ from these only in their endings, as node3 does from node1."""
    roots = {stem(cell)[:-1].rstrip("0123456789") for cell in cells if not is_plain_heading(cell)}
    roots |= {stem(cell).rstrip("0123456789") for cell in cells if cell[-1:].isdigit()}
    values = (stem(cell) for row in below for cell in row.cells[:3] if cell not in cells)
    return any(value[:-1].rstrip("0123456789") in roots - {""} for value in values)


def _any_known(cells: list[str], hints: Hints) -> bool:
    return hints.known is not None and bool(hints.known(from_strings(cells)).any())
