"""Pajek's networks: `*Vertices`, and then any sections of edges, arcs, lists or matrices.

NetworkX's reader is not used, since it skips lists and merges nodes that share a label.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....solvers.records import Floats, Nodes
from ...arrow_arrays import from_numpy, to_numpy
from ...errors import InputError
from ...observer import Observer
from ..edges.direction import Direction, is_mirrored
from ..edges.edge_list import EdgeList
from ..edges.table_edges import WEIGHT_ADVICE
from ..inputs.blocks import Place
from ..inputs.column_types import filled
from ..inputs.columns import shown
from ..inputs.files import InputFile
from ..inputs.limits import check_size
from ..inputs.numbers import are_counts, node_numbers, numbers_in
from ..inputs.options import GraphOptions
from ..text.decoding import whole_text
from ..text.splitting import DATA, SPACES, Rows, split_chunks

_PER_NODE = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_DRAWING = r"(?i)^(c|w|p|s|a|ap|l|lp|lr|lphi|lc|la|fos|font|h[12]|a[12]|k[12])$"


class _Section(NamedTuple):
    words: list[str]  # of its heading, in lower case
    where: str
    rows: Rows


class _Links(NamedTuple):
    first: Nodes
    second: Nodes
    weights: Floats
    lines: np.ndarray
    are_arcs: bool

    def where(self, chosen: np.ndarray) -> "_Links":
        first, second, weights, lines = (array[chosen] for array in self[:4])  # type: ignore[index]
        return _Links(first, second, weights, lines, self.are_arcs)


def pajek_edges(file: InputFile, options: GraphOptions, observer: Observer) -> EdgeList:
    """Nodes go by their labels if each has its own, and otherwise by their numbers."""
    sections = list(_network(_sections(file, options, observer)))
    if not sections or sections[0].words[0] != "*vertices":
        raise InputError(f"{file.name} does not open with '*Vertices N', as a Pajek file does.")
    count, left = _sizes(sections[0])
    edges = EdgeList(file.name, options.bipartite or left > 0)
    if left and not options.bipartite:
        observer.notice(f"{file.name}: its header says that it is bipartite, so it was read so.")
    ids = _node_ids(sections[0].rows, count, left, file.name, observer)
    edges.declare(ids[: left or count], ids[left:], untyped=True)
    parts = [_links(section, count, left, file.name, options) for section in sections[1:]]
    has_arcs = any(links.are_arcs and len(links.lines) for links in parts)
    edges.direction = Direction.DECLARED if has_arcs else Direction.NONE
    if has_arcs and options.directed:
        parts += [_reversed(links) for links in parts if not links.are_arcs]
    for links in parts:
        place = Place(file.name, "line", 0, links.lines)
        ends = _by_side(links, left, place) if left else (links.first, links.second)
        first, second = (ids.take(from_numpy(nodes - 1)) for nodes in ends)
        edges.add(first, second, place, (True, True))
    edges.weights = np.concatenate([np.empty(0), *(links.weights for links in parts)])
    return edges


def _sections(file: InputFile, options: GraphOptions, observer: Observer) -> Iterator[_Section]:
    (rows,) = split_chunks([whole_text(file, options.encoding, observer)], SPACES, file.name)
    rows = rows.where(rows.kinds == DATA)
    headings = np.flatnonzero(to_numpy(pc.starts_with(rows.column(0), "*"))).tolist()
    if headings[:1] == [0]:
        for start, end in zip(headings, [*headings[1:], len(rows.lines)], strict=True):
            words = [word.lower() for word in rows.cells(start, 4)]
            where = f"{file.name}, line {rows.lines[start]}"
            yield _Section(words, where, rows.where(slice(start + 1, end)))


def _network(sections: Iterator[_Section]) -> Iterator[_Section]:
    """A project file goes on with values for each node, under a `*Vertices` of their own."""
    started = skipping = False
    for section in sections:
        kind = section.words[0]
        skipping = kind in _PER_NODE or (skipping and kind == "*vertices")
        if started and not skipping and kind in ("*network", "*vertices"):
            raise InputError(f"{section.where}: a second network starts here. Save each alone.")
        if not skipping and kind != "*network":
            started = True
            yield section


def _sizes(section: _Section) -> tuple[int, int]:
    """The number of nodes, and of those on the first side if there are two."""
    sizes = section.words[1:]
    if not (1 <= len(sizes) <= 2 and are_counts(sizes)) or int(sizes[-1]) > int(sizes[0]):
        raise InputError(f"{section.where}: expected '*Vertices N' or '*Vertices N FIRST_SIDE'.")
    check_size(int(sizes[0]), 0, section.where)
    return int(sizes[0]), int(sizes[1]) if len(sizes) == 2 else 0


def _node_ids(rows: Rows, count: int, left: int, name: str, observer: Observer) -> pa.Array:
    nodes = node_numbers(rows.column(0), count, Place.of_lines(name, rows.lines))
    labelled = rows.counts > 1
    if len(nodes) == count == len(np.unique(nodes)) and labelled.all():
        labels = rows.column(1).take(from_numpy(np.argsort(nodes)))
        sides = labels[:left], labels[left:]
        if filled(labels).all() and all(len(side.unique()) == len(side) for side in sides):
            return labels
    if labelled.any():
        observer.assumed(f"{name}: not every node has a label of its own, so all go by number.")
    return from_numpy(np.arange(1, count + 1))


def _links(section: _Section, count: int, left: int, name: str, options: GraphOptions) -> _Links:
    kind, rows = section.words[0], section.rows
    if kind == "*matrix":
        return _matrix(section, count, left, name)
    if kind not in ("*edges", "*arcs", "*edgeslist", "*arcslist"):
        raise InputError(
            f"{section.where}: {shown(kind)} is none of *Edges, *Arcs, *Edgeslist, *Arcslist and "
            "*Matrix. Correct it, or remove that section."
        )
    place = Place.of_lines(name, rows.lines)
    first = node_numbers(rows.column(0), count, place)
    if kind.endswith("list"):
        owners, targets = rows.after(1)
        second = node_numbers(targets, count, place.of_rows(owners))
        ones = np.ones(len(owners))
        return _Links(first[owners], second, ones, rows.lines[owners], kind == "*arcslist")
    for row in np.flatnonzero(rows.counts < 2)[:1]:
        raise InputError(
            f"{place.at(row)}: an edge needs two nodes. If this is the last line, the file may be "
            "truncated."
        )
    second, weights = node_numbers(rows.column(1), count, place), np.ones(len(first))
    if not options.unweighted:  # a third field is the weight, unless it says how to draw the edge
        weighted = np.flatnonzero(rows.counts > 2)
        drawing = pc.match_substring_regex(rows.where(weighted).column(2), _DRAWING)
        weighted = weighted[~to_numpy(drawing)]
        weights[weighted] = _numbers(rows.where(weighted).column(2), place.of_rows(weighted))
    return _Links(first, second, weights, rows.lines, kind == "*arcs")


def _matrix(section: _Section, count: int, left: int, name: str) -> _Links:
    """Its rows may run over several lines."""
    height, width = left or count, count - left
    owners, cells = section.rows.after(0)
    if len(cells) != height * width:
        raise InputError(
            f"{section.where}: this matrix has {len(cells):,} entries, but needs {height:,} × "
            f"{width:,}. The file may be truncated."
        )
    lines = section.rows.lines[owners]
    values = _numbers(cells, Place(name, "line", 0, lines))
    entries = np.flatnonzero(values)
    rows, columns = (part.astype(np.int32) + 1 for part in np.divmod(entries, max(width, 1)))
    links = _Links(rows, columns + left, values[entries], lines[entries], True)
    if left or not is_mirrored(rows, columns, links.weights):
        return links
    return links.where(rows <= columns)._replace(are_arcs=False)


def _numbers(cells: pa.Array, place: Place) -> Floats:
    return numbers_in(cells, "weight", place, WEIGHT_ADVICE)


def _reversed(links: _Links) -> _Links:
    links = links.where(links.first != links.second)
    return links._replace(first=links.second, second=links.first)


def _by_side(links: _Links, left: int, place: Place) -> tuple[Nodes, Nodes]:
    first, second = np.minimum(links.first, links.second), np.maximum(links.first, links.second)
    for row in np.flatnonzero((first > left) | (second <= left))[:1]:
        raise InputError(
            f"{place.at(row)}: this edge lies within one side, as the first has the nodes 1 to "
            f"{left:,}. Correct it, or remove the second number after *Vertices."
        )
    return first, second
