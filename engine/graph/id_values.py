"""Columns of any Arrow type, seen as ids: integers or text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...solvers.records import Flags, Offsets
from ..arrow_arrays import from_numpy, from_strings, text_buffers, to_numpy, validity
from .id_kernels import parse_integers

_FRACTION_BITS = {16: 11, 32: 24, 64: 53}


def is_text(kind: pa.DataType) -> bool:
    """Whether this is a string type that has offsets and bytes."""
    return pa.types.is_string(kind) or pa.types.is_large_string(kind)


def as_ids(array: pa.Array) -> pa.Array:
    """Integers or text. A float is null unless it is a whole number that was stored exactly.

    Raises `pa.ArrowException` for a type with no text form, such as a list.
    """
    kind = array.type
    if pa.types.is_integer(kind) or is_text(kind):
        return array
    if pa.types.is_dictionary(kind):
        return as_ids(array.dictionary).take(array.indices)
    if pa.types.is_floating(kind):
        values = to_numpy(array).astype(np.float64)
        with np.errstate(invalid="ignore"):
            whole = (values == np.floor(values)) & validity(array)
            whole &= np.abs(values) < 2.0 ** _FRACTION_BITS[kind.bit_width]
        return from_numpy(np.where(whole, values, 0).astype(np.int64), whole)
    if pa.types.is_decimal(kind):
        try:
            return array.cast(pa.int64())
        except pa.ArrowInvalid:
            return array.cast(pa.string())
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == "arrow.uuid":
            return from_strings([None if id_ is None else str(id_) for id_ in array.to_pylist()])
        return as_ids(array.storage)
    return array.cast(pa.string())


def spelled_integers(array: pa.Array, unsigned: bool = False) -> tuple[Offsets, Flags]:
    """Each string as an int64, and whether that number would be printed as the same string.

    With `unsigned`, the numbers are the bits of a uint64.
    """
    values, exact = np.empty(len(array), np.int64), np.empty(len(array), np.bool_)
    parse_integers(*text_buffers(array), unsigned, values, exact)
    if array.null_count:
        exact &= validity(array)
    return values, exact


def comparable(array: pa.Array) -> pa.Array:
    """Text with its accents decomposed, so that both spellings of one name are equal."""
    _, text = text_buffers(array)
    return array if text.max(initial=0) < 128 else pc.utf8_normalize(array, "NFD")
