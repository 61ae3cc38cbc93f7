"""KONECT's edge lists: `% sym|asym|bip WEIGHTS`, perhaps `% ROWS LEFT RIGHT`, then the edges."""

import re
from dataclasses import replace
from functools import partial

from ...errors import InputError
from ...observer import Observer
from ..edges.direction import Direction
from ..edges.edge_list import EdgeList
from ..edges.table_edges import Extra, table_edges
from ..inputs.blocks import Hints
from ..inputs.files import InputFile
from ..inputs.limits import check_size
from ..inputs.options import GraphOptions
from ..text.decoding import line_chunks, text_start
from ..text.delimited import open_delimited

_HEADER = re.compile(
    r"% *(?P<kind>sym|asym|bip)[ \t]+(?P<weights>[a-z]+)[ \t]*\n+"
    r"(?:%[ \t]*(?P<rows>[0-9]{1,30})[ \t]+(?P<left>[0-9]{1,30})"
    r"[ \t]+(?P<right>[0-9]{1,30})[ \t]*\n)?"
)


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
    chunks = partial(line_chunks, file, options.encoding)
    table = open_delimited(chunks, file.name, "edgelist", "", Hints(header=False), observer)
    weighted = header is not None and header["weights"] != "unweighted"
    names = ["source", "target", "weight" if weighted else "column3", "time", *table.names[4:]]
    table = replace(table, names=names[: len(table.names)])
    options = replace(options, bipartite=bipartite)
    edges = table_edges([table] if table.names else [], file.name, options, observer, extra)
    # Where the third column is a multiplicity, the header may count each edge that many times.
    multiple = header is not None and header["weights"] == "positive" and len(table.names) > 2
    if edges.rows < rows and not (
        multiple and (edges.weights is None or edges.weights.sum() >= rows)
    ):
        raise InputError(
            f"{edges.at(edges.rows - 1) if edges.rows else file.name}: the file ends after "
            f"{edges.rows:,} edges, but line 2 promises {rows:,}. If it is truncated, copy it "
            "again. If rows were taken out on purpose, remove line 2."
        )
    _declare_nodes(edges, left, right)
    if header is not None:
        edges.direction = Direction.DECLARED if header["kind"] == "asym" else Direction.NONE
    return edges


def _declare_nodes(edges: EdgeList, left: int, right: int) -> None:
    """Ids run from 1 to the header's counts, unless the edges show that they do not."""
    if not edges.bipartite:
        left = right = max(left, right)
    fits = all(
        not column.has_text and column.low >= 1 and column.high <= count
        for column, count in ((edges.first, left), (edges.second, right))
    )
    if fits:
        edges.declare_numbered(1, left, right)
