"""What lets a list skip subtrees: how high a merit each can hold, given the values above it.

Away from its seeds' paths, a column obeys x[row] = Σ multiplier × x[column] with no negative term.
All that a subtree reads from outside itself is in its root's row. If those values are at most M,
each x in the subtree is at most M times what the same sums give from values of 1 or more.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...ragged import offsets
from ...records import FACTOR_ERROR, TINY, Floats, Offsets, Structure
from ..build import Index
from ..factor import Factor, entries
from ..forest import Forest, Positions
from ..rounding import HITTING, PPR, RESISTANCE, Allowance


class Ceilings(NamedTuple):
    """A merit is at most GAIN × `gain` × x + SIZE × `offset` + SHIFT, in the terms of a lane.

    Each of these tables has the columns `gain` and `offset`. The last two bound many nodes at once,
    with M in place of x.
    """

    own: Floats  # by position
    below: Floats  # by eliminated position: for its descendants
    piece: Floats  # by entry of `roots`: for that piece, and for those after it in its list
    first: Positions  # by eliminated position: the lowest in its subtree
    starts: Offsets  # by core node, and one more: where its list begins
    roots: Positions  # for each core node, the pieces that it borders, most promising first


def screen_slack(allowance: Allowance) -> float:
    """The share of G[s,s] + G[t,t] by which a screen on distances allows for rounding."""
    return 6 * allowance.relative + 4 * allowance.energy


def make_ceilings(
    index: Index, structure: Structure, allowance: Allowance, factor: Floats
) -> Ceilings:
    """They hold for any allowance that is no larger."""
    forest = index.factor.forest
    own = np.zeros((forest.nodes.size, 2))
    own[:, 0] = index.degree if allowance.measure == PPR else 1.0
    if allowance.measure >= RESISTANCE:
        own[:, 1] = -(1 - screen_slack(allowance)) * index.diagonal
    elif factor.size:
        own[:, 0] *= factor[forest.nodes] * (1 + 2 * FACTOR_ERROR)
    if allowance.measure == HITTING:
        volume = structure.volume[structure.component[forest.nodes]]
        own[:, 1] += index.times / np.where(volume > 0, volume, 1.0)
    below, whole = np.zeros((2, forest.eliminated, 2))
    below[:, 1] = -np.inf
    first = np.arange(forest.eliminated, dtype=np.uint32)
    _raise_ceilings(index.factor, own, 1 + 4 * allowance.relative, below, whole, first)

    (pieces,) = np.nonzero(forest.parent[: forest.eliminated] < 0)
    pieces = pieces[np.argsort(-whole[pieces, int(allowance.measure >= RESISTANCE)], kind="stable")]
    starts = offsets(_count_pieces(forest, pieces))
    piece, roots = np.empty((starts[-1], 2)), np.empty(starts[-1], np.uint32)
    ceilings = Ceilings(own, below.copy(), piece, first, starts, roots)
    _list_pieces(forest, pieces, whole, ceilings)
    return ceilings


@kernel
def _raise_ceilings(
    factor: Factor, own: Floats, rounding: float, below: Floats, whole: Floats, first: Positions
) -> None:
    """`whole` is as `below`, with each subtree's root included."""
    forest, reference = factor.forest, np.ones(len(own))
    for row in range(forest.eliminated - 1, -1, -1):
        total = 0.0
        for entry in entries(forest, row):
            total += factor.multipliers[entry] * reference[forest.columns[entry]]
        reference[row] = max(total, 1.0)
        whole[row, 0] = own[row, 0] * (total * rounding + TINY) + TINY
    for row in range(forest.eliminated):
        whole[row, 0] = max(whole[row, 0], below[row, 0])
        whole[row, 1] = max(own[row, 1], below[row, 1])
        parent = forest.parent[row]
        if parent >= 0:
            first[parent] = min(first[parent], first[row])
            for column in range(2):
                below[parent, column] = max(below[parent, column], whole[row, column])


@kernel
def _count_pieces(forest: Forest, pieces: Offsets) -> Offsets:
    counts = np.zeros(forest.nodes.size - forest.eliminated, np.int64)
    for root in pieces:
        for entry in entries(forest, root):
            counts[forest.columns[entry] - forest.eliminated] += 1
    return counts


@kernel
def _list_pieces(forest: Forest, pieces: Offsets, whole: Floats, ceilings: Ceilings) -> None:
    """Fill each list from its end, so that an entry's ceiling covers all that follow it."""
    ends, table = ceilings.starts[1:].copy(), ceilings.piece
    for root in pieces[::-1]:
        for entry in entries(forest, root):
            border = forest.columns[entry] - forest.eliminated
            ends[border] -= 1
            at = ends[border]
            after = at + 1 < ceilings.starts[border + 1]
            ceilings.roots[at] = root
            for column in range(2):
                table[at, column] = max(
                    whole[root, column], table[at + 1, column] if after else -np.inf
                )
