"""Results as CSV, quoted only where needed, and safe to open in a spreadsheet."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrow_arrays import from_strings
from ..arrow_types import map_leaves
from ..observer import SILENT, Observer

_BATCH_ROWS = 32768

_ENDLESS = rf"<value out of range: (-?)({2**31 - 1}|{2**63 - 1})>"
_FORMULA = r"^([\t\r\n]|\s*[=+\-@])"
_SIGNED_NUMBER = r"^[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
# Besides what CSV requires: text that a reader could trim, split, or take for a comment or a null.
_NEEDS_QUOTES = r'[",;\t\r\n]|^[\s#%]|\s$|^$'


def write_csv(
    tables: Iterable[pa.Table],
    schema: pa.Schema,
    sink: Any,
    raw_text: bool = False,
    observer: Observer = SILENT,
) -> None:
    """Write UTF-8 to a binary sink. Unless `raw_text`, formulas get a leading apostrophe."""
    header = [from_strings([name]) for name in schema.names]
    guarded = _write_rows(header, sink, raw_text)
    for table in tables:
        for batch in table.to_batches(_BATCH_ROWS):
            if batch.num_rows:
                guarded += _write_rows(batch.columns, sink, raw_text)
    if guarded:
        observer.notice(
            f"Put an apostrophe before {guarded:,} CSV value{'s' * (guarded != 1)} that a "
            "spreadsheet would run as a formula. --raw-text turns this off."
        )


def _write_rows(columns: list[pa.Array], sink: Any, raw_text: bool) -> int:
    """Returns how many values were guarded."""
    cells = []
    guarded = 0
    for column in columns:
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        text = _as_text(column)
        if not _is_number_or_time(column.type):
            if not raw_text:
                text, count = _guard(text)
                guarded += count
            text = _quote(text)
        cells.append(text)
    cells[-1] = _concatenate(cells[-1], _text("\n"), null_handling="replace")
    lines = pc.binary_join_element_wise(*cells, _text(","), null_handling="replace")
    _, offsets, content = lines.buffers()
    sink.write(memoryview(content)[: np.frombuffer(offsets, np.int64)[len(lines)]])
    return guarded


def _is_number_or_time(kind: pa.DataType) -> bool:
    return pa.types.is_primitive(kind) or pa.types.is_decimal(kind)


def _as_text(column: pa.Array) -> pa.Array:
    if not isinstance(column.type, pa.BaseExtensionType):
        try:
            text = column.cast(pa.large_string())
            return _with_infinities(text) if pa.types.is_temporal(column.type) else text
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            pass
    # Lists, structs and raw bytes have no CSV form of their own.
    try:
        values = column.to_pylist()
    except (OverflowError, ValueError):  # Python's dates end with the year 9999
        dated = map_leaves(column.type, lambda t: pa.string() if pa.types.is_temporal(t) else t)
        values = column.cast(dated).to_pylist()
        texts = _with_infinities(from_strings(list(map(_spell, values))))
    else:
        texts = from_strings(list(map(_spell, values)))
    texts = texts.cast(pa.large_string())
    return pc.if_else(column.is_valid(), texts, pa.nulls(len(column), texts.type))


def _with_infinities(dates: pa.Array) -> pa.Array:
    """DuckDB and PostgreSQL store an endless date as the largest number, which has no year."""
    if not pc.match_substring(dates, "<").true_count:
        return dates
    return pc.replace_substring_regex(dates, _ENDLESS, r"\1infinity")


def _spell(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, default=_spell, ensure_ascii=False)
    return value.hex() if isinstance(value, bytes) else str(value)


def _guard(text: pa.Array) -> tuple[pa.Array, int]:
    risky = pc.match_substring_regex(text, _FORMULA)
    if risky.true_count:
        risky = pc.and_not(risky, pc.match_substring_regex(text, _SIGNED_NUMBER))
        text = pc.if_else(risky, _concatenate(_text("'"), text), text)
    return text, risky.true_count


def _quote(text: pa.Array) -> pa.Array:
    special = pc.match_substring_regex(text, _NEEDS_QUOTES)
    if not special.true_count:
        return text
    escaped = pc.replace_substring(text, '"', '""')
    return pc.if_else(special, _concatenate(_text('"'), escaped, _text('"')), text)


def _concatenate(*pieces: Any, null_handling: str = "emit_null") -> pa.Array:
    return pc.binary_join_element_wise(*pieces, _text(""), null_handling=null_handling)


def _text(value: str) -> pa.Scalar:
    return from_strings([value]).cast(pa.large_string())[0]
