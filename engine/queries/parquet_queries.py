"""Queries in Parquet files, which workers read for themselves.

A row group can only be decoded from its start. A worker keeps the last groups that it decoded, so
that it decodes each about once. A group too large to keep is decoded once by the client instead,
which hands out the rows as it goes.
"""

import hashlib
import threading
from bisect import bisect_right
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError, JobError
from ..storage import places
from ..storage.array_store import read_pieces

LARGE_GROUP_ROWS = 2**21
LARGE_GROUP_BYTES = 128 * 2**20
_BATCH_ROWS = 65536


class QueryFile(NamedTuple):
    """A file, with what it looked like when the job began."""

    location: str
    size: int
    modified: int | None

    @classmethod
    def at(cls, location: str) -> "QueryFile":
        found = places.describe(location)
        return cls(location, found.size, found.mtime_ns)

    def check_unchanged(self) -> None:
        if QueryFile.at(self.location) != self:
            raise JobError(
                f"{places.redact(self.location)} changed or vanished while the job ran. Put it "
                "back and run the same command, or start afresh with --overwrite."
            )


class RowRange(NamedTuple):
    file: QueryFile
    group: int
    start: int
    rows: int


Piece: TypeAlias = RowRange | pa.Table


class _Group(NamedTuple):
    file: QueryFile
    number: int
    rows: int
    is_large: bool


@contextmanager
def _opened(file: QueryFile, footer: pq.FileMetaData | None = None) -> Iterator[pq.ParquetFile]:
    try:
        with places.open_file(file.location) as source:
            yield pq.ParquetFile(
                source,
                metadata=footer,
                buffer_size=2**20,  # or a column's whole chunk would be read at once
                pre_buffer=False,
                page_checksum_verification=True,
            )
    except (OSError, pa.ArrowException) as error:
        file.check_unchanged()
        shown = places.redact(file.location)
        if isinstance(error, MemoryError):
            raise
        if isinstance(error, OSError) and (error.errno or not places.is_local(file.location)):
            raise JobError(f"{shown} cannot be read: {error}") from None
        raise InputError(
            f"{shown}: this Parquet file is damaged ({str(error).strip()}). Write it again."
        ) from None


class GroupReader:
    """Reads pieces, for any number of threads."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._footer: tuple[QueryFile, pq.FileMetaData] | None = None
        self._groups: dict[tuple[QueryFile, int], pa.Table] = {}

    def read(self, piece: Piece) -> pa.Table:
        if not isinstance(piece, RowRange):
            return piece
        key = piece.file, piece.group
        with self._lock:
            if key not in self._groups:
                self._groups = dict(list(self._groups.items())[-1:])
                self._groups[key] = self._decode(*key)
            return self._groups[key].slice(piece.start, piece.rows)

    def _decode(self, file: QueryFile, group: int) -> pa.Table:
        footer = self._footer[1] if self._footer and self._footer[0] == file else None
        with _opened(file, footer) as parquet:
            self._footer = file, parquet.metadata
            table = parquet.read_row_group(group, use_threads=False)
        file.check_unchanged()
        return table.replace_schema_metadata(None)


class _Cursor:
    """Goes once through one large row group."""

    def __init__(self, group: _Group) -> None:
        self.group = group
        self.position = 0
        self._batches = self._decode()
        self._rest: pa.RecordBatch | None = None

    def _decode(self) -> Iterator[pa.RecordBatch]:
        with _opened(self.group.file) as parquet:
            yield from parquet.iter_batches(_BATCH_ROWS, [self.group.number], use_threads=False)

    def take(self, start: int, rows: int) -> pa.Table:
        for _skipped in self._advance(start):
            pass
        table = pa.Table.from_batches(list(self._advance(start + rows)))
        self.group.file.check_unchanged()
        return table.replace_schema_metadata(None)

    def _advance(self, stop: int) -> Iterator[pa.RecordBatch]:
        while self.position < stop:
            batch = self._rest or next(self._batches)
            rows = min(batch.num_rows, stop - self.position)
            self._rest = batch.slice(rows)
            self.position += rows
            yield batch.slice(0, rows)


class ParquetQueries:
    def __init__(self, locations: list[str]) -> None:
        self._files = [QueryFile.at(places.absolute(location)) for location in locations]
        self._groups: list[_Group] = []
        self._starts: list[int] = []
        self._cursor: _Cursor | None = None
        self.rows = size = 0
        self.is_uniform = True
        for place, file in enumerate(self._files):
            with _opened(file) as parquet:
                schema, footer = parquet.schema_arrow.remove_metadata(), parquet.metadata
            if place == 0:
                self.schema = schema
            self.is_uniform &= schema.equals(self.schema)
            for number in range(footer.num_row_groups):
                size += self._add_group(file, number, footer.row_group(number))
        self.row_bytes = size / max(1, self.rows)

    def _add_group(self, file: QueryFile, number: int, facts: pq.RowGroupMetaData) -> int:
        size = max(facts.total_byte_size, 8 * facts.num_rows * facts.num_columns)
        if facts.num_rows:
            is_large = facts.num_rows > LARGE_GROUP_ROWS or size > LARGE_GROUP_BYTES
            self._groups.append(_Group(file, number, facts.num_rows, is_large))
            self._starts.append(self.rows)
            self.rows += facts.num_rows
        return size

    def fingerprint(self) -> str:
        def digest(file: QueryFile) -> bytes:
            checksum = hashlib.sha256()
            for piece in read_pieces(file.location):
                checksum.update(piece)
            return checksum.digest()

        pool = ThreadPoolExecutor(4)
        try:
            return hashlib.sha256(b"".join(pool.map(digest, self._files))).hexdigest()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def batches(self, columns: list[str]) -> Iterator[pa.RecordBatch]:
        for file in self._files:
            with _opened(file) as parquet:
                for batch in parquet.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False):
                    yield batch.select(columns)

    def read_through(self) -> None:
        for _batch in self.batches(self.schema.names):
            pass

    def pieces(self, start: int, stop: int) -> list[Piece]:
        pieces: list[Piece] = []
        while start < stop:
            place = bisect_right(self._starts, start) - 1
            group, offset = self._groups[place], start - self._starts[place]
            rows = min(stop - start, group.rows - offset)
            if group.is_large:
                pieces.append(self._cursor_at(group, offset).take(offset, rows))
            else:
                pieces.append(RowRange(group.file, group.number, offset, rows))
            start += rows
        return pieces

    def _cursor_at(self, group: _Group, offset: int) -> _Cursor:
        if self._cursor is None or self._cursor.group != group or self._cursor.position > offset:
            self._cursor = _Cursor(group)
        return self._cursor

    def close(self) -> None:
        self._cursor = None
