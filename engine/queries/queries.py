"""A job's queries, cut into ranges of rows. The client's memory does not grow with their number."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Protocol

import pyarrow as pa

from ..errors import InputError
from ..observer import Observer
from ..reading.inputs.files import InputFile, input_files, is_pipe
from ..reading.inputs.options import TableOptions
from ..reading.objects.tables import library_of
from ..reading.tables import stream_table
from ..storage.pandas_notes import frame_schema
from ..storage.places import is_named
from ..storage.table_formats import delta_address
from ..work import Work
from .parquet_queries import ParquetQueries, Piece
from .query_file import FileSurvey
from .spool import Origin, Spool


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


def open_queries(source: Any, work: Work, options: TableOptions, observer: Observer) -> Queries:
    files = _files(source) if options.format in (None, "parquet") else []
    origin = Origin(_schema_of(source))
    # What is not plain Parquet goes to the table reader, which also words what is wrong with it.
    with suppress(InputError):
        if files and not any(file.partition for file in files):
            queries = ParquetQueries([file.location for file in files])
            if queries.is_uniform and _is_plain(queries.stored_schema):
                return queries
        if files:
            first = FileSurvey.of(files[0].location)
            origin = Origin(first.schema, first.int96, first.intervals)
    observer.stage("Reading the queries")
    reader = stream_table(source, options, observer, known=work.known)
    return Spool(reader, in_memory=isinstance(source, pa.Table), origin=origin)


def _schema_of(source: Any) -> pa.Schema | None:
    if "pandas" in library_of(source) and hasattr(source, "columns"):
        return frame_schema(source)
    return source.schema if isinstance(source, pa.Table) else None


def _files(source: Any) -> list[InputFile]:
    if not is_named(source) or is_pipe(source) or delta_address(source):
        return []
    return input_files(source)


def _is_plain(schema: pa.Schema) -> bool:
    """The two roads fingerprint differently, so stored results rest on this very rule."""

    def has_view(kind: pa.DataType) -> bool:
        if pa.types.is_dictionary(kind) or pa.types.is_large_list(kind):
            return has_view(kind.value_type)
        return pa.types.is_string_view(kind) or pa.types.is_binary_view(kind)

    return len(set(schema.names)) == len(schema) and not any(map(has_view, schema.types))
