"""Ranked lists as the rows of a result."""

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ...solvers.ragged import offsets
from ...solvers.records import Floats
from ..arrow_arrays import contiguous, from_numpy
from ..graph.node_ids import NodeIds
from ..graph.sides import Side, Sides
from ..request import Request
from .results import STATUS_CODES, is_narrow, score_fields, status_column
from .seed_sets import Batch

if TYPE_CHECKING:
    from ..solving.listing import Rows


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
    labels: pa.Array,
    batch: Batch,
    lists: "Rows",
    ids: NodeIds,
    sides: Sides,
    request: Request,
    widths: Floats,
) -> pa.Table:
    """One row for each listed node, and one with a null target for a query that lists none.

    `widths` is what --epsilon allows each node, or is empty.
    """
    lengths = np.zeros(len(labels), np.int64)
    lengths[batch.solved] = lists.length
    counts = np.maximum(lengths, 1)
    starts, total = offsets(counts)[:-1], int(counts.sum())
    listed = None if lengths.all() else np.repeat(lengths > 0, counts)

    def rows(values: np.ndarray, otherwise: int = 0) -> np.ndarray:
        if listed is None:
            return values
        spread = np.full(total, otherwise, values.dtype)
        spread[listed] = values
        return spread

    measure, bounded = request.measure.name, listed
    status = np.repeat(_statuses(batch, lists, request).astype(np.int8), counts)
    if request.is_estimate:
        bounded = np.zeros(total, np.bool_)
    else:
        least = widths[lists.nodes] if widths.size else 0.0
        wide = ~is_narrow(lists.lower, lists.upper, request, measure, least)
        status[rows(wide)] = STATUS_CODES["unconverged"]
    ranks = np.arange(1, total + 1, dtype=np.int32) - np.repeat(starts.astype(np.int32), counts)
    columns = [
        labels.take(from_numpy(np.repeat(np.arange(len(labels), dtype=np.int32), counts))),
        from_numpy(ranks, listed),
        ids.take(rows(lists.nodes, -1), sides.target),
        from_numpy(rows(lists.estimate), listed),
        from_numpy(rows(lists.lower), bounded),
        from_numpy(rows(lists.upper), bounded),
        status_column(status),
        from_numpy(rows(lists.certain) & (not request.is_estimate)),
    ]
    return pa.Table.from_arrays(columns, schema=list_schema(labels.type, ids, sides, measure))


def _statuses(batch: Batch, lists: "Rows", request: Request) -> np.ndarray:
    """The status of each query's list as a whole."""
    codes = STATUS_CODES
    if request.is_estimate:
        solved = np.where(lists.length > 0, codes["estimate"], codes["no_candidates"])
    else:
        solved = np.where(lists.length > 0, codes["ok"], codes["no_candidates"])
        solved[~lists.proved] = codes["unconverged"]
    status = np.where(batch.known, codes["no_candidates"], codes["unknown_node"])
    status[batch.solved] = solved
    return status


def _id_type(ids: NodeIds, side: Side) -> pa.DataType:
    return ids.take(np.empty(0, np.int32), side).type
