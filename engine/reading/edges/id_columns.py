"""The endpoint columns of an edge list, and the sorted ids that they hold."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....solvers.records import Nodes
from ...arrow_arrays import from_numpy, to_numpy, validity
from ...errors import InputError
from ...graph.id_spaces import IdSpace, IntegerCodes, IntegerIds, id_space
from ...graph.id_values import as_ids, comparable, is_text, spelled_integers
from ...graph.node_ids import NodeIds, Side
from ...observer import Observer
from ..inputs.blocks import Place
from ..inputs.column_types import as_integers, as_whole_floats, filled
from ..inputs.columns import shown

_INT32 = np.iinfo(np.int32)
_UNSEEN = "^ | $|[\\x00-\\x1f\u00a0\u2007\u202f\u200b\u2060\ufeff]"


class IdColumn:
    """Blocks of ids. Integers are held in 32 bits where they fit."""

    def __init__(self, role: str) -> None:
        self.role = role
        self.blocks: list[pa.Array] = []
        self.dtypes: set[np.dtype] = set()  # of the integers, as they came
        self.low, self.high = 2**64, -(2**64)
        self.stated_text = False  # the file itself says that some of them are text
        self.coded: pa.Array | None = None  # once blocks hold codes: the id of each code

    def add(self, column: pa.Array, place: Place, untyped: bool) -> None:
        """Check and keep a block. `untyped` text is taken as integers where it spells them."""
        integers = as_integers(column) if untyped and is_text(column.type) else None
        ids = self._checked(column, column if integers is None else integers, place)
        if is_text(ids.type):
            self.stated_text |= not untyped
        elif len(ids):
            values = to_numpy(ids)
            self.dtypes.add(values.dtype)
            low, high = int(values.min()), int(values.max())
            self.low, self.high = min(self.low, low), max(self.high, high)
            if _INT32.min <= low and high <= _INT32.max:
                ids = from_numpy(values.astype(np.int32, copy=False))
        self.blocks.append(ids)

    def drain(self, ids: NodeIds, side: Side) -> Nodes:
        """Each row's node number. Blocks are let go as they are used."""
        by_code = None if self.coded is None else ids.lookup(self.coded, side)
        nodes = np.empty(sum(map(len, self.blocks)), np.int32)
        end = len(nodes)
        while self.blocks:
            block = self.blocks.pop()
            found = ids.lookup(block, side) if by_code is None else by_code.take(to_numpy(block))
            nodes[end - len(block) : end] = found
            end -= len(block)
        return nodes

    @property
    def has_text(self) -> bool:
        """Whether any id is text."""
        return any(is_text(block.type) and len(block) for block in self.blocks)

    def _checked(self, original: pa.Array, column: pa.Array, place: Place) -> pa.Array:
        try:
            ids = as_ids(column)
        except pa.ArrowException:
            raise InputError(
                f"{place.at(0)}: the {self.role} has type {column.type}, but ids are integers or "
                "text. Name the right columns with --source-col and --target-col."
            ) from None
        if is_text(ids.type) or ids.null_count:
            present = filled(ids) if is_text(ids.type) else validity(ids)
            for row in np.flatnonzero(~present)[:1]:
                value = original[row].as_py()
                if isinstance(value, float) and value == value:
                    raise InputError(
                        f"{place.at(row)}: the {self.role} {value!r} is not a whole number that a "
                        "float holds exactly. Store ids as integers or text, or name other "
                        "columns with --source-col and --target-col."
                    )
                raise InputError(
                    f"{place.at(row)}: the {self.role} is empty. Every edge needs two endpoints, "
                    "so fill it in or remove the row."
                )
        return ids


def distinct_ids(columns: Sequence[IdColumn], name: str, observer: Observer) -> IdSpace:
    """The one id space of these columns: integers if all are, and otherwise text."""
    if any(column.has_text for column in columns):
        _undo_floats(columns, name, observer)
    low, high = min(column.low for column in columns), max(column.high for column in columns)
    if not any(map(len, _blocks(columns))):
        return id_space(from_numpy(np.empty(0, np.int64)))
    if any(column.has_text for column in columns) or (low < 0 and high >= 2**63):
        ids = _distinct_text(_blocks(columns), name, observer)
        _point_out_look_alikes(ids, name, observer)
        if not any(column.stated_text for column in columns):
            _point_out_odd_ids(ids, name, observer)
        return id_space(ids)
    dtype = np.result_type(*{dtype for column in columns for dtype in column.dtypes})
    if dtype.kind == "f":  # NumPy's type for int64 with uint64
        dtype = np.dtype(np.int64 if high < 2**63 else np.uint64)
    if high - low > 4 * sum(map(len, _blocks(columns))) or high >= 2**63:
        return IntegerIds.of(_encode_scattered(columns, dtype))
    seen = np.zeros(high - low + 1, np.bool_)
    for block in _blocks(columns):
        seen[np.subtract(to_numpy(block), low, dtype=np.int64, casting="unsafe")] = True
    return IntegerIds.of((np.flatnonzero(seen) + low).astype(dtype))


def _blocks(columns: Sequence[IdColumn]) -> list[pa.Array]:
    return [block for column in columns for block in column.blocks if len(block)]


def _encode_scattered(columns: Sequence[IdColumn], dtype: np.dtype) -> np.ndarray:
    """Sorted ids. Hashing them is the costly step, so the columns keep the codes that it gives."""
    codes = IntegerCodes()
    for column in columns:
        column.blocks = [block for block in column.blocks if len(block)]
        for place, block in enumerate(column.blocks):
            column.blocks[place] = from_numpy(codes.encode(to_numpy(block)))
    values = codes.values(dtype)
    for column in columns:
        column.coded = from_numpy(values)
    return np.sort(values)


def _distinct_text(blocks: list[pa.Array], name: str, observer: Observer) -> pa.Array:
    texts = [block.cast(pa.large_string()) for block in blocks]
    ids = pc.unique(pa.chunked_array(texts))
    ids = ids.take(pc.sort_indices(ids))
    keys = comparable(ids)
    if keys is ids:
        return ids
    # A composed letter sorts after its base letter, so the last spelling is the most composed.
    names = to_numpy(keys.dictionary_encode().indices)
    last = np.zeros(names.max() + 1, np.int64)
    np.maximum.at(last, names, np.arange(len(names)))
    if len(last) < len(ids):
        observer.notice(
            f"{name}: merged {len(ids) - len(last):,} ids with others that differ only in how "
            "their accents are stored."
        )
    return ids.take(from_numpy(np.sort(last)))


def _point_out_look_alikes(ids: pa.Array, name: str, observer: Observer) -> None:
    for id_ in ids.filter(pc.match_substring_regex(ids, _UNSEEN))[:1].to_pylist():
        observer.notice(
            f"{name}: the id {shown(id_)} holds padding, a no-break space or an invisible "
            "character, and so is not the same node as one typed without it."
        )


def _undo_floats(columns: Sequence[IdColumn], name: str, observer: Observer) -> None:
    """Read 1.0 as 1, but only where a whole column is written so and no id is a word."""
    converted = {}
    for column in columns:
        if column.has_text:
            blocks = []
            for block in column.blocks:
                whole = as_whole_floats(block) if is_text(block.type) else None
                if whole is None or column.stated_text:
                    return
                blocks.append(whole)
            converted[column] = blocks
    example = next(iter(converted)).blocks[0][0].as_py()
    observer.assumed(
        f"{name}: ids are written as floats, such as {example}. Read them as integers."
    )
    for column, blocks in converted.items():
        column.blocks = []
        for block in blocks:
            column.add(block, Place(name, "row", 1), untyped=False)


def _point_out_odd_ids(ids: pa.Array, name: str, observer: Observer) -> None:
    """A few words among numbers are often a stray row: units, a total, a second header."""
    odd = np.flatnonzero(~spelled_integers(ids)[1])
    if 0 < len(odd) <= min(4, len(ids) // 2):
        examples = ", ".join(map(shown, ids.take(from_numpy(odd)).to_pylist()))
        observer.assumed(f"{name}: ids are read as text, as all are integers but for {examples}.")
