"""Columns and recommendations: each query becomes the rows of one ranked list."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ..graph.node_ids import NodeIds
from ..graph.sides import Sides
from ..named_arrays import Arrays, prefixed, without_prefix
from ..plan import Plan
from ..request import Request
from ..work import Solve, SolverFactory
from .context import JobContext
from .filters import Filters
from .lists import list_schema, list_table, plain_labels
from .scoring_work import Batches, ScoringWork
from .seed_sets import set_batch

if TYPE_CHECKING:
    from ..solving.listing import Lister


class ColumnsWork(ScoringWork):
    def __init__(
        self,
        context: JobContext,
        kind: str,
        queries: Any,
        filters: Filters,
        places: dict[str, Any],
        grouping: dict[str, Any] | None = None,
    ) -> None:
        """With `grouping`, the job runs on the sets from `read_seed_sets`, which it describes."""
        super().__init__(context, kind, queries)
        self.filters = filters
        self.places = places
        self.grouping = grouping

    def identity(self) -> dict[str, Any]:
        own: dict[str, Any] = {} if self.kind == "recommend" else {"group_by": None}
        if self.kind == "recommend" or self.places.keys() & {"allow", "deny"}:
            own |= self.filters.fingerprints()
        return {**super().identity(), **own, **(self.grouping or {})}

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
        return list_schema(labels.type, ids, context.sides, context.request.measure.name)

    def _plan(self, rows: int, threads: int) -> Plan:
        from ..planning.list_plans import plan_lists

        context, request = self.context, self.context.request.from_seeds()
        has_sets = self.grouping is not None or bool(request.hub_weight)
        allowed = self.filters.allowed
        return plan_lists(
            context.graph, request, allowed, has_sets, rows, threads, context.observer
        )

    def _solver(self, plan: Plan) -> tuple[Request, Arrays, SolverFactory]:
        from ..planning.list_plans import pair_request

        request, sides, grouped = (
            self.context.request,
            self.context.sides,
            self.grouping is not None,
        )
        solved = pair_request(request) if plan.by_pairs else request.from_seeds()
        solver = ColumnSolver(request, solved, plan, sides, self.columns[0], grouped)
        return solved, prefixed("filter.", self.filters.to_arrays()), solver


@dataclass(frozen=True)
class ColumnSolver:
    """What a worker needs, besides the arrays, to make lists."""

    request: Request
    solved: Request  # what the plan was made for
    plan: Plan
    sides: Sides
    column: str
    grouped: bool

    def __call__(self, arrays: Arrays) -> Solve:
        from ..solving.listing import Lister
        from ..solving.scorer import Scorer

        ids = NodeIds.from_arrays(without_prefix(arrays, "graph.ids."))
        filters = Filters.from_arrays(without_prefix(arrays, "filter."))
        scorer = Scorer.from_arrays(arrays, self.solved, self.plan)
        return partial(self._solve, ids, filters, Lister(scorer, self.request, filters.allowed))

    def _solve(
        self, ids: NodeIds, filters: Filters, lister: "Lister", queries: pa.Table
    ) -> pa.Table:
        if self.grouped:
            batch = set_batch(queries)
        else:
            batch = filters.batch(ids.lookup(queries[self.column], self.sides.source))
        rows = lister.rows(batch.seeds, filters.of(batch, self.request))
        labels = plain_labels(queries[self.column], ids, self.sides)
        return list_table(labels, batch, rows, ids, self.sides, self.request, lister.scorer.widths)
