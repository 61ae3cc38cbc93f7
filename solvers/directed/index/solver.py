"""Katz and PPR from the index's entries."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...intervals import (
    around,
    minus,
    narrow,
    not_negative,
    over,
    take,
    tighten,
    times,
    unknown,
    widened,
)
from ...ragged import Ragged
from ...ranking import empty_lists
from ...records import UNIT, Bounds, Filter, Floats, Lists, Nodes, Seeds, Tolerance
from ..exclusion import REFINEMENTS, find_zeros, without_arcs
from ..listing import new_listing
from ..reach import Reach
from ..starts import Walks, make_starts, one_each
from .build import Index
from .lists import fill_lists, new_search
from .pairs import entry_bounds


class IndexSolver:
    """Safe to share between threads."""

    def __init__(self, index: Index, walks: Walks, reach: Callable[[], Reach]) -> None:
        self.index, self.walks, self.reach = index, walks, reach
        self.survival = index.survival if index.survival.lower.size else None
        self.rows = 0  # of the factor that lists have read; only a lone thread may trust it

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        starts, search = make_starts(self.walks, self.survival, seeds), new_search(self.index)
        listing = new_listing(seeds, filter, tolerance, empty_lists(seeds.indptr.size - 1, k))
        fill_lists(self.index, self.walks.adjacency, starts, listing, search)
        self.rows += int(search.rows[0])
        return listing.lists

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        bounds = entry_bounds(self.index, sources, targets)
        if self.survival is not None:
            leaking = times(bounds, around(1 - self.walks.coupling, 1))
            bounds = over(leaking, take(self.survival, sources))
        elif (own := np.flatnonzero(sources == targets)).size:
            bounds.lower[own], bounds.upper[own] = not_negative(
                minus(take(bounds, own), around(1.0))
            )
            own = own[~narrow(take(bounds, own), tolerance)]
            tighten(bounds, own, self._closed_walks(sources[own]))
        find_zeros(self.reach, sources, targets, bounds, tolerance, self.survival is None)
        return bounds

    def without_edge(
        self, measure: str, sources: Nodes, targets: Nodes, weights: Floats, tolerance: Tolerance
    ) -> Bounds:
        katz, arcs = partial(self.pairs, measure), (sources, targets, weights)
        alpha, bounds = self.walks.coupling, unknown(sources.size)
        return without_arcs(katz, self.reach(), alpha, arcs, bounds, tolerance, REFINEMENTS[1:2])

    def _closed_walks(self, nodes: Nodes) -> Bounds:
        """Katz's score of a node to itself with no subtraction: a step out, and all ways back."""
        distinct, spread = np.unique(nodes, return_inverse=True)
        starts = make_starts(self.walks, None, one_each(distinct))
        owners = Ragged(starts.indptr, starts.nodes).owners()
        back = entry_bounds(self.index, starts.nodes, distinct[owners])
        terms = times(back, around(starts.amounts, 2))
        sums = Bounds(*(np.bincount(owners, end, distinct.size).astype(float) for end in terms))
        return take(not_negative(widened(sums, 1.01 * UNIT * np.diff(starts.indptr))), spread)
