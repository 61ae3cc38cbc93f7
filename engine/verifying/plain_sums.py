"""Short walks summed the plain way, a whole vector at a time. No solver shares this code."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...solvers.ranking import empty_lists
from ...solvers.records import UNIT, Bounds, Filter, Floats, Lists, Nodes, Seeds, Tolerance
from ..graph.graph import Graph
from ..measures import PPR_MATRIX
from ..request import Request
from ..solving.targets import discounted

_MOST_STEPS = 5000  # past these, the sum so far is only a lower bound
_FADED = 1e-300
UNDERFLOW = 1e-150


class PlainSums:
    """A `Solver` for a request of one measure with --max-length."""

    def __init__(self, graph: Graph, request: Request) -> None:
        indptr, indices, weights = graph.adjacency
        values = weights if weights.size else np.ones(indices.size)
        self.arcs = sparse.csr_array((values, indices, indptr), (graph.node_count,) * 2)
        self.directed, self.request = graph.directed, request
        self.matrix = request.matrix_of(request.measure.name)
        # Every term is positive, and each step sums one row and one column.
        longest = np.diff(indptr).max(initial=0) + np.bincount(indices, minlength=1).max()
        self.step_error = 1.01 * UNIT * (longest + 8)

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        bounds = Bounds(np.empty(sources.size), np.empty(sources.size))
        for rows, arcs in self._groups(sources, targets):
            column = self._column(arcs, sources[rows[:1]], np.ones(1))
            for own, whole in zip(bounds, column, strict=True):
                own[rows] = whole[targets[rows]]
        return bounds

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        """Ranked by lower bound, and not proved."""
        lists = empty_lists(seeds.indptr.size - 1, k)
        for query in range(lists.length.size):
            own = slice(*seeds.indptr[query : query + 2])
            column = self._column(self.arcs, seeds.nodes[own], seeds.weights[own])
            lower, upper = discounted(column, filter.factor) if filter.factor.size else column
            listable = filter.allowed & (lower > 0)
            listable[filter.banned[slice(*filter.banned_indptr[query : query + 2])]] = False
            listable[seeds.nodes[own]] &= filter.with_seeds
            nodes = np.flatnonzero(listable)
            nodes = nodes[np.argsort(-lower[nodes], kind="stable")[:k]]
            lists.length[query], filled = nodes.size, (query, slice(nodes.size))
            lists.nodes[filled], lists.estimate[filled] = nodes, lower[nodes]
            lists.lower[filled], lists.upper[filled] = lower[nodes], upper[nodes]
        return lists

    def _groups(
        self, sources: Nodes, targets: Nodes
    ) -> Iterator[tuple[np.ndarray, sparse.csr_array]]:
        """Rows that share a source and a graph, and that graph."""
        for source in np.unique(sources):
            rows = np.flatnonzero(sources == source)
            joined = np.isin(targets[rows], self.arcs[[source]].indices) & self.request.exclude_edge
            if not joined.all():
                yield rows[~joined], self.arcs
            for row in rows[joined]:
                arcs = self.arcs.copy()
                arcs[source, targets[row]] = 0
                if not self.directed:
                    arcs[targets[row], source] = 0
                yield np.array([row]), arcs

    def _column(self, arcs: sparse.csr_array, seeds: Nodes, weights: Floats) -> Bounds:
        length, coupling = self.request.max_length or 0, self.matrix.coupling
        term, total = np.zeros((2, arcs.shape[0]))
        term[seeds] = weights
        spread, stays = np.ones_like(term), np.zeros_like(term)
        if self.matrix.family is PPR_MATRIX:
            degree = arcs.sum(axis=1)
            spread, stays = np.where(degree > 0, degree, 1.0), (degree == 0) * (not self.directed)
            total = term = term * (1 - coupling)
        steps = 0
        with np.errstate(over="ignore", invalid="ignore"):
            while steps < min(length, _MOST_STEPS) and term.max() > _FADED:
                term = coupling * ((term / spread) @ arcs + term * stays)
                total, steps = total + term, steps + 1
            error = self.step_error * (steps + 1)
            lower = np.where(total < np.inf, total * (1 - error) - UNDERFLOW, 0.0)
            is_whole = steps == length or not term.max() > _FADED
            upper = total * (1 + 2 * error) + (UNDERFLOW if is_whole else np.inf)
        return Bounds(np.maximum(lower, 0.0), np.fmin(upper, np.inf))
