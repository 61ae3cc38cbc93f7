"""Result files in Parquet, each of which vouches for itself.

A file's footer holds a receipt (JSON) and a SHA-256 of the whole file, taken with zeros in the
checksum's own place. So finished work needs no ledger, and survives whoever wrote it.
"""

import base64
import hashlib
import json
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..arrow_arrays import to_numpy
from ..arrow_types import without_views
from ..storage import places
from ..storage.pandas_notes import table_notes
from ..work import STATUS_MARK
from .encoding import parquet_writer

Counts = dict[str, dict[str, int]]

_SCHEMA = b"ARROW:schema"
_RECEIPT = b"walkbound.receipt"
_CHECKSUM = b"walkbound.checksum"
_BLANK = b"sha256:" + b"0" * 64
_PIECE_BYTES = 8 * 2**20


class Receipt(NamedTuple):
    """Which job's partition a part is, and what it holds."""

    job: str
    partition: int
    rows: int
    counts: Counts


class Damaged(Exception):
    """A file is not as walkbound wrote it. The text completes a sentence about the file."""


def part_name(partition: int, partitions: int) -> str:
    """Names are equally long, so that they sort in query order."""
    return f"part-{partition:0{max(5, len(str(partitions - 1)))}d}.parquet"


def status_columns(schema: pa.Schema) -> list[str]:
    return [field.name for field in schema if STATUS_MARK.items() <= (field.metadata or {}).items()]


def plain_schema(schema: pa.Schema) -> pa.Schema:
    """The schema that users see. Statuses are strings, and lose their mark, so that a result can
    be the next job's queries."""
    statuses = status_columns(schema)
    return pa.schema(
        pa.field(field.name, pa.string()) if field.name in statuses else field for field in schema
    )


def count_statuses(table: pa.Table, columns: Iterable[str]) -> Counts:
    return {name: _tally(table[name]) for name in columns}


def _tally(column: pa.ChunkedArray) -> dict[str, int]:
    if not pa.types.is_dictionary(column.type) or column.null_count:
        return {row["values"]: row["counts"] for row in pc.value_counts(column).to_pylist()}
    tally: dict[str, int] = {}
    for chunk in column.chunks:  # with so few codes, a pass for each is quicker than hashing
        codes = to_numpy(chunk.indices)
        for code, status in enumerate(chunk.dictionary.to_pylist()):
            if count := int(np.count_nonzero(codes == code)):
                tally[status] = tally.get(status, 0) + count
    return tally


def add_counts(total: Counts, more: Counts) -> None:
    for column, counts in more.items():
        tally = total.setdefault(column, {})
        for status, count in counts.items():
            tally[status] = tally.get(status, 0) + count


class _StampingSink:
    """Hashes what passes, and holds back the footer until the checksum can be put in it."""

    closed = False

    def __init__(self, sink: Any) -> None:
        self.sink = sink
        self.checksum = hashlib.sha256()
        self.tail: bytearray | None = None

    def write(self, content: Any) -> None:
        self.checksum.update(content)
        if self.tail is None:
            self.sink.write(content)
        else:
            self.tail += content


def write_parquet(
    tables: Iterable[pa.Table], schema: pa.Schema, receipt: dict[str, Any], sink: Any
) -> None:
    """Write tables that readers will see with `schema`, one at a time."""
    stamping = _StampingSink(sink)
    tables = iter(tables)
    first = next(tables, None)
    if first is None:
        first = pa.Table.from_batches([], schema)
    with parquet_writer(stamping, first) as writer:
        for table in chain([first], tables):
            writer.write_table(table if table.schema == first.schema else table.cast(first.schema))
        stamping.tail = bytearray()
        writer.add_key_value_metadata(_footer_keys(schema, receipt))
    _stamp(memoryview(stamping.tail), stamping.checksum.hexdigest())
    sink.write(bytes(stamping.tail))


def encode_part(table: pa.Table, schema: pa.Schema, receipt: Receipt) -> pa.Buffer:
    """One part's bytes. Statuses go in as dictionaries, which Parquet stores as it does strings."""
    sink = pa.BufferOutputStream()
    with parquet_writer(sink, table) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(_footer_keys(plain_schema(schema), receipt._asdict()))
    content = sink.getvalue()
    view = memoryview(content).cast("B")
    _stamp(view[-_footer_size(view[-8:]) :], hashlib.sha256(view).hexdigest())
    return content


def _footer_keys(schema: pa.Schema, receipt: dict[str, Any]) -> dict[bytes, bytes]:
    notes = table_notes(schema)
    return {
        **notes,
        _SCHEMA: base64.b64encode((schema.with_metadata(notes) if notes else schema).serialize()),
        _RECEIPT: json.dumps(receipt).encode(),
        _CHECKSUM: _BLANK,
    }


def _footer_size(last_bytes: Any) -> int:
    return int.from_bytes(last_bytes[:4], "little") + 8


def _stamp(footer: memoryview, digest: str) -> None:
    end = bytes(footer).rindex(_BLANK) + len(_BLANK)
    footer[end - len(digest) : end] = digest.encode()


def read_receipt(
    file: str, *, thorough: bool = False, schema: pa.Schema | None = None
) -> dict[str, Any]:
    """A file's receipt. The footer shows truncation; `thorough` checks every byte too.

    With `schema`, the file's columns must have those types.
    """
    with places.open_file(file) as source:
        size = source.size()
        last_bytes = source.read_at(8, size - 8) if size >= 12 else b""
        if last_bytes[4:] != b"PAR1" or _footer_size(last_bytes) > size:
            raise Damaged("is truncated, or is not Parquet")
        start = size - _footer_size(last_bytes)
        footer = source.read_at(size - start, start)
        try:
            keys = pq.read_metadata(pa.BufferReader(footer)).metadata
            receipt, stamp = json.loads(keys[_RECEIPT]), keys[_CHECKSUM] or _BLANK
            types = schema and _types(pa.py_buffer(base64.b64decode(keys[_SCHEMA])))
        except (KeyError, TypeError):
            raise Damaged("was written, or rewritten, by something other than walkbound") from None
        except (OSError, ValueError, pa.ArrowException):
            raise Damaged("has a damaged footer") from None
        if thorough:
            checksum = hashlib.sha256()
            for offset in range(0, start, _PIECE_BYTES):
                checksum.update(source.read_at(min(_PIECE_BYTES, start - offset), offset))
            checksum.update(_BLANK.join(footer.rsplit(stamp, 1)))
            if stamp != f"sha256:{checksum.hexdigest()}".encode():
                raise Damaged("was changed after it was written: its checksum does not match")
    if schema and types != _types(schema.serialize()):
        raise Damaged("holds a column in another type than this job writes")
    return receipt


def _types(serialized_schema: pa.Buffer) -> list[pa.DataType]:
    return list(map(without_views, pa.ipc.read_schema(serialized_schema).types))


def read_tables(file: str, coded: Iterable[str] = ()) -> Iterator[pa.Table]:
    """A Parquet file's row groups, one at a time. The `coded` columns stay dictionaries."""
    with places.open_file(file) as source:
        parquet = pq.ParquetFile(source, read_dictionary=list(coded), pre_buffer=False)
        for group in range(parquet.num_row_groups):
            yield parquet.read_row_group(group).replace_schema_metadata(None)
