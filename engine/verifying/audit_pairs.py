"""Checking a result of pairs: cheap rules on every row, and a new solve for a sample."""

from collections.abc import Iterable
from dataclasses import replace

import pyarrow as pa

from ...solvers.records import Nodes
from ..scoring.context import JobContext
from ..scoring.results import score_names
from ..solving.facts import structure
from .audit import NO_OTHER_METHOD, AuditedJob, FaultCounter, drawn, numbered, rows_of
from .invariants import Stored, pair_breaches, pair_graph_breaches
from .second_opinion import pair_opinion


def audit_pairs(
    tables: Iterable[pa.Table], job: AuditedJob, tally: FaultCounter, sample: int, seed: int
) -> None:
    request, context = job.request, job.context
    names = job.columns + [name for each in request.measures for name in score_names(each)]
    chosen = drawn(job.queries, sample, seed)
    sampled, rows = [], 0
    for table in numbered(table.select(names) for table in tables):
        ends = None if context is None else _ends(table, job, context)
        least = job.least_widths(None if ends is None else ends[1])
        for measure in request.measures:
            tally.add(table, measure, pair_breaches(table, request, measure, least))
        if context is not None and ends is not None:
            component = structure(context.graph).component
            may_part = request.exclude_edge or context.graph.directed
            for measure in request.measures:
                scores = Stored.read(table, measure)
                tally.add(table, measure, pair_graph_breaches(scores, *ends, component, may_part))
        here = chosen[(chosen >= rows) & (chosen < rows + table.num_rows)] - rows
        sampled.append(rows_of(table, here))
        rows += table.num_rows
    tally.close(f"all {rows:,} rows have bounds and statuses that fit each other")
    if rows != job.queries:
        tally.report.faults.append(f"there are {rows:,} rows for {job.queries:,} queries")
    if context is not None and sampled:
        _solve_again(pa.concat_tables(sampled), job, context, tally)


def _solve_again(
    table: pa.Table, job: AuditedJob, context: JobContext, tally: FaultCounter
) -> None:
    sources, targets = _ends(table, job, context)
    known = (sources >= 0) & (targets >= 0)
    if not known.any():
        tally.report.unchecked.append("scores: the sample holds none. Take a larger --sample")
        return
    pairs = sources[known], targets[known]
    for measure in job.request.measures:
        request = replace(job.request, measures=(measure,))
        used = job.used[measure]
        opinion = pair_opinion(context.graph, request, used, pairs, context.observer)
        tally.compare(rows_of(table, known), measure, opinion)
        if context.graph.directed and used != "index" and opinion.method == "cg":
            tally.report.unchecked.append(NO_OTHER_METHOD.format(measure))


def _ends(table: pa.Table, job: AuditedJob, context: JobContext) -> tuple[Nodes, Nodes]:
    ids, (source, target) = context.graph.ids, job.columns
    sides = context.sides
    return ids.lookup(table[source], sides.source), ids.lookup(table[target], sides.target)
