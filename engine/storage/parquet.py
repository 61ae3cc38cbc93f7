"""Parquet files, with their INT96 timestamps read exactly.

INT96, which Spark and Hive write, holds any year to the nanosecond. pyarrow reads it as 64 bits of
nanoseconds, which wrap round outside the years 1678 to 2261, and which Spark cannot read back.
"""

from collections.abc import Iterator
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.parquet as pq

from ..arrow_arrays import to_numpy
from ..arrow_types import leaf_arrays, map_schema
from ..errors import InputError

Rows = TypeVar("Rows", pa.Table, pa.RecordBatch)

_SPARK_KEYS = {b"org.apache.spark.version", b"org.apache.spark.sql.parquet.row.metadata"}


class ExactParquetFile(pq.ParquetFile):
    """Reads INT96 as microseconds, or as nanoseconds if a value has them.

    Spark's are instants, and so are marked UTC. Knowing the `unit` saves a look at the values.
    """

    def __init__(self, source: Any, *, unit: str | None = None, **options: Any) -> None:
        super().__init__(source, coerce_int96_timestamp_unit=unit or "us", **options)
        self.unit = unit or "us"
        self.int96: list[pa.Field] = []  # the fields that hold it, as plain pyarrow reads them
        self._zoned: dict[str, pa.Field] = {}
        leaves = map(self.metadata.schema.column, range(self.metadata.num_columns))
        if not any(leaf.physical_type == "INT96" for leaf in leaves):
            return
        options["metadata"] = self.metadata
        fine = pq.ParquetFile(source, **options)
        fields = zip(self.reader.schema_arrow, fine.schema_arrow, strict=True)
        self.int96 = [plain for coarse, plain in fields if coarse != plain]
        if _SPARK_KEYS & (self.metadata.metadata or {}).keys():
            self._zoned = {
                field.name: field for field in map_schema(pa.schema(self.int96), _as_instant)
            }
        elif unit is None and _needs_nanoseconds(self, fine):
            super().__init__(source, **options)
            self.unit = "ns"

    @property
    def schema_arrow(self) -> pa.Schema:
        return self._schema(self.reader.schema_arrow)

    def iter_batches(self, *arguments: Any, **options: Any) -> Iterator[pa.RecordBatch]:
        return map(self._marked, super().iter_batches(*arguments, **options))

    def read_row_group(self, *arguments: Any, **options: Any) -> pa.Table:
        return self._marked(super().read_row_group(*arguments, **options))

    def read_row_groups(self, *arguments: Any, **options: Any) -> pa.Table:
        return self._marked(super().read_row_groups(*arguments, **options))

    def read(self, *arguments: Any, **options: Any) -> pa.Table:
        return self._marked(super().read(*arguments, **options))

    def _schema(self, read: pa.Schema) -> pa.Schema:
        if not self._zoned:
            return read
        return pa.schema([self._zoned.get(field.name, field) for field in read], read.metadata)

    def _marked(self, rows: Rows) -> Rows:
        return rows.cast(self._schema(rows.schema)) if self._zoned else rows


def _as_instant(kind: pa.DataType) -> pa.DataType:
    """Spark writes nothing but INT96 that would read as nanoseconds."""
    return pa.timestamp("us", "UTC") if kind == pa.timestamp("ns") else kind


def _needs_nanoseconds(coarse: ExactParquetFile, fine: pq.ParquetFile) -> bool:
    names = [field.name for field in coarse.int96]
    is_fine = is_far = False
    for batches in zip(*(file.iter_batches(columns=names) for file in (coarse, fine)), strict=True):
        leaves = ([x for column in batch.columns for x in leaf_arrays(column)] for batch in batches)
        for micro, nano in zip(*leaves, strict=True):
            if micro.type != nano.type:
                micro, nano = to_numpy(micro.drop_null()), to_numpy(nano.drop_null())
                is_fine |= bool((micro * 1000 != nano).any())  # both sides wrap round alike
                is_far |= bool((micro != nano // 1000).any())
    if is_fine and is_far:
        raise InputError(
            f"The INT96 timestamps of {', '.join(names)} have both nanoseconds and years outside "
            "1678 to 2261, which no other type holds. Write them as microseconds, or as text."
        )
    return is_fine
