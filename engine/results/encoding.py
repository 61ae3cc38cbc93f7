"""How each column of a result is stored in Parquet.

Writing is much of a job of cheap lists. A dictionary or compression costs several times a plain
copy when it fails, as it does on scores and scattered ids, so each is first tried on a sample.
Only encodings of Parquet's first version are used, which every reader knows.
"""

from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ..arrow_arrays import contiguous
from ..errors import InputError

_SAMPLE_ROWS = 2048
_WORTHWHILE = 0.4  # the most of its size that a sample may keep
_PAGE_BYTES = 2**17  # a page is copied again while it is still in the cache


def parquet_writer(sink: Any, table: pa.Table) -> pq.ParquetWriter:
    """A writer that suits tables like this one. The caller adds the Arrow schema to the footer."""
    head = table.slice(0, _SAMPLE_ROWS)
    samples = dict(zip(head.schema.names, head.columns, strict=True))
    coded = [name for name, sample in samples.items() if _repeats(sample)]
    packed = [name for name, sample in samples.items() if name in coded or _compresses(sample)]
    whole = [field.name for field in head.schema if pa.types.is_integer(field.type)]
    return pq.ParquetWriter(
        sink,
        table.schema,
        use_dictionary=coded,
        compression={name: "snappy" if name in packed else "none" for name in samples},
        write_statistics=packed + whole,  # scattered scores and text would let a reader skip none
        data_page_size=_PAGE_BYTES,
        write_batch_size=8192,
        store_schema=False,
    )


def _is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())


def _repeats(sample: pa.ChunkedArray) -> bool:
    if _is_text(sample.type):
        return len(pc.unique(sample)) <= _WORTHWHILE * len(sample)
    return pa.types.is_dictionary(sample.type)


def _compresses(sample: pa.ChunkedArray) -> bool:
    if pa.types.is_floating(sample.type):
        return False
    if _is_text(sample.type):  # longer text is no id, and may be most of the file
        return sample.nbytes > 24 * len(sample)
    if not pa.types.is_integer(sample.type) or len(sample) == 0:
        return True
    array, width = contiguous(sample), sample.type.byte_width
    content = array.buffers()[1].slice(array.offset * width, len(array) * width)
    return pa.compress(content, "snappy").size <= _WORTHWHILE * content.size


def check_storable(schema: pa.Schema) -> None:
    """Refuse a column that Parquet has no type for, before any work is done."""
    for field in schema:
        try:
            pq.ParquetWriter(pa.MockOutputStream(), pa.schema([field])).close()
        except pa.ArrowException:
            raise InputError(
                f"The queries' column {field.name!r} holds {field.type}, which a result on disk "
                "cannot. Convert it, or drop it from the queries."
            ) from None
