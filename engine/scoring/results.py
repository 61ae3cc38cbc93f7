"""The four result columns of a measure. Scores pass from NumPy to Arrow without a copy."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...solvers.records import Flags, Floats
from ..arrow_arrays import from_numpy, from_strings, to_numpy, validity
from ..request import Request
from ..status import STATUSES
from ..work import STATUS_MARK

STATUS_CODES = {name: np.int8(code) for code, name in enumerate(STATUSES)}

_STATUS_NAMES = from_strings(STATUSES)


def score_names(measure: str) -> list[str]:
    return [measure, f"{measure}_lower", f"{measure}_upper", f"{measure}_status"]


def score_fields(measure: str) -> list[pa.Field]:
    *numbers, status = score_names(measure)
    status_type = pa.dictionary(pa.int8(), pa.string())
    return [
        *(pa.field(name, pa.float64()) for name in numbers),
        pa.field(status, status_type, metadata=STATUS_MARK),
    ]


def status_codes(column: pa.Array | pa.ChunkedArray) -> np.ndarray:
    """The inverse of `status_column`, with -1 for what is no status."""
    found = pc.index_in(column.cast(pa.string()), value_set=_STATUS_NAMES)
    return np.where(validity(found), to_numpy(found), -1)


def allowed_width(lower: Floats, request: Request, measure: str, least: Floats | float) -> Floats:
    """The tolerance of each interval. `least` is what --epsilon allows its target, or zero."""
    with np.errstate(invalid="ignore"):
        return np.maximum(np.maximum(request.atol_for(measure), least), request.rtol * lower)


def is_narrow(
    lower: Floats, upper: Floats, request: Request, measure: str, least: Floats | float = 0.0
) -> Flags:
    with np.errstate(invalid="ignore"):
        return upper - lower <= allowed_width(lower, request, measure, least)


def status_column(codes: np.ndarray) -> pa.Array:
    indices = from_numpy(codes.astype(np.int8, copy=False))
    return pa.DictionaryArray.from_arrays(indices, _STATUS_NAMES, safe=False)
