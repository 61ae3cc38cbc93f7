"""Which two columns are the endpoints, in a table of three or more where no name says so."""

import re
from collections.abc import Callable, Iterator
from itertools import combinations
from typing import NamedTuple

import pyarrow as pa

from ...arrow_arrays import from_strings
from ...errors import InputError
from ...observer import Observer
from ..inputs.blocks import SAMPLE_ROWS, Known
from ..inputs.columns import are_twins, is_index_name, is_row_name, is_weight_name, shown, stem
from .evidence import (
    SCALE,
    is_scale,
    is_tree,
    is_varied,
    kinship,
    likeness_of,
    loops,
    overlap,
    repeats,
)
from .samples import Column, Reading, as_cells, as_edges, undecided

_MANY_ROWS = 20  # in fewer, a column may count up or repeat by chance
_RELATION_NAMES = re.compile(r".*(relation|relationship|predicate|type|label|interaction)|rel|r")
_SURE_RELATIONS = re.compile(r".*(relation|relationship|predicate)(type|name)?|rel|r|edgetype")
_NEVER_NODES = re.compile(
    r"(edge|branch|row|interaction)(no|number|index)?|t|time(stamp|step)?|layer"
)
_CYTOSCAPE_EDGE = re.compile(r"\S.* \([^()]+\) \S.*")


class _Rival(NamedTuple):
    """Two columns that fit as well as the first two, or better."""

    first: Column
    second: Column
    reason: str
    certain: bool = False


class _Table(NamedTuple):
    columns: list[Column]
    has_header: bool
    bipartite: bool  # then endpoints need share no id

    @property
    def rows(self) -> int:
        return len(self.columns[0].cells)

    def other_pairs(self) -> list[tuple[Column, Column]]:
        """Those that may hold ids and are no copies of each other, by the ids that they share."""
        candidates = [column for column in self.columns[:12] if column.may_hold_ids]
        pairs = [
            (first, second)
            for first, second in combinations(candidates, 2)
            if second is not self.columns[1] and 2 * loops(first, second) < self.rows
        ]
        return sorted(pairs, key=lambda pair: -likeness_of(*pair))


def guess_endpoints(
    columns: list[Column], name: str, has_header: bool, bipartite: bool, observer: Observer
) -> tuple[str, str]:
    """The first two columns, unless others certainly fit better. Refuses where they only may."""
    table = _Table(columns, has_header, bipartite)
    _refuse_joined_names(columns, name)
    rival = next((rival for test in _TESTS for rival in test(table)), None)
    if rival is None:
        return columns[0].name, columns[1].name
    usual, other = as_edges(*columns[:2]), as_edges(rival.first, rival.second)
    if not rival.certain:
        raise undecided(name, rival.reason, other, usual)
    observer.assumed(
        f"{name}: read {other.meaning}, since {rival.reason}. {other.flags} confirms it. "
        f"For the first two columns, give {usual.flags}."
    )
    return rival.first.name, rival.second.name


def check_pair_columns(head: pa.RecordBatch, name: str, known: Known, by_flag: bool) -> None:
    """Refuse pairs in which a row number or a relation's number would pass for a node's id."""
    names = head.schema.names
    columns = [
        Column(column, place + 1, as_cells(head.column(place)[:SAMPLE_ROWS]))
        for place, column in enumerate(names[:12])
        if not (is_index_name(column) or is_weight_name(column))
    ]
    if len(columns) < 3:
        return
    table = _Table(columns, has_header=True, bipartite=False)
    for rival in (rival for test in (_numbered_pairs, _triples) for rival in test(table)):
        if all(
            known(from_strings(column.cells)).mean() >= 0.9
            for column in (rival.first, rival.second)
        ):
            readings = [
                Reading(
                    f"pairs from {shown(a.name)} to {shown(b.name)}",
                    f"--query-cols {a.position},{b.position}"
                    if by_flag
                    else "them the names source and target",
                )
                for a, b in ((rival.first, rival.second), columns[:2])
            ]
            raise undecided(name, rival.reason, *readings)


def _numbered_pairs(table: _Table) -> Iterator[_Rival]:
    """Unlike edges, pairs need share no id, and often have a source to a row."""
    first, second, third = table.columns[:3]
    named = is_row_name(first.name) and not is_scale(third, table.rows)
    plain = table.rows >= _MANY_ROWS and is_varied(third) and not second.counts_up
    if first.counts_up and third.may_hold_ids and (named or plain):
        yield _Rival(second, third, f"column {first.position} counts the rows")


def _twin_names(table: _Table) -> Iterator[_Rival]:
    """line, kind, from_town, to_town."""
    first, second = table.columns[:2]
    if not table.has_header or are_twins(first.name, second.name):
        return
    apart = not first.values & second.values
    numbered = first.counts_up or (apart and first.is_unique)
    for a, b in table.other_pairs():
        if not apart and not likeness_of(a, b):
            return
        for pair in ((a, b), (b, a)):
            if are_twins(pair[0].name, pair[1].name) and (
                numbered or (apart and not table.bipartite)
            ):
                reason = f"{shown(a.name)} and {shown(b.name)} are named like endpoints"
                yield _Rival(
                    *pair, reason, numbered and likeness_of(a, b) > 0 and not table.bipartite
                )


def _telling_names(table: _Table) -> Iterator[_Rival]:
    """One of the first two columns has a name that no endpoint has."""
    first, second, third = table.columns[:3]
    if not (table.has_header and third.may_hold_ids) or third.is_time:
        return
    if _SURE_RELATIONS.fullmatch(stem(second.name)):
        sure = likeness_of(first, third) > 0 and not table.bipartite and len(table.columns) == 3
        yield _Rival(first, third, f"{shown(second.name)} names a relation", sure)
    elif _NEVER_NODES.fullmatch(stem(first.name)) and likeness_of(second, third) > 0:
        yield _Rival(second, third, f"{shown(first.name)} names no node")


def _numbered_labels(table: _Table) -> Iterator[_Rival]:
    """A relation's or a layer's number, beside two columns whose numbers span one range."""
    first, second, third = table.columns[:3]
    if table.bipartite or not all(c.is_whole and c.may_hold_ids for c in (first, second, third)):
        return
    for label, end in ((second, first), (first, second)):
        low, high = sorted((end.highest, third.highest))
        clashes = loops(first, second) or repeats(first, second)
        if table.rows < _MANY_ROWS:
            fits = 2 * len(label.values) <= len(third.values) and likeness_of(end, third) >= 0.6
            fits &= bool(clashes) and not loops(end, third)
        else:
            few = 4 * len(label.values) <= min(len(third.values), len(end.values))
            fits = few and is_varied(third) and 4 * label.highest <= low
            # The first nodes of a sorted list are few and low too, but no pair of theirs repeats.
            fits &= high <= 3 * low and (label is second or repeats(first, second) >= 0.02)
            fits &= len(label.values) > 1 or label is first
        if fits:
            yield _Rival(end, third, f"column {label.position} holds a few repeated numbers")


def _spelt_alike(table: _Table) -> Iterator[_Rival]:
    """e17, N4, N9. In the first rows of a large graph, sources and targets may share no id."""
    first, second, third = table.columns[:3]
    labelled = first.is_unique or len(first.values) <= min(SCALE, table.rows // 20)
    if labelled and second.is_text and is_varied(third) and 2 * loops(second, third) < table.rows:
        forms = [{re.sub(r"\d+", "0", cell) for cell in c.cells[:200]} for c in table.columns[:3]]
        if len(forms[1]) == 1 and forms[0] != forms[1] == forms[2] and len(second.values) > 1:
            yield _Rival(second, third, "the ids of the next two columns are spelt alike")


def _triples(table: _Table) -> Iterator[_Rival]:
    """head, relation, tail."""
    head, relation, tail = table.columns[:3]
    if not (head.may_hold_ids and tail.may_hold_ids) or 2 * loops(head, tail) >= table.rows:
        return
    reason = f"column {relation.position} holds a few repeated labels"
    labels, shared = len(relation.values), likeness_of(head, tail) > 0
    if not relation.may_hold_ids:
        if tail.is_text or is_varied(tail) or likeness_of(head, tail) >= 0.4:
            yield _Rival(head, tail, f"column {relation.position} does not look like ids")
    elif relation.is_text:
        few = 2 * labels <= len(tail.values) and overlap(head, relation) < 0.1
        few &= likeness_of(relation, tail) <= likeness_of(head, tail)
        named = not table.has_header or bool(_RELATION_NAMES.fullmatch(stem(relation.name)))
        worded = tail.is_text and labels <= 64 and table.rows > 2
        numbered = head.is_whole and (labels == 1 or (shared and not table.bipartite))
        if few and tail.is_text and shared:
            yield _Rival(head, tail, reason, named and not table.bipartite)
        elif few and (worded or numbered):
            yield _Rival(head, tail, reason)
    elif not table.bipartite and tail.is_whole and is_varied(tail):
        few = 10 * labels <= len(tail.values) and 2 * labels <= len(head.values)
        if few and repeats(head, relation) >= 0.05:
            yield _Rival(head, tail, reason)


def _row_numbers(table: _Table) -> Iterator[_Rival]:
    """number, source, target. A path or a tree also has a node to a row, and then a weight."""
    first, second, third = table.columns[:3]
    thinned = table.rows >= _MANY_ROWS and first.ascends and first.is_unique  # rows were dropped
    if not ((first.counts_up or thinned) and second.may_hold_ids and third.may_hold_ids):
        return
    likeness = likeness_of(second, third)
    if table.has_header and is_row_name(first.name):
        fits = likeness >= 0.4 or is_varied(third)
    elif 2 * loops(first, second) >= table.rows:
        fits = not loops(second, third) and likeness >= 0.4
    elif table.rows < _MANY_ROWS:
        looped = loops(first, second) and 2 * len(third.values) > table.rows
        fits = likeness >= (0.3 if looped else max(0.4, 2 * likeness_of(first, second)))
        fits &= not loops(second, third)
    elif not first.counts_up:  # one item for each user has this shape too
        fits = is_varied(third) and likeness >= max(0.4, likeness_of(first, second))
    elif second.counts_up:
        fits = third.counts_up and likeness >= 0.4 and not loops(second, third)
        fits &= likeness > likeness_of(first, second)
    else:
        by_source = second.ascends and len(third.values) > len(second.values) > 1
        fits = is_varied(third) and (
            table.bipartite or likeness >= 0.4 or by_source or not is_tree(first, second)
        )
    if fits:
        yield _Rival(second, third, f"column {first.position} counts the rows")


def _times_first(table: _Table) -> Iterator[_Rival]:
    """time, source, target."""
    first, second, third = table.columns[:3]
    timed = first.is_time or not (first.is_text or first.is_whole)
    ends = all(column.may_hold_ids and not column.is_time for column in (second, third))
    if timed and ends and (is_varied(third) or likeness_of(second, third) >= 0.4):
        yield _Rival(second, third, f"column {first.position} looks like times or weights")


def _shared_ids(table: _Table) -> Iterator[_Rival]:
    """Any two columns that share their ids, while the first two hardly do."""
    first, second = table.columns[:2]
    apart = overlap(first, second) < 0.01
    star = first.is_whole and len(first.values) == 1 and second.is_unique
    timed = (
        first.ascends and overlap(first, second) < 0.3 and likeness_of(*table.columns[1:3]) >= 0.5
    )
    if table.bipartite or star or not (apart or timed or repeats(first, second) >= 0.2):
        return
    for a, b in table.other_pairs():
        likeness, distinct = likeness_of(a, b), len(a.values | b.values)
        if likeness <= 4 * likeness_of(first, second):
            return
        if a.is_text and b.is_text:
            fits = apart and (a.position <= second.position or 2 * distinct > len(first.values))
        elif is_varied(a) and is_varied(b):
            fits = (likeness >= 0.3 and a.position <= second.position) or likeness >= 0.5
        else:  # numbers so few may be ratings, so the first two must be unlike endpoints too
            labelled = first.is_unique and (a is second or len(second.values) == 1)
            fits = apart and labelled and likeness >= 0.4 and table.rows > 2 and not loops(a, b)
        if fits:
            reason = f"columns {a.position} and {b.position} share their ids, unlike the first two"
            yield _Rival(a, b, reason)


def _two_names_for_one(table: _Table) -> Iterator[_Rival]:
    """gene number, gene symbol, disease. As edges, the first two would never meet another."""
    first, second, *rest = table.columns
    pairs = set(zip(first.cells, second.cells, strict=True))
    matched = len(pairs) == len(first.values) == len(second.values)
    if not matched or first.values & second.values or 4 * len(pairs) > 3 * table.rows:
        return
    others = [
        c for c in rest if c.may_hold_ids and not c.is_time and len(c.values) > len(pairs) / 2
    ]
    constant = len(pairs) == 1 and first.is_text and second.is_text and table.rows > 2
    others = [column for column in others if constant or column.is_text or is_varied(column)]
    reason = "each value of the first column always has the same second"
    if others and len(pairs) > 1:
        yield _Rival(first, others[0], reason)
    elif len(ends := [column for column in others if len(column.values) > 1]) > 1:
        yield _Rival(*max(combinations(ends[:12], 2), key=lambda pair: kinship(*pair)), reason)


_TESTS: tuple[Callable[[_Table], Iterator[_Rival]], ...] = (
    _twin_names,
    _telling_names,
    _spelt_alike,
    _triples,
    _row_numbers,
    _numbered_labels,
    _times_first,
    _shared_ids,
    _two_names_for_one,
)


def _refuse_joined_names(columns: list[Column], name: str) -> None:
    for column in columns:
        if column.name in ("name", "shared name") and all(map(_CYTOSCAPE_EDGE.match, column.cells)):
            raise InputError(
                f"{name} looks like Cytoscape's table of edges, where {shown(column.cells[0])} "
                "holds both endpoints. Export the network as SIF. If two columns do hold the "
                "endpoints, name them with --source-col and --target-col."
            )
