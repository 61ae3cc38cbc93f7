"""Ranked lists as the rows of a result."""

import numpy as np
import pyarrow as pa

from ...solvers.ragged import offsets
from ...solvers.records import Lists
from ..arrow_arrays import contiguous, from_numpy
from ..graph.node_ids import NodeIds
from ..graph.sides import Side, Sides
from ..request import ESTIMATES, Request
from .results import STATUS_CODES, is_narrow, score_fields, status_column
from .seed_sets import Batch


def list_schema(label_type: pa.DataType, ids: NodeIds, sides: Sides, measure: str) -> pa.Schema:
    return pa.schema(
        [
            pa.field("source", label_type),
            pa.field("rank", pa.int32()),
            pa.field("target", _id_type(ids, sides.target)),
            *score_fields(measure),
            pa.field("certain", pa.bool_()),
        ]
    )


def plain_labels(column: pa.Array | pa.ChunkedArray, ids: NodeIds, sides: Sides) -> pa.Array:
    """The queries' own values, for the `source` column, in a type that can be repeated."""
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string_view(column.type):
        column = column.cast(pa.string())
    if pa.types.is_null(column.type):
        column = column.cast(_id_type(ids, sides.source))
    return contiguous(column)


def list_table(
    labels: pa.Array, batch: Batch, lists: Lists, ids: NodeIds, sides: Sides, request: Request
) -> pa.Table:
    """One row for each listed node, and one with a null target for a query that lists none."""
    lengths = np.zeros(len(labels), np.int64)
    lengths[batch.solved] = lists.length
    starts = offsets(np.maximum(lengths, 1))
    query = np.repeat(np.arange(len(labels)), np.diff(starts))
    listed = lengths[query] > 0
    filled = np.arange(lists.nodes.shape[1]) < lists.length[:, None]

    def rows(values: np.ndarray, otherwise: int = 0) -> np.ndarray:
        spread = np.full(query.size, otherwise, values.dtype)
        spread[listed] = values[filled]
        return spread

    lower, upper = rows(lists.lower), rows(lists.upper)
    bounded = listed & (request.method not in ESTIMATES)
    status = _statuses(batch, lists, request)[query]
    narrow = is_narrow(lower, upper, request, request.measures[0])
    status[bounded & ~narrow] = STATUS_CODES["unconverged"]
    columns = [
        labels.take(from_numpy(query)),
        from_numpy((np.arange(1, query.size + 1) - starts[query]).astype(np.int32), listed),
        ids.take(rows(lists.nodes, -1), sides.target),
        from_numpy(rows(lists.estimate), listed),
        from_numpy(lower, bounded),
        from_numpy(upper, bounded),
        status_column(status),
        from_numpy(rows(lists.certain) & bounded),
    ]
    schema = list_schema(labels.type, ids, sides, request.measures[0])
    return pa.Table.from_arrays(columns, schema=schema)


def _statuses(batch: Batch, lists: Lists, request: Request) -> np.ndarray:
    """The status of each query's list as a whole."""
    codes = STATUS_CODES
    if request.method in ESTIMATES:
        solved = np.where(lists.length > 0, codes["estimate"], codes["no_candidates"])
    else:
        solved = np.where(lists.length > 0, codes["ok"], codes["no_candidates"])
        solved[~lists.proved] = codes["unconverged"]
    status = np.where(batch.known, codes["no_candidates"], codes["unknown_node"])
    status[batch.solved] = solved
    return status


def _id_type(ids: NodeIds, side: Side) -> pa.DataType:
    return ids.take(np.empty(0, np.int32), side).type
