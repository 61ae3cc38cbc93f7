"""Columns and recommendations: each query becomes the rows of one ranked list."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from ..graph.node_ids import NodeIds
from ..graph.sides import Sides
from ..named_arrays import Arrays, prefixed, without_prefix
from ..request import Request
from ..solving.plan import Plan
from ..work import Solve, SolverFactory
from .context import JobContext
from .filters import Filters
from .lists import list_schema, list_table, plain_labels
from .scoring_work import Batches, ScoringWork
from .seed_sets import Batch, set_batch, single_batch

if TYPE_CHECKING:
    from ..solving.scorer import Scorer

_MOST_ROWS = 1 << 20  # of result, from one call of the solver or one partition
_BYTES_PER_ROW = 28


class ColumnsWork(ScoringWork):
    def __init__(
        self,
        context: JobContext,
        kind: str,
        where: str,
        filters: Filters,
        places: dict[str, Any],
        grouping: dict[str, Any] | None = None,
    ) -> None:
        """With `grouping`, the queries are a table from `read_seed_sets`, which it describes."""
        super().__init__(context, kind, where)
        self.filters = filters
        self.places = places
        self.grouping = grouping

    def identity(self) -> dict[str, Any]:
        top_k = self.context.request.top_k or "all"
        own = self.filters.fingerprints() if self.kind == "recommend" else {"group_by": None}
        return {**super().identity(), "top_k": top_k, **own, **(self.grouping or {})}

    def sources(self) -> dict[str, Any]:
        return {**super().sources(), **self.places}

    def check(self, schema: pa.Schema, batches: Batches) -> pa.Schema:
        context, column = self.context, "source"
        if self.grouping is None:
            side = context.sides.source
            column = context.node_column(schema.names, context.table.id_columns, side, self.where)
            self._require_known(batches, {column: side})
        self.columns = [column]
        ids = context.graph.ids
        labels = plain_labels(pa.nulls(0, schema.field(column).type), ids, context.sides)
        return list_schema(labels.type, ids, context.sides, context.request.measures[0])

    def _sized(self, plan: dict[str, Any], rows: int) -> dict[str, Any]:
        from ..solving.facts import structure

        # A list stays within one component, so this is the mean length over all sources.
        parts = structure(self.context.graph)
        reachable = np.bincount(parts.component[self.filters.allowed], minlength=parts.size.size)
        lengths = np.clip(reachable, 1, _length(self.context.request, parts.component.size))
        mean_length = float(lengths @ parts.size) / max(parts.component.size, 1)
        most = max(1, _MOST_ROWS // int(lengths.max(initial=1)))
        return {
            **plan,
            "partition_rows": min(plan["partition_rows"], most),
            "result_bytes": int(rows * mean_length * _BYTES_PER_ROW),
        }

    def _solver(self, plan: Plan) -> tuple[Arrays, SolverFactory]:
        context = self.context
        grouped = self.grouping is not None
        solver = ColumnSolver(context.request, plan, context.sides, self.columns[0], grouped)
        return prefixed("filter.", self.filters.to_arrays()), solver


@dataclass(frozen=True)
class ColumnSolver:
    """What a worker needs, besides the arrays, to make lists."""

    request: Request
    plan: Plan
    sides: Sides
    column: str
    grouped: bool

    def __call__(self, arrays: Arrays) -> Solve:
        from ..solving.scorer import Scorer

        ids = NodeIds.from_arrays(without_prefix(arrays, "graph.ids."))
        filters = Filters.from_arrays(without_prefix(arrays, "filter."))
        return partial(self._solve, ids, filters, Scorer(arrays, self.request, self.plan))

    def _solve(
        self, ids: NodeIds, filters: Filters, scorer: "Scorer", queries: pa.Table
    ) -> pa.Table:
        step = max(1, _MOST_ROWS // _length(self.request, len(ids)))
        tables = []
        for start in range(0, max(queries.num_rows, 1), step):
            piece = queries.slice(start, step)
            batch = self._batch(ids, piece)
            lists = scorer.columns(self.request.measures[0], batch.seeds, filters.of(batch))
            labels = plain_labels(piece[self.column], ids, self.sides)
            tables.append(list_table(labels, batch, lists, ids, self.sides, self.request))
        return pa.concat_tables(tables)

    def _batch(self, ids: NodeIds, queries: pa.Table) -> Batch:
        if self.grouped:
            return set_batch(queries)
        return single_batch(ids.lookup(queries[self.column], self.sides.source))


def _length(request: Request, nodes: int) -> int:
    return max(1, min(request.top_k or nodes, nodes))
