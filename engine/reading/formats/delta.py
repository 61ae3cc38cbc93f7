"""Delta tables. `deltalake` replays the log, and the live files are read like any other Parquet."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

import numpy as np
import pyarrow as pa

from ...arrow_arrays import contiguous, from_numpy, to_numpy
from ...errors import InputError
from ...observer import Observer
from ...storage import places
from ...storage.stores import StorageError, storage_wait
from ...storage.table_formats import DeltaAddress, delta_address
from ..inputs.blocks import BLOCK_ROWS, Block, Place, RawTable
from ..inputs.files import CHUNK_BYTES, InputFile

_FEATURES = {
    "columnMapping",
    "deletionVectors",
    "timestampNtz",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantType",
    "variantType-preview",
}
_PHYSICAL_NAME = b"delta.columnMapping.physicalName"
_STORE_FAILED = re.compile(r"Error performing \w+ |lacked the necessary privileges")


class _LiveFile(NamedTuple):
    location: str
    partition: dict[str, pa.Scalar]
    deleted: np.ndarray  # row numbers, in order


def pin(source: Any) -> Any:
    """A Delta table's name with its version, so that every read sees the same rows.

    Any other input is returned as it is.
    """
    address = delta_address(source)
    if address is None or address.version is not None:
        return source
    with _replayed(address) as table:
        return str(address._replace(version=table.version()))


def open_delta(source: Any) -> RawTable | None:
    """The rows of a Delta table, in an order that its version fixes. None for any other input."""
    address = delta_address(source)
    if address is None:
        return None
    name = places.redact(source)
    with _replayed(address) as table:
        is_mapped = _check_protocol(table, name)
        fields = list(pa.schema(table.schema().to_arrow()))
        files = _live_files(table, address.folder)

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        for file in files:
            yield from _blocks(file, [fields[position] for position in positions], is_mapped)

    names, types = [f.name for f in fields], [_bare(f.type) for f in fields]
    return RawTable(name, names, types, read, format="delta")


@contextmanager
def _replayed(address: DeltaAddress) -> Iterator[Any]:
    name = places.redact(str(address))
    try:
        from deltalake import DeltaTable
        from deltalake.exceptions import DeltaError
    except ImportError:
        raise InputError(
            f"{name} is a Delta table, and only its log tells which rows it holds now. "
            "To read it: pip install 'walkbound[delta]'"
        ) from None
    uri, options = _connection(address.folder)
    try:
        yield DeltaTable(uri, address.version, options)
    except (DeltaError, OSError) as error:
        cause = " ".join(re.sub(r"\x1b\[[0-9;]*m", "", str(error)).split())
        if _STORE_FAILED.search(cause):
            raise StorageError(f"{name}: the store would not serve its log: {cause}") from None
        raise InputError(f"{name}: this Delta table cannot be read: {cause}") from None


def _connection(folder: str) -> tuple[str, dict[str, str]]:
    """What sends `deltalake`, which has a client of its own, where walkbound's goes."""
    if places.is_local(folder):
        return f"file://{quote(places.absolute(folder))}", {}
    store, path = places.store_of(folder)
    settings = store.s3_settings
    if not settings:
        return places.redact(folder), {}
    endpoint = settings["endpoint_override"]
    if endpoint and "://" not in endpoint:
        endpoint = f"{settings['scheme']}://{endpoint}"
    options = {
        "aws_region": settings["region"],
        "aws_access_key_id": settings["access_key"],
        "aws_secret_access_key": settings["secret_key"],
        "aws_endpoint_url": endpoint,
        "allow_http": "true" if endpoint.startswith("http://") else "",
        "retry_timeout": f"{int(1000 * storage_wait())}ms",
    }
    return f"s3://{quote(path)}", {key: value for key, value in options.items() if value}


def _check_protocol(table: Any, name: str) -> bool:
    """Refuse a table that would be misread. True if its files name their columns otherwise."""
    protocol = table.protocol()
    unknown = sorted(set(protocol.reader_features or ()) - _FEATURES)
    mapping = table.metadata().configuration.get("delta.columnMapping.mode", "none")
    if protocol.min_reader_version > 3:
        unknown.append(f"reader version {protocol.min_reader_version}")
    if mapping not in ("none", "name"):
        unknown.append(f"column mapping by {mapping}")
    if unknown:
        raise InputError(
            f"{name}: this Delta table uses {', '.join(unknown)}, which walkbound cannot read. "
            "Export it as Parquet, and name that."
        )
    return mapping == "name"


def _live_files(table: Any, folder: str) -> list[_LiveFile]:
    """The oldest first, so that appended rows come last."""
    actions = pa.table(table.get_add_actions())
    actions = actions.sort_by([("modification_time", "ascending"), ("path", "ascending")])
    deleted = {}
    if "deletionVectors" in (table.protocol().reader_features or ()):
        for batch in pa.RecordBatchReader.from_stream(table.deletion_vectors()):
            for uri, kept in zip(batch["filepath"], batch["selection_vector"], strict=True):
                deleted[unquote(uri.as_py())] = np.flatnonzero(~to_numpy(kept.values))
    root = unquote(table.table_uri).rstrip("/")
    files = []
    for row, path in enumerate(map(unquote, actions["path"].to_pylist())):
        partition = dict(actions["partition"][row]) if "partition" in actions.schema.names else {}
        is_elsewhere = re.match(r"[a-z][a-z0-9]*:/|/", path)  # as in a shallow clone
        location = _elsewhere(path, folder) if is_elsewhere else places.join(folder, path)
        rows = deleted.pop(path if is_elsewhere else f"{root}/{path}", np.empty(0, np.int64))
        files.append(_LiveFile(location, partition, rows))
    if deleted:
        raise OSError(f"no live file matches the deletion vector of {next(iter(deleted))}")
    return files


def _elsewhere(uri: str, folder: str) -> str:
    """A file outside the table's folder, reached with the table's own keys if it is on S3 too."""
    scheme, _, path = uri.partition("://")
    if scheme in ("s3", "s3a", "s3n"):
        table = places.parse(folder)
        return "".join(table._replace(path=path)) if table.scheme == "s3://" else f"s3://{path}"
    return re.sub("^file:/+", "/", uri)


def _blocks(live: _LiveFile, fields: list[pa.Field], is_mapped: bool) -> Iterator[Block]:
    from ...storage.parquet import ExactParquetFile

    file = InputFile(live.location, places.redact(live.location))
    with file.seekable() as stream:
        parquet = ExactParquetFile(
            stream,
            unit="us",
            buffer_size=CHUNK_BYTES,
            pre_buffer=False,
            page_checksum_verification=True,
        )
        wanted = {_stored_name(field, is_mapped).lower() for field in fields}
        names = [name for name in parquet.schema_arrow.names if name.lower() in wanted]
        done = 0
        for batch in parquet.iter_batches(BLOCK_ROWS, columns=names):
            batch.validate(full=True)
            stored = dict(zip(batch.schema.names, batch.columns, strict=True))
            columns = [
                pa.repeat(live.partition[field.name].cast(field.type), len(batch))
                if field.name in live.partition
                else _column(stored, field, len(batch), is_mapped)
                for field in fields
            ]
            yield _without(live.deleted, Block(columns, Place(file.name, "row", done + 1)), done)
            done += len(batch)


def _without(deleted: np.ndarray, block: Block, start: int) -> Block:
    count = len(block.columns[0])
    first, last = np.searchsorted(deleted, [start, start + count])
    if first == last:
        return block
    rows = np.delete(np.arange(count), deleted[first:last] - start)
    return Block([c.take(from_numpy(rows)) for c in block.columns], block.place.of_rows(rows))


def _stored_name(field: pa.Field, is_mapped: bool) -> str:
    return field.metadata[_PHYSICAL_NAME].decode() if is_mapped else field.name


def _column(stored: dict[str, pa.Array], field: pa.Field, rows: int, is_mapped: bool) -> pa.Array:
    """A field's values as the table's schema has them. One that was added later is null."""
    wanted = _stored_name(field, is_mapped).lower()
    found = next((array for name, array in stored.items() if name.lower() == wanted), None)
    if found is None:
        return pa.nulls(rows, _bare(field.type))
    return _conformed(contiguous(found), field.type, is_mapped)


def _conformed(array: pa.Array, kind: pa.DataType, is_mapped: bool) -> pa.Array:
    bare = _bare(kind)
    if array.type == bare and not is_mapped:
        return array
    if not pa.types.is_nested(kind):
        return array.cast(bare)
    if pa.types.is_struct(kind):
        stored = dict(zip((field.name for field in array.type), array.flatten(), strict=True))
        children = [_column(stored, field, len(array), is_mapped) for field in kind]
        return pa.StructArray.from_arrays(children, fields=list(bare), mask=array.is_null())
    array = pa.concat_arrays([array])  # a copy starts at offset zero
    offsets = from_numpy(to_numpy(array.offsets).astype(np.int32))
    buffers = [array.buffers()[0], offsets.buffers()[1]]
    if pa.types.is_map(kind):
        pairs = [(array.keys, kind.key_type), (array.items, kind.item_type)]
        children = [_conformed(values, inner, is_mapped) for values, inner in pairs]
        values = pa.StructArray.from_arrays(children, fields=[bare.key_field, bare.item_field])
    else:
        values = _conformed(array.values, kind.value_type, is_mapped)
    return pa.Array.from_buffers(bare, len(array), buffers, children=[values])


def _bare(kind: pa.DataType) -> pa.DataType:
    """The type without the log's notes on its fields, and with nulls allowed in all of them."""
    if pa.types.is_struct(kind):
        return pa.struct([(field.name, _bare(field.type)) for field in kind])
    if pa.types.is_map(kind):
        return pa.map_(_bare(kind.key_type), _bare(kind.item_type))
    return pa.list_(_bare(kind.value_type)) if pa.types.is_list(kind) else kind
