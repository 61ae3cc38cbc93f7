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
from ..inputs.columns import are_twins, is_index_name, is_weight_name, named_pair, shown, stem
from .samples import Column, Reading, as_cells, as_edges, undecided

_SCALE = 10  # no more distinct numbers than this may be ratings or small weights
_MANY_ROWS = 20  # in fewer, a column may count up or repeat by chance
_ROW_NAMES = re.compile(
    r"id|idx|index|no|nr|row|rownumber|x|key|suid|edge|link|line|interaction|pair"
)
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


def check_pair_columns(head: pa.RecordBatch, name: str, known: Known) -> None:
    """Refuse pairs whose first column may be a row number, which would pass for a node's id."""
    names = head.schema.names
    places = [place for place, column in enumerate(names) if not is_index_name(column)][:3]
    if len(places) < 3 or named_pair(names) or is_weight_name(names[places[2]]):
        return
    first, second, third = (
        Column(names[place], place + 1, as_cells(head.column(place)[:SAMPLE_ROWS]))
        for place in places
    )
    if not (first.counts_up and third.may_hold_ids):
        return
    named = _ROW_NAMES.fullmatch(stem(first.name)) and not _is_scale(third, len(head))
    if not named and (second.counts_up or len(head) < _MANY_ROWS or not _is_varied(third)):
        return
    if all(known(from_strings(column.cells)).mean() >= 0.9 for column in (second, third)):
        readings = [
            Reading(
                f"pairs from {shown(a.name)} to {shown(b.name)}",
                f"--query-cols {a.position},{b.position}",
            )
            for a, b in ((second, third), (first, second))
        ]
        raise undecided(name, "its first column counts the rows", *readings)


def _twin_names(table: _Table) -> Iterator[_Rival]:
    """line, kind, from_town, to_town."""
    first, second = table.columns[:2]
    if not table.has_header or are_twins(first.name, second.name):
        return
    apart = not first.values & second.values
    numbered = first.counts_up or (apart and first.is_unique)
    for a, b in table.other_pairs():
        for pair in ((a, b), (b, a)):
            if are_twins(pair[0].name, pair[1].name) and (
                numbered or (apart and not table.bipartite)
            ):
                reason = f"{shown(a.name)} and {shown(b.name)} are named like endpoints"
                yield _Rival(
                    *pair, reason, numbered and _likeness(a, b) > 0 and not table.bipartite
                )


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
    if not (first.counts_up and second.may_hold_ids and third.may_hold_ids):
        return
    likeness = _likeness(second, third)
    if table.has_header and _ROW_NAMES.fullmatch(stem(first.name)):
        fits = likeness >= 0.4 or _is_varied(third)
    elif 2 * _loops(first, second) >= table.rows:
        fits = not _loops(second, third) and likeness >= 0.4
    elif table.rows < _MANY_ROWS:
        fits = likeness >= max(0.4, 2 * _likeness(first, second)) and not _loops(second, third)
    elif second.counts_up:
        fits = third.counts_up and likeness >= 0.4 and not _loops(second, third)
        fits &= likeness > _likeness(first, second)
    else:
        fits = _is_varied(third) and (
            table.bipartite or likeness >= 0.4 or not _is_tree(first, second)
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
    if table.bipartite or not (apart or _repeats(first, second) >= 0.2):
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


_TESTS: tuple[Callable[[_Table], Iterator[_Rival]], ...] = (
    _twin_names,
    _triples,
    _row_numbers,
    _times_first,
    _shared_ids,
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
    return bool((parent.numbers < child.numbers).all())
