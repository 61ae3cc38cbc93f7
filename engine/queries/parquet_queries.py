"""Queries in Parquet files, which workers read for themselves.

A row group can only be decoded from its start. A worker keeps the last groups that it decoded, so
that it decodes each about once. A group too large to keep is decoded once by the client instead,
which hands out the rows as it goes.
"""

import hashlib
import threading
from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import pyarrow as pa
import pyarrow.parquet as pq

from .carried_types import CarriedTypes, carry
from .query_file import FileSurvey, QueryFile, in_parallel

LARGE_GROUP_ROWS = 2**21
LARGE_GROUP_BYTES = 128 * 2**20
_BATCH_ROWS = 65536


class RowRange(NamedTuple):
    file: QueryFile
    group: int
    start: int
    rows: int
    schema: pa.Schema


Piece: TypeAlias = RowRange | pa.Table


class _Group(NamedTuple):
    file: QueryFile
    number: int
    rows: int
    is_large: bool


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
                self._groups[key] = carry(self._decode(*key), piece.schema)
            return self._groups[key].slice(piece.start, piece.rows)

    def _decode(self, file: QueryFile, group: int) -> pa.Table:
        footer = self._footer[1] if self._footer and self._footer[0] == file else None
        with file.opened(footer) as parquet:
            self._footer = file, parquet.metadata
            table = parquet.read_row_group(group, use_threads=False)
        file.check_unchanged()
        return table


class _Cursor:
    """Goes once through one large row group."""

    def __init__(self, group: _Group) -> None:
        self.group = group
        self.position = 0
        self._batches = self._decode()
        self._rest: pa.RecordBatch | None = None

    def _decode(self) -> Iterator[pa.RecordBatch]:
        with self.group.file.opened() as parquet:
            yield from parquet.iter_batches(_BATCH_ROWS, [self.group.number], use_threads=False)

    def take(self, start: int, rows: int) -> pa.Table:
        for _skipped in self._advance(start):
            pass
        table = pa.Table.from_batches(list(self._advance(start + rows)))
        self.group.file.check_unchanged()
        return table

    def _advance(self, stop: int) -> Iterator[pa.RecordBatch]:
        while self.position < stop:
            batch = self._rest or next(self._batches)
            rows = min(batch.num_rows, stop - self.position)
            self._rest = batch.slice(rows)
            self.position += rows
            yield batch.slice(0, rows)


class ParquetQueries:
    """Files with the same columns. One that is not whole Parquet is an InputError."""

    def __init__(self, locations: list[str]) -> None:
        self._files: list[QueryFile] = []
        self._digests: dict[QueryFile, bytes | None] = {}
        self._groups: list[_Group] = []
        self._starts: list[int] = []
        self._cursor: _Cursor | None = None
        self.rows = size = 0
        self.is_uniform = True
        for survey in in_parallel(FileSurvey.of, locations):
            if not self._files:
                self.stored_schema = survey.schema
                carried = CarriedTypes(survey.schema, intervals=survey.intervals)
            self.is_uniform = survey.schema.equals(self.stored_schema)
            if not self.is_uniform:
                return
            carried.see_schema(survey.schema)
            carried.see_categories(survey.categories)
            self._files.append(survey.file)
            self._digests[survey.file] = survey.digest
            for number, (rows, stored) in enumerate(survey.groups):
                size += self._add_group(survey.file, number, rows, stored)
        self.schema = carried.schema()
        self.row_bytes = size / max(1, self.rows)

    def _add_group(self, file: QueryFile, number: int, rows: int, size: int) -> int:
        if rows:
            is_large = rows > LARGE_GROUP_ROWS or size > LARGE_GROUP_BYTES
            self._groups.append(_Group(file, number, rows, is_large))
            self._starts.append(self.rows)
            self.rows += rows
        return size

    def fingerprint(self) -> str:
        digests = in_parallel(lambda file: self._digests[file] or file.digest(), self._files)
        return hashlib.sha256(b"".join(digests)).hexdigest()

    def batches(self, columns: list[str]) -> Iterator[pa.RecordBatch]:
        for file in self._files:
            with file.opened() as parquet:
                for group in range(parquet.num_row_groups):  # each has dictionaries of its own
                    batches = parquet.iter_batches(_BATCH_ROWS, [group], columns, use_threads=False)
                    yield from (batch.select(columns) for batch in batches)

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
                pieces.append(carry(self._cursor_at(group, offset).take(offset, rows), self.schema))
            else:
                pieces.append(RowRange(group.file, group.number, offset, rows, self.schema))
            start += rows
        return pieces

    def _cursor_at(self, group: _Group, offset: int) -> _Cursor:
        if self._cursor is None or self._cursor.group != group or self._cursor.position > offset:
            self._cursor = _Cursor(group)
        return self._cursor

    def close(self) -> None:
        self._cursor = None
