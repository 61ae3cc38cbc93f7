"""What every row of a result must satisfy, whatever its score. None of it needs a solve."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...solvers.ragged import Ragged, from_sorted
from ...solvers.records import Flags, Floats, Nodes, Offsets
from ..arrow_arrays import contiguous, to_numpy, validity
from ..measures import MEASURES
from ..request import Request
from ..scoring.filters import Filters
from ..scoring.results import STATUS_CODES, allowed_width, is_narrow, score_names, status_codes
from ..scoring.seed_sets import Batch

Breaches = Iterator[tuple[str, Flags]]
"""What can be wrong with a row, and the rows of which it is true."""


class Stored(NamedTuple):
    """A measure's four columns. A null reads as NaN."""

    estimate: Floats
    lower: Floats
    upper: Floats
    status: np.ndarray

    @classmethod
    def read(cls, table: pa.Table, measure: str) -> "Stored":
        *numbers, status = (table[name] for name in score_names(measure))
        estimate, lower, upper = (np.where(validity(n), to_numpy(n), np.nan) for n in numbers)
        return cls(estimate, lower, upper, status_codes(status))

    def has(self, *statuses: str) -> Flags:
        return np.isin(self.status, [STATUS_CODES[status] for status in statuses])


class ListRows(NamedTuple):
    """Where the lists of a table lie."""

    starts: Offsets  # by list, and one more
    owner: Offsets  # by row: its list
    listed: Flags  # by row: it has a target

    @classmethod
    def read(cls, table: pa.Table) -> "ListRows":
        first = ~validity(table["rank"]) | (to_numpy(table["rank"]) == 1)
        first[:1] = True
        starts = np.append(np.flatnonzero(first), first.size)
        return cls(starts, np.cumsum(first) - 1, validity(table["target"]))

    def targets(self, nodes: Nodes) -> Ragged:
        """The known targets of each list."""
        return from_sorted(self.owner[nodes >= 0], nodes[nodes >= 0], self.starts.size - 1)


def whole_lists(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same rows, cut only between lists."""
    held = None
    for table in tables:
        if table.num_rows:
            table = table if held is None else pa.concat_tables([held, table])
            last = int(ListRows.read(table).starts[-2])
            held = table.slice(last)
            if last:
                yield table.slice(0, last)
    if held is not None:
        yield held


def pair_breaches(
    table: pa.Table, request: Request, measure: str, least: Floats | float
) -> Breaches:
    """`least` is the width that --epsilon allows each row."""
    scores = Stored.read(table, measure)
    yield "has no valid status", ~scores.has("ok", "unconverged", "disconnected", "unknown_node")
    yield from _interval_breaches(scores, ~scores.has("unknown_node"), request, measure, least)
    exact = MEASURES[measure].apart
    inexact = (scores.lower != exact) | (scores.upper != exact)
    yield f"is disconnected, but its score is not {exact:g}", scores.has("disconnected") & inexact


def pair_graph_breaches(
    scores: Stored, sources: Nodes, targets: Nodes, component: Nodes, may_part: bool
) -> Breaches:
    """With direction, or without a bridge, the nodes of one component `may_part` too."""
    known = (sources >= 0) & (targets >= 0)
    yield "is wrong about whether its nodes are known", known == scores.has("unknown_node")
    apart = np.zeros(known.size, np.bool_)
    apart[known] = component[sources[known]] != component[targets[known]]
    said = scores.has("disconnected")
    wrong = apart & ~said if may_part else apart != said
    yield "is wrong about whether its nodes are connected", wrong


def list_breaches(
    table: pa.Table, layout: ListRows, request: Request, least: Floats | float
) -> Breaches:
    measure = request.measures[0]
    scores, listed = Stored.read(table, measure), layout.listed
    empty = scores.has("no_candidates", "unknown_node", "unconverged")
    if request.is_estimate:
        yield "has no valid status", ~np.where(listed, scores.has("estimate"), empty)
        yield "has bounds, which an estimate cannot", ~np.isnan(scores.lower + scores.upper)
    else:
        yield "has no valid status", ~np.where(listed, scores.has("ok", "unconverged"), empty)
        yield from _interval_breaches(scores, listed, request, measure, least)
        reach = scores.upper + allowed_width(scores.upper, request, measure, least)
        yield "scores below --min-score", scores.has("ok") & (reach < request.min_score)
    place = np.arange(1, listed.size + 1) - layout.starts[layout.owner]
    ranked = validity(table["rank"])
    yield "has the wrong rank", (ranked != listed) | (ranked & (to_numpy(table["rank"]) != place))
    labels = to_numpy(pc.dictionary_encode(contiguous(table["source"]), "encode").indices)
    yield "has another source than its list", labels != labels[layout.starts[layout.owner]]
    yield "lies beyond --top-k", place > (request.top_k or np.inf)
    merit = scores.estimate if request.measure.is_similarity else -scores.estimate
    yield "outscores the row above it", (place > 1) & (merit > np.roll(merit, 1))


def list_graph_breaches(
    table: pa.Table,
    layout: ListRows,
    sources: Batch,
    targets: Nodes,
    filters: Filters,
    component: Nodes,
    request: Request,
) -> Breaches:
    """`sources` has one query for each list."""
    said = Stored.read(table, request.measure.name).has("unknown_node")
    yield "is wrong about whether its source is known", sources.known[layout.owner] == said
    yield "lists a node that is not in the graph", layout.listed & (targets < 0)
    yield "lists a node for an unknown source", layout.listed & ~sources.solved[layout.owner]
    rows = np.flatnonzero((targets >= 0) & sources.solved[layout.owner])
    query = (np.cumsum(sources.solved) - 1)[layout.owner[rows]]
    keys = query << 32 | targets[rows]
    seeds = Ragged(sources.seeds.indptr, sources.seeds.nodes)
    banned = Ragged(*filters.of(sources, request)[1:3])
    banned = banned if request.include_source else banned.beside(seeds)
    reached = Ragged(seeds.indptr, component[seeds.nodes]).keys()
    order = np.argsort(keys, kind="stable")

    def among_rows(flags: Flags) -> Flags:
        return np.bincount(rows[flags], minlength=targets.size) > 0

    barred = ~filters.allowed[targets[rows]] | np.isin(keys, banned.keys())
    yield "lists its source, a neighbour or a node that is filtered out", among_rows(barred)
    apart = ~np.isin(query << 32 | component[targets[rows]], reached)
    yield "lists a node of another component", among_rows(apart)
    yield "repeats a node", among_rows((np.diff(keys[order], prepend=-1) == 0)[np.argsort(order)])


def label_breaches(stored: pa.ChunkedArray, expected: pa.ChunkedArray) -> Breaches:
    """Compared as text, and without the apostrophe that a CSV may have put before them."""
    texts = [pc.utf8_ltrim(labels.cast(pa.string()), "'") for labels in (stored, expected)]
    yield "names another seed set than its own", ~(to_numpy(pc.equal(*texts)) & validity(stored))


def _interval_breaches(
    scores: Stored, scored: Flags, request: Request, measure: str, least: Floats | float
) -> Breaches:
    estimate, lower, upper, _ = scores
    ordered = (lower >= 0) & (lower <= estimate) & (estimate <= upper)
    yield "breaks 0 ≤ lower ≤ score ≤ upper", scored & ~ordered
    blank = np.isnan(estimate) & np.isnan(lower) & np.isnan(upper)
    yield "has a score, though there is nothing to score", ~scored & ~blank
    wide = ordered & ~is_narrow(lower, upper, request, measure, least)
    yield "is ok, but wider than the tolerance", scores.has("ok") & wide
