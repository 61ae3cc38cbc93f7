"""Edges as a file or an object lists them, before any graph rule is applied."""

from bisect import bisect_right

import numpy as np
import pyarrow as pa

from ....solvers.records import Floats, Nodes
from ...arrow_arrays import from_numpy
from ...graph.graph import ReadAs
from ..inputs.blocks import Place
from ..inputs.limits import check_size
from .direction import Direction, is_mirrored
from .id_columns import IdColumn


class EdgeList:
    """What each graph format gives. Rows keep their order, and know their place in the file."""

    def __init__(self, name: str, bipartite: bool = False, lengths: bool = False) -> None:
        self.name = name
        self.bipartite = bipartite
        self.lengths = lengths  # the format defines its weights as lengths
        self.direction = Direction.UNSTATED
        self.may_be_mirrored = False  # the format often lists each edge from both ends
        self.duplicates: str | None = None  # the format's own rule for repeats
        self.format = "table"
        self.columns: dict[str, str] = {}  # which was taken as the source, target and weight
        self.first, self.second = IdColumn("source"), IdColumn("target")
        self.left_nodes, self.right_nodes = IdColumn("node"), IdColumn("node")  # even if isolated
        self.weights: Floats | None = None
        self.endpoint_names: tuple[str, str] | None = None
        self.rows = 0
        self._places: list[Place] = []
        self._starts: list[int] = []

    def add(
        self,
        first: pa.Array,
        second: pa.Array,
        place: Place,
        untyped: tuple[bool, bool] = (False, False),
    ) -> None:
        """Append a block of rows."""
        check_size(0, self.rows + len(first), self.name)
        self.first.add(first, place, untyped[0])
        self.second.add(second, place, untyped[1])
        self._places.append(place)
        self._starts.append(self.rows)
        self.rows += len(first)

    def add_entries(
        self,
        rows: Nodes,
        columns: Nodes,
        weights: Floats | None,
        place: Place,
        labels: tuple[pa.Array, pa.Array] | None = None,
    ) -> None:
        """Take a whole matrix. A mirror image is left out, so that it is not taken for a repeat.

        The ids are the `labels` of the rows and columns or, without any, their numbers.
        """
        self.direction = Direction.ASYMMETRIC
        if not self.bipartite and is_mirrored(rows, columns, weights):
            self.direction = Direction.NONE
            kept = np.flatnonzero(rows <= columns)
            rows, columns, place = rows[kept], columns[kept], place.of_rows(kept)
            weights = None if weights is None else weights[kept]
        first, second = from_numpy(rows), from_numpy(columns)
        if labels is not None:
            first, second = labels[0].take(first), labels[1].take(second)
        self.add(first, second, place, (True, True))
        self.weights = weights

    def declare(self, left: pa.Array, right: pa.Array | None = None, untyped: bool = False) -> None:
        """Name nodes that exist with or without edges. `right` defaults to the same ones."""
        place = Place(self.name, "node", 1)
        self.left_nodes.add(left, place, untyped)
        if self.bipartite:
            self.right_nodes.add(left if right is None else right, place, untyped)

    def declare_numbered(self, first_id: int, left: int, right: int) -> None:
        """Name so many nodes on each side, numbered from `first_id`."""
        ids = from_numpy(np.arange(first_id, first_id + max(left, right)))
        self.declare(ids[:left], ids[:right])

    @property
    def read_as(self) -> ReadAs:
        return ReadAs(self.format, self.columns)

    def at(self, row: int) -> str:
        """The place of a row, for a message."""
        block = bisect_right(self._starts, row) - 1
        return self._places[block].at(row - self._starts[block])
