"""KONECT's edge lists: `% sym|asym|bip WEIGHTS`, perhaps `% ROWS LEFT RIGHT`, then the edges."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ...arrow_arrays import from_numpy, to_numpy
from ...errors import InputError
from ...observer import Observer
from ..edges.direction import Direction
from ..edges.edge_list import EdgeList
from ..edges.table_edges import Extra, table_edges
from ..inputs.blocks import Block, Hints, Place, RawTable
from ..inputs.files import HEAD_BYTES, InputFile
from ..inputs.limits import check_size
from ..inputs.numbers import numbers_in
from ..inputs.options import GraphOptions
from ..text.decoding import line_chunks, text_start, with_line_feeds
from ..text.delimited import open_delimited

_HEADER = re.compile(
    r"% *(?P<kind>sym|asym|bip)[ \t]+(?P<weights>[a-z]+)[ \t]*\n+"
    r"(?:%[ \t]*(?P<rows>[0-9]{1,30})[ \t]+(?P<left>[0-9]{1,30})"
    r"[ \t]+(?P<right>[0-9]{1,30})[ \t]*\n)?"
)
_MULTIGRAPHS = ("positive", "multiposweighted", "multisigned")  # repeated ratings do not add up
_PAIR = re.compile(rb"(?m)^[ \t]*\d+[ \t]+\d+(?=[ \t]*\n)")
_TRIPLE = re.compile(rb"(?m)^[ \t]*\d+[ \t]+\d+[ \t]+\d")


def konect_edges(
    file: InputFile, options: GraphOptions, observer: Observer, extra: Extra | None
) -> EdgeList:
    """The columns are source, target, weight and time, of which the last two may be absent."""
    header = _HEADER.match(text_start(file, options.encoding) + "\n")
    rows, left, right = (int((header and header[key]) or 0) for key in ("rows", "left", "right"))
    bipartite = options.bipartite or (header is not None and header["kind"] == "bip")
    check_size(left + right if bipartite else max(left, right), rows, f"{file.name}, line 2")
    if bipartite and not options.bipartite:
        observer.notice(f"{file.name}: its header says that it is bipartite, so it was read so.")
    weights = header["weights"] if header else "unweighted"
    table = _open(file, weights, options.encoding, observer)
    ends, lines = None, None
    if weights == "dynamic" and len(table.names) > 2:
        table, ends = _replayed(table, header is not None and header["kind"] == "sym", observer)
        lines = len(ends[0])
    options = replace(options, bipartite=bipartite)
    edges = table_edges([table] if table.names else [], file.name, options, observer, extra)
    for nodes, column in zip((edges.left_nodes, edges.right_nodes), ends or (), strict=False):
        nodes.add(column, Place(file.name, "row", 1), untyped=True)
    lines = edges.rows if lines is None else lines
    # Where the third column is a multiplicity, the header may count each edge that many times.
    multiple = weights == "positive" and len(table.names) > 2
    if lines < rows and not (multiple and (edges.weights is None or edges.weights.sum() >= rows)):
        raise InputError(
            f"{edges.at(edges.rows - 1) if edges.rows else file.name}: the file ends after "
            f"{lines:,} edges, but line 2 promises {rows:,}. If it is truncated, copy it "
            "again. If rows were taken out on purpose, remove line 2."
        )
    _declare_nodes(edges, left, right)
    if weights in _MULTIGRAPHS:
        edges.duplicates = "parallel" if options.weights_are == "resistance" else "sum"
    if header is not None:
        edges.direction = Direction.DECLARED if header["kind"] == "asym" else Direction.NONE
    return edges


def _open(file: InputFile, weights: str, encoding: str | None, observer: Observer) -> RawTable:
    """A multigraph may give a count only for the edges that it repeats."""
    start = text_start(file, encoding).encode() + b"\n" * (len(file.head) < HEAD_BYTES)
    mixed = weights == "positive" and _TRIPLE.search(start) and _PAIR.search(start)

    def chunks(observer: Observer) -> Iterator[bytes]:
        for chunk in line_chunks(file, encoding, observer):
            yield _PAIR.sub(rb"\g<0> 1", with_line_feeds(chunk)) if mixed else chunk

    table = open_delimited(chunks, file.name, "edgelist", "", Hints(header=False), observer)
    third = "column3" if weights == "unweighted" else "weight"
    names = ["source", "target", third, "time", *table.names[4:]]
    return replace(table, names=names[: len(table.names)], has_header=True)


def _replayed(
    table: RawTable, undirected: bool, observer: Observer
) -> tuple[RawTable, list[pa.Array]]:
    """The rows of a dynamic network whose edges outlast it, and the endpoints of all its rows."""
    blocks = list(table.read(range(len(table.names)), observer))
    columns = [pa.concat_arrays(parts) for parts in zip(*(b.columns for b in blocks), strict=True)]
    lines = np.concatenate([block.place.all(len(block.columns[0])) for block in blocks])
    place = Place.of_lines(table.name, lines)
    changes = numbers_in(columns[2], "change", place)
    for row in np.flatnonzero(np.abs(changes) != 1)[:1]:
        raise InputError(
            f"{place.at(row)}: in a dynamic network the third column is +1 to add an edge or -1 to "
            f"remove one, not {changes[row]:g}. Correct it, or the first line."
        )
    ends = to_numpy(pa.concat_arrays(columns[:2]).dictionary_encode().indices).reshape(2, -1)
    first, second = (np.sort(ends, axis=0) if undirected else ends).astype(np.int64)
    times = numbers_in(columns[3], "time", place) if len(columns) > 3 else lines
    kept = _survivors(first << 32 | second, changes.astype(np.int64), times)
    if removals := np.count_nonzero(changes < 0):
        observer.notice(f"{table.name}: applied the {removals:,} rows that remove an edge.")

    def read(positions: Sequence[int], observer: Observer) -> Iterator[Block]:
        yield Block([columns[p].take(from_numpy(kept)) for p in positions], place.of_rows(kept))

    return replace(table, read=read), columns[:2]


def _survivors(edges: np.ndarray, changes: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The additions that no removal undoes. At one instant, additions come first.

    An addition lasts if its edge's running count never again falls below what it made it.
    """
    order = np.lexsort((-changes, times, edges))
    runs = np.cumsum(np.diff(edges[order], prepend=-1) != 0)
    counts = np.cumsum(changes[order]) + runs * len(order)  # each edge's lie above the last one's
    lowest_after = np.minimum.accumulate(counts[::-1])[::-1]
    return np.sort(order[(changes[order] > 0) & (lowest_after >= counts)])


def _declare_nodes(edges: EdgeList, left: int, right: int) -> None:
    """Ids run from 1 to the header's counts, unless the edges show that they do not."""
    if not edges.bipartite:
        left = right = max(left, right)
    columns = edges.first, edges.second, edges.left_nodes, edges.right_nodes
    fits = all(
        not column.has_text and column.low >= 1 and column.high <= count
        for column, count in zip(columns, (left, right) * 2, strict=True)
    )
    if fits:
        edges.declare_numbered(1, left, right)
