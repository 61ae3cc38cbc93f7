"""Seed sets that have been gathered, and wait on disk to be a job's queries."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from copy import copy

import numpy as np
import pyarrow as pa

from ..arrow_arrays import contiguous, from_numpy, to_numpy
from .spill import Spill, Ticket


class SeedSets:
    """Rows of a label, `seeds` and `weights`. Arrow's readers take it as a stream."""

    def __init__(self, schema: pa.Schema, tables: Iterable[pa.Table]) -> None:
        self.schema = schema
        self._spill = Spill()
        self._tickets: list[Ticket] = []
        self._starts = [0]
        for table in tables:
            self._tickets.append(self._spill.put(table))
            self._starts.append(self._starts[-1] + table.num_rows)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        batches = (batch for table in self._tables() for batch in table.to_batches())
        reader = pa.RecordBatchReader.from_batches(self.schema, batches)
        return reader.__arrow_c_stream__(requested_schema)

    def _tables(self) -> Iterator[pa.Table]:
        return (self._spill.get(ticket).select(self.schema.names) for ticket in self._tickets)

    def select(self, names: Sequence[str]) -> "SeedSets":
        chosen = copy(self)
        chosen.schema = pa.schema(map(self.schema.field, names))
        return chosen

    def take(self, numbers: pa.Array) -> pa.Table:
        """The sets with these numbers, which ascend."""
        wanted = to_numpy(numbers)
        assert (wanted[1:] >= wanted[:-1]).all()
        shares = np.split(wanted, np.searchsorted(wanted, self._starts[1:]))
        tables = [
            self._spill.get(ticket).select(self.schema.names).take(from_numpy(share - start))
            for ticket, start, share in zip(self._tickets, self._starts, shares, strict=False)
            if share.size
        ]
        return pa.concat_tables(tables or [pa.Table.from_batches([], self.schema)])

    def digest(self) -> str:
        """Stored results hold it. It is of all the offsets, then the nodes, then the weights."""
        checksum, total = hashlib.sha256(np.zeros(1, np.int64).data), 0
        for table in self._tables():
            ends = total + np.cumsum(to_numpy(contiguous(table["seeds"]).value_lengths()))
            checksum.update(ends.data)
            total = ends[-1]
        for name in ("seeds", "weights"):
            for table in self._tables():
                checksum.update(to_numpy(contiguous(table[name]).flatten()).data)
        return checksum.hexdigest()
