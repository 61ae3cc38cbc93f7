"""A job's queries, cut into ranges of rows. The client's memory does not grow with their number."""

import os
from collections.abc import Iterator
from typing import Any, Protocol

import pyarrow as pa

from ..observer import Observer
from ..reading.inputs.options import TableOptions
from ..reading.tables import parquet_files, stream_table
from ..storage import places
from ..work import Work
from .parquet_queries import ParquetQueries, Piece
from .spool import Spool


class Queries(Protocol):
    schema: pa.Schema
    rows: int
    row_bytes: float

    def fingerprint(self) -> str:
        """A hash of the content."""

    def batches(self, columns: list[str]) -> Iterator[pa.RecordBatch]: ...

    def read_through(self) -> None:
        """Raise now whatever InputError a later read would."""

    def pieces(self, start: int, stop: int) -> list[Piece]:
        """Rows `start` to `stop`: where a worker can read them, or else the rows themselves."""

    def close(self) -> None: ...


def is_named(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and source != "-"


def open_queries(source: Any, work: Work, options: TableOptions, observer: Observer) -> Queries:
    files = parquet_files(source, options) if is_named(source) else None
    if files:
        queries = ParquetQueries(files)
        if queries.is_uniform:
            return queries
    observer.stage("Reading the queries")
    reader = stream_table(source, options, observer, known=work.known)
    return Spool(reader, in_memory=isinstance(source, pa.Table))


def describe_source(source: Any) -> str | None:
    return places.redact(places.absolute(source)) if is_named(source) else None
