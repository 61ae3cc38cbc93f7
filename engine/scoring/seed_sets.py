"""A batch of column queries as the solver takes it: single sources, or weighted seed sets."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ...solvers.ragged import Ragged, from_sorted, offsets, take_seeds
from ...solvers.records import Adjacency, Flags, Floats, Nodes, Seeds
from ..arrow_arrays import contiguous, from_numpy, to_numpy
from ..errors import InputError
from ..measures import PPR_MATRIX
from ..request import Request


class Batch(NamedTuple):
    known: Flags  # by query: it names a node of the graph
    solved: Flags  # by query: it has a seed of positive weight, and so a row in the rest
    seeds: Seeds
    silent: Ragged  # seeds of weight zero, which add nothing but are still never listed
    sources: Nodes | None = None  # by solved query, if each is one source and no set


def single_batch(nodes: Nodes) -> Batch:
    """One seed of weight 1 for each node that is not -1."""
    known = nodes >= 0
    count = int(known.sum())
    seeds = Seeds(np.arange(count + 1, dtype=np.int64), nodes[known], np.ones(count))
    nothing = Ragged(np.zeros(count + 1, np.int64), np.empty(0, np.int32))
    return Batch(known, known, seeds, nothing, seeds.nodes)


def first_steps(adjacency: Adjacency, degree: Floats, request: Request) -> Seeds:
    """For --hub-weight H, by source: its neighbours v, each weighted by its edge times d[v]^H.

    For Katz those weights are times α, and for PPR they sum to β. Each is exact to 32u.
    """
    from ...solvers.components import arc_sums

    indptr, indices, edges = adjacency
    weights = (degree**request.hub_weight)[indices] * (edges if edges.size else 1.0)
    matrix = request.matrix_of(request.measure.name)
    if matrix.family is PPR_MATRIX:
        totals = arc_sums(Adjacency(indptr, indices, weights), True)
        weights /= np.repeat(np.where(totals > 0, totals, 1.0), np.diff(indptr))
    weights *= matrix.coupling
    kept = degree[indices] > 0  # a dead end leads nowhere
    if not ((weights[kept] > 1e-250) & (weights[kept] < 1e250)).all():
        raise InputError("The weights span too wide a range for --hub-weight. Leave it out.")
    return Seeds(offsets(kept)[indptr], indices[kept], weights[kept])


def stepped_batch(nodes: Nodes, steps: Seeds) -> Batch:
    """Each source as the seed set of its `first_steps`."""
    known = nodes >= 0
    solved = known & (steps.indptr[nodes * known + 1] > steps.indptr[nodes * known])
    sources = nodes[solved]
    itself = Ragged(np.arange(sources.size + 1, dtype=np.int64), sources)
    return Batch(known, solved, take_seeds(steps, sources), itself, sources)


def set_table(labels: pa.Array, sets: Ragged, weights: Floats) -> pa.Table:
    """Seed sets with one row each, so that no partition can split one."""
    indptr = from_numpy(sets.indptr)
    lists = [pa.LargeListArray.from_arrays(indptr, from_numpy(v)) for v in (sets.nodes, weights)]
    return pa.Table.from_arrays([labels, *lists], ["source", "seeds", "weights"])


def set_batch(table: pa.Table) -> Batch:
    """From rows of a `set_table`."""
    sets = contiguous(table["seeds"])
    lengths = to_numpy(sets.value_lengths())
    nodes, weights = to_numpy(sets.flatten()), to_numpy(contiguous(table["weights"]).flatten())
    owners = np.repeat(np.arange(lengths.size), lengths)
    positive = weights > 0
    solved = np.bincount(owners[positive], minlength=lengths.size) > 0
    row, count = np.cumsum(solved)[owners] - 1, int(solved.sum())
    silent = ~positive & solved[owners]
    seeds = Seeds(*from_sorted(row[positive], nodes[positive], count), weights[positive])
    return Batch(lengths > 0, solved, seeds, from_sorted(row[silent], nodes[silent], count))
