"""Building the index of one matrix, with the allowance for its rounding."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...index.forest import Forest, Positions, grow_forest
from ...index.ordering import Ordering
from ...index.rounding import KATZ, Allowance, growth, score_bounds, tree_roundings
from ...intervals import around, times
from ...ragged import offsets
from ...records import NO_FLOATS, TINY, Adjacency, Bounds, Floats, Nodes, Offsets
from ..proofs import Margin
from ..starts import Walks
from . import core
from .factor import Factor, eliminate, row_sum, span
from .labels import Labels, make_labels, no_labels

_HIGHEST_CEILING = 1e140  # its square must not overflow
_DENSE_SHARE = 0.6  # of a build, for the report of its progress


class Pieces(NamedTuple):
    """By core position: the pieces that it feeds, highest key first.

    No score in a piece exceeds the greatest key × score over the core positions that feed it.
    """

    indptr: Offsets
    roots: Positions
    keys: Floats


class Index(NamedTuple):
    """All that queries read."""

    factor: Factor
    inverse: Floats  # (I − T)⁻¹ on the core
    out_labels: Labels  # empty if labels are not stored, like the next
    in_labels: Labels
    pieces: Pieces
    survival: Bounds  # by node; empty for Katz
    allowance: Allowance  # for an entry of (I − T)⁻¹, or a sum of them with positive weights


class Shape(NamedTuple):
    """What is to be eliminated, whatever the matrix."""

    ordering: Ordering  # of A + Aᵀ
    cap: int
    label_room: int  # entries, for each direction; with too few, no labels are stored
    components: Nodes  # by node: its strong component


def build_index(
    walks: Walks,
    reverse: Adjacency,
    margin: Margin,
    restarts: bool,
    shape: Shape,
    progress: Callable[[float], None] | None = None,
) -> Index | None:
    """The index, or None if rounding breaks it. PPR `restarts` at dead ends, and Katz does not."""
    if not margin.ceiling < _HIGHEST_CEILING:
        return None
    tell = progress or (lambda fraction: None)
    steps = shape.ordering.prefix(shape.cap)
    kept = shape.ordering.nodes[steps:]
    kept = kept[np.argsort(shape.components[kept], kind="stable")]
    forest = grow_forest(shape.ordering, np.ones(steps, np.bool_), kept)
    if (eliminated := eliminate(walks, reverse, forest)) is None:
        return None
    (factor, inverse), components = eliminated, shape.components[kept]
    try:
        dense = core.invert(inverse, components, _dense_progress(core.operations(components), tell))
    except core.BrokenPivot:
        return None
    allowance = _allowance(forest, dense, margin)
    out_labels = make_labels(forest, factor.out, shape.label_room) if shape.label_room else None
    in_labels = out_labels and make_labels(forest, factor.into, shape.label_room)
    if out_labels is None or in_labels is None:
        out_labels = in_labels = no_labels()
    survival = Bounds(NO_FLOATS, NO_FLOATS)
    if restarts:
        survival = times(_row_sums(factor, inverse, allowance), around(1 - walks.coupling, 1))
    tell(1.0)
    return Index(factor, inverse, out_labels, in_labels, _pieces(factor), survival, allowance)


def _allowance(forest: Forest, dense: int, margin: Margin) -> Allowance:
    """docs/directed.md derives these counts."""
    size = forest.nodes.size - forest.eliminated
    path, terms = tree_roundings(forest)
    fill = terms + dense + 2 * size + core.LEAF + 16
    evaluation = forest.eliminated + 3 * path + dense + 2 * size + 2 * forest.width + 32
    drift = growth(3 * fill) / math.log1p(0.875 * margin.gap)
    underflow = TINY * margin.ceiling**2
    return Allowance(KATZ, growth(evaluation + fill), 0.0, drift, margin.ceiling, underflow)


def _pieces(factor: Factor) -> Pieces:
    """A sum of so many terms is at most that many times its largest."""
    trees, into = factor.trees, factor.into
    lengths, is_root = np.diff(into.indptr), trees.parent[: trees.eliminated] < 0
    (entries,) = np.nonzero(np.repeat(is_root, lengths))
    (roots,) = np.nonzero(is_root)
    roots = np.repeat(roots, lengths[roots])
    keys = factor.best[entries] * lengths[roots]
    columns = into.columns[entries].astype(np.int64) - trees.eliminated
    order = np.lexsort((-keys, columns))
    indptr = offsets(np.bincount(columns, minlength=trees.nodes.size - trees.eliminated))
    return Pieces(indptr, roots[order].astype(np.uint32), keys[order])


@kernel
def _row_sums(factor: Factor, inverse: Floats, allowance: Allowance) -> Bounds:
    """By node: (I − T)⁻¹ 1, for a T whose own rows sum to less than 1."""
    trees, first = factor.trees, factor.trees.eliminated
    fed, sums = np.ones(trees.nodes.size), np.zeros(trees.nodes.size)
    for row in range(first):
        for entry in span(factor.into.indptr[row], factor.into.indptr[row + 1]):
            fed[factor.into.columns[entry]] += factor.into.values[entry] * fed[row]
    lower, upper = np.empty(sums.size), np.empty(sums.size)
    for row in range(sums.size - 1, -1, -1):
        total = 0.0
        if row >= first:
            for at in span(0, len(inverse)):
                total += inverse[row - first, at] * fed[np.uint64(first) + at]
        else:
            total = row_sum(factor.out, factor.out.values, row, sums)
            total += fed[row] * trees.inverse_pivots[row]
        sums[row] = total
        low, upper[trees.nodes[row]] = score_bounds(allowance, total, 1.0)
        lower[trees.nodes[row]] = max(low, 1.0)
    return Bounds(lower, upper)


def _dense_progress(operations: float, tell: Callable[[float], None]) -> core.Report:
    done, before = 0.0, (1 - _DENSE_SHARE) / 2
    tell(before)

    def report(more: float) -> None:
        nonlocal done
        done = min(done + more / operations, 1.0)
        if more > 1e8:
            tell(before + _DENSE_SHARE * done)

    return report
