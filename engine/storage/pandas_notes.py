"""The note by which pandas knows that a column of integers or flags may have gaps.

Without it pandas reads such integers as floats, which changes the large ones. pandas keeps its
notes for the table as a whole. In between, each travels on its own field.
"""

import json
import re
from typing import Any

import pyarrow as pa

_TABLE_KEY, _FIELD_KEY = b"pandas", b"walkbound.pandas"
_NULLABLE = re.compile(
    r"U?Int(8|16|32|64)|Float(32|64)|boolean|string|u?int(8|16|32|64)\[pyarrow\]"
)


def frame_schema(frame: Any) -> pa.Schema:
    """The columns of a DataFrame that need a note, as pandas would write them."""
    nullable = frame.loc[:, [bool(_NULLABLE.fullmatch(str(kind))) for kind in frame.dtypes]]
    nullable = nullable.loc[:, ~nullable.columns.duplicated()]
    return pa.Schema.from_pandas(nullable.iloc[:0].rename(columns=str), preserve_index=False)


def noted_fields(schema: pa.Schema) -> list[pa.Field]:
    """The fields, each with its share of the schema's notes."""
    try:
        columns = json.loads((schema.metadata or {})[_TABLE_KEY])["columns"]
        notes = {c["field_name"]: c for c in columns if _NULLABLE.fullmatch(c["numpy_type"])}
    except (KeyError, TypeError, ValueError):
        return list(schema)
    return [_noted(f, notes[f.name]) if f.name in notes else f for f in schema]


def _noted(field: pa.Field, note: dict[str, object]) -> pa.Field:
    text = json.dumps({**note, "name": field.name})
    return field.with_metadata({**(field.metadata or {}), _FIELD_KEY: text})


def table_notes(schema: pa.Schema) -> dict[bytes, bytes]:
    """The inverse: metadata for a schema with such fields."""
    columns = [
        json.loads(f.metadata[_FIELD_KEY]) for f in schema if _FIELD_KEY in (f.metadata or ())
    ]
    notes = {"index_columns": [], "column_indexes": [], "columns": columns}
    return {_TABLE_KEY: json.dumps(notes).encode()} if columns else {}
