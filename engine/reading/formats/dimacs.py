"""The formats of the DIMACS challenges: METIS adjacency lists, and arcs with lengths (.gr)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from ....solvers.records import Flags, Nodes
from ...arrow_arrays import from_numpy, from_strings, to_numpy
from ...errors import InputError
from ...observer import Observer
from ..edges.direction import Direction, is_mirrored
from ..edges.edge_list import EdgeList
from ..edges.table_edges import WEIGHT_ADVICE
from ..inputs.blocks import Place
from ..inputs.columns import shown
from ..inputs.files import InputFile
from ..inputs.limits import check_size
from ..inputs.numbers import NumberColumn, are_counts, node_numbers
from ..inputs.options import GraphOptions
from ..text.decoding import line_chunks
from ..text.splitting import BLANK, DATA, SPACES, Rows, split_chunks

_OTHERWISE = "If the file is a plain list of edges, give --format edgelist."


class _MetisHeader(NamedTuple):
    line: int
    nodes: int
    edges: int
    leading: int  # fields before a node's neighbours: its size and its weights
    weighted: bool
    code: int


def metis_edges(file: InputFile, options: GraphOptions, observer: Observer) -> EdgeList:
    """After the header, line i lists the neighbours of node i. An empty line is a lone node."""
    header, blocks = _metis_rows(file, options, observer)
    if header.code == 100 and sum(rows.counts.sum() for rows in blocks) == header.edges:
        header = header._replace(leading=0)  # DIMACS10's code for loops and repeated edges
    weights = NumberColumn("weight", advice=WEIGHT_ADVICE)
    parts, listed, last_line = [], 0, header.line
    while blocks:
        rows = blocks.pop(0)
        parts.append(_neighbours(rows, listed, header, file.name, weights))
        listed, last_line = listed + len(rows.lines), int(rows.lines.max(initial=last_line))
    first, second, lines = map(np.concatenate, zip(*parts, strict=True))
    _check_metis_counts(first, second, listed, header, f"{file.name}, line {last_line}")
    values = weights.finish() if header.weighted else None
    edges = EdgeList(file.name, options.bipartite)
    edges.declare_numbered(1, header.nodes, header.nodes)
    edges.add_entries(first, second, values, Place.of_lines(file.name, lines))
    return edges


def _split(file: InputFile, options: GraphOptions, observer: Observer) -> Iterator[Rows]:
    return split_chunks(line_chunks(file, options.encoding, observer), SPACES, file.name, False)


def _metis_rows(
    file: InputFile, options: GraphOptions, observer: Observer
) -> tuple[_MetisHeader, list[Rows]]:
    header, blocks = None, []
    for rows in _split(file, options, observer):
        rows = rows.where((rows.kinds == DATA) | (rows.kinds == BLANK))
        if header is None and rows.counts.any():
            row = int(np.argmax(rows.counts > 0))
            header = _metis_header(rows.cells(row, 5), int(rows.lines[row]), file.name)
            rows = rows.where(slice(row + 1, None))
        if header is not None:
            blocks.append(rows)
    if header is None:
        raise InputError(f"{file.name} holds no edges. Check that it is the right file, and whole.")
    return header, blocks


def _metis_header(cells: list[str], line: int, name: str) -> _MetisHeader:
    code = cells[2].zfill(3) if len(cells) > 2 else "000"
    if not (2 <= len(cells) <= 4 and are_counts(cells) and len(code) == 3 and max(code) < "2"):
        raise InputError(
            f"{name}, line {line}: {shown(' '.join(cells))} is not a METIS header, which is: "
            f"nodes edges [format [constraints]]. {_OTHERWISE}"
        )
    check_size(int(cells[0]), int(cells[1]), f"{name}, line {line}")
    constraints = min(max(int(cells[3]), 1), 2**31) if len(cells) > 3 else 1
    leading = int(code[0]) + int(code[1]) * constraints
    return _MetisHeader(line, int(cells[0]), int(cells[1]), leading, code[2] == "1", int(code))


def _neighbours(
    rows: Rows, before: int, header: _MetisHeader, name: str, weights: NumberColumn
) -> tuple[Nodes, Nodes, np.ndarray]:
    """The node, the neighbour and the line of each entry."""
    nodes = np.arange(before + 1, before + len(rows.lines) + 1)
    for row in np.flatnonzero((nodes > header.nodes) & (rows.counts > 0))[:1]:
        raise InputError(
            f"{name}, line {rows.lines[row]}: this would be node {nodes[row]:,}, but the METIS "
            f"header promises {header.nodes:,}. An empty line counts as a node. {_OTHERWISE}"
        )
    step = 1 + header.weighted
    counts, left_over = np.divmod(rows.counts - header.leading, step)
    counts[nodes > header.nodes] = left_over[nodes > header.nodes] = 0
    for row in np.flatnonzero((counts < 0) | (left_over > 0))[:1]:
        raise InputError(
            f"{name}, line {rows.lines[row]}: short row. Format {header.code:03} in the header "
            f"asks for {header.leading} numbers about the node, then {step} for each neighbour. "
            "Complete it. If it is the last line, the file may be truncated."
        )
    positions = np.repeat(rows.starts + header.leading - step * (counts.cumsum() - counts), counts)
    positions += step * np.arange(len(positions))
    place = Place(name, "line", 0, np.repeat(rows.lines, counts))
    neighbours = node_numbers(
        rows.fields.take(from_numpy(positions)), header.nodes, place, _OTHERWISE
    )
    if header.weighted:
        weights.add(rows.fields.take(from_numpy(positions + 1)), place)
    return np.repeat(nodes.astype(np.int32), counts), neighbours, np.repeat(rows.lines, counts)


def _check_metis_counts(
    first: Nodes, second: Nodes, listed: int, header: _MetisHeader, where: str
) -> None:
    """Editors strip empty lines from the end, so lone nodes may be missing there."""
    counted = len(first) == 2 * header.edges or (header.code == 100 and len(first) == header.edges)
    one_way = listed >= header.nodes and len(first) == header.edges
    if not one_way and not (is_mirrored(first, second) and (counted or listed >= header.nodes)):
        raise InputError(
            f"{where}: the file ends with {len(first):,} entries for {min(listed, header.nodes):,} "
            f"nodes, but the METIS header promises {header.nodes:,} nodes and {header.edges:,} "
            f"edges, each listed from both ends. It may be truncated. {_OTHERWISE}"
        )


def shortest_path_edges(file: InputFile, options: GraphOptions, observer: Observer) -> EdgeList:
    """A line `p sp nodes arcs`, then `a tail head length`. Also `p edge` and `p tw`, unweighted."""
    edges = EdgeList(file.name, options.bipartite, lengths=True)
    lengths = NumberColumn("length", advice=WEIGHT_ADVICE)
    problem, last_line = None, 1
    for rows in _split(file, options, observer):
        rows = rows.where(rows.kinds == DATA)
        last_line = int(rows.lines.max(initial=last_line))
        rows = rows.where(~_starts_with(rows, "c"))
        if problem is None and len(rows.lines):
            problem = _problem(rows.cells(0, 5), f"{file.name}, line {rows.lines[0]}")
            rows = rows.where(slice(1, None))
        if problem is not None:
            _add_arcs(edges, rows, problem, lengths)
    if problem is None:
        return edges
    if edges.rows != problem.arcs and (problem.tag != "e" or 2 * edges.rows != problem.arcs):
        advice = "It is truncated: copy it again" if edges.rows < problem.arcs else "Correct that"
        raise InputError(
            f"{file.name}, line {last_line}: the file ends after {edges.rows:,} arcs, but its "
            f"'p' line promises {problem.arcs:,}. {advice}."
        )
    edges.declare_numbered(1, problem.nodes, problem.nodes)
    edges.lengths = problem.tag == "a"
    edges.direction = Direction.DECLARED if edges.lengths else Direction.NONE
    edges.weights = lengths.finish() if edges.lengths else None
    if edges.lengths and options.weights_are is None and not options.unweighted:
        observer.notice(f"{file.name}: weights in this format are lengths, and were inverted.")
    return edges


class _Problem(NamedTuple):
    tag: str  # what each arc's line starts with
    nodes: int
    arcs: int


def _problem(cells: list[str], where: str) -> _Problem:
    tags = {"sp": "a", "edge": "e", "edges": "e", "col": "e", "tw": ""}
    if len(cells) != 4 or cells[0] != "p" or cells[1] not in tags or not are_counts(cells[2:]):
        raise InputError(
            f"{where}: {shown(' '.join(cells))} is not the line 'p sp NODES ARCS' that opens a "
            f"DIMACS file. {_OTHERWISE}"
        )
    check_size(int(cells[2]), int(cells[3]), where)
    return _Problem(tags[cells[1]], int(cells[2]), int(cells[3]))


def _add_arcs(edges: EdgeList, rows: Rows, problem: _Problem, lengths: NumberColumn) -> None:
    shape = [problem.tag, "FROM", "TO", "LENGTH" * (problem.tag == "a")]
    good = rows.counts == sum(map(bool, shape))
    if problem.tag:
        good &= _starts_with(rows, problem.tag)
    place = Place.of_lines(edges.name, rows.lines)
    for row in np.flatnonzero(~good)[:1]:
        raise InputError(
            f"{place.at(row)}: {shown(' '.join(rows.cells(row, 8)))} is not of the form "
            f"'{' '.join(shape).strip()}'. Correct it. If it is the last line, the file may be "
            "truncated."
        )
    start = len(problem.tag)
    first, second = (node_numbers(rows.column(start + n), problem.nodes, place) for n in (0, 1))
    edges.add(from_numpy(first), from_numpy(second), place)
    if problem.tag == "a":
        lengths.add(rows.column(3), place)


def _starts_with(rows: Rows, word: str) -> Flags:
    return to_numpy(pc.equal(rows.column(0), from_strings([word])[0]))
