"""Closing the distances that an index leaves wide, with `terminals`. It serves either index."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..index.rounding import growth
from ..intervals import narrow, tighten, unknown, widened
from ..names import COMMUTE, HITTING, RESISTANCE
from ..ragged import Ragged, take_seeds
from ..ranking import empty_lists, rank
from ..records import (
    Bounds,
    Filter,
    Flags,
    Floats,
    Lists,
    Nodes,
    Offsets,
    Seeds,
    System,
    Tolerance,
    copy_lists,
)
from .build import STEP
from .terminals import Limits, eliminated_bounds

# An elimination may cost this much, and so much more for each entry of the graph: once, and again
# for each pair. Beyond that an iteration is the better hope.
_COST, _ENTRY_COST, _PAIR_ENTRY_COST = 3e9, 3000.0, 100.0
_SPARE_PLACES = (16, 256, 4096)  # how far past its end a list is searched for a clear gap
_MOST_PAIRS = 2**18  # that are asked for one list
_MOST_PLACES = 2**21  # in the longer lists that are held at once


class Sharpened(NamedTuple):
    """An index of a Laplacian as a solver, whose wide rows get a second try."""

    system: System
    order: Nodes  # the index's own
    memory: float  # that a second try may use
    rough_pairs: Callable[[str, Nodes, Nodes, Tolerance], Bounds]
    rough_columns: Callable[[str, Seeds, Filter, int, Tolerance], Lists]

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        bounds = self.rough_pairs(measure, sources, targets, tolerance)
        wide = np.flatnonzero(~narrow(bounds, tolerance) & (sources != targets))
        if wide.size:
            limits, ends = self._limits(wide.size, tolerance), (sources[wide], targets[wide])
            tighten(
                bounds, wide, eliminated_bounds(self.system, self.order, measure, *ends, limits)
            )
        return bounds

    def without_edge(
        self, measure: str, sources: Nodes, targets: Nodes, weights: Floats, tolerance: Tolerance
    ) -> Bounds:
        bounds, apart = unknown(sources.size), np.flatnonzero(sources != targets)
        limits, ends = self._limits(apart.size, tolerance), (sources[apart], targets[apart])
        tighten(
            bounds, apart, eliminated_bounds(self.system, self.order, measure, *ends, limits, True)
        )
        return bounds

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        lists = self.rough_columns(measure, seeds, filter, k, tolerance)
        if 2 * growth(STEP * self.order.size) > tolerance.rtol:
            return lists
        left = np.flatnonzero(~_closed(lists, tolerance))
        for spare in _SPARE_PLACES:
            longer = max(min(k + spare, self.order.size), k)
            left = left[np.diff(seeds.indptr)[left] * longer <= _MOST_PAIRS]
            step, again = max(_MOST_PLACES // longer, 1), [left[:0]]
            for start in range(0, left.size, step):
                queries = left[start : start + step]
                again.append(self._retry(measure, seeds, filter, queries, longer, tolerance, lists))
            left = np.concatenate(again)
        return lists

    def _limits(self, pairs: int, tolerance: Tolerance) -> Limits:
        cost = _COST + self.system.adjacency.indices.size * (_ENTRY_COST + _PAIR_ENTRY_COST * pairs)
        return Limits(cost, self.memory, np.inf if tolerance.atol else tolerance.rtol)

    def _retry(
        self,
        measure: str,
        seeds: Seeds,
        filter: Filter,
        queries: Offsets,
        longer: int,
        tolerance: Tolerance,
        lists: Lists,
    ) -> Offsets:
        """Mend some lists from longer ones. Returns the queries that need them longer still."""
        banned = Ragged(filter.banned_indptr, filter.banned).take(queries)
        filter = filter._replace(banned_indptr=banned.indptr, banned=banned.nodes)
        seeds, k = take_seeds(seeds, queries), lists.nodes.shape[1]
        rough = self.rough_columns(measure, seeds, filter, longer, tolerance)
        used = np.arange(longer) < rough.length[:, None]
        # No node that is left out is nearer than a certain one's upper bound.
        beyond = np.where(used & rough.certain, rough.upper, 0.0).max(axis=1)
        beyond[(rough.length < longer) & rough.proved] = np.inf
        bar = np.partition(np.where(used, rough.upper, np.inf), k - 1, axis=1)[:, k - 1]
        clear = bar <= beyond
        wide = ~narrow(Bounds(rough.lower, rough.upper), _finer(tolerance))
        rows, places = np.nonzero(used & wide & (rough.lower <= bar[:, None]) & clear[:, None])
        found = self._distances(
            measure, take_seeds(seeds, rows), rough.nodes[rows, places], tolerance
        )
        tighten(Bounds(rough.lower.ravel(), rough.upper.ravel()), rows * longer + places, found)
        mended = empty_lists(queries.size, k)
        for row in np.flatnonzero(clear).tolist():
            nodes, lower, upper = (
                a[row, used[row]] for a in (rough.nodes, rough.lower, rough.upper)
            )
            rank(nodes, -upper, -lower, -beyond[row], -1.0, tolerance, mended, row)
        copy_lists(mended, clear, lists, queries[clear])
        return queries[~clear]

    def _distances(
        self, measure: str, seeds: Seeds, targets: Nodes, tolerance: Tolerance
    ) -> Bounds:
        """Each query's weighted sum of distances to its own target."""
        if not targets.size:
            return unknown(0)
        counts, structure = np.diff(seeds.indptr), self.system.structure
        ends, base = np.repeat(targets, counts), HITTING if measure == HITTING else RESISTANCE
        apart = np.flatnonzero(seeds.nodes != ends)
        terms = Bounds(np.zeros(ends.size), np.zeros(ends.size))
        found = self.pairs(base, seeds.nodes[apart], ends[apart], _finer(tolerance))
        terms.lower[apart], terms.upper[apart] = found
        scale = structure.volume[structure.component[targets]] if measure == COMMUTE else 1.0
        with np.errstate(over="ignore"):
            sums = [
                np.add.reduceat(seeds.weights * end, seeds.indptr[:-1]) * scale for end in terms
            ]
        return widened(Bounds(*sums), growth(int(counts.max()) + 10))


def _finer(tolerance: Tolerance) -> Tolerance:
    """Narrow enough for equal distances to tie. An absolute tolerance would not survive scaling."""
    return tolerance._replace(rtol=tolerance.rtol / 4, atol=0.0)


def _closed(lists: Lists, tolerance: Tolerance) -> Flags:
    unused = np.arange(lists.nodes.shape[1]) >= lists.length[:, None]
    return lists.proved & (narrow(Bounds(lists.lower, lists.upper), tolerance) | unused).all(axis=1)
