"""What the index's tests share: building every layout of a small graph, and large graphs."""

import numpy as np
from scipy import sparse
from walkbound.solvers import systems
from walkbound.solvers.index.build import build_index
from walkbound.solvers.index.layouts import layouts
from walkbound.solvers.index.lists.columns import IndexLists
from walkbound.solvers.index.ordering import order_nodes
from walkbound.solvers.records import Adjacency, Filter, Seeds, Tolerance

from ... import graphs, oracle

MEASURES = ("katz", "ppr", "resistance", "hitting")
TOLERANCE = Tolerance(1e-8, 0.0, 0)

# Every other node has a loop, and so has the one that is isolated.
LOOPED = {
    f"looped {name}": dense + np.diag(np.arange(len(dense)) % 2 * np.arange(len(dense)) / 4)
    for name, dense in graphs.FAMILIES.items()
    if name in ("edge", "path", "barbell", "pieces")
}


def system_of(adjacency, measure, alpha=None, damping=0.85):
    structure = systems.describe(adjacency)
    if measure == "katz":
        return systems.katz_system(adjacency, structure, alpha)
    if measure == "ppr":
        return systems.ppr_system(adjacency, structure, damping)
    return systems.laplacian(adjacency, structure)


def small_case(dense, measure, share=0.5, damping=0.85, exact=True):
    """A system and its true values. Katz takes α as a share of its limit."""
    alpha = share / oracle.radius(dense)
    system = system_of(graphs.adjacency(dense), measure, alpha, damping)
    return system, oracle.measure(measure, dense, alpha=alpha, damping=damping, exact=exact)


def every_index(system):
    """An index for each distinct cap, with and without labels."""
    ordering = order_nodes(system.adjacency, system.structure, 1024)
    first = layouts(ordering)[0]
    for cap in np.unique(ordering.steps, return_index=True)[1]:
        core = ordering.nodes.size - ordering.prefix(cap)
        for labels in (True, False):
            layout = first._replace(cap=int(cap), labels=labels, core=core)
            yield build_index(system, ordering, layout)


def index_at(system, cap, labels=True):
    ordering = order_nodes(system.adjacency, system.structure, cap)
    return build_index(system, ordering, layouts(ordering)[-2 if labels else -1])


def connected_pairs(system, measure):
    component = system.structure.component
    together = component[:, None] == component
    if measure not in ("katz", "ppr"):
        np.fill_diagonal(together, False)
    sources, targets = np.nonzero(together)
    return sources.astype(np.int32), targets.astype(np.int32)


def flatten(rows, dtype):
    indptr = np.cumsum([0, *map(len, rows)])
    return indptr, np.array([value for row in rows for value in row], dtype)


def lists_for(index, system, measure, queries, k, allowed=None, banned=None):
    """`queries` holds one {seed: weight} for each query."""
    weights = flatten([query.values() for query in queries], float)[1]
    seeds = Seeds(*flatten(queries, np.int32), weights)
    allowed = np.ones(system.diagonal.size, bool) if allowed is None else allowed
    rules = Filter(allowed, *flatten(banned or [[]] * len(queries), np.int32))
    return IndexLists(index, system).lists(measure, seeds, rules, k, TOLERANCE)


def from_ends(size, first, second, weights=None):
    """The adjacency of some edges, without loops. Repeated edges must have no weights."""
    keep = first != second
    values = np.ones(keep.sum()) if weights is None else weights[keep]
    half = sparse.csr_array((values, (first[keep], second[keep])), shape=(size, size))
    matrix = (half + half.T).sorted_indices()
    data = np.empty(0) if weights is None else matrix.data
    return Adjacency(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32), data)


def road_like(side, decades=0):
    """A grid that keeps 65 % of its edges, and so falls into many components."""
    random, node = np.random.default_rng(0), np.arange(side * side).reshape(side, side)
    first = np.concatenate([node[:, :-1].ravel(), node[:-1].ravel()])
    second = np.concatenate([node[:, 1:].ravel(), node[1:].ravel()])
    kept = random.random(first.size) < 0.65
    weights = 10.0 ** random.uniform(-decades, decades, kept.sum()) if decades else None
    return from_ends(side * side, first[kept], second[kept], weights)


def power_law(size, edges):
    chance = np.arange(1, size + 1) ** (-1 / 1.4)
    ends = np.random.default_rng(0).choice(size, (2, edges), p=chance / chance.sum())
    return from_ends(size, *ends)


def edge_ends(adjacency):
    """Every edge in both directions: sources, targets and weights."""
    lengths = np.diff(adjacency.indptr)
    sources = np.repeat(np.arange(lengths.size, dtype=np.int32), lengths)
    weights = adjacency.weights if adjacency.weights.size else np.ones(sources.size)
    return sources, adjacency.indices, weights
