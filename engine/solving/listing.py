"""Lists of any length as flat rows: from whole columns, or from the pairs of a short allow list."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...solvers.pair_lists import rank_pairs
from ...solvers.ragged import Ragged, offsets
from ...solvers.ranking import empty_lists
from ...solvers.records import Filter, Flags, Floats, Lists, Nodes, Offsets, Seeds
from ..request import Request
from ..set_up.tolerances import tolerance_for
from ..status import DISCONNECTED
from .backing import subset
from .scorer import Scorer, Scores

MOST_ROWS = 1 << 20  # of result, from one call of a solver or one partition
_FIRST_LENGTH = 256  # of a list that is expected to be far shorter than it may be
_GROWTH = 8


class Rows(NamedTuple):
    """`Lists`, with each query's filled entries following those of the one before."""

    length: Offsets
    proved: Flags
    nodes: Nodes
    estimate: Floats
    lower: Floats
    upper: Floats
    certain: Flags


class Lister:
    def __init__(self, scorer: Scorer, request: Request, allowed: Flags) -> None:
        """A scorer whose own request is for pairs has each list ranked from its pairs."""
        self.scorer, self.request = scorer, request
        self.by_pairs = scorer.request.kind == "pairs"
        self.candidates = np.flatnonzero(allowed).astype(np.int32)
        self.longest = max(min(request.top_k or allowed.size, self.candidates.size), 1)

    def rows(self, seeds: Seeds, filter: Filter) -> Rows:
        queries = np.arange(seeds.indptr.size - 1)
        k = self.longest
        if self.request.has_sparse_lists and not self.by_pairs and k > _GROWTH * _FIRST_LENGTH:
            k = _FIRST_LENGTH
        done: list[tuple[np.ndarray, Rows]] = []
        while queries.size:
            full = []
            for some, lists in self._solve(seeds, filter, queries, k):
                more = (lists.length == k) & (k < self.longest)
                full.append(some[more])
                if more.any():
                    some, lists = some[~more], Lists(*(field[~more] for field in lists))
                done.append((some, self._flattened(lists)))
            queries, k = np.concatenate(full), min(k * _GROWTH, self.longest)
        return _in_order(done) if done else self._flattened(empty_lists(0, 1))

    def _solve(
        self, seeds: Seeds, filter: Filter, queries: np.ndarray, k: int
    ) -> Iterator[tuple[np.ndarray, Lists]]:
        step = max(MOST_ROWS // max(self.candidates.size if self.by_pairs else k, 1), 1)
        solve = self._from_pairs if self.by_pairs else self.scorer.columns
        for start in range(0, queries.size, step):
            some = queries[start : start + step]
            whole = some.size == seeds.indptr.size - 1
            yield some, solve(*((seeds, filter) if whole else subset(seeds, filter, some)), k)

    def _flattened(self, lists: Lists) -> Rows:
        filled = np.arange(lists.nodes.shape[1]) < lists.length[:, None]
        fields: list[np.ndarray] = list(lists[2:])
        if self.request.epsilon and (lists.estimate != lists.lower)[filled].any():
            # An exact method has answered. Under --epsilon, lists rank by their lower bounds.
            order = np.argsort(np.where(filled, -lists.lower, np.inf), axis=1, kind="stable")
            fields = [np.take_along_axis(field, order, axis=1) for field in fields]
            fields[1] = fields[2]
        flat = [field.ravel() for field in fields] if filled.all() else [f[filled] for f in fields]
        return Rows(lists.length, lists.proved, *flat)

    def _from_pairs(self, seeds: Seeds, filter: Filter, k: int) -> Lists:
        """For single sources."""
        request, measure, count = self.request, self.request.measure, seeds.nodes.size
        query = np.repeat(np.arange(count), self.candidates.size)
        targets = np.tile(self.candidates, count)
        kept = (seeds.nodes[query] != targets) | request.include_source
        if filter.banned.size:
            banned = Ragged(filter.banned_indptr, filter.banned).keys()
            kept &= ~np.isin(query << 32 | targets, banned)
        query, targets = query[kept], targets[kept]
        scores = self.scorer.pairs(seeds.nodes[query], targets)[measure.name]
        kept = (scores.status != DISCONNECTED) & ~(scores.upper < request.min_score)
        if measure.is_similarity:
            kept &= self._have_a_walk(seeds.nodes[query], targets, scores)
        low, high = scores.lower[kept], scores.upper[kept]
        merits = (low, high, 1.0) if measure.is_similarity else (-high, -low, -1.0)
        indptr, lists = offsets(np.bincount(query[kept], minlength=count)), empty_lists(count, k)
        tolerance = tolerance_for(self.scorer.set_up, request, measure.name)
        rank_pairs(indptr, targets[kept], *merits, tolerance, lists)
        return lists

    def _have_a_walk(self, sources: Nodes, targets: Nodes, scores: Scores) -> Flags:
        """Within a directed component, a lower bound of zero leaves that open. A search tells."""
        reached = scores.upper > 0
        doubtful = np.flatnonzero(reached & (scores.lower == 0))
        if self.scorer.set_up.directed and doubtful.size and not self.request.max_length:
            from ...solvers.structure import breadth_first

            starts = np.flatnonzero(np.diff(sources[doubtful], prepend=-1))
            for rows in np.split(doubtful, starts[1:]):
                search = breadth_first(self.scorer.set_up.adjacency, sources[rows[:1]])[1]
                reached[rows] = search[targets[rows]] >= 0
        return reached


def _in_order(done: list[tuple[np.ndarray, Rows]]) -> Rows:
    if len(done) == 1:
        return done[0][1]
    queries = np.concatenate([some for some, _ in done])
    rows = Rows(*map(np.concatenate, zip(*(rows for _, rows in done), strict=True)))
    if (np.diff(queries) > 0).all():
        return rows
    order, places = np.argsort(queries), np.arange(rows.nodes.size, dtype=np.int32)
    at = Ragged(offsets(rows.length), places).take(order).nodes
    fields: list[np.ndarray] = [field[at] for field in rows[2:]]
    return Rows(rows.length[order], rows.proved[order], *fields)
