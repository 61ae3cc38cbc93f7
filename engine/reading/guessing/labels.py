"""Whether the first row and column of a matrix are labels, and which nodes they name."""

import re
from typing import NamedTuple

from ...errors import InputError
from ...observer import Observer
from ..inputs.blocks import RawTable
from ..inputs.columns import is_index_name, is_plain_heading, listed
from ..inputs.numbers import MISSING, may_be_labels
from ..inputs.options import GraphOptions
from ..text.headers import is_number


class Labels(NamedTuple):
    has_top: bool
    has_side: bool
    rows: list[str]  # the node of each row
    columns: list[str]
    bipartite: bool


def find_labels(
    top: list[str], side: list[str], table: RawTable, options: GraphOptions, observer: Observer
) -> Labels:
    """`top` is the first row, or the header, and `side` the first column. Both hold the corner."""
    has_top = table.has_header or (options.header is None and _top_is_labels(top, side))
    if has_top and not table.has_header:
        observer.assumed(
            f"{table.name}: took the first row, {listed(top[:4])}, as labels. If that is wrong, "
            "give --no-header; --header confirms it."
        )
    has_side = _side_is_labels(top, side, has_top, table.name, observer)
    shape = len(side) - has_top, len(top) - has_side
    rows = side[has_top:] if has_side else _numbered(shape[0])
    columns = top[has_side:] if has_top else _numbered(shape[1])
    if options.bipartite or set(rows) == set(columns):
        return Labels(has_top, has_side, rows, columns, options.bipartite)
    # Where both sides are labelled with numbers, those of neither are mere positions.
    both = has_top and has_side and not any(map(_is_word, rows + columns))
    if shape[0] == shape[1] and not both and (same := _same_nodes(rows, columns)):
        return Labels(has_top, has_side, same, same, False)
    shared = any(map(_is_word, set(rows) & set(columns)))
    if shared:
        observer.assumed(
            f"{table.name}: its rows and columns have different labels, and one that is in both "
            "was taken as one node. If they are different kinds of thing, give --bipartite."
        )
    elif shape[0] == shape[1]:
        raise InputError(
            f"{table.name} is square, but its rows ({listed(rows[:3])}) are not labelled as its "
            f"columns are ({listed(columns[:3])}). If they are different kinds of thing, give "
            "--bipartite. Otherwise give both the same labels."
        )
    elif both and set(rows) & set(columns):
        observer.assumed(
            f"{table.name}: took a row and a column that have the same number as different nodes. "
            "--bipartite confirms it. Otherwise give every node both a row and a column."
        )
    return Labels(has_top, has_side, rows, columns, not shared)


def _top_is_labels(top: list[str], side: list[str]) -> bool:
    corner, rest = top[0], top[1:]
    if any(map(_is_word, rest)):
        return True
    if not may_be_labels(rest) or len(side) < 2:
        return False
    if not corner:
        return all(side[1:])
    if _is_word(corner):  # it may be the label of a first row of numbers
        square_without = len(side) + 1 == len(top) and all(map(_is_word, side))
        return is_plain_heading(corner) or not square_without
    return len(side) == len(top) + 1 and len(top) > 2 and _counts(top)


def _side_is_labels(
    top: list[str], side: list[str], has_top: bool, name: str, observer: Observer
) -> bool:
    corner, cells = top[0], side[has_top:]
    if any(map(_is_word, cells)):
        return True
    if not has_top or len(set(cells) - {""}) < len(cells):
        return False
    if is_index_name(corner) or set(cells) == set(top[1:]):
        return True
    unlike_the_rest = _is_word(corner) and not any(map(_is_word, top[1:]))
    if len(cells) == len(top) and not unlike_the_rest:  # square as it is
        return False
    if not all(cell.isdigit() for cell in cells):
        return False
    if unlike_the_rest or is_plain_heading(corner) or _counts(cells):
        observer.assumed(f"{name}: took the first column, {listed(cells[:4])}, as labels.")
        return True
    observer.assumed(
        f"{name}: took the first column, {listed(cells[:4])}, as entries. If it holds the labels "
        "of the rows, name it `id`."
    )
    return False


def _same_nodes(rows: list[str], columns: list[str]) -> list[str] | None:
    """The labels of a square matrix, where those of one side are numbers or R's forms of names."""
    plain = [re.sub(r"^[VX](?=\d)", "", label) for label in columns]
    if plain == [re.sub(r"[^\w.]", ".", label) for label in rows]:
        return rows
    if _counts(columns) and (not _counts(rows) or columns[0] == "0"):
        return rows
    return columns if _counts(rows) else None


def _is_word(cell: str) -> bool:
    return not (is_number(cell) or cell in MISSING or cell.lower() in ("true", "false", "inf"))


def _counts(cells: list[str]) -> bool:
    """Whether these are the numbers from 0, or from 1."""
    return cells in (_numbered(len(cells)), _numbered(len(cells) + 1)[1:])


def _numbered(count: int) -> list[str]:
    return list(map(str, range(count)))
