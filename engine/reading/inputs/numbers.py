"""Columns of numbers, however their decimal mark and thousands are written."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....solvers.records import Floats, Nodes
from ...arrow_arrays import contiguous, from_numpy, text_buffers, to_numpy, validity
from ...errors import InputError
from ...graph.id_values import is_text, spelled_integers
from ...observer import SILENT, Observer
from .blocks import Place
from .column_types import filled
from .columns import shown

MISSING = ("", "NA", "NaN", "nan", "N/A", "n/a", "#N/A", "null", "None", "-")
"""How a matrix may write an entry that it does not have."""

_GAPS = " \u00a0\u202f'’"
_NOTATION = (
    r"(?i)^[-+]?(inf|infinity|nan|(([0-9]+|[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+)"
    r"([{mark}][0-9]*)?|[{mark}][0-9]+)(e[-+]?[0-9]+)?)$"
)


def to_numbers(column: pa.Array | pa.ChunkedArray, where: str, what: str = "weight") -> Floats:
    """A whole column as float64. A value that is missing or no number is an InputError."""
    return numbers_in(contiguous(column), what, Place(where, "row", 1))


def numbers_in(column: pa.Array, what: str, place: Place, advice: str = "") -> Floats:
    """The same, for values whose places are known."""
    numbers = NumberColumn(what, advice=advice)
    numbers.add(column, place)
    return numbers.finish()


def are_counts(cells: list[str]) -> bool:
    """Whether these are all plain whole numbers, as a header's counts are."""
    return all(cell.isascii() and cell.isdigit() and len(cell) < 40 for cell in cells)


def may_be_labels(cells: list[str]) -> bool:
    """Whether these are distinct and no fractions.

    The first row of a symmetric matrix is also its first column, just as its labels would be.
    """
    fractions = any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*([eE].*)?", cell) for cell in cells)
    return len(set(cells) - {""}) == len(cells) and not fractions


def node_numbers(column: pa.Array, nodes: int, place: Place, advice: str = "") -> Nodes:
    """Text as the numbers of nodes, in a format that counts them from 1."""
    values, exact = spelled_integers(column)
    for row in np.flatnonzero(~exact | (values < 1) | (values > nodes))[:1]:
        raise InputError(
            f"{place.at(row)}: {shown(column[row].as_py())} is not a node number from 1 to "
            f"{nodes:,}, as the header requires. Correct it. {advice}".strip()
        )
    return values.astype(np.int32)


@dataclass
class _Reading:
    """A column as it reads under one decimal mark."""

    mark: str
    blocks: list[Floats] = field(default_factory=list)
    fault: str | None = None
    grouped: str | None = None  # the first value whose point or comma marks thousands
    rows: int = 0  # that it could read


class NumberColumn:
    """Reads text under both decimal marks, until a value rules one out.

    `1,234` alone could be either, so one value anywhere in the column settles it for all.
    """

    def __init__(
        self, what: str, semicolons: bool = False, advice: str = "", keep: bool = True
    ) -> None:
        self.keep = keep  # without it, only the last block is held
        self.what, self.semicolons, self.advice = what, semicolons, advice
        self.point, self.comma = _Reading("."), _Reading(",")
        self.doubt: tuple[str, str] | None = None  # the first value on which the two differ

    def add(self, column: pa.Array, place: Place) -> None:
        """Read the next block."""
        column = self._plain(column, place)
        readings = [reading for reading in (self.point, self.comma) if reading.fault is None]
        if not self.keep:
            self.point.blocks.clear()
            self.comma.blocks.clear()
        if not is_text(column.type):
            values = to_numpy(column).astype(np.float64)
            for reading in readings:
                reading.blocks.append(values)
            return
        for reading in readings:
            self._read(reading, column, place)
        if self.point.fault and self.comma.fault:
            furthest = max(self.point, self.comma, key=lambda reading: reading.rows)
            raise InputError(f"{furthest.fault} Correct it{self.advice}.")
        if not (self.point.fault or self.comma.fault or self.doubt):
            point, comma = self.point.blocks[-1], self.comma.blocks[-1]
            for row in np.flatnonzero((point != comma) & ~np.isnan(point))[:1]:
                self.doubt = place.at(row), column[row].as_py()
            if self.doubt is None:
                self.comma.blocks[-1] = point

    def finish(self, observer: Observer = SILENT) -> Floats:
        """All the values."""
        return np.concatenate([np.empty(0), *self._settled(observer).blocks])

    def conversion(self, observer: Observer) -> Callable[[pa.Array], pa.Array]:
        """A function that reads the same text again, with null for an empty string."""
        mark = self._settled(observer).mark

        def convert(text: pa.Array) -> pa.Array:
            present, reading = filled(text), _Reading(mark)
            self._read(reading, text.filter(from_numpy(present)), Place("", "row", 1))
            values = np.zeros(len(text))
            values[present] = reading.blocks[0]
            return from_numpy(values, present)

        return convert

    def _settled(self, observer: Observer) -> _Reading:
        reading = self.comma if self.point.fault else self.point
        if self.doubt and not (self.point.fault or self.comma.fault):
            where, text = self.doubt
            if "," in text and not self.semicolons:
                raise InputError(
                    f"{where}: the comma in the {self.what} {shown(text)} may mark decimals or "
                    "thousands, and no other value settles it. Write numbers as 1.234 or 1234."
                )
            reading = self.comma if "," in text else self.point
            if self.semicolons:
                observer.assumed(
                    f"{where}: took the {reading.mark!r} in {shown(text)} as a decimal mark. "
                    "If it marks thousands, save the file without them."
                )
        if reading.grouped:
            observer.notice(
                f"{reading.grouped} as marking thousands, as the column's values imply."
            )
        return reading

    def _plain(self, column: pa.Array, place: Place) -> pa.Array:
        """Text, or a type that NumPy has, with no value missing."""
        if pa.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        kind = column.type
        if column.null_count:
            row = int(validity(column).argmin())
            raise InputError(
                f"{place.at(row)}: the {self.what} is missing. Fill it in{self.advice}."
            )
        if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
            return column
        if is_text(kind) or pa.types.is_string_view(kind) or pa.types.is_decimal(kind):
            return column.cast(pa.large_string())
        if len(column) == 0:
            return from_numpy(np.empty(0))
        raise InputError(
            f"{place.at(0)}: the {self.what} has type {kind}, which is no number. "
            f"Convert it{self.advice}."
        )

    def _read(self, reading: _Reading, column: pa.Array, place: Place) -> None:
        values = _cast(column) if reading.mark == "." or not _has_point(column) else None
        if values is None:
            group = "," if reading.mark == "." else "."
            column = pc.utf8_trim_whitespace(column)
            pattern = _NOTATION.format(group=group + _GAPS, mark=reading.mark)
            valid = to_numpy(pc.match_substring_regex(column, pattern))
            if not valid.all():
                row = int(valid.argmin())
                reading.rows += row
                reading.fault = f"{place.at(row)}: {self._fault(column[row].as_py())}"
                reading.blocks.clear()
                return
            if reading.grouped is None:
                for row in np.flatnonzero(to_numpy(pc.match_substring(column, group)))[:1]:
                    reading.grouped = f"{place.at(row)}: took the {group!r} in {column[row]}"
            column = pc.replace_substring_regex(column, f"[{group}{_GAPS}]", "")
            values = _cast(pc.replace_substring(column, ",", "."))
            assert values is not None
        reading.blocks.append(values)
        reading.rows += len(column)

    def _fault(self, text: str) -> str:
        if not text:
            return f"the {self.what} is missing."
        if text.strip("+-.,0123456789") == "" and any(map(str.isdigit, text)):
            return f"the {self.what} {shown(text)} is not a number written like those above it."
        return f"the {self.what} {shown(text)} is not a number."


def _has_point(column: pa.Array) -> bool:
    return bool((text_buffers(column)[1] == ord(".")).any())


def _cast(column: pa.Array) -> Floats | None:
    """Plain numbers as floats. One too small for a float does not become zero."""
    if (text_buffers(column)[1] == ord(",")).any():
        return None
    try:
        values = to_numpy(column.cast(pa.float64())).copy()
    except pa.ArrowInvalid:
        return None
    zeros = np.flatnonzero(values == 0)
    if len(zeros):
        tiny = pc.match_substring_regex(column.take(from_numpy(zeros)), r"^[^eE]*[1-9]")
        values[zeros[to_numpy(tiny)]] = np.finfo(np.float64).smallest_subnormal
    return values
