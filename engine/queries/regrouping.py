"""Rearranging more rows than memory holds: bringing equal labels together, and sorting.

Both deal the rows into buckets in a temporary file, and then take up one bucket at a time.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

import numpy as np
import pyarrow as pa

from ..arrow_arrays import contiguous, from_numpy, to_numpy
from .spill import Spill, Ticket

BUCKET_ROWS = 2**19

_ODD = np.uint64(0x9E3779B97F4A7C15)
_HASHED_BYTES = 2**20


def bucket_count(rows: int) -> int:
    return max(1, -(-rows // BUCKET_ROWS))


def in_runs(tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The same rows, in tables of about a bucket's size, which deal pieces worth a write."""
    waiting: list[pa.Table] = []
    rows = 0
    for table in tables:
        waiting.append(table)
        rows += table.num_rows
        if rows >= BUCKET_ROWS:
            yield pa.concat_tables(waiting)
            waiting, rows = [], 0
    if rows:
        yield pa.concat_tables(waiting)


def by_label(tables: Iterable[pa.Table], column: str, buckets: int) -> Iterator[pa.Table]:
    """Tables such that all rows with one label are in the same one, in the order given."""

    def bucket_of(table: pa.Table) -> np.ndarray:
        return _hashes(contiguous(table[column])) % np.uint64(buckets)

    return _dealt(tables, bucket_of, buckets)


def by_key(
    tables: Iterable[pa.Table], column: str, marks: np.ndarray, buckets: int
) -> Iterator[pa.Table]:
    """The rows in order of an integer column. `marks` are keys that lie evenly among the rows."""
    cuts = np.sort(marks)[np.arange(1, buckets) * marks.size // buckets]
    for table in _dealt(tables, lambda t: np.searchsorted(cuts, to_numpy(t[column])), buckets):
        keys = to_numpy(table[column])
        is_sorted = (keys[1:] >= keys[:-1]).all()
        yield table if is_sorted else table.take(from_numpy(np.argsort(keys, kind="stable")))


def _dealt(
    tables: Iterable[pa.Table], bucket_of: Callable[[pa.Table], np.ndarray], buckets: int
) -> Iterator[pa.Table]:
    tickets: list[list[Ticket]] = [[] for _ in range(buckets)]
    with closing(Spill()) as spill:
        for table in tables:
            if buckets == 1:
                tickets[0].append(table)
                continue
            chosen = bucket_of(table).astype(np.min_scalar_type(buckets))  # for a radix sort
            table = table.take(from_numpy(np.argsort(chosen, kind="stable")))
            start = 0
            for held, count in zip(tickets, np.bincount(chosen).tolist(), strict=False):
                if count:
                    held.append(spill.put(table.slice(start, count)))
                start += count
        for held in filter(None, tickets):
            table = pa.concat_tables(map(spill.get, held)).combine_chunks()
            held.clear()
            yield table


def _hashes(labels: pa.Array) -> np.ndarray:
    """Equal for labels with equal bytes. None may be null."""
    if pa.types.is_boolean(labels.type):
        return to_numpy(labels).astype(np.uint64)
    if pa.types.is_primitive(labels.type):
        width = labels.type.byte_width
        words = np.frombuffer(labels.buffers()[1], f"u{min(width, 8)}")[:: max(1, width // 8)]
        return _mixed(words[labels.offset : labels.offset + len(labels)].astype(np.uint64))
    if pa.types.is_decimal(labels.type):
        labels = labels.view(pa.binary(labels.type.byte_width))
    coded = labels.dictionary_encode()
    distinct = coded.dictionary.cast(pa.large_binary())
    step = max(1, _HASHED_BYTES * len(distinct) // distinct.nbytes)
    sums = [_byte_sums(distinct.slice(start, step)) for start in range(0, len(distinct), step)]
    return _mixed(np.concatenate(sums))[to_numpy(coded.indices)]


def _byte_sums(values: pa.Array) -> np.ndarray:
    """For each value, the sum of a scrambling of each byte with its place."""
    _, offset_buffer, data = values.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(values) + 1, 8 * values.offset)
    content = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    offsets = offsets - offsets[0]
    places = np.arange(content.size) - np.repeat(offsets[:-1], np.diff(offsets))
    totals = np.zeros(content.size + 1, np.uint64)
    np.cumsum(_mixed((places << 8 | content).view(np.uint64)), out=totals[1:])
    return np.diff(totals[offsets])


def _mixed(words: np.ndarray) -> np.ndarray:
    for _ in range(2):
        words *= _ODD
        words ^= words >> np.uint64(32)
    return words
