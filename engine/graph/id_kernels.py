"""Compiled loops over node ids: reading integers from text, and hash tables kept as arrays.

A table is open-addressed, at most a quarter full, and a power of two long. A slot holds the
position of a key, or -1. Tables are plain arrays, so they are memory-mapped with the graph.
"""

import numpy as np
from numpy.typing import NDArray

from ...solvers.compiled import inline, kernel
from ...solvers.records import Flags, Nodes, Offsets
from ...solvers.vectors import prefetch_item

Bytes = NDArray[np.uint8]

_AHEAD = 16  # iterations between asking for an item and using it
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_FNV_PRIME = np.uint64(0x100000001B3)
_HALF = np.uint64(32)
_TEN_TO_THE_19 = np.uint64(10**19)


def empty_table(keys: int) -> Nodes:
    """A table with room for so many keys."""
    return np.full(4 << keys.bit_length(), -1, np.int32)


@kernel
def parse_integers(
    offsets: Offsets, text: Bytes, unsigned: bool, values: Offsets, exact: Flags
) -> None:
    """Read each string that is an int64 (or uint64) as it is printed: not 007, +7 or -0."""
    for row in range(len(values)):
        start, end = offsets[row], offsets[row + 1]
        negative = not unsigned and start < end and text[start] == 45
        first = start + 1 if negative else start
        good = 0 < end - first <= 19 + unsigned and (text[first] != 48 or end - start == 1)
        size = np.uint64(0)
        if good:
            for position in range(first, end):
                digit = np.uint64(text[np.uint64(position)] ^ 48)
                good &= digit <= np.uint64(9)
                size = size * np.uint64(10) + digit
        if not unsigned:
            good &= size <= np.uint64(2**63 - 1) + np.uint64(negative)
        elif end - first == 20:  # it fits if it starts with 1 and did not wrap
            good &= text[first] == 49 and size >= _TEN_TO_THE_19
        exact[row] = good
        values[row] = np.int64(np.uint64(0) - size if negative else size) if good else 0


@inline
def _slot(key: np.uint64, mask: int) -> np.int64:
    mixed = (key ^ (key >> _HALF)) * _GOLDEN
    return np.int64(((mixed ^ (mixed >> _HALF)) * _GOLDEN) >> _HALF) & mask


@kernel
def find_integers(values: Offsets, keys: Offsets, table: Nodes, held: int, out: Nodes) -> int:
    """The position of each value among the keys, or -1.

    Unless `held` is negative, it counts the keys so far. A value that is not found is then added
    after them, and the new count is returned.
    """
    mask = len(table) - 1
    for row in range(len(values)):
        out[row] = _slot(np.uint64(values[row]), mask)
    last = len(values) - 1
    for row in range(len(values)):  # unsigned indices spare numba's test for negative ones
        prefetch_item(table, out[np.uint64(min(row + 6 * _AHEAD, last))])
        prefetch_item(keys, table[np.uint64(out[np.uint64(min(row + 3 * _AHEAD, last))])])
        slot, value = np.uint64(out[row]), values[row]
        position = table[slot]
        while position >= 0 and keys[np.uint64(position)] != value:
            slot = (slot + np.uint64(1)) & np.uint64(mask)
            position = table[slot]
        if position < 0 and held >= 0:
            position = table[slot] = held
            keys[held] = value
            held += 1
        out[row] = position
    return held


@kernel
def find_strings(
    offsets: Offsets,
    text: Bytes,
    key_offsets: Offsets,
    key_text: Bytes,
    table: Nodes,
    insert: bool,
    out: Nodes,
) -> None:
    """The position of each string among the keys, or -1. With `insert`, fill the table."""
    mask = len(table) - 1
    for row in range(len(out)):
        digest = _GOLDEN
        for position in range(offsets[row], offsets[row + 1]):
            digest = (digest ^ np.uint64(text[np.uint64(position)])) * _FNV_PRIME
        out[row] = _slot(digest, mask)
    last = len(out) - 1
    for row in range(len(out)):
        prefetch_item(table, out[min(row + 3 * _AHEAD, last)])
        prefetch_item(key_offsets, table[out[min(row + 2 * _AHEAD, last)]])
        prefetch_item(key_text, key_offsets[max(table[out[min(row + _AHEAD, last)]], 0)])
        slot, start, length = out[row], offsets[row], offsets[row + 1] - offsets[row]
        while table[slot] >= 0:
            other = key_offsets[table[slot]]
            if key_offsets[table[slot] + 1] - other == length:
                same = 0
                while same < length and key_text[other + same] == text[start + same]:
                    same += 1
                if same == length:
                    break
            slot = (slot + 1) & mask
        if insert:
            table[slot] = row
        out[row] = table[slot]
