"""One sorted set of ids, integer or text, with the table that finds an id's position."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from ...solvers.records import Nodes
from ..arrow_arrays import from_numpy, from_text_buffers, text_buffers, to_numpy
from ..named_arrays import Arrays
from .id_kernels import empty_table, find_integers, find_strings
from .id_values import comparable, is_text, spelled_integers

_DIRECT_SLOTS_PER_ID = 16
_CODED_AT_ONCE = 1 << 15


@dataclass(frozen=True, eq=False)
class IntegerIds:
    """Ids close together are found in a direct table, and all others in a hash table."""

    values: np.ndarray  # ascending, in the integer type that they came in
    table: Nodes  # direct: by id − smallest id + 1, with -1 at both ends
    keys: np.ndarray  # the hash table's int64 keys; empty if the table is direct

    @classmethod
    def of(cls, values: np.ndarray) -> IntegerIds:
        """From distinct ids in ascending order."""
        keys = values.astype(np.int64)  # uint64 wraps, which keeps ids distinct
        span = int(values[-1]) - int(values[0]) + 1 if len(values) else 0
        if span <= _DIRECT_SLOTS_PER_ID * len(values) + 1024:
            table = np.full(span + 2, -1, np.int32)
            table[keys - keys[:1] + 1] = np.arange(len(keys), dtype=np.int32)
            return cls(values, table, np.empty(0, np.int64))
        table = empty_table(len(keys))
        find_integers(keys, keys, table, 0, np.empty(len(keys), np.int32))
        return cls(values, table, keys)

    def column(self) -> pa.Array:
        """All ids, in order."""
        return from_numpy(self.values)

    def find(self, ids: pa.Array) -> Nodes:
        """The position of each integer or string, or -1. Nulls give arbitrary positions."""
        unsigned = self.values.dtype == np.uint64
        if is_text(ids.type):
            values, exact = spelled_integers(ids, unsigned)
            return np.where(exact, self.find_numbers(values), np.int32(-1))
        values = to_numpy(ids)
        found = self.find_numbers(values)
        if unsigned != (values.dtype == np.uint64):
            found[values.astype(np.int64) < 0] = -1  # the same bits, but another number
        return found

    def find_numbers(self, values: np.ndarray) -> Nodes:
        """The position of each integer, compared by its 64 bits, or -1."""
        if len(self.keys):
            found = np.empty(len(values), np.int32)
            find_integers(_as_keys(values), self.keys, self.table, -1, found)
            return found
        before_first = (self.values[:1].astype(np.int64) - 1).sum()
        slots = np.subtract(values, before_first, dtype=np.int64, casting="unsafe")
        return self.table.take(slots, mode="clip")


class IntegerCodes:
    """Numbers integers in the order that they first come, with one search of a table for each."""

    def __init__(self) -> None:
        self._count = 0
        self._keys, self._table = np.empty(0, np.int64), empty_table(0)

    def encode(self, values: np.ndarray) -> Nodes:
        """The code of each integer, compared by its 64 bits."""
        codes = np.empty(len(values), np.int32)
        for start in range(0, len(values), _CODED_AT_ONCE):
            rows = slice(start, start + _CODED_AT_ONCE)
            keys = _as_keys(values[rows])
            self._reserve(self._count + len(keys))
            self._count = find_integers(keys, self._keys, self._table, self._count, codes[rows])
        return codes

    def values(self, dtype: np.dtype) -> np.ndarray:
        """The integer of each code."""
        return self._keys[: self._count].astype(dtype)

    def _reserve(self, count: int) -> None:
        if count > len(self._keys):
            held, self._table = self._keys[: self._count], empty_table(count)
            self._keys = np.empty(len(self._table) // 4, np.int64)
            find_integers(held, self._keys, self._table, 0, np.empty(len(held), np.int32))


def _as_keys(values: np.ndarray) -> np.ndarray:
    return np.require(values, np.int64, ("C", "W"))


@dataclass(frozen=True, eq=False)
class TextIds:
    """Ids as they were spelled, found by their decomposed form."""

    offsets: np.ndarray
    text: np.ndarray
    table: Nodes
    key_offsets: np.ndarray  # this and `key_text` are empty if they equal the spelled ones
    key_text: np.ndarray

    @classmethod
    def of(cls, ids: pa.Array) -> TextIds:
        """From ids in ascending order, no two of which are spellings of one name."""
        keys = comparable(ids)
        buffers = text_buffers(keys)
        table = empty_table(len(ids))
        find_strings(*buffers, *buffers, table, True, np.empty(len(ids), np.int32))
        if keys.equals(ids):
            return cls(*buffers, table, np.empty(0, np.int64), np.empty(0, np.uint8))
        return cls(*text_buffers(ids), table, *buffers)

    def column(self) -> pa.Array:
        """All ids, in order."""
        return from_text_buffers(self.offsets, self.text)

    def find(self, ids: pa.Array) -> Nodes:
        """The position of each integer or string, or -1. Nulls give arbitrary positions."""
        wanted = comparable(ids) if is_text(ids.type) else ids.cast(pa.large_string())
        own_keys = len(self.key_offsets) > 0
        keys = (self.key_offsets, self.key_text) if own_keys else (self.offsets, self.text)
        found = np.empty(len(ids), np.int32)
        find_strings(*text_buffers(wanted), *keys, self.table, False, found)
        return found


IdSpace = IntegerIds | TextIds


def id_space(ids: pa.Array) -> IdSpace:
    """The space of distinct ids, given in ascending order."""
    return TextIds.of(ids) if is_text(ids.type) else IntegerIds.of(to_numpy(ids).copy())


def space_from_arrays(arrays: Arrays) -> IdSpace:
    """The inverse of `vars(space)`."""
    return IntegerIds(**arrays) if "values" in arrays else TextIds(**arrays)
