"""A graph together with the time of each row, for holding out the latest edges."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...solvers.records import Flags, Nodes
from ..arrow_arrays import to_numpy, validity
from ..errors import InputError
from ..graph.graph import Graph
from ..graph.id_values import is_text
from ..observer import SILENT, Observer
from .edges.components import largest_component
from .edges.direction import Direction
from .edges.graph_rules import NumberedEdges, build_graph, number_edges
from .graphs import read_edges
from .inputs.blocks import Place
from .inputs.column_types import as_integers, with_nulls
from .inputs.columns import shown
from .inputs.numbers import NumberColumn
from .inputs.options import GraphOptions

_ISO_DATE = r"^\d{4}-\d\d-\d\d"
_ZONE = r"[T ]\d\d.*(Z|[-+]\d\d(:?\d\d)?)$"


@dataclass(frozen=True)
class TimedEdges:
    """The whole graph, and one entry for each row that lists one of its edges or arcs."""

    graph: Graph
    first: Nodes
    second: Nodes
    times: np.ndarray
    _rows: NumberedEdges

    def graph_of(self, chosen: Flags) -> Graph:
        """The same nodes with only the chosen rows, merged by the same --duplicates rule."""
        return build_graph(_some(self._rows, chosen))


def read_timed_edges(
    source: Any, options: GraphOptions, time_col: str | int, observer: Observer = SILENT
) -> TimedEdges:
    """Times may be numbers, dates, timestamps, or ISO 8601 text."""
    blocks: list[np.ndarray] = []
    edges = read_edges(
        source, options, observer, (time_col, lambda *block: blocks.append(_times(*block)))
    )
    rows = number_edges(edges, options, observer)
    graph = build_graph(rows, observer)
    kept = (rows.first != rows.second) | rows.keep_loops
    if rows.weights is not None:
        kept &= rows.weights > 0
    if options.largest_component:
        graph, numbers = largest_component(graph, edges.name, observer)
        rows = rows._replace(ids=graph.ids, first=numbers[rows.first], second=numbers[rows.second])
        kept &= (rows.first >= 0) & (rows.second >= 0)
    graph.endpoint_names = edges.endpoint_names
    rows = _some(rows, kept)
    times = np.concatenate(blocks or [np.empty(0)])[kept]
    if options.directed and not rows.are_arcs:
        rows, times = _both_ways(rows, times)
    return TimedEdges(graph, rows.first, rows.second, times, rows)


def _both_ways(rows: NumberedEdges, times: np.ndarray) -> tuple[NumberedEdges, np.ndarray]:
    """Each edge as two arcs, and each loop as one."""
    back = rows.first != rows.second
    arcs = rows._replace(
        first=np.append(rows.first, rows.second[back]),
        second=np.append(rows.second, rows.first[back]),
        weights=None if rows.weights is None else np.append(rows.weights, rows.weights[back]),
        direction=Direction.DECLARED,
    )
    return arcs, np.append(times, times[back])


def _some(rows: NumberedEdges, chosen: Flags) -> NumberedEdges:
    weights = None if rows.weights is None else rows.weights[chosen]
    return rows._replace(first=rows.first[chosen], second=rows.second[chosen], weights=weights)


def _times(column: pa.Array, place: Place) -> np.ndarray:
    """Numbers as they are, and dates as microseconds."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if is_text(column.type) or pa.types.is_string_view(column.type):
        column = with_nulls(column.cast(pa.large_string()))
    if column.null_count:
        row = int(validity(column).argmin())
        raise InputError(f"{place.at(row)}: the time is missing. Fill it in or remove the row.")
    if is_text(column.type) and to_numpy(pc.match_substring_regex(column, _ISO_DATE)).any():
        return _iso_times(column, place)
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        return to_numpy(column.cast(pa.timestamp("us"), safe=False))
    integers = as_integers(column) if is_text(column.type) else column
    if integers is not None and pa.types.is_integer(integers.type):
        return to_numpy(integers)
    numbers = NumberColumn("time", True, ", or write dates in ISO form, as 2024-01-31")
    numbers.add(column, place)
    times = numbers.finish()
    for row in np.flatnonzero(np.isnan(times))[:1]:
        raise InputError(f"{place.at(row)}: the time is missing. Fill it in or remove the row.")
    return times


def _iso_times(column: pa.Array, place: Place, first_row: int = 0) -> np.ndarray:
    """Halves that fail are split again, which finds the bad row and allows mixed forms."""
    zoned = to_numpy(pc.match_substring_regex(column[:1], _ZONE)).any()
    try:
        return to_numpy(column.cast(pa.timestamp("ns", "UTC" if zoned else None))) // 1000
    except pa.ArrowInvalid:
        if len(column) == 1:
            raise InputError(
                f"{place.at(first_row)}: {shown(column[0].as_py())} is not a time in ISO form, "
                "as 2024-01-31 or 2024-01-31T09:30:00 are. Correct it."
            ) from None
    half = len(column) // 2
    earlier = _iso_times(column[:half], place, first_row)
    return np.concatenate([earlier, _iso_times(column[half:], place, first_row + half)])
