"""Seed sets, gathered from rows that share a value.

The rows of one set may lie anywhere, in any file, so all are read before any is solved. This is
the one job whose memory on the client grows with its queries.
"""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...solvers.ragged import from_sorted
from ...solvers.records import Floats, Nodes
from ..arrow_arrays import to_numpy, validity
from ..errors import InputError
from ..reading.inputs.columns import find_column, is_index_name, listed, shown
from ..reading.inputs.limits import MAX_STRENGTH, MIN_STRENGTH
from ..reading.inputs.numbers import to_numbers
from .context import JobContext
from .lists import plain_labels
from .origin import digest
from .seed_sets import set_table


class _Columns(NamedTuple):
    group_by: str
    seed_col: str
    seed_weight_col: str | None


def read_seed_sets(
    context: JobContext, source: Any, group_by: str | int, where: str
) -> tuple[pa.Table, dict[str, Any]]:
    """A `set_table` in order of first appearance, and JSON for its columns and fingerprint."""
    reader = context.stream(source, context.table.id_columns)
    columns = _choose_columns(context, reader.schema.names, group_by, where)
    labels, nodes, weights = _read_rows(context, reader, columns, where)
    try:
        groups = labels.dictionary_encode()
    except pa.ArrowNotImplementedError:
        raise InputError(
            f"{where}: --group-by needs numbers or text, but {shown(columns.group_by)} "
            f"holds {labels.type}."
        ) from None
    known = nodes >= 0
    keys = to_numpy(groups.indices)[known].astype(np.int64) << 32 | nodes[known]
    order = np.argsort(keys, kind="stable")
    keys, weights = keys[order], weights[known][order]
    firsts = np.flatnonzero(np.diff(keys, prepend=-1))
    if firsts.size < keys.size:
        context.observer.notice(
            f"{where}: {keys.size - firsts.size:,} of its rows repeat a seed within its set. "
            "Their weights are added."
        )
        keys, weights = keys[firsts], np.add.reduceat(weights, firsts)
    sets = from_sorted(keys >> 32, keys & 0xFFFFFFFF, len(groups.dictionary))
    grouping = {**columns._asdict(), "seed_sets": digest([*sets, weights])}
    return set_table(groups.dictionary, sets, weights), grouping


def _choose_columns(
    context: JobContext, names: list[str], group_by: str | int, where: str
) -> _Columns:
    group = find_column(names, group_by, where)
    chosen = [find_column(names, name, where) for name in context.table.id_columns or ()]
    others = [name for name in names if name != group and not is_index_name(name)]
    weight = next((n for n in others if n.casefold() == "weight" and n not in chosen), None)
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


def _read_rows(
    context: JobContext, reader: pa.RecordBatchReader, columns: _Columns, where: str
) -> tuple[pa.Array, Nodes, Floats]:
    """The label, node and weight of every row."""
    names = [name for name in columns if name is not None]
    batches = [batch.select(names) for batch in reader]
    table = pa.Table.from_batches(batches, pa.schema(map(reader.schema.field, names)))
    ids, side = context.graph.ids, context.sides.source
    labels = plain_labels(table[columns.group_by], ids, context.sides)
    if labels.null_count:
        raise InputError(
            f"{where}, row {int(np.argmin(validity(labels))) + 1:,}: {shown(columns.group_by)} is "
            "empty, so the row belongs to no set. Fill it in, or drop the row."
        )
    nodes = ids.lookup(table[columns.seed_col], side)
    unknown = int((nodes < 0).sum())
    if 0 < unknown == nodes.size:
        sample = table[columns.seed_col][:5].to_pylist()
        raise context.nothing_known(where, {columns.seed_col: (side, sample)})
    if unknown:
        context.observer.notice(
            f"{where}: {unknown:,} of {nodes.size:,} seeds name an unknown node, and are left out."
        )
    if columns.seed_weight_col is None:
        return labels, nodes, np.ones(nodes.size)
    return labels, nodes, _weights(table[columns.seed_weight_col], where)


def _weights(column: pa.ChunkedArray, where: str) -> Floats:
    weights = to_numbers(column, where, "seed's weight")
    usable = (weights == 0) | ((weights >= MIN_STRENGTH) & (weights <= MAX_STRENGTH))
    if not usable.all():
        row = int(np.argmin(usable))
        raise InputError(
            f"{where}, row {row + 1:,}: the seed's weight is {shown(column[row].as_py())}. "
            f"Make it zero, or from {MIN_STRENGTH:g} to {MAX_STRENGTH:g}, or drop the row."
        )
    return weights
