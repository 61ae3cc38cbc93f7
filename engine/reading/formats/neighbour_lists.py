"""Formats in which a line is a node and then its neighbours: adjacency lists, and SIF."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow.compute as pc

from ...arrow_arrays import from_numpy, to_numpy
from ...errors import InputError
from ...observer import Observer
from ..edges.edge_list import EdgeList
from ..inputs.blocks import Place
from ..inputs.column_types import filled
from ..inputs.columns import is_plain_heading, named_pair, shown
from ..inputs.files import InputFile
from ..inputs.options import GraphOptions
from ..text.decoding import line_chunks, text_start
from ..text.headers import is_number
from ..text.separators import declared_separator
from ..text.splitting import DATA, MARKED, SPACES, Rows, split_chunks

_PUNCTUATION = bytes.maketrans(b",;:|[]", b"      ")


def adjacency_list_edges(file: InputFile, options: GraphOptions, observer: Observer) -> EdgeList:
    """With --bipartite, a line is a user and then their items."""
    lines = _first_lines(file, options)
    chunks: Iterable[bytes] = line_chunks(file, options.encoding, observer)
    separator = _separator(lines, "\t;,|")
    if all(re.fullmatch(r"[\d\s,;:|\[\]]*", line) for line in lines[len(lines) > 1 :]):
        separator = SPACES  # numbers alone may be set apart in any way, as in `7: 2, 3`
        chunks = (chunk.translate(_PUNCTUATION) for chunk in chunks)
    edges = EdgeList(file.name, options.bipartite)
    edges.may_be_mirrored = True
    for rows in _data(chunks, separator, file, options, observer):
        _add_lines(edges, rows, 1)
    if not options.bipartite and _has_strangers(edges):
        observer.assumed(
            f"{file.name}: took the first id of a line and the rest as nodes of one kind, though "
            "some have no line of their own. If a line is a user and their items, give --bipartite."
        )
    return edges


def sif_edges(file: InputFile, options: GraphOptions, observer: Observer) -> EdgeList:
    """A node, a kind of relation, and its targets. If there is a tab, names may hold spaces."""
    separator = _separator(_first_lines(file, options), "\t")
    edges = EdgeList(file.name, options.bipartite)
    chunks = line_chunks(file, options.encoding, observer)
    for rows in _data(chunks, separator, file, options, observer):
        for row in np.flatnonzero(rows.counts == 2)[:1]:
            raise InputError(
                f"{file.name}, line {rows.lines[row]}: {shown(' '.join(rows.cells(row, 2)))} is "
                "not 'NODE RELATION NODE', as a line of SIF is. If it is the last, the file may be "
                "truncated. If no line names a relation, give --format edgelist."
            )
        _refuse_spaces_among_tabs(rows, separator, file.name)
        _add_lines(edges, rows, 2)
    return edges


def _first_lines(file: InputFile, options: GraphOptions) -> list[str]:
    lines = text_start(file, options.encoding).split("\n")
    return [line for line in lines if line.strip() and line.lstrip()[0] not in "#%"]


def _separator(lines: list[str], marks: str) -> str:
    """A mark that is on most lines which have a blank or any mark, or else blanks."""
    if declared := declared_separator("".join(lines[:1]).encode() + b"\n"):
        return declared
    split = [line for line in map(str.strip, lines) if re.search(f"[ {marks}]", line)]
    counts = {mark: sum(mark in line for line in split) for mark in marks}
    return next((mark for mark in marks if 2 * counts[mark] > len(split)), SPACES)


def _data(
    chunks: Iterable[bytes],
    separator: str,
    file: InputFile,
    options: GraphOptions,
    observer: Observer,
) -> Iterator[Rows]:
    """Rows without comments, a header or empty fields. A spreadsheet pads short rows with them."""
    at_top, told = True, False
    for rows in split_chunks(chunks, separator, file.name):
        for row in np.flatnonzero((rows.kinds == MARKED) & (rows.lines > 1) & (not told))[:1]:
            told = True
            observer.assumed(
                f"{file.name}, line {rows.lines[row]}: took {shown(rows.cells(row, 1)[0])} and "
                "lines like it as comments. If it is an id, put it in quotes."
            )
        rows = rows.where(rows.kinds == DATA)
        if at_top and len(rows.lines) and rows.cells(0, 1)[0].lower().startswith("sep="):
            rows = rows.where(slice(1, None))
        if at_top and len(rows.lines):
            at_top = False
            rows = rows.where(slice(int(_has_header(rows, file.name, options, observer)), None))
        for row in np.flatnonzero(~filled(rows.column(0)))[:1]:
            raise InputError(f"{file.name}, line {rows.lines[row]}: the node is empty. Fill it in.")
        present = filled(rows.fields)
        before = np.concatenate([[0], np.cumsum(present)])
        starts, ends = before[rows.starts], before[rows.starts + rows.counts]
        fields = rows.fields if present.all() else rows.fields.filter(from_numpy(present))
        yield rows._replace(fields=fields, starts=starts, counts=ends - starts)


def _has_header(rows: Rows, name: str, options: GraphOptions, observer: Observer) -> bool:
    if options.header is not None:
        return options.header
    first = [cell for cell in rows.cells(0, 50) if cell]
    below = [cell for row in range(1, min(len(rows.lines), 200)) for cell in rows.cells(row, 50)]
    if not below or any(map(is_number, first)) or set(first) & set(below):
        return False
    numbers = all(map(is_number, filter(None, below)))
    if not (numbers or named_pair(first) or is_plain_heading(first[0])):
        return False
    observer.assumed(
        f"{name}, line {rows.lines[0]}: took {shown(', '.join(first))} as a header. If that is "
        "wrong, give --no-header; --header confirms it."
    )
    return True


def _add_lines(edges: EdgeList, rows: Rows, first_neighbour: int) -> None:
    owners, neighbours = rows.after(first_neighbour)
    nodes = rows.column(0).take(from_numpy(owners))
    place = Place(edges.name, "line", 0, rows.lines[owners])
    for row in np.flatnonzero(to_numpy(pc.starts_with(neighbours, "{")))[:1]:
        raise InputError(
            f"{place.at(row)}: {shown(neighbours[row].as_py())} looks like an edge's attributes, "
            "but this format has only nodes. Write the graph as a list of edges."
        )
    edges.left_nodes.add(rows.column(0), Place.of_lines(edges.name, rows.lines), True)
    edges.add(nodes, neighbours, place, (True, True))


def _refuse_spaces_among_tabs(rows: Rows, separator: str, name: str) -> None:
    lone = rows.where((rows.counts == 1) & (separator != SPACES))
    for row in np.flatnonzero(to_numpy(pc.match_substring_regex(lone.column(0), r" p[pdr] ")))[:1]:
        raise InputError(
            f"{name}, line {lone.lines[row]}: spaces set these fields apart, but tabs set those "
            "of other lines. Use one or the other throughout."
        )


def _has_strangers(edges: EdgeList) -> bool:
    """Whether some neighbours lie beyond the nodes that open lines, as items lie beyond users."""
    heads, others = edges.left_nodes, edges.second
    return not (heads.has_text or others.has_text) and others.high > heads.high + 1
