"""Nested records of arrays and numbers, as a flat dictionary of arrays. Nothing is copied."""

from typing import Any, get_type_hints

import numpy as np

from ..named_arrays import Arrays


def pack(name: str, record: Any) -> Arrays:
    """Keys are dotted paths below `name`. A field that is None is left out."""
    if record is None:
        return {}
    if not isinstance(record, tuple):
        return {name: np.atleast_1d(record)}
    arrays: Arrays = {}
    for field, value in record._asdict().items():  # type: ignore[attr-defined]
        arrays |= pack(f"{name}.{field}", value)
    return arrays


def unpack(name: str, kind: Any, arrays: Arrays) -> Any:
    """The record of type `kind` that pack() stored. A record that it left out is None."""
    if kind in (int, float, bool):
        return kind(arrays[name][0])
    if not hasattr(kind, "_fields"):
        return np.asarray(arrays[name])
    if not any(key.startswith(f"{name}.") for key in arrays):
        return None
    hints = get_type_hints(kind).items()
    return kind(*(unpack(f"{name}.{field}", hint, arrays) for field, hint in hints))
