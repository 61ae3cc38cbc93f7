"""From pairs of node numbers to a CSR matrix.

An edge is one int64 key, smaller node << 32 | larger node, and an arc is source << 32 | target.
NumPy sorts such keys with vector instructions, in place and mostly within the cache. Keys with
weights take a radix sort.
"""

from itertools import pairwise

import numpy as np

from ...solvers.compiled import kernel
from ...solvers.records import Adjacency, Flags, Floats, Nodes, Offsets
from ...solvers.vectors import prefetch_item

_LOW_HALF = 0xFFFFFFFF
_AHEAD = 16  # iterations between asking for an item and using it
_IN_CACHE = 1 << 15
_DIGIT_BITS = 11


def pair_keys(first: Nodes, second: Nodes, arcs: bool = False) -> Offsets:
    """The key of each arc, or that of each edge, which is the same in both directions."""
    keys = np.empty(len(first), np.int64)
    for start in range(0, len(keys), _IN_CACHE):
        rows = slice(start, start + _IN_CACHE)
        high, low = first[rows], second[rows]
        if not arcs:
            high, low = np.minimum(high, low), np.maximum(high, low)
        np.left_shift(high, 32, out=keys[rows], dtype=np.int64)
        keys[rows] |= low
    return keys


def key_ends(keys: Offsets) -> tuple[Nodes, Nodes]:
    """The two nodes of each key, as views: the source or the smaller one first."""
    halves = keys.view(np.int32).reshape(-1, 2).T
    return (halves[1], halves[0]) if np.little_endian else (halves[0], halves[1])


def sort_with_weights(keys: Offsets, weights: Floats) -> tuple[Offsets, Floats]:
    """Sorted keys, and the weights in their order. Ties keep theirs.

    One pass over memory deals them out by their top digit, to buckets that sort within the cache.
    """
    bits = int(keys.view(np.int32).max(initial=1)).bit_length()
    top = min((len(keys) // _IN_CACHE).bit_length(), _DIGIT_BITS, bits)
    out, ends = (np.empty_like(keys), np.empty(len(keys))), np.zeros(1 << top, np.int64)
    _sort_by_digit(keys, np.require(weights, np.float64, ("C", "W")), 32 + bits - top, ends, *out)
    digits = [*_digits(0, bits), *_digits(32, bits - top)]
    largest = np.diff(ends, prepend=0).max()
    spare = np.empty(largest, np.int64), np.empty(largest)
    for start, end in pairwise([0, *ends.tolist()]):
        here = out[0][start:end], out[1][start:end]
        there = spare[0][: end - start], spare[1][: end - start]
        for shift, width in digits:
            _sort_by_digit(*here, shift, np.zeros(1 << width, np.int64), *there)
            here, there = there, here
        if len(digits) % 2:
            there[0][:], there[1][:] = here
    return out


def _digits(shift: int, bits: int) -> list[tuple[int, int]]:
    """The shift and width of each of the fewest digits that cover so many bits."""
    count = -(-bits // _DIGIT_BITS)
    cuts = [shift + bits * digit // max(count, 1) for digit in range(count + 1)]
    return [(low, high - low) for low, high in pairwise(cuts)]


@kernel
def _sort_by_digit(
    keys: Offsets, weights: Floats, shift: int, cursors: Offsets, out: Offsets, out_weights: Floats
) -> None:
    mask = len(cursors) - 1
    for key in keys:
        cursors[(key >> shift) & mask] += 1
    start = 0
    for digit in range(len(cursors)):
        cursors[digit], start = start, start + cursors[digit]
    for row in range(len(keys)):
        digit = (keys[row] >> shift) & mask
        place = cursors[digit]
        cursors[digit] = place + 1
        out[place], out_weights[place] = keys[row], weights[row]
        prefetch_item(out, place + 8)
        prefetch_item(out_weights, place + 8)


def run_starts(ascending: np.ndarray) -> Flags:
    """True at the first of each run of equal values."""
    starts = np.ones(len(ascending), np.bool_)
    np.not_equal(ascending[1:], ascending[:-1], out=starts[1:])
    return starts


def keep_in_place(values: np.ndarray, kept: Flags) -> np.ndarray:
    """`values[kept]`, written over the front of `values`."""
    end = 0
    for start in range(0, len(values), _IN_CACHE):
        piece = values[start : start + _IN_CACHE][kept[start : start + _IN_CACHE]]
        values[end : end + len(piece)] = piece
        end += len(piece)
    return values[:end]


def adjacency_of(
    keys: Offsets, weights: Floats | None, node_count: int, arcs: bool = False
) -> Adjacency:
    """The matrix of edges or arcs whose keys are distinct and ascending."""
    if weights is None or (weights == 1).all():
        weights = np.empty(0)
    weights = np.require(weights, np.float64, ("C", "W"))
    first, second = key_ends(keys)
    if arcs:
        starts = np.searchsorted(keys, np.arange(node_count + 1, dtype=np.int64) << 32)
        return Adjacency(starts, second.copy(), weights)
    entries = 2 * len(keys) - np.count_nonzero(first == second)
    adjacency = Adjacency(
        np.zeros(node_count + 1, np.int64),
        np.empty(entries, np.int32),
        np.empty(entries if len(weights) else 0),
    )
    _fill_rows(keys, weights, *adjacency)
    return adjacency


@kernel
def _fill_rows(
    keys: Offsets, weights: Floats, indptr: Offsets, indices: Nodes, entries: Floats
) -> None:
    """Rows come out sorted: a node meets its smaller neighbours in order, itself, its larger.

    Both ends of a loop have one cursor, so it is written twice to one place.
    """
    last = len(keys) - 1
    for edge, key in enumerate(keys):
        prefetch_item(indptr, (keys[min(edge + 2 * _AHEAD, last)] & _LOW_HALF) + 1)
        indptr[(key >> 32) + 1] += 1
        indptr[(key & _LOW_HALF) + 1] += (key >> 32) != (key & _LOW_HALF)
    start = 0
    for node in range(1, len(indptr)):  # indptr[v + 1] is row v's cursor, and ends as its end
        indptr[node], start = start, start + indptr[node]
    for edge in range(len(keys)):
        prefetch_item(indptr, (keys[min(edge + 2 * _AHEAD, last)] & _LOW_HALF) + 1)
        soon = indptr[(keys[min(edge + _AHEAD, last)] & _LOW_HALF) + 1]
        prefetch_item(indices, soon)
        if len(weights):
            prefetch_item(entries, soon)
        smaller, larger = keys[edge] >> 32, keys[edge] & _LOW_HALF
        here, there = indptr[smaller + 1], indptr[larger + 1]
        indices[here], indices[there] = larger, smaller
        indptr[smaller + 1], indptr[larger + 1] = here + 1, there + 1
        if len(weights):
            entries[here] = entries[there] = weights[edge]


@kernel
def count_loops(indptr: Offsets, indices: Nodes) -> int:
    """The number of entries on the diagonal."""
    loops = 0
    for node in range(len(indptr) - 1):
        for neighbour in indices[indptr[node] : indptr[node + 1]]:
            loops += neighbour == node
    return loops
