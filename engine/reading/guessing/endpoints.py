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
from .samples import Column, Reading, as_cells, as_edges, undecided

_SCALE = 10  # no more distinct numbers than this may be ratings or small weights
_MANY_ROWS = 20  # in fewer, a column may count up or repeat by chance
_RELATION_NAMES = re.compile(r".*(relation|relationship|predicate|type|label|interaction)|rel|r")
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
            if second is not self.columns[1] and 2 * _loops(first, second) < self.rows
        ]
        return sorted(pairs, key=lambda pair: -_likeness(*pair))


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
    named = is_row_name(first.name) and not _is_scale(third, table.rows)
    plain = table.rows >= _MANY_ROWS and _is_varied(third) and not second.counts_up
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
        if not apart and not _likeness(a, b):
            return
        for pair in ((a, b), (b, a)):
            if are_twins(pair[0].name, pair[1].name) and (
                numbered or (apart and not table.bipartite)
            ):
                reason = f"{shown(a.name)} and {shown(b.name)} are named like endpoints"
                yield _Rival(
                    *pair, reason, numbered and _likeness(a, b) > 0 and not table.bipartite
                )


def _spelt_alike(table: _Table) -> Iterator[_Rival]:
    """e17, N4, N9. In the first rows of a large graph, sources and targets may share no id."""
    first, second, third = table.columns[:3]
    labelled = first.is_unique or len(first.values) <= min(_SCALE, table.rows // 20)
    if labelled and second.is_text and _is_varied(third) and 2 * _loops(second, third) < table.rows:
        forms = [{re.sub(r"\d+", "0", cell) for cell in c.cells[:200]} for c in table.columns[:3]]
        if len(forms[1]) == 1 and forms[0] != forms[1] == forms[2] and len(second.values) > 1:
            yield _Rival(second, third, "the ids of the next two columns are spelt alike")


def _triples(table: _Table) -> Iterator[_Rival]:
    """head, relation, tail."""
    head, relation, tail = table.columns[:3]
    if not (head.may_hold_ids and tail.may_hold_ids) or 2 * _loops(head, tail) >= table.rows:
        return
    reason = f"column {relation.position} holds a few repeated labels"
    labels, shared = len(relation.values), _likeness(head, tail) > 0
    if not relation.may_hold_ids:
        if tail.is_text or _is_varied(tail) or _likeness(head, tail) >= 0.4:
            yield _Rival(head, tail, f"column {relation.position} does not look like ids")
    elif relation.is_text:
        few = 2 * labels <= len(tail.values) and _overlap(head, relation) < 0.1
        few &= _likeness(relation, tail) <= _likeness(head, tail)
        named = not table.has_header or bool(_RELATION_NAMES.fullmatch(stem(relation.name)))
        worded = tail.is_text and labels <= 64 and table.rows > 2
        numbered = head.is_whole and (labels == 1 or (shared and not table.bipartite))
        if few and tail.is_text and shared:
            yield _Rival(head, tail, reason, named and not table.bipartite)
        elif few and (worded or numbered):
            yield _Rival(head, tail, reason)
    elif not table.bipartite and tail.is_whole and _is_varied(tail):
        few = 10 * labels <= len(tail.values) and 2 * labels <= len(head.values)
        if few and _repeats(head, relation) >= 0.05:
            yield _Rival(head, tail, reason)


def _row_numbers(table: _Table) -> Iterator[_Rival]:
    """number, source, target. A path or a tree also has a node to a row, and then a weight."""
    first, second, third = table.columns[:3]
    thinned = table.rows >= _MANY_ROWS and first.ascends and first.is_unique  # rows were dropped
    if not ((first.counts_up or thinned) and second.may_hold_ids and third.may_hold_ids):
        return
    likeness = _likeness(second, third)
    if table.has_header and is_row_name(first.name):
        fits = likeness >= 0.4 or _is_varied(third)
    elif 2 * _loops(first, second) >= table.rows:
        fits = not _loops(second, third) and likeness >= 0.4
    elif table.rows < _MANY_ROWS:
        fits = likeness >= max(0.4, 2 * _likeness(first, second)) and not _loops(second, third)
    elif not first.counts_up:  # one item for each user has this shape too
        fits = _is_varied(third) and likeness >= max(0.4, _likeness(first, second))
    elif second.counts_up:
        fits = third.counts_up and likeness >= 0.4 and not _loops(second, third)
        fits &= likeness > _likeness(first, second)
    else:
        by_source = second.ascends and len(third.values) > len(second.values) > 1
        fits = _is_varied(third) and (
            table.bipartite or likeness >= 0.4 or by_source or not _is_tree(first, second)
        )
    if fits:
        yield _Rival(second, third, f"column {first.position} counts the rows")


def _times_first(table: _Table) -> Iterator[_Rival]:
    """time, source, target."""
    first, second, third = table.columns[:3]
    timed = first.is_time or not (first.is_text or first.is_whole)
    ends = all(column.may_hold_ids and not column.is_time for column in (second, third))
    if timed and ends and (_is_varied(third) or _likeness(second, third) >= 0.4):
        yield _Rival(second, third, f"column {first.position} looks like times or weights")


def _shared_ids(table: _Table) -> Iterator[_Rival]:
    """Any two columns that share their ids, while the first two hardly do."""
    first, second = table.columns[:2]
    apart = _overlap(first, second) < 0.01
    star = first.is_whole and len(first.values) == 1 and second.is_unique
    if table.bipartite or star or not (apart or _repeats(first, second) >= 0.2):
        return
    for a, b in table.other_pairs():
        likeness, distinct = _likeness(a, b), len(a.values | b.values)
        if likeness <= 4 * _likeness(first, second):
            return
        if a.is_text and b.is_text:
            fits = apart and (a.position <= second.position or 2 * distinct > len(first.values))
        elif _is_varied(a) and _is_varied(b):
            fits = (likeness >= 0.3 and a.position <= second.position) or likeness >= 0.5
        else:  # numbers so few may be ratings, so the first two must be unlike endpoints too
            labelled = first.is_unique and (a is second or len(second.values) == 1)
            fits = apart and labelled and likeness >= 0.4 and table.rows > 2 and not _loops(a, b)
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
    others = [column for column in others if constant or column.is_text or _is_varied(column)]
    reason = "each value of the first column always has the same second"
    if others and len(pairs) > 1:
        yield _Rival(first, others[0], reason)
    elif len(ends := [column for column in others if len(column.values) > 1]) > 1:
        yield _Rival(*max(combinations(ends[:12], 2), key=lambda pair: _kinship(*pair)), reason)


_TESTS: tuple[Callable[[_Table], Iterator[_Rival]], ...] = (
    _twin_names,
    _spelt_alike,
    _triples,
    _row_numbers,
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


def _likeness(first: Column, second: Column) -> float:
    """The share of their values that both have."""
    return len(first.values & second.values) / max(len(first.values | second.values), 1)


def _kinship(first: Column, second: Column) -> tuple[bool, float]:
    return 2 * _loops(first, second) < len(first.cells), _likeness(first, second)


def _overlap(first: Column, second: Column) -> float:
    """The share of the smaller one's values that the other has."""
    return len(first.values & second.values) / max(min(len(first.values), len(second.values)), 1)


def _loops(first: Column, second: Column) -> int:
    return sum(map(str.__eq__, first.cells, second.cells))


def _repeats(first: Column, second: Column) -> float:
    """The share of rows whose pair is also in an earlier row."""
    return 1 - len(set(zip(first.cells, second.cells, strict=True))) / len(first.cells)


def _is_varied(column: Column) -> bool:
    """Whether a column has too many values for ratings, and they are no times."""
    return len(column.values) > _SCALE and not column.is_time


def _is_scale(column: Column, rows: int) -> bool:
    return column.is_whole and len(column.values) <= min(_SCALE, rows // 2)


def _is_tree(child: Column, parent: Column) -> bool:
    """Whether each row joins a new node to an earlier one."""
    if child.numbers is None or parent.numbers is None:
        return False
    roots = parent.values - child.values
    return (
        bool((parent.numbers < child.numbers).all()) and len(roots) <= 1 + len(parent.values) // 10
    )
