"""The map between users' node ids and the node numbers that solvers see."""

from __future__ import annotations

from typing import Any, Literal

import numpy as np
import pyarrow as pa

from ...solvers.records import Nodes
from ..arrow_arrays import from_numpy, to_numpy, validity
from ..errors import InputError
from ..named_arrays import Arrays, without_prefix
from .id_spaces import IdSpace, space_from_arrays
from .id_values import as_ids, is_text

Side = Literal["left", "right"]

SIDES: tuple[Side, Side] = ("left", "right")
_ROWS_IN_CACHE = 1 << 16


class NodeIds:
    """One id space, or two for a bipartite graph, whose left nodes are numbered first.

    `side` matters only for a bipartite graph. There None means both sides, the left one first.
    """

    def __init__(self, left: IdSpace, right: IdSpace | None = None) -> None:
        self.spaces = (left,) if right is None else (left, right)
        self.columns = tuple(space.column() for space in self.spaces)

    def __len__(self) -> int:
        return sum(map(len, self.columns))

    def __reduce__(self) -> tuple[Any, ...]:
        return NodeIds, self.spaces

    def lookup(self, column: pa.Array | pa.ChunkedArray, side: Side | None = None) -> Nodes:
        """The node number of each id, or -1 where it is unknown or null."""
        nodes = np.empty(len(column), np.int32)
        row = 0
        for chunk in column.chunks if isinstance(column, pa.ChunkedArray) else [column]:
            if pa.types.is_dictionary(chunk.type) and 0 < len(chunk.dictionary) <= len(chunk):
                found = self.lookup(chunk.dictionary, side)
                found = found.take(to_numpy(chunk.indices).astype(np.intp), mode="clip")
                nodes[row : row + len(chunk)] = np.where(validity(chunk.indices), found, -1)
            else:
                ids = _ids(chunk)
                for start in range(0, len(ids), _ROWS_IN_CACHE):
                    found = self._find(ids.slice(start, _ROWS_IN_CACHE), side)
                    nodes[row + start : row + start + len(found)] = found
            row += len(chunk)
        return nodes

    def take(self, nodes: np.ndarray, side: Side | None = None) -> pa.Array:
        """The id of each node, or null for -1. Sides of unlike types give text together."""
        chosen = self._chosen(side)
        columns = [self.columns[index] for index in chosen]
        if len({column.type for column in columns}) > 1:
            columns = [column.cast(pa.large_string()) for column in columns]
        column = columns[0] if len(columns) == 1 else pa.concat_arrays(columns)
        nodes = np.asarray(nodes, np.int32)
        ids = column.take(from_numpy(nodes - np.int32(self._first(chosen[0])), nodes >= 0))
        return ids.cast(pa.string()) if is_text(ids.type) else ids

    def sample(self, side: Side | None = None) -> list[Any]:
        """A few ids, for messages."""
        return [id_ for index in self._chosen(side) for id_ in self.columns[index][:5].to_pylist()]

    def to_arrays(self) -> Arrays:
        """The ids and their lookup tables, without a copy."""
        return {
            f"{side}.{name}": array
            for side, space in zip(SIDES, self.spaces, strict=False)
            for name, array in vars(space).items()
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> NodeIds:
        """The inverse of `to_arrays`."""
        sides = (without_prefix(arrays, f"{side}.") for side in SIDES)
        return cls(*(space_from_arrays(side) for side in sides if side))

    def _chosen(self, side: Side | None) -> list[int]:
        if len(self.spaces) == 1:
            return [0]
        return [0, 1] if side is None else [SIDES.index(side)]

    def _first(self, index: int) -> int:
        return len(self.columns[0]) if index else 0

    def _find(self, ids: pa.Array, side: Side | None) -> Nodes:
        chosen = self._chosen(side)
        nodes = self.spaces[chosen[-1]].find(ids)
        if chosen[-1] == 1:
            nodes = np.where(nodes >= 0, nodes + np.int32(self._first(1)), nodes)
        if len(chosen) == 2:
            left = self.spaces[0].find(ids)
            nodes = np.where(left >= 0, left, nodes)
        return np.where(validity(ids), nodes, np.int32(-1)) if ids.null_count else nodes


def _ids(array: pa.Array) -> pa.Array:
    try:
        return as_ids(array)
    except pa.ArrowException:
        raise InputError(
            f"A column of type {array.type} cannot hold node ids, which are integers or text. "
            "Name the id columns with --query-cols."
        ) from None
