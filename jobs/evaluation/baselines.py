"""The simple recommenders that a measure has to beat. They count edges, and ignore weights.

As with the measures, a list never holds its source or a neighbour, and equal scores go by id.
A node that scores zero is not listed: it would be there by the luck of its id.
On a directed graph, steps follow arcs, and the degree of a node on the way is its arcs out.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...solvers.records import Floats, Nodes
from .metrics import Ranking, is_stored

BATCH_ENTRIES = 2_000_000  # scores held at once; a single source may pass it


def popularity(edges: sparse.csr_array, sources: Nodes, targets: range, k: int) -> Ranking:
    """The nodes with the most neighbours, or the most arcs in."""
    degree = np.bincount(edges.indices, minlength=edges.shape[0])
    order = targets.start + np.argsort(-degree[targets.start : targets.stop], kind="stable")
    order = order[degree[order] > 0]
    depth = np.minimum(_depth(edges, sources, k), len(order))

    def scores(batch: slice) -> sparse.csr_array:
        row = np.repeat(np.arange(len(depth[batch])), depth[batch])
        node = order[_place_in_run(row)]
        return sparse.csr_array((degree[node], (row, node)), (len(depth[batch]), len(degree)))

    return _rank(edges, sources, targets, k, scores, depth)


def common_neighbours(edges: sparse.csr_array, sources: Nodes, targets: range, k: int) -> Ranking:
    return _two_steps(edges, sources, targets, k, np.ones(edges.shape[0]))


def adamic_adar(edges: sparse.csr_array, sources: Nodes, targets: range, k: int) -> Ranking:
    """Each common neighbour counts for 1 / log(its degree), which is taken to be at least 2."""
    return _two_steps(edges, sources, targets, k, 1 / np.log(np.maximum(np.diff(edges.indptr), 2)))


def resource_allocation(edges: sparse.csr_array, sources: Nodes, targets: range, k: int) -> Ranking:
    """Each common neighbour counts for 1 / its degree."""
    return _two_steps(edges, sources, targets, k, 1 / np.maximum(np.diff(edges.indptr), 1))


def item_cosine(edges: sparse.csr_array, sources: Nodes, targets: range, k: int) -> Ranking:
    """A target's cosine with each of the source's own items, summed. An item is a set of users."""
    scaled = edges @ sparse.diags_array(np.maximum(np.diff(edges.indptr), 1) ** -0.5)
    own = scaled[sources]
    reach = np.minimum((edges @ (edges @ np.diff(edges.indptr)))[sources], len(targets))
    return _rank(edges, sources, targets, k, lambda rows: own[rows] @ edges @ scaled, reach)


class Baseline(NamedTuple):
    label: str
    lists: Callable[[sparse.csr_array, Nodes, range, int], Ranking]
    steps: int | None  # from a source to the targets that it scores; None for any number


BASELINES = {
    "popularity": Baseline("popularity", popularity, None),
    "common_neighbours": Baseline("common neighbours", common_neighbours, 2),
    "adamic_adar": Baseline("Adamic-Adar", adamic_adar, 2),
    "resource_allocation": Baseline("resource allocation", resource_allocation, 2),
    "item_cosine": Baseline("item-to-item cosine", item_cosine, 3),
}


def _two_steps(
    edges: sparse.csr_array, sources: Nodes, targets: range, k: int, worth: Floats
) -> Ranking:
    """Score a target by the total worth of the neighbours that it shares with the source."""
    first_step = edges[sources]
    reach = np.minimum(first_step @ np.diff(edges.indptr), edges.shape[0])
    first_step.data = worth[first_step.indices]
    return _rank(edges, sources, targets, k, lambda rows: first_step[rows] @ edges, reach)


def _rank(
    edges: sparse.csr_array,
    sources: Nodes,
    targets: range,
    k: int,
    scores: Callable[[slice], sparse.csr_array],
    entries: np.ndarray,
) -> Ranking:
    """The top k of each row of scores. `entries` bounds the size of each row."""
    parts, depth = [], _depth(edges, sources, k)
    for batch in _batches(entries):
        found = _heads(scores(batch)[:, targets.start : targets.stop], depth[batch])
        row, node = found.row + batch.start, found.col + targets.start
        source = sources[row]
        eligible = node != source
        eligible[eligible] = ~is_stored(edges, source[eligible], node[eligible])
        row, node, score = row[eligible], node[eligible], found.data[eligible]
        order = np.lexsort((node, -score, row))
        rank = _place_in_run(row[order]) + 1
        listed = order[rank <= k]
        parts.append((row[listed], rank[rank <= k], node[listed]))
    return Ranking(*map(np.concatenate, zip(*parts, strict=True)))


def _depth(edges: sparse.csr_array, sources: Nodes, k: int) -> np.ndarray:
    """How far down its scores a list can reach: only its source and neighbours are struck out."""
    depth: np.ndarray = np.diff(edges.indptr)[sources].astype(np.int64) + 1 + min(k, edges.shape[0])
    return depth


def _heads(scores: sparse.csr_array, depth: np.ndarray) -> sparse.coo_array:
    """The largest `depth` scores of each row and any that tie, to spare sorting the rest."""
    for row in np.flatnonzero(np.diff(scores.indptr) > depth):
        values = scores.data[scores.indptr[row] : scores.indptr[row + 1]]
        values[values < np.partition(values, -depth[row])[-depth[row]]] = 0
    scores.eliminate_zeros()
    return scores.tocoo()


def _batches(entries: np.ndarray) -> Iterator[slice]:
    starts = np.unique(np.cumsum(entries) // BATCH_ENTRIES, return_index=True)[1].tolist()
    return map(slice, starts, [*starts[1:], len(entries)])


def _place_in_run(rows: np.ndarray) -> np.ndarray:
    """For sorted values, how many equal ones come before each."""
    place: np.ndarray = np.arange(len(rows)) - np.searchsorted(rows, rows)
    return place
