"""The first rows of a table as text, what each column looks like, and the error for a doubt."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...errors import InputError
from ...observer import SILENT
from ..inputs.blocks import SAMPLE_ROWS, RawTable
from ..inputs.columns import shown
from ..inputs.numbers import MISSING

_MOST_COLUMNS = 40
_MOST_CELLS = 400_000
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4}|\d\d?:\d\d(:\d\d)?$")
_TRUTH = {"true": 1.0, "false": 0.0}


@dataclass(frozen=True)
class Column:
    """The first values of one column."""

    name: str
    position: int  # counted from 1
    cells: list[str]

    @cached_property
    def values(self) -> set[str]:
        """The distinct ones. A whole number has one spelling."""
        if self.numbers is not None and self.is_whole:
            return set(map(str, map(int, np.unique(self.numbers).tolist())))
        return set(self.cells) - {""}

    @cached_property
    def numbers(self) -> np.ndarray | None:
        """All as numbers, with NaN for a missing one. None if any is a word."""
        try:
            return np.array(list(map(float, self.cells)))
        except ValueError:
            pass
        try:
            return np.array(list(map(_number, self.cells)))
        except ValueError:
            return None

    @cached_property
    def is_whole(self) -> bool:
        numbers = self.numbers
        return numbers is not None and bool(
            (np.isfinite(numbers) & (numbers == numbers.round())).all()
        )

    @property
    def is_text(self) -> bool:
        """Words, as opposed to numbers and dates."""
        return self.numbers is None and not all(map(_DATE.match, filter(None, self.cells[:20])))

    @property
    def highest(self) -> float:
        return np.nan if self.numbers is None else float(self.numbers.max())

    @property
    def is_unique(self) -> bool:
        return len(self.values) == len(self.cells)

    @property
    def is_time(self) -> bool:
        """Seconds or milliseconds since 1970, from about 1990 to 2040."""
        return self.numbers is not None and any(
            6e8 * unit < self.numbers.min() and self.numbers.max() < 2.2e9 * unit
            for unit in (1, 1e3)
        )

    @property
    def may_hold_ids(self) -> bool:
        """Words or whole numbers from 0 up, with none missing."""
        if self.numbers is None:
            return self.is_text and all(self.cells)
        return self.is_whole and self.numbers.min() >= 0

    @property
    def counts_up(self) -> bool:
        """Whether nearly every value is one more than that above it."""
        if self.numbers is None or not self.is_whole or len(self.cells) < 3:
            return False
        return int(np.count_nonzero(np.diff(self.numbers) != 1)) <= len(self.cells) // 10

    @property
    def ascends(self) -> bool:
        """Whether these are whole numbers in order, perhaps with repeats and gaps."""
        return (
            self.numbers is not None and self.is_whole and bool((np.diff(self.numbers) >= 0).all())
        )


class Sample(NamedTuple):
    columns: list[Column]  # the first of them, if there are many
    rows: int
    whole: bool  # the table has no more rows


class Reading(NamedTuple):
    """One way to read a table, and the flags that choose it."""

    meaning: str
    flags: str


def sample_of(
    table: RawTable, positions: Sequence[int] | None = None, rows: int = SAMPLE_ROWS
) -> Sample:
    """Fewer rows of a wide table, since text is split whole lines at a time."""
    positions = list(range(len(table.names)) if positions is None else positions)[:_MOST_COLUMNS]
    rows = min(rows, max(_MOST_CELLS // len(table.names), 20))
    cells: list[list[str]] = [[] for _ in positions]
    for block in table.read(positions, SILENT):
        for held, column in zip(cells, block.columns, strict=True):
            held += as_cells(column[: rows + 1 - len(held)])
        if len(cells[0]) > rows:
            break
    columns = [
        Column(table.names[position], position + 1, held[:rows])
        for position, held in zip(positions, cells, strict=True)
    ]
    return Sample(columns, len(columns[0].cells), len(cells[0]) <= rows)


def as_cells(column: pa.Array) -> list[str]:
    """Values as text that gives the same numbers back. Those that have no text form are empty."""
    try:
        if pa.types.is_floating(column.type):
            column = column.cast(pa.float64())
        return [cell or "" for cell in column.cast(pa.large_string()).to_pylist()]
    except (pa.ArrowException, UnicodeError):
        return [""] * len(column)


def as_edges(first: Column, second: Column) -> Reading:
    """Two columns as the endpoints."""
    return Reading(
        f"edges between columns {first.position} and {second.position} (the first joins "
        f"{shown(first.cells[0])} and {shown(second.cells[0])})",
        f"--source-col {first.position} --target-col {second.position}",
    )


def undecided(name: str, doubt: str, *readings: Reading) -> InputError:
    """The error for a table that can be read in several ways."""
    choices = " ".join(f"For {meaning}, give {flags}." for meaning, flags in readings)
    return InputError(f"{name} can be read in more than one way, since {doubt}. {choices}")


def _number(cell: str) -> float:
    if cell in MISSING:
        return np.nan
    return _TRUTH[cell.lower()] if cell.lower() in _TRUTH else float(cell.replace(",", ".", 1))
