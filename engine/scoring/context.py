"""What every kind of job is built from, and how it finds node ids in the user's tables."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from ...solvers.records import Flags
from ..arrow_arrays import from_strings
from ..errors import InputError
from ..graph.graph import Graph
from ..graph.sides import Side, Sides
from ..observer import Observer
from ..reading.inputs.blocks import default_names
from ..reading.inputs.columns import find_endpoints, is_row_name, named_pair, shown, stem
from ..reading.inputs.options import TableOptions
from ..request import Request

# These say only where a column stands. Other names, such as user and item, say what it holds.
_NEUTRAL = re.compile(r"source|src|from|origin|start|head|nodea|.|.*\d")
_PEOPLE = ("user", "customer")


@dataclass(frozen=True)
class JobContext:
    graph: Graph
    request: Request
    sides: Sides
    table: TableOptions  # for query and filter files
    header_is_borrowed: bool  # table.header is the graph's --header, not --query-header
    observer: Observer

    def known(self, values: pa.Array) -> Flags:
        """Which values are node ids, on either side."""
        return self.graph.ids.lookup(values) >= 0

    def stream(self, source: Any, id_columns: tuple[str, ...] | None) -> pa.RecordBatchReader:
        from ..reading.tables import stream_table

        options = replace(self.table, id_columns=id_columns)
        return stream_table(source, options, self.observer, known=self.known)

    def pair_columns(
        self, names: Sequence[str], chosen: Sequence[str] | None, where: str
    ) -> list[str]:
        """The columns of sources and of targets."""
        columns = find_endpoints(names, chosen, 2, where)
        if not chosen and self.sides.source != self.sides.target:
            source, target = (self.columns_by_side(names).get(side) for side in self.sides)
            if source and target:
                columns = [source, target]
            elif source == columns[1] or target == columns[0]:
                columns.reverse()
        if columns[0] == columns[1]:
            raise InputError(f"{where}: sources and targets are both {shown(columns[0])}.")
        if not chosen:
            self._check_sides(dict(zip(columns, self.sides, strict=True)), names, where)
        return self._unless_data(columns, where)

    def check_guess(self, head: pa.RecordBatch, where: str, by_flag: bool = True) -> None:
        """Refuse pairs in the first two columns, if others may be meant."""
        from ..reading.guessing.endpoints import check_pair_columns

        check_pair_columns(head, where, self.known, by_flag)

    def guesses_pairs(self, names: Sequence[str]) -> bool:
        """Whether there is a choice of columns for pairs, and no name settles it."""
        named = named_pair(names) or self.columns_by_side(names)
        return len(names) > 2 and (not named or list(names) == default_names(len(names)))

    def node_column(
        self, names: Sequence[str], chosen: Sequence[str] | None, side: Side, where: str
    ) -> str:
        """The one column of nodes, which lie on `side`."""
        (column,) = find_endpoints(names, chosen, 1, where)
        if not chosen and column.casefold() != "source":
            column = self.columns_by_side(names).get(side, column)
            self._check_sides({column: side}, names, where)
            if len(names) > 1 and is_row_name(column) and stem(column) != "id":
                self.observer.assumed(
                    f"{where}: took {shown(column)} as the nodes. If it only numbers the rows, "
                    "name the column of nodes `node`."
                )
        return self._unless_data([column], where)[0]

    def columns_by_side(self, names: Sequence[str]) -> dict[Side, str]:
        """The columns that are named after a side of a bipartite graph, as userId or movieId."""
        if self.sides.source is None:
            return {}
        labels = self.graph.endpoint_names
        if labels is None or _NEUTRAL.fullmatch(stem(labels[0])):
            pair = named_pair(names)
            return {"left": pair[0], "right": pair[1]} if pair and stem(pair[0]) in _PEOPLE else {}
        by_stem = {stem(name): name for name in reversed(names)}
        sides: dict[Side, str] = {"left": stem(labels[0]), "right": stem(labels[1])}
        return {side: by_stem[label] for side, label in sides.items() if label in by_stem}

    def sample_ids(self, side: Side) -> str:
        """A few of the graph's ids, as the end of a sentence."""
        owner = f"the graph's {side} side" if side else "the graph"
        ids = self.graph.ids.sample(side)
        return f"{owner} has {shown_ids(ids)}" if ids else f"{owner} has no nodes"

    def nothing_known(self, where: str, samples: dict[str, tuple[Side, list[Any]]]) -> InputError:
        """The error for queries that all name an unknown node, with ids from both files."""
        contrasts = [
            f"Its column {shown(name)} has {shown_ids(ids)}; {self.sample_ids(side)}."
            for name, (side, ids) in samples.items()
        ]
        flags = "--query-cols" if self.sides.source is None else "--query-cols and --sides"
        return InputError(
            f"{where}: every query names a node that is not in the graph. {' '.join(contrasts)} "
            f"Check that both use the same ids, and check {flags}."
        )

    def _check_sides(self, wanted: dict[str, Side], names: Sequence[str], where: str) -> None:
        """Ids overlap between sides, so a column from the wrong one would be read without error."""
        for held, column in self.columns_by_side(names).items():
            if wanted.get(column, held) != held:
                raise InputError(
                    f"{where}: {shown(column)} is the graph's {held} side, but with --sides "
                    f"{self.sides.text} it would be read as ids of the {wanted[column]}. "
                    "Change --sides, or rename the column if that is what you mean."
                )

    def _unless_data(self, columns: list[str], where: str) -> list[str]:
        """A --header that was meant for the graph must not swallow another file's first row."""
        if (
            self.header_is_borrowed
            and self.table.header
            and self.known(from_strings(columns)).all()
        ):
            raise InputError(
                f"{where}: --header makes its first row a header, but {shown_ids(columns)} names "
                "nodes. Pass --no-query-header if that row is data, or else --query-header."
            )
        return columns


def shown_ids(ids: Sequence[Any]) -> str:
    return ", ".join("null" if value is None else shown(value) for value in ids)
