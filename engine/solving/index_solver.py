"""Scoring nodes of one matrix from its index."""

import numpy as np

from ...solvers.index.build import Index
from ...solvers.index.columns import column_lists
from ...solvers.index.pairs import pair_bounds
from ...solvers.intervals import narrow, take, tighten
from ...solvers.ragged import Ragged, take_seeds
from ...solvers.records import Bounds, Filter, Flags, Lists, Nodes, Seeds, System, Tolerance
from .iterative_solver import IterativeSolver

_TRIAL = 16


class IndexSolver:
    """Where the rounding allowance passes the tolerance, `helper` may do better.

    It tries a few such queries, and the rest only if it closed some: a tolerance that nothing
    can reach should not cost an iteration for each of a million rows.
    """

    def __init__(self, index: Index, system: System, helper: IterativeSolver | None) -> None:
        self.index, self.system, self.helper = index, system, helper

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        bounds = pair_bounds(self.index, self.system, measure, sources, targets)
        if self.helper is not None:
            for wide in np.split(np.flatnonzero(~narrow(bounds, tolerance)), [_TRIAL]):
                if wide.size:
                    found = self.helper.pairs(measure, sources[wide], targets[wide], tolerance)
                    tighten(bounds, wide, found)
                if not narrow(take(bounds, wide), tolerance).any():
                    break
        return bounds

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        lists = column_lists(self.index, self.system, measure, seeds, filter, k, tolerance)
        if self.helper is not None:
            for wide in np.split(np.flatnonzero(~_good(lists, tolerance)), [_TRIAL]):
                if not wide.size:
                    break
                found = self.helper.columns(measure, *_subset(seeds, filter, wide), k, tolerance)
                better = _good(found, tolerance)
                if not better.any():
                    break
                for field in Lists._fields:
                    getattr(lists, field)[wide[better]] = getattr(found, field)[better]
        return lists


def _good(lists: Lists, tolerance: Tolerance) -> Flags:
    unused = np.arange(lists.nodes.shape[1]) >= lists.length[:, None]
    return lists.proved & (narrow(Bounds(lists.lower, lists.upper), tolerance) | unused).all(axis=1)


def _subset(seeds: Seeds, filter: Filter, queries: np.ndarray) -> tuple[Seeds, Filter]:
    banned = Ragged(filter.banned_indptr, filter.banned).take(queries)
    return take_seeds(seeds, queries), filter._replace(
        banned_indptr=banned.indptr, banned=banned.nodes
    )
