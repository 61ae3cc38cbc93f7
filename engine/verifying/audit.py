"""What the checks of pairs and of lists share: the job under review, and the findings."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from ...solvers.records import Flags, Floats, Nodes
from ..arrow_arrays import from_numpy, to_numpy
from ..request import Request
from ..scoring.context import JobContext
from ..scoring.filters import Filters
from .invariants import Breaches, Stored
from .second_opinion import Opinion

NO_OTHER_METHOD = "{} by a wholly different method: no small index exists for this graph"

_ROW = "\0row"  # a column of row numbers, under a name that no result has


@dataclass
class Report:
    """Sentences on what is wrong, what was found right, and what could not be told."""

    faults: list[str] = field(default_factory=list)
    checked: list[str] = field(default_factory=list)
    unchecked: list[str] = field(default_factory=list)


@dataclass
class AuditedJob:
    """A finished job, as far as it could be rebuilt from its manifest."""

    request: Request
    used: dict[str, str]  # by measure: the method that it ran by
    columns: list[str]  # of a pair's source and target
    queries: int
    rows: int
    grouped: bool
    context: JobContext | None = None  # None without the graph
    filters: Filters | None = None
    filters_are_whole: bool = True
    sets: Any = None  # from `read_seed_sets`
    widths: Floats | None = None  # by node, what --epsilon allows; None if that takes the graph

    def least_widths(self, targets: Nodes | None) -> Floats | float:
        """By row: the width that --epsilon allows, which may be any if the graph is not known."""
        if not self.request.epsilon:
            return 0.0
        return np.inf if self.widths is None or targets is None else self.widths[targets]


class FaultCounter:
    """Rows at fault, counted by what is wrong with them. Tables come from `numbered`."""

    def __init__(self, report: Report) -> None:
        self.report = report
        self._found: dict[str, tuple[int, int]] = {}

    def add(self, table: pa.Table, measure: str, breaches: Breaches) -> None:
        for rule, flags in breaches:
            if flags.any():
                key = f"({measure}) {rule}"
                first, count = self._found.get(key, (_row_number(table, flags), 0))
                self._found[key] = first, count + int(flags.sum())

    def close(self, otherwise: str) -> None:
        """Report what was found since the last time or, if nothing was, the sentence given."""
        for rule, (first, count) in self._found.items():
            others = f" ({count:,} rows in all)" if count > 1 else ""
            self.report.faults.append(f"row {first:,} {rule}{others}")
        if not self._found:
            self.report.checked.append(otherwise)
        self._found = {}

    def compare(self, table: pa.Table, measure: str, opinion: Opinion) -> None:
        """Hold sampled rows against bounds from another method."""
        stored, (lower, upper) = Stored.read(table, measure), opinion.bounds
        apart = (stored.lower > upper) | (stored.upper < lower)
        if apart.any():
            row = int(np.argmax(apart))
            rule = (
                f"says {stored.lower[row]:.12g} to {stored.upper[row]:.12g}, but {opinion.method} "
                f"proves {lower[row]:.12g} to {upper[row]:.12g}"
            )
            self.add(table, measure, iter([(rule, apart)]))
        unsolved = int(np.isnan(lower).sum())
        self.close(
            f"{measure}: {table.num_rows - unsolved:,} sampled scores agree with a new solve "
            f"by {opinion.method}"
        )
        if unsolved:
            self.report.unchecked.append(
                f"{measure}: {unsolved:,} sampled scores, which no second method answers here"
            )


def numbered(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    start = 0
    for table in tables:
        yield table.append_column(_ROW, from_numpy(np.arange(start, start + table.num_rows)))
        start += table.num_rows


def drawn(size: int, count: int, seed: int) -> np.ndarray:
    """Up to `count` numbers below `size`, in order."""
    return np.sort(np.random.default_rng(seed).choice(size, min(count, size), replace=False))


def rows_of(table: pa.Table, rows: np.ndarray) -> pa.Table:
    """Rows by number or by flag."""
    return table.take(from_numpy(np.flatnonzero(rows) if rows.dtype == np.bool_ else rows))


def _row_number(table: pa.Table, flags: Flags) -> int:
    return int(to_numpy(table[_ROW])[np.argmax(flags)]) + 1
