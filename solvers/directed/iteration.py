"""Pairs and lists with no index: push while it is cheap, then lanes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..intervals import narrow, take, tighten, unknown
from ..ragged import offsets
from ..ranking import empty_lists
from ..records import Bounds, Filter, Floats, Lists, Nodes, Offsets, Seeds, Tolerance
from .equations import Equations
from .exclusion import REFINEMENTS, find_zeros, without_arcs
from .lanes import Lanes
from .listing import new_listing
from .proofs import Witness
from .push import Pusher, new_pusher, push_lists, push_pairs, visits
from .reach import Reach
from .starts import Starts, Walks, make_starts, one_each

_NO_NODES = np.empty(0, np.int32)


class Iteration:
    """Of one matrix: PPR's if there is a `survival`, else Katz's. Safe to share between threads.

    With no `push_budget` there is no push, and with no `equations` there are no lanes.
    """

    def __init__(
        self,
        walks: Walks,
        survival: Bounds | None,
        witness: Witness,
        reach: Callable[[], Reach],
        push_budget: float,
        equations: Equations | None,
    ) -> None:
        self.walks, self.survival, self.witness, self.reach = walks, survival, witness, reach
        self.push_budget, self.equations = push_budget, equations
        self.most_bound = float(witness.bound.max(initial=1.0))
        self.visits = self.reads = 0  # by push and by the lanes; only a lone thread may trust them

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        queries, starts = np.arange(seeds.indptr.size - 1), self._starts(seeds)
        listing = new_listing(seeds, filter, tolerance, empty_lists(queries.size, k))
        if self.push_budget:
            pusher = self._pusher()
            queries = queries[push_lists(pusher, starts, listing, self.most_bound)]
            self.visits += visits(pusher)
        if self.equations is not None and queries.size:
            lanes = Lanes(self.equations, self.witness, starts)
            lanes.lists(queries, listing, self.walks.adjacency)
            self.reads += int(lanes.scratch.reads[0])
        return listing.lists

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        bounds = unknown(sources.size)
        if self.push_budget:
            order, starts, indptr = self._by_source(sources)
            pusher = self._pusher()
            found = push_pairs(pusher, starts, indptr, targets[order], _NO_NODES, tolerance)
            tighten(bounds, order, found)
            self.visits += visits(pusher)
        find_zeros(self.reach, sources, targets, bounds, tolerance, self.survival is None)
        (left,) = np.nonzero(~narrow(bounds, tolerance))
        if self.equations is not None and left.size:
            order, starts, indptr = self._by_source(sources[left])
            lanes, found = Lanes(self.equations, self.witness, starts), take(bounds, left[order])
            lanes.pairs(indptr, targets[left[order]], found, tolerance)
            tighten(bounds, left[order], found)
            self.reads += int(lanes.scratch.reads[0])
        return bounds

    def without_edge(
        self, measure: str, sources: Nodes, targets: Nodes, weights: Floats, tolerance: Tolerance
    ) -> Bounds:
        """Push passes the arc by, which cancels nothing. The witness holds all the more."""
        bounds = unknown(sources.size)
        if self.push_budget:
            each = one_each(sources)
            starts = self._starts(each)
            bounds = push_pairs(self._pusher(), starts, each.indptr, targets, sources, tolerance)
        katz, arcs = partial(self.pairs, measure), (sources, targets, weights)
        alpha = self.walks.coupling
        return without_arcs(katz, self.reach(), alpha, arcs, bounds, tolerance, REFINEMENTS)

    def trace(self, source: int, target: int, tolerance: Tolerance) -> Bounds:
        """One pair's bounds after each sweep."""
        assert self.equations is not None
        starts = self._starts(one_each(np.array([source], np.int32)))
        return Lanes(self.equations, self.witness, starts).trace(target, tolerance)

    def _starts(self, seeds: Seeds) -> Starts:
        return make_starts(self.walks, self.survival, seeds)

    def _pusher(self) -> Pusher:
        return new_pusher(self.walks, self.witness, self.push_budget)

    def _by_source(self, sources: Nodes) -> tuple[np.ndarray, Starts, Offsets]:
        """An order of the pairs, a query for each distinct source, and where its pairs begin."""
        distinct, counts = np.unique(sources, return_counts=True)
        return np.argsort(sources, kind="stable"), self._starts(one_each(distinct)), offsets(counts)
