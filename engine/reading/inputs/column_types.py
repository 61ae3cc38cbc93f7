"""Choosing one type for a column, such that no value changes."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....solvers.records import Flags
from ...arrow_arrays import from_numpy, text_buffers, to_numpy, validity
from ...graph.id_values import spelled_integers

# As pandas, printf, MATLAB and numpy.savetxt write them. An exponent beyond the decimals shown
# would mean that digits were lost.
_EXPONENTS = "|".join(rf"[0-9]{{{max(power, 1)},}}[eE]\+0?{power:02}" for power in range(15))
_WHOLE_FLOAT = rf"^-?((0|[1-9][0-9]{{0,14}})\.0+|[0-9]\.({_EXPONENTS}))$"
# R writes a round number in whichever form is shorter.
_R_INTEGER = r"^(0|-?[1-9][0-9]{0,14}|[1-9](\.[0-9]{1,3})?e\+(0[5-9]|1[0-4]))$"
_DECIMAL = r"^-?[0-9][0-9.e+-]*$"


def common_type(types: list[pa.DataType]) -> pa.DataType:
    """A type for the parts of one column. Where there is none, text."""
    kinds = list(dict.fromkeys(kind for kind in types if not pa.types.is_null(kind)))
    if len(kinds) <= 1:
        return kinds[0] if kinds else pa.null()
    kinds = [kind.value_type if pa.types.is_dictionary(kind) else kind for kind in kinds]
    try:
        schemas = [pa.schema([("column", kind)]) for kind in kinds]
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return pa.string()


def filled(text: pa.Array) -> Flags:
    """Which strings are neither null nor empty."""
    present = np.diff(text_buffers(text)[0]) > 0
    return present & validity(text) if text.null_count else present


def with_nulls(text: pa.Array) -> pa.Array:
    """The strings, with null for each empty one."""
    present = filled(text)
    return text if present.all() else text.take(from_numpy(np.arange(len(text)), present))


def as_integers(text: pa.Array) -> pa.Array | None:
    """The column as int64, if each value is empty or an integer as it would be printed."""
    values, exact = spelled_integers(text)
    if exact.all():
        return from_numpy(values)
    return from_numpy(values, exact) if (exact == filled(text)).all() else None


def as_whole_floats(text: pa.Array) -> pa.Array | None:
    """The column as int64, if each value is a whole number that was written as a float."""
    text = with_nulls(text)
    if not (_all_match(text, _WHOLE_FLOAT) or _all_match(text, _R_INTEGER)):
        return None
    try:
        return text.cast(pa.float64()).cast(pa.int64())
    except pa.ArrowInvalid:
        return None


def as_floats(text: pa.Array) -> pa.Array | None:
    """The column as float64, if each value is a float in its shortest form: 0.5, not 0.50."""
    text = with_nulls(text)
    if not _all_match(text, _DECIMAL):
        return None
    try:
        values = text.cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    shortest = pc.replace_substring_regex(text, r"\.0$", "")
    return values if values.cast(text.type).equals(shortest) else None


def _all_match(text: pa.Array, pattern: str) -> bool:
    return all(
        to_numpy(pc.match_substring_regex(part, pattern).drop_null()).all()
        for part in (text[:16], text)  # most columns fail on their first values
    )
