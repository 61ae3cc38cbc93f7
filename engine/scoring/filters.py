"""Which nodes a list may name: the targets' side, --allow, --deny, and existing neighbours."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...solvers.ragged import Ragged, from_sorted
from ...solvers.records import Filter, Flags, Nodes, Seeds
from ..arrow_arrays import from_numpy
from ..errors import InputError
from ..graph.sides import Side, side_nodes
from ..named_arrays import Arrays
from ..reading.inputs.columns import is_index_name, listed, named_pair, shown, stem
from ..request import Request
from ..set_up.flattening import pack, unpack
from .context import JobContext, shown_ids
from .origin import digest, name_of
from .seed_sets import Batch, first_steps, single_batch, stepped_batch

_NODE_NAMES = ("node", "id", "item", "target", "name")


class _File(NamedTuple):
    where: str
    names: list[str]
    head: Any  # the first batch, or None if there is no row
    batches: Iterator[pa.RecordBatch]


@dataclass(frozen=True)
class Filters:
    allowed: Flags  # by node
    neighbours: Ragged | None = None  # by source
    denied: Ragged | None = None  # by source
    first_steps: Seeds | None = None  # by source, under --hub-weight

    def batch(self, sources: Nodes) -> Batch:
        """The queries of single sources, of which -1 is unknown."""
        if self.first_steps is None:
            return single_batch(sources)
        return stepped_batch(sources, self.first_steps)

    def of(self, batch: Batch, request: Request) -> Filter:
        """The filter for one call of the solver. Only single sources have banned nodes."""
        banned = batch.silent
        if request.include_source:
            banned = Ragged(np.zeros_like(banned.indptr), banned.nodes[:0])
        for by_source in (self.neighbours, self.denied):
            if by_source is not None and batch.sources is not None:
                banned = banned.beside(by_source.take(batch.sources))
        return Filter(self.allowed, *banned)

    def fingerprints(self) -> dict[str, str | None]:
        """Hashes of what the filters do, however their files were written."""
        return {
            "allowed_nodes": digest([self.allowed]),
            "denied_pairs": None if self.denied is None else digest(self.denied),
        }

    def to_arrays(self) -> Arrays:
        arrays: Arrays = {}
        for name, value in vars(self).items():
            arrays |= pack(name, value)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> "Filters":
        kinds = {"allowed": Flags, "neighbours": Ragged, "denied": Ragged, "first_steps": Seeds}
        return cls(**{name: unpack(name, kind, arrays) for name, kind in kinds.items()})


def read_filters(context: JobContext, kind: str, allow: Any, deny: Any) -> Filters:
    """Allowed nodes of the targets' side that are not denied, nor, to recommend, neighbours."""
    allowed, denied = np.zeros(context.graph.node_count, np.bool_), None
    targets = side_nodes(context.graph, context.sides.target)
    allowed[targets.start : targets.stop] = True
    if allow is not None:
        file = _open(context, allow, "allow")
        if file.head is not None and _names_a_pair(context, file):
            raise InputError(
                f"{file.where} holds pairs ({listed(file.names)}), but --allow takes nodes, which "
                "it allows to every source. Give one column; or, to rank given pairs, score them "
                "as pairs."
            )
        nodes = _read_nodes(context, file)
        if nodes.size == 0:
            context.observer.notice(f"{file.where} allows no node, so every list is empty.")
        allowed[:] = False
        allowed[nodes] = True
    if deny is not None and (file := _open(context, deny, "deny")).head is not None:
        if _holds_pairs(context, file):
            denied = _read_pairs(context, file)
        else:
            allowed[_read_nodes(context, file)] = False
    if kind != "recommend":
        return Filters(allowed, None, denied)
    adjacency, steps = context.graph.adjacency, None
    if context.request.hub_weight:
        from ..solving.facts import structure

        steps = first_steps(adjacency, structure(context.graph).degree, context.request)
    return Filters(allowed, Ragged(adjacency.indptr, adjacency.indices), denied, steps)


def _open(context: JobContext, source: Any, flag: str) -> _File:
    reader = context.stream(source, None)
    batches = (batch for batch in reader if batch.num_rows)
    head = next(batches, None)
    everything = chain([] if head is None else [head], batches)
    return _File(name_of(source, flag), reader.schema.names, head, everything)


def _names_a_pair(context: JobContext, file: _File) -> bool:
    return named_pair(file.names) is not None or len(context.columns_by_side(file.names)) == 2


def _holds_pairs(context: JobContext, file: _File) -> bool:
    """A table of nodes may have more columns, such as titles. Names tell, or else values."""
    usable = [name for name in file.names if not is_index_name(name)]
    by_side, sides = context.columns_by_side(usable), context.sides
    if len(usable) < 2:
        return False
    if _names_a_pair(context, file):
        return True
    node = by_side.get(sides.target, usable[0] if stem(usable[0]) in _NODE_NAMES else None)
    if node is not None and sides.source != sides.target:
        return False
    other = file.head[usable[1] if node in (None, usable[0]) else usable[0]]
    is_id = not pa.types.is_nested(other.type)
    if is_id and (context.graph.ids.lookup(other, sides.target) >= 0).mean() >= 0.5:
        return True
    if node is None:
        raise InputError(
            f"{file.where}: cannot tell whether {listed(usable)} hold nodes or pairs of nodes. "
            "Name the column of nodes `node`, or the two of a pair `source` and `target`."
        )
    return False


def _read_nodes(context: JobContext, file: _File) -> Nodes:
    side = context.sides.target
    column = context.node_column(file.names, None, side, file.where)
    if len(file.names) > 1 and file.head is not None:
        context.observer.assumed(f"{file.where} is read as nodes, from its column {shown(column)}.")
    return _known_rows(context, file, {column: side})[0]


def _read_pairs(context: JobContext, file: _File) -> Ragged | None:
    source, target = context.pair_columns(file.names, None, file.where)
    if context.guesses_pairs(file.names):
        context.check_guess(file.head, file.where, by_flag=False)
    if [source, target] != named_pair(file.names):
        context.observer.assumed(
            f"{file.where} is read as pairs, from {shown(source)} to {shown(target)}. "
            "To deny nodes to every source, give a table of one column."
        )
    sides = {source: context.sides.source, target: context.sides.target}
    sources, targets = _known_rows(context, file, sides)
    if sources.size == 0:
        return None
    keys = np.sort(sources.astype(np.int64) << 32 | targets)
    keys = keys[np.diff(keys, prepend=-1) != 0]
    return from_sorted(keys >> 32, keys & 0xFFFFFFFF, context.graph.node_count)


def _known_rows(context: JobContext, file: _File, sides: dict[str, Side]) -> np.ndarray:
    """Node numbers, a row for each column. Unknown nodes are left out, and counted."""
    pieces = [np.empty((len(sides), 0), np.int32)]
    unknown, example = 0, ""
    for batch in file.batches:
        nodes = np.stack([context.graph.ids.lookup(batch[name], sides[name]) for name in sides])
        known = (nodes >= 0).all(axis=0)
        pieces.append(nodes[:, known])
        unknown += int((~known).sum())
        for (name, side), found in zip(sides.items(), nodes, strict=True):
            if not example and (found < 0).any():
                ids = batch[name].take(from_numpy(np.flatnonzero(found < 0)[:3])).to_pylist()
                example = f"such as {shown_ids(ids)}; {context.sample_ids(side)}"
    if unknown:
        rows = "1 row names" if unknown == 1 else f"{unknown:,} rows name"
        context.observer.notice(f"{file.where}: {rows} an unknown node, to no effect ({example}).")
    return np.concatenate(pieces, axis=1)
