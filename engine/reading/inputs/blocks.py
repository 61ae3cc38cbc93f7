"""What every table format gives: blocks of columns that remember where their rows came from."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ....solvers.records import Flags, Offsets
from ...observer import Observer

BLOCK_ROWS = 1 << 17
SAMPLE_ROWS = 1 << 13  # every table can give one more than this, and then be read from the start

Known = Callable[[pa.Array], Flags]


class Place(NamedTuple):
    """Where the rows of a block are in their file."""

    name: str
    unit: str
    first: int
    numbers: Offsets | None = None  # only where rows are not numbered one after another

    @classmethod
    def of_lines(cls, name: str, lines: Offsets) -> "Place":
        """The place of rows on these lines."""
        if len(lines) and (lines[1:] - lines[:-1] == 1).all():
            return cls(name, "line", int(lines[0]))
        return cls(name, "line", 0, lines)

    def of_rows(self, rows: Offsets) -> "Place":
        """The place of some of these rows."""
        return self._replace(
            numbers=self.first + rows if self.numbers is None else self.numbers[rows]
        )

    def all(self, count: int) -> Offsets:
        """The number of each of its rows."""
        return self.first + np.arange(count) if self.numbers is None else self.numbers

    def at(self, row: int) -> str:
        """For a message: edges.csv, line 12."""
        number = self.first + row if self.numbers is None else self.numbers[row]
        return f"{self.name}, {self.unit} {number}"


class Block(NamedTuple):
    """Some rows of a table, by column."""

    columns: list[pa.Array]
    place: Place


@dataclass(frozen=True)
class RawTable:
    """One file or object. `read(positions, observer)` gives those of its columns, in blocks."""

    name: str
    names: list[str]
    types: Sequence[pa.DataType | None]  # None: text whose type the file does not state
    read: Callable[[Sequence[int], Observer], Iterator[Block]]
    has_header: bool = True
    semicolons: bool = False  # a sign of decimal commas
    format: str = "table"  # as `info` names it


@dataclass(frozen=True)
class Hints:
    """What the caller knows that helps to tell a header from data."""

    header: bool | None = None
    names: tuple[str, ...] = ()  # columns that the user asked for
    known: Known | None = None  # which values are node ids
    flag: str = "header"  # the user's way to settle it: --header and --no-header
    is_matrix: bool = False  # then a first row is a header only if it surely is


def without_first_row(table: RawTable) -> RawTable:
    """The same table from its second row on."""

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        blocks = table.read(positions, observer)
        columns, place = next(blocks)
        rest = np.arange(1, len(columns[0]))
        yield Block([column[1:] for column in columns], place.of_rows(rest))
        yield from blocks

    return replace(table, read=read)


def default_names(count: int) -> list[str]:
    """The names of columns that have none."""
    return ["source", "target", *(f"column{place}" for place in range(3, count + 1))][:count]


def distinct_names(names: Sequence[str]) -> list[str]:
    """Empty and repeated names, changed the way pandas changes them."""
    distinct: dict[str, None] = {}
    repeats: dict[str, int] = {}
    for position, name in enumerate(names):
        base = name = name or f"Unnamed: {position}"
        while name in distinct:
            repeats[base] = repeats.get(base, 0) + 1
            name = f"{base}.{repeats[base]}"
        distinct[name] = None
    return list(distinct)
