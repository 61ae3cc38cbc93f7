"""The right sides b for which the scores of a query are bᵀ(I − T)⁻¹, with T the matrix of a step.

Katz starts one step out, so that no 1 need be taken off a node's score to itself. PPR starts at
each seed, with what it takes for that seed's scores to sum to its weight.
"""

from typing import NamedTuple

import numpy as np

from ..ragged import Ragged
from ..records import UNIT, Adjacency, Bounds, Floats, Nodes, Offsets, Seeds


class Walks(NamedTuple):
    """T = coupling × diagonal⁻¹ A."""

    adjacency: Adjacency
    diagonal: Floats  # by node; it stands for a value within 3u of itself
    coupling: float


class Starts(NamedTuple):
    """In CSR form, by query. A node may come more than once, and its amounts add up."""

    indptr: Offsets
    nodes: Nodes
    amounts: Floats
    error: Floats  # by query: the relative error of an entry of b, that adding included
    total: Floats  # by query: at least the sum of b, and of the seeds' weights


def one_each(sources: Nodes) -> Seeds:
    return Seeds(np.arange(sources.size + 1), sources, np.ones(sources.size))


def make_starts(walks: Walks, survival: Bounds | None, seeds: Seeds) -> Starts:
    """For PPR with its `survival`, or for Katz with None."""
    error = 1.01 * UNIT * (np.diff(seeds.indptr) + 8)
    owners, queries = Ragged(seeds.indptr, seeds.nodes).owners(), error.size
    if survival is None:
        indptr, indices, weights = walks.adjacency
        heads = Ragged(indptr, indices).take(seeds.nodes)
        steps = Ragged(indptr, weights).take(seeds.nodes).nodes if weights.size else 1.0  # type: ignore[arg-type]
        shares = np.repeat(seeds.weights, np.diff(heads.indptr))
        first = Ragged(heads.indptr[seeds.indptr], heads.nodes)
        amounts = walks.coupling * steps * shares
    else:
        lower, upper = survival.lower[seeds.nodes], survival.upper[seeds.nodes]
        first = Ragged(seeds.indptr, seeds.nodes)
        amounts = seeds.weights * ((1 - walks.coupling) / upper)
        error += 1.01 * np.maximum.reduceat(upper / lower - 1, seeds.indptr[:-1]) * (1 + error)
    sums = np.bincount(first.owners(), amounts, queries) * (1 + error)
    total = 1.001 * np.maximum(sums, np.bincount(owners, seeds.weights, queries))
    return Starts(*first, amounts, error, total)
