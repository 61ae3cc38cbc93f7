"""Pairs: each query row keeps its columns, and gains four for each measure."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import pyarrow as pa

from ...solvers.records import Nodes
from ..arrow_arrays import from_numpy
from ..errors import InputError
from ..graph.node_ids import NodeIds
from ..graph.sides import Sides
from ..named_arrays import Arrays, without_prefix
from ..plan import Plan
from ..reading.inputs.columns import listed
from ..request import Request
from ..work import STATUS_MARK, Solve, SolverFactory
from .results import STATUS_CODES, score_fields, score_names, status_column
from .scoring_work import Batches, ScoringWork

if TYPE_CHECKING:
    from ..solving.scorer import Scorer

_SAMPLE = 4096
_BYTES_PER_QUERY = 6
_BYTES_PER_MEASURE = 24


class PairsWork(ScoringWork):
    sample: tuple[Nodes, Nodes] | None = None

    def check(self, schema: pa.Schema, batches: Batches) -> pa.Schema:
        context = self.context
        self.columns = context.pair_columns(schema.names, context.table.id_columns, self.where)
        added = [name for measure in context.request.measures for name in score_names(measure)]
        if clashes := [name for name in schema.names if name in added]:
            raise InputError(
                f"{self.where}: the result needs the column name {listed(clashes)}, which the "
                "queries already use. Rename or drop it there."
            )
        if not context.table.id_columns and context.guesses_pairs(schema.names):
            for head in islice(filter(len, batches(schema.names[:12])), 1):
                context.check_guess(head, self.where)
        self._require_known(batches, dict(zip(self.columns, context.sides, strict=True)))
        self.sample = self._first_pairs(batches)
        return _result_schema(schema, context.request)

    def _first_pairs(self, batches: Batches) -> tuple[Nodes, Nodes] | None:
        """They tell the planner whether pairs are edges, say, or share a few nodes."""
        head = next((batch for batch in batches(self.columns) if batch.num_rows), None)
        if head is None:
            return None
        ids, ends = self.context.graph.ids, zip(self.columns, self.context.sides, strict=True)
        sources, targets = (ids.lookup(head[name][:_SAMPLE], side) for name, side in ends)
        known = (sources >= 0) & (targets >= 0)
        return (sources[known], targets[known]) if known.any() else None

    def _plan(self, rows: int, threads: int) -> Plan:
        from ..planning.planner import make_plan

        context = self.context
        plan = make_plan(
            context.graph, context.request, rows, threads, context.observer, sample=self.sample
        )
        row_bytes = _BYTES_PER_QUERY + _BYTES_PER_MEASURE * len(context.request.measures)
        return replace(plan, result_bytes=rows * row_bytes)

    def _solver(self, plan: Plan) -> tuple[Request, Arrays, SolverFactory]:
        request, (source, target) = self.context.request, self.columns
        return request, {}, PairSolver(request, plan, self.context.sides, source, target)


@dataclass(frozen=True)
class PairSolver:
    """What a worker needs, besides the arrays, to score pairs."""

    request: Request
    plan: Plan
    sides: Sides
    source_column: str
    target_column: str

    def __call__(self, arrays: Arrays) -> Solve:
        from ..solving.scorer import Scorer

        ids = NodeIds.from_arrays(without_prefix(arrays, "graph.ids."))
        return partial(self._solve, ids, Scorer.from_arrays(arrays, self.request, self.plan))

    def _solve(self, ids: NodeIds, scorer: "Scorer", queries: pa.Table) -> pa.Table:
        by_measure = scorer.pairs(
            ids.lookup(queries[self.source_column], self.sides.source),
            ids.lookup(queries[self.target_column], self.sides.target),
        )
        columns = queries.columns
        for measure in self.request.measures:
            *numbers, status = by_measure[measure]
            known = status != STATUS_CODES["unknown_node"]
            columns += [*(from_numpy(values, known) for values in numbers), status_column(status)]
        return pa.Table.from_arrays(columns, schema=_result_schema(queries.schema, self.request))


def _result_schema(queries: pa.Schema, request: Request) -> pa.Schema:
    """The table's own metadata is dropped: it describes other columns and other rows."""
    # Where the queries are an earlier result, its statuses are not this job's to count.
    kept = [
        field.remove_metadata() if field.metadata == STATUS_MARK else field for field in queries
    ]
    return pa.schema(kept + [field for name in request.measures for field in score_fields(name)])
