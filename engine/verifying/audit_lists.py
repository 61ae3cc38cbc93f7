"""Checking a result of lists: cheap rules on every row, and a new solve for a sample."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...solvers.ragged import Ragged
from ...solvers.records import Filter, Nodes, Seeds
from ..arrow_arrays import to_numpy
from ..scoring.context import JobContext
from ..scoring.filters import Filters
from ..scoring.results import allowed_width
from ..scoring.seed_sets import Batch, set_batch
from ..solving.facts import structure
from .audit import NO_OTHER_METHOD, AuditedJob, FaultCounter, drawn, numbered, rows_of
from .invariants import (
    Breaches,
    ListRows,
    Stored,
    label_breaches,
    list_breaches,
    list_graph_breaches,
    whole_lists,
)
from .second_opinion import best_left_out, estimate_again, set_opinion


class _Lists(NamedTuple):
    """Whole lists of a result, with the queries that they answer."""

    table: pa.Table
    layout: ListRows
    sources: Batch
    targets: Nodes  # by row

    @property
    def query(self) -> np.ndarray:
        """By row: its query among those solved, where it has one."""
        return (np.cumsum(self.sources.solved) - 1)[self.layout.owner]


def audit_lists(
    tables: Iterable[pa.Table], job: AuditedJob, tally: FaultCounter, sample: int, seed: int
) -> None:
    """The sample is of about `sample` rows, in whole lists."""
    request, context, filters = job.request, job.context, job.filters
    measure = request.measures[0]
    if job.grouped and job.sets is None:
        context = None
    chosen = drawn(job.queries, _lists_for(sample, job), seed)
    sampled, count = [], 0
    for table in whole_lists(numbered(tables)):
        layout = ListRows.read(table)
        numbers = count + np.arange(layout.starts.size - 1)
        count += numbers.size
        targets = None
        if context is not None:
            targets = context.graph.ids.lookup(table["target"], context.sides.target)
        tally.add(table, measure, list_breaches(table, layout, request, job.least_widths(targets)))
        if context is not None and filters is not None and count <= job.queries:
            lists = _read(table, numbers, job, context)
            component = structure(context.graph).component
            tally.add(table, measure, list_graph_breaches(*lists, filters, component, request))
            if job.sets is not None:
                labels = rows_of(job.sets.select(["source"]), numbers[layout.owner])
                tally.add(table, measure, label_breaches(table["source"], labels["source"]))
            sampled.append(rows_of(table, np.isin(numbers, chosen)[layout.owner]))
    tally.close(f"all {count:,} lists have ranks, bounds and statuses that fit each other")
    if count != job.queries:
        tally.report.faults.append(f"there are {count:,} lists for {job.queries:,} queries")
    if context is None or filters is None or not count:
        return
    if tally.report.faults:
        tally.report.unchecked.append("scores: lists with such faults are not solved again")
        return
    if chosen.size:
        lists = _read(pa.concat_tables(sampled), chosen, job, context)
    if not chosen.size or not lists.sources.solved.any():
        tally.report.unchecked.append("scores: the sample holds none. Take a larger --sample")
    elif request.is_estimate:
        _estimate_again(lists, job, context, filters, tally)
    else:
        _solve_again(lists, job, context, tally, drawn(lists.layout.listed.sum(), sample, seed))
        if job.filters_are_whole:
            _look_for_better(lists, job, context, filters, tally)


def _lists_for(sample: int, job: AuditedJob) -> int:
    return -(-sample // max(1, job.rows // max(1, job.queries)))


def _read(table: pa.Table, numbers: np.ndarray, job: AuditedJob, context: JobContext) -> _Lists:
    """`numbers` says which of the job's queries the table's lists answer."""
    ids, layout = context.graph.ids, ListRows.read(table)
    if job.sets is not None:
        sources = set_batch(rows_of(job.sets, numbers))
    else:
        labels = rows_of(table.select(["source"]), layout.starts[:-1])["source"]
        assert job.filters is not None
        sources = job.filters.batch(ids.lookup(labels, context.sides.source))
    return _Lists(table, layout, sources, ids.lookup(table["target"], context.sides.target))


def _solve_again(
    lists: _Lists,
    job: AuditedJob,
    context: JobContext,
    tally: FaultCounter,
    among_listed: np.ndarray,
) -> None:
    rows = np.flatnonzero(lists.layout.listed)[among_listed]
    if rows.size == 0:
        return
    seeds = lists.sources.seeds
    every_place = np.arange(seeds.nodes.size, dtype=np.int32)
    indptr, places = Ragged(seeds.indptr, every_place).take(lists.query[rows])
    by_row = Seeds(indptr, seeds.nodes[places], seeds.weights[places])
    ((measure, used),), targets = job.used.items(), lists.targets[rows]
    opinion = set_opinion(
        context.graph, job.request.from_seeds(), used, by_row, targets, context.observer
    )
    tally.compare(rows_of(lists.table, rows), measure, opinion)


def _look_for_better(
    lists: _Lists, job: AuditedJob, context: JobContext, filters: Filters, tally: FaultCounter
) -> None:
    """Solve each query again with its listed nodes banned. The winner must not belong there."""
    request, measure, seeds = job.request, job.request.measures[0], lists.sources.seeds
    listed = lists.layout.targets(lists.targets).take(np.flatnonzero(lists.sources.solved))
    banned = Ragged(*filters.of(lists.sources, request)[1:3]).beside(listed)
    context.observer.stage("Looking for nodes that were left out")
    unlisted = Filter(filters.allowed, *banned)
    method, best = best_left_out(
        context.graph, request.from_seeds(), job.used[measure], seeds, unlisted
    )
    stored, query = Stored.read(lists.table, measure), lists.query
    rival = lists.sources.solved[lists.layout.owner] & (best.length[query] > 0)
    if request.measure.is_similarity:
        lead = best.lower[query, 0] - stored.upper
    else:
        lead = stored.lower - best.upper[query, 0]
    least = job.least_widths(best.nodes[query, 0])
    tolerance = allowed_width(stored.upper, request, measure, least)
    short = np.diff(listed.indptr)[query] < (request.top_k or np.inf)
    if request.min_score or request.epsilon:  # a list may end where scores fall to about that
        margin = allowed_width(best.upper[query, 0], request, measure, least)
        short &= best.lower[query, 0] > request.min_score + margin

    def breaches() -> Breaches:
        proved = rival & stored.has("ok", "no_candidates")
        yield f"is in a list with room for a node that {method} finds", proved & short
        yield f"is beaten by a node left out, which {method} finds", proved & (lead > tolerance)
        certain = rival & to_numpy(lists.table["certain"])
        yield f"is certain, yet {method} finds a better node left out", certain & (lead > 0)

    tally.add(lists.table, measure, breaches())
    tally.close(f"{best.length.size:,} sampled lists leave out no better node, by {method}")
    if method == "cg" and job.used[measure] != "index":
        tally.report.unchecked.append(NO_OTHER_METHOD.format("the lists"))


def _estimate_again(
    lists: _Lists, job: AuditedJob, context: JobContext, filters: Filters, tally: FaultCounter
) -> None:
    request, measure = job.request, job.request.measures[0]
    tally.report.unchecked.append(
        f"whether the scores are right: --method {request.method} estimates, with no bounds"
    )
    if not job.filters_are_whole:
        return
    again = estimate_again(
        context.graph, request, lists.sources.seeds, filters.of(lists.sources, request)
    )
    place = np.arange(lists.targets.size) - lists.layout.starts[lists.layout.owner]
    repeated = again.estimate[lists.query, np.minimum(place, again.estimate.shape[1] - 1)]
    stored = Stored.read(lists.table, measure).estimate
    differs = lists.layout.listed & ~np.isclose(
        stored, repeated, rtol=max(request.rtol, 1e-6), atol=0
    )
    tally.add(lists.table, measure, iter([(f"is not what {request.method} gives", differs)]))
    tally.close(f"{again.length.size:,} sampled lists come out the same by {request.method}")
