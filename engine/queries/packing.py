"""Objects as bytes, for the trip between client and worker."""

import io
import pickle
from typing import Any

import pyarrow as pa


def table_to_bytes(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return sink.getvalue()


def table_from_bytes(content: Any) -> pa.Table:
    return pa.ipc.open_stream(content).read_all()


class _Packer(pickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        # Plain pickle would send all of the table that a slice was cut from.
        if isinstance(item, pa.Table):
            return table_from_bytes, (table_to_bytes(item),)
        return NotImplemented


def pack(item: Any) -> bytes:
    sink = io.BytesIO()
    _Packer(sink, protocol=5).dump(item)
    return sink.getvalue()
