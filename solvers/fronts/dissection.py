"""Nested dissection, by METIS, of the top of a minimum-degree tree.

Minimum degree is quick, and good near the leaves. Its small subtrees are kept as *pieces*. The
nodes between the same pieces merge into one, which leaves METIS a far smaller graph.
"""

import threading

import numpy as np

from ..compiled import kernel
from ..records import Adjacency, Flags, Nodes, Offsets
from .tree import Tree

_metis = threading.Lock()  # its random numbers are the process's


def dissect(adjacency: Adjacency, tree: Tree, last: Flags, piece_size: int) -> Nodes:
    """The nodes that are not `last`: the subtrees of up to `piece_size`, then the rest anew."""
    from scipy import sparse

    piece = _pieces(tree, piece_size)[tree.position]
    piece[last] = -1
    upper = np.flatnonzero((piece < 0) & ~last)
    lower = tree.nodes[piece[tree.nodes] >= 0]
    if not upper.size:
        return lower
    _, group, weights = np.unique(
        _signatures(adjacency, piece, upper), return_inverse=True, return_counts=True
    )
    # Groups are labelled first, then pieces.
    label = np.where(piece < 0, -1, piece + weights.size).astype(np.int32)
    label[upper] = group
    members = upper[np.argsort(group, kind="stable")]
    labels = weights.size + tree.parent.size
    indptr, indices = _touched(adjacency, label, members, weights, labels)
    touched = sparse.csr_array(
        (np.ones(indices.size, np.bool_), indices, indptr), (weights.size, labels)
    )
    pieces = touched[:, weights.size :]
    graph = touched[:, : weights.size] + pieces @ pieces.T
    graph = sparse.triu(graph, 1, format="csr")
    graph = graph + graph.T
    step = _metis_steps(graph.indptr, graph.indices, weights)
    return np.concatenate([lower, upper[np.argsort(step[group], kind="stable")]], dtype=np.int32)


def _metis_steps(indptr: Offsets, indices: Nodes, weights: Offsets) -> Offsets:
    """When each node of a weighted graph is to be eliminated."""
    import pymetis

    if not indices.size:
        return np.arange(weights.size)
    kind = pymetis.zero_copy_dtype()
    graph = pymetis.CSRAdjacency(indptr.astype(kind), indices.astype(kind))
    with _metis:
        options = pymetis.Options(seed=1, compress=0)
        return np.asarray(
            pymetis.nested_dissection(graph, vweights=weights.astype(kind), options=options)[1]
        )


@kernel
def _pieces(tree: Tree, piece_size: int) -> Nodes:
    """By position: the highest front above it whose subtree is small enough, or −1."""
    piece = np.full(tree.nodes.size, -1, np.int32)
    front = tree.parent.size - 1
    while front >= 0:
        start, stop = tree.first[tree.begin[front]], tree.first[front + 1]
        if stop - start <= piece_size:
            for row in range(start, stop):
                piece[row] = front
            front = tree.begin[front]
        front -= 1
    return piece


@kernel
def _signatures(adjacency: Adjacency, piece: Nodes, upper: Offsets) -> Offsets:
    """A hash of the pieces that each node touches, or of the node if they are under two."""
    codes, seen = np.zeros(upper.size, np.int64), np.full(piece.size, -1, np.int32)
    for at in range(upper.size):
        node, count = upper[at], 0
        for entry in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
            own = piece[adjacency.indices[entry]]
            if own >= 0 and seen[own] != at:
                seen[own], count = at, count + 1
                mixed = (own + 1) * 0x2545F4914F6CDD1D
                codes[at] += (mixed ^ mixed >> 29) * 0x2545F4914F6CDD1D
        if count < 1:
            codes[at] = node
    return codes


@kernel
def _touched(
    adjacency: Adjacency, label: Nodes, members: Offsets, weights: Offsets, labels: int
) -> tuple[Offsets, Nodes]:
    """In CSR form, the labels that each group of consecutive members has among its neighbours."""
    indptr, indices = (
        np.zeros(weights.size + 1, np.int64),
        np.empty(adjacency.indices.size, np.int32),
    )
    seen, start, used = np.full(labels, -1, np.int32), 0, 0
    for group in range(weights.size):
        for node in members[start : start + weights[group]]:
            for entry in range(adjacency.indptr[node], adjacency.indptr[node + 1]):
                other = label[adjacency.indices[entry]]
                if other >= 0 and seen[other] != group:
                    seen[other], indices[used] = group, other
                    used += 1
        start, indptr[group + 1] = start + weights[group], used
    return indptr, indices[:used]
