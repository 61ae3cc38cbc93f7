"""JSON Lines, and files that are one JSON array of rows."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.json as arrow_json

from ...arrow_arrays import contiguous, to_numpy, validity
from ...errors import InputError
from ...observer import SILENT, Observer
from ..inputs.blocks import Block, Place, RawTable
from ..inputs.column_types import common_type
from ..inputs.files import InputFile
from ..inputs.limits import check_column_count
from ..objects.tables import Columns, column_of, row_columns
from ..text.decoding import line_chunks, text_start, with_line_feeds


def open_json(file: InputFile, encoding: str | None, *_: object) -> RawTable:
    """One pass finds every key and its type, since any line may bring a new one."""
    kinds: dict[str, list[pa.DataType]] = {}
    named = False
    for columns, _place, has_names in _blocks(file, encoding, SILENT):
        named |= has_names
        for name, column in columns.items():
            kinds[name] = list(dict.fromkeys([*kinds.get(name, ()), column.type]))
        check_column_count(len(kinds), file.name)
    names, types = list(kinds), [common_type(seen) for seen in kinds.values()]

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        for columns, place, _ in _blocks(file, encoding, observer):
            if columns:
                missing = pa.nulls(len(next(iter(columns.values()))))
                yield Block(
                    [_as_type(columns.get(names[p], missing), types[p], place) for p in positions],
                    place,
                )

    return RawTable(file.name, names, types, read, named, format="jsonl")


def _as_type(column: pa.Array, kind: pa.DataType, place: Place) -> pa.Array:
    try:
        return column.cast(kind)
    except pa.ArrowException as error:
        if pa.types.is_string(kind):
            return column_of([*column.to_pylist(), ""])[:-1]
        raise InputError(
            f"{place.at(0)}: from here a key holds {column.type}, and elsewhere {kind} ({error}). "
            "Give it one type throughout."
        ) from None


def _blocks(
    file: InputFile, encoding: str | None, observer: Observer
) -> Iterator[tuple[Columns, Place, bool]]:
    if _is_one_document(text_start(file, encoding)):
        text = b"".join(line_chunks(file, encoding, observer, any_length=True))
        rows = _parse(with_line_feeds(text), file.name, 1)
        place = Place(file.name, "item", 1)
        columns, named = row_columns(rows if isinstance(rows, list) else [rows], place)
        yield columns, place, named
        return
    line = 1
    for chunk in map(with_line_feeds, line_chunks(file, encoding, observer)):
        count = chunk.count(b"\n")
        if (flat := _flat_records(chunk, count)) is not None:
            yield flat, Place(file.name, "line", line), True
        else:
            texts = {n: text for n, text in enumerate(chunk.split(b"\n"), line) if text.strip()}
            place = Place.of_lines(file.name, np.array(list(texts), np.int64))
            columns, named = row_columns([_parse(t, file.name, n) for n, t in texts.items()], place)
            yield columns, place, named
        line += count


def _is_one_document(start: str) -> bool:
    """An array of rows, as opposed to lines that are each one row."""
    first = start.partition("\n")[0]
    inner = start[1:].lstrip()[:1]
    return start[:1] == "[" and (inner in "[{]" or "]" not in first)


def _flat_records(chunk: bytes, lines: int) -> Columns | None:
    """Arrow's fast reader, where it changes nothing: it rounds long integers and reads dates."""
    if b"[" in chunk or not chunk.count(b"{") == (b"\n" + chunk).count(b"\n{") == lines:
        return None
    options = arrow_json.ReadOptions(use_threads=False, block_size=len(chunk) + 1)
    try:
        table = arrow_json.read_json(pa.BufferReader(chunk), options)
        if any(map(pa.types.is_timestamp, table.schema.types)):
            fields = [
                f.with_type(pa.string()) if pa.types.is_timestamp(f.type) else f
                for f in table.schema
            ]
            parsing = arrow_json.ParseOptions(explicit_schema=pa.schema(fields))
            table = arrow_json.read_json(pa.BufferReader(chunk), options, parsing)
        table.validate(full=True)
        columns = dict(zip(table.column_names, map(contiguous, table.columns), strict=True))
    except (pa.ArrowException, UnicodeError):
        return None
    floats = [column for column in columns.values() if pa.types.is_floating(column.type)]
    if any((np.abs(to_numpy(column)[validity(column)]) >= 2.0**53).any() for column in floats):
        return None
    return columns if columns and len(table) == lines and "" not in columns else None


def _parse(text: bytes, name: str, line: int) -> Any:
    try:
        return json.loads(text.decode())
    except (ValueError, RecursionError) as error:
        line += getattr(error, "lineno", 1) - 1
        raise InputError(
            f"{name}, line {line}: this is not valid JSON ({getattr(error, 'msg', 'too large')}). "
            "Write one whole object to a line. If it is the last, the file may be truncated."
        ) from None
