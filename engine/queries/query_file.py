"""One Parquet file of queries: what a single visit tells of it, and opening it again."""

import hashlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from ..errors import InputError, JobError
from ..storage import places
from ..storage.parquet import ExactParquetFile
from ..storage.stores import LEAST_READ
from .carried_types import Categories, categories_of, narrow_columns

A = TypeVar("A")
B = TypeVar("B")

_READING: dict[str, Any] = {
    "buffer_size": 2**20,  # or a column's whole chunk would be read at once
    "pre_buffer": False,
    "page_checksum_verification": True,
}
_THREADS, _FILES_AT_ONCE = 8, 64


class QueryFile(NamedTuple):
    """A file, with what it looked like when the job began."""

    location: str
    stamp: tuple[object, ...]
    int96_unit: str | None = None

    def check_unchanged(self) -> None:
        try:
            source, stamp = places.open_stamped(self.location)
            source.close()
        except FileNotFoundError:
            stamp = ()
        if stamp != self.stamp:
            raise JobError(
                f"{places.redact(self.location)} changed or vanished while the job ran. Put it "
                "back and run the same command, or start afresh with --overwrite."
            )

    @contextmanager
    def opened(self, footer: pq.FileMetaData | None = None) -> Iterator[ExactParquetFile]:
        with self.diagnosed(), places.open_file(self.location) as source:
            yield ExactParquetFile(source, unit=self.int96_unit, metadata=footer, **_READING)

    def digest(self) -> bytes:
        checksum = hashlib.sha256()
        with self.diagnosed():
            for piece in places.read_pieces(self.location):
                checksum.update(piece)
        return checksum.digest()

    @contextmanager
    def diagnosed(self) -> Iterator[None]:
        """Tells a file that has changed, or cannot be reached, from one that is damaged."""
        shown = places.redact(self.location)
        try:
            yield
        except MemoryError:
            raise
        except (OSError, pa.ArrowException) as error:
            try:
                self.check_unchanged()
            except OSError as refusal:
                raise JobError(f"{shown} cannot be read: {refusal}") from None
            if isinstance(error, OSError) and (error.errno or "AWS Error" in str(error)):
                raise JobError(f"{shown} cannot be read: {error}") from None
            raise InputError(
                f"{shown}: this Parquet file is damaged ({str(error).strip()}). Write it again."
            ) from None


class FileSurvey(NamedTuple):
    file: QueryFile
    schema: pa.Schema
    int96: list[pa.Field]  # the fields that hold it, as plain pyarrow reads them
    intervals: list[str]  # the columns of Parquet's type INTERVAL
    groups: list[tuple[int, int]]  # the rows and decoded bytes of each row group
    categories: Categories
    digest: bytes | None  # of a small file, which came whole with its footer

    @classmethod
    def of(cls, location: str) -> "FileSurvey":
        try:
            source, stamp = places.open_stamped(location)
        except OSError as error:
            raise InputError(f"{places.redact(location)}: cannot be read: {error}") from None
        file = QueryFile(places.absolute(location), stamp)
        with source, file.diagnosed():
            parquet = ExactParquetFile(source, **_READING)
            schema, footer = parquet.schema_arrow, parquet.metadata
            groups = [footer.row_group(number) for number in range(footer.num_row_groups)]
            size = source.size()
            return cls(
                file._replace(int96_unit=parquet.unit),
                schema,
                parquet.int96,
                [leaf.path for leaf in footer.schema if leaf.converted_type == "INTERVAL"],
                [
                    (g.num_rows, max(g.total_byte_size, 8 * g.num_rows * len(schema)))
                    for g in groups
                ],
                categories_of(_narrow_batches(parquet)),
                hashlib.sha256(source.read_at(size, 0)).digest() if size <= LEAST_READ else None,
            )


def _narrow_batches(parquet: pq.ParquetFile) -> Iterator[pa.RecordBatch]:
    if columns := narrow_columns(parquet.schema_arrow):
        for group in range(parquet.num_row_groups):
            yield from parquet.iter_batches(2**20, [group], columns, use_threads=False)


def in_parallel(visit: Callable[[A], B], files: Sequence[A]) -> Iterator[B]:
    """In order. The first goes alone, as a fault in it is usually in all of them."""
    yield from map(visit, files[:1])
    pool = ThreadPoolExecutor(_THREADS)
    try:
        for first in range(1, len(files), _FILES_AT_ONCE):
            yield from pool.map(visit, files[first : first + _FILES_AT_ONCE])
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
