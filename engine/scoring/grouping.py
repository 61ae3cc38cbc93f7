"""Seed sets, gathered from rows that share a value.

The rows of one set may lie anywhere, in any file, so all are read before any is solved. They are
dealt into buckets by their label, and the sets of each bucket are then put back in order. Memory
holds a bucket at a time, and so does not grow with the number of sets.
"""

from collections.abc import Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...solvers.ragged import from_sorted
from ...solvers.records import Floats
from ..arrow_arrays import contiguous, from_numpy, to_numpy, validity
from ..errors import InputError
from ..observer import SILENT
from ..queries.regrouping import bucket_count, by_key, by_label, in_runs
from ..queries.spill import Spill
from ..queries.stored_sets import SeedSets
from ..reading.inputs.blocks import Place
from ..reading.inputs.columns import find_column, is_index_name, is_weight_name, listed, shown
from ..reading.inputs.limits import MAX_STRENGTH, MIN_STRENGTH
from ..reading.inputs.numbers import NumberColumn, to_numbers
from .context import JobContext
from .lists import plain_labels
from .seed_sets import set_table

_MARKS_PER_BUCKET = 256


class _Columns(NamedTuple):
    group_by: str
    seed_col: str
    seed_weight_col: str | None


def read_seed_sets(
    context: JobContext, source: Any, group_by: str | int, where: str
) -> tuple[SeedSets, dict[str, Any]]:
    """The sets in order of first appearance, and JSON for their columns and fingerprint."""
    reader = context.stream(source, context.table.id_columns)
    columns = _choose_columns(context, reader.schema.names, group_by, where)
    schema = _set_schema(context, reader.schema.field(columns.group_by), where)
    with closing(Spill()) as spill:
        rows = _SeedRows(context, reader, columns, where)
        buckets = bucket_count(rows.count)
        tickets, marks, kept = [], [np.empty(0, np.int64)], 0
        for bucket in by_label(rows.tables(), "label", buckets):
            table = _gathered(bucket)
            sizes = to_numpy(contiguous(table["seeds"]).value_lengths())
            kept += int(sizes.sum())
            marks.append(_even_marks(to_numpy(table["first_row"]), sizes + 1))
            tickets.append(spill.put(table))
        ordered = by_key(map(spill.get, tickets), "first_row", np.concatenate(marks), buckets)
        sets = SeedSets(schema, (table.select(schema.names) for table in ordered))
    if repeats := rows.count - rows.unknown - kept:
        context.observer.notice(
            f"{where}: {repeats:,} of its rows repeat a seed within its set. "
            "Their weights are added."
        )
    return sets, {**columns._asdict(), "seed_sets": sets.digest()}


def _set_schema(context: JobContext, group: pa.Field, where: str) -> pa.Schema:
    labels = plain_labels(pa.nulls(0, group.type), context.graph.ids, context.sides)
    try:
        labels.dictionary_encode()
    except pa.ArrowNotImplementedError:
        raise InputError(
            f"{where}: --group-by needs numbers or text, but {shown(group.name)} "
            f"holds {labels.type}."
        ) from None
    nothing = np.empty(0, np.int32)
    return set_table(labels, from_sorted(nothing, nothing, 0), np.empty(0)).schema


def _gathered(rows: pa.Table) -> pa.Table:
    """The `set_table` of some whole sets, with the number of each one's first row."""
    groups = contiguous(rows["label"]).dictionary_encode()
    owners, nodes = to_numpy(groups.indices), to_numpy(rows["node"])
    known = nodes >= 0
    keys = owners[known].astype(np.int64) << 32 | nodes[known]
    order = np.argsort(keys, kind="stable")
    keys, weights = keys[order], to_numpy(rows["weight"])[known][order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    if firsts.size < keys.size:
        keys, weights = keys[firsts], np.add.reduceat(weights, firsts)
    sets = from_sorted(keys >> 32, keys & 0xFFFFFFFF, len(groups.dictionary))
    is_first = np.diff(np.maximum.accumulate(owners), prepend=-1) > 0  # labels are coded as met
    first_rows = from_numpy(to_numpy(rows["row"])[is_first])
    return set_table(groups.dictionary, sets, weights).append_column("first_row", first_rows)


def _even_marks(keys: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Keys between which the sets are of about equal size in all."""
    ends = np.cumsum(sizes)
    return keys[np.searchsorted(ends, np.linspace(1, ends[-1], _MARKS_PER_BUCKET).round())]


def _choose_columns(
    context: JobContext, names: list[str], group_by: str | int, where: str
) -> _Columns:
    group = find_column(names, group_by, where)
    chosen = [find_column(names, name, where) for name in context.table.id_columns or ()]
    others = [name for name in names if name != group and not is_index_name(name)]
    weight = next((n for n in others if is_weight_name(n) and n not in chosen), None)
    others = [name for name in others if name != weight]
    if not others or group in chosen:
        raise InputError(
            f"{where}: --group-by {group} needs another column that holds the seeds. "
            f"Its columns are {listed(names)}."
        )
    seed = chosen[0] if chosen else context.node_column(others, None, context.sides.source, where)
    if ignored := [name for name in others if name != seed]:
        context.observer.notice(
            f"{where}: seeds are read from {shown(seed)}, and {listed(ignored)} is ignored. "
            "Seeds are weighted by a column named weight, and --query-cols chooses the seeds."
        )
    return _Columns(group, seed, weight)


class _SeedRows:
    """Every row's label, node and weight, checked and set aside."""

    def __init__(
        self, context: JobContext, reader: pa.RecordBatchReader, columns: _Columns, where: str
    ) -> None:
        self._context, self._columns, self._where = context, columns, where
        self.count = self.unknown = 0
        self._sample: list[Any] = []
        self._numbers = NumberColumn("seed's weight", keep=False)
        self._spill = Spill()
        batches = (self._read(batch) for batch in reader if batch.num_rows)
        self._tickets = list(map(self._spill.put, in_runs(batches)))
        if 0 < self.unknown == self.count:
            samples = {columns.seed_col: (context.sides.source, self._sample)}
            raise context.nothing_known(where, samples)
        if self.unknown:
            context.observer.notice(
                f"{where}: {self.unknown:,} of {self.count:,} seeds name an unknown node, "
                "and are left out."
            )

    def _read(self, batch: pa.RecordBatch) -> pa.Table:
        ids, sides, columns = self._context.graph.ids, self._context.sides, self._columns
        labels = plain_labels(batch[columns.group_by], ids, sides)
        place = Place(self._where, "row", self.count + 1)
        if labels.null_count:
            row = place.first + int(np.argmin(validity(labels)))
            raise InputError(
                f"{self._where}, row {row:,}: {shown(columns.group_by)} is empty, so the row "
                "belongs to no set. Fill it in, or drop the row."
            )
        nodes = ids.lookup(batch[columns.seed_col], sides.source)
        self.count += nodes.size
        self.unknown += int((nodes < 0).sum())
        if self.unknown == self.count:
            self._sample += batch[columns.seed_col][: 5 - len(self._sample)].to_pylist()
        arrays = {"label": labels, "node": from_numpy(nodes)}
        if columns.seed_weight_col is not None:
            weights = batch[columns.seed_weight_col]
            self._numbers.add(weights, place)
            is_coded = pa.types.is_dictionary(weights.type)
            arrays["weight"] = weights.dictionary_decode() if is_coded else weights
        return pa.Table.from_arrays(list(arrays.values()), list(arrays))

    def tables(self) -> Iterator[pa.Table]:
        """The rows once more, numbered. Only now is it known which mark their decimals use."""
        done = 0
        for table in map(self._spill.get, self._tickets):
            rows = np.arange(done, done + table.num_rows)
            has_weights = self._columns.seed_weight_col is not None
            weights = self._weights(table["weight"], done) if has_weights else np.ones(rows.size)
            arrays = [table["label"], table["node"], from_numpy(weights), from_numpy(rows)]
            yield pa.Table.from_arrays(arrays, ["label", "node", "weight", "row"])
            done += rows.size
        self._tickets.clear()
        self._spill.close()

    def _weights(self, column: pa.ChunkedArray, rows_before: int) -> Floats:
        if pa.types.is_primitive(column.type):
            weights = to_numbers(column, self._where)
        else:
            text = contiguous(column.cast(pa.large_string()))
            weights = to_numpy(self._numbers.conversion(SILENT)(text))
        usable = (weights == 0) | ((weights >= MIN_STRENGTH) & (weights <= MAX_STRENGTH))
        if not usable.all():
            row = int(np.argmin(usable))
            raise InputError(
                f"{self._where}, row {rows_before + row + 1:,}: the seed's weight is "
                f"{shown(column[row].as_py())}. "
                f"Make it zero, or from {MIN_STRENGTH:g} to {MAX_STRENGTH:g}, or drop the row."
            )
        return weights
