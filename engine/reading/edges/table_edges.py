"""The edges of a table: which columns are endpoints and weights, and which are ignored."""

from collections.abc import Callable

import pyarrow as pa

from ...errors import InputError
from ...observer import Observer
from ..guessing.layouts import unnamed_endpoints
from ..guessing.shapes import is_labelled_matrix
from ..inputs.blocks import Place, RawTable
from ..inputs.columns import (
    find_column,
    find_endpoints,
    imply_direction,
    is_index_name,
    is_weight_name,
    listed,
    named_pair,
    shown,
)
from ..inputs.numbers import NumberColumn
from ..inputs.options import GraphOptions
from .direction import Direction
from .edge_list import EdgeList

WEIGHT_ADVICE = ", or give --unweighted to ignore weights"

Extra = tuple[str | int, Callable[[pa.Array, Place], None]]
"""A further column, and what receives its blocks."""


def names_columns(options: GraphOptions) -> bool:
    """Whether a flag chooses a column."""
    return (options.source_col, options.target_col, options.weight_col) != (None, None, None)


def refuse_columns(subject: str, options: GraphOptions, extra: Extra | None) -> None:
    """For an input that has no columns to choose from."""
    if extra is not None:
        raise InputError(f"{subject} has no columns for --time-col to name. Give a table of edges.")
    if names_columns(options):
        raise InputError(
            f"{subject} has no named columns, and its own weights are used. "
            "Drop --source-col, --target-col and --weight-col."
        )


def holds_matrix(table: RawTable, options: GraphOptions, extra: Extra | None) -> bool:
    """Whether a table is an adjacency matrix: by --format, or beyond doubt by its labels."""
    if options.format == "matrix":
        refuse_columns("A matrix", options, extra)
        return True
    if extra is not None or names_columns(options) or options.format == "edgelist":
        return False
    return is_labelled_matrix(table)


def table_edges(
    tables: list[RawTable],
    name: str,
    options: GraphOptions,
    observer: Observer,
    extra: Extra | None = None,
) -> EdgeList:
    """The rows of tables that have the same columns."""
    edges = EdgeList(name, options.bipartite)
    if not tables:
        return edges
    names = tables[0].names
    weight = _weight_column(names, options, name)
    others = [] if extra is None else [find_column(names, extra[0], name)]
    source, target = _endpoints(tables[0], options, name, [weight, *others], observer)
    if weight in (source, target):
        raise InputError(
            f"{name}: the column {shown(weight)} cannot be both an endpoint and the weight. Its "
            f"columns are {listed(names)}; positions count from 1. Check --weight-col, "
            "--source-col and --target-col."
        )
    used = [source, target, *([] if weight is None else [weight]), *others]
    edges.format = tables[0].format
    roles = {"source": source, "target": target, **({"weight": weight} if weight else {})}
    edges.columns = {role: _title(tables[0], column) for role, column in roles.items()}
    _tell_ignored(tables[0], used, weight is None, options, name, observer)
    weights = NumberColumn("weight", tables[0].semicolons, WEIGHT_ADVICE)
    for table in tables:
        positions = [table.names.index(find_column(table.names, n, table.name)) for n in used]
        untyped = table.types[positions[0]] is None, table.types[positions[1]] is None
        for block in table.read(positions, observer):
            edges.add(block.columns[0], block.columns[1], block.place, untyped)
            if weight is not None:
                weights.add(block.columns[2], block.place)
            if extra is not None:
                extra[1](block.columns[-1], block.place)
    edges.weights = None if weight is None else weights.finish(observer)
    edges.endpoint_names = (source, target) if tables[0].has_header else None
    if imply_direction((source, target)):
        edges.direction = Direction.IMPLIED
    return edges


def _title(table: RawTable, column: str) -> str:
    return column if table.has_header else f"column {table.names.index(column) + 1}"


def _weight_column(names: list[str], options: GraphOptions, where: str) -> str | None:
    if options.weight_col is not None:
        return find_column(names, options.weight_col, where)
    chosen = (options.source_col, options.target_col)
    taken = [find_column(names, column, where) for column in chosen if column is not None]
    named = [name for name in names if is_weight_name(name) and name not in taken]
    return named[0] if named and not options.unweighted else None


def _endpoints(
    table: RawTable, options: GraphOptions, where: str, taken: list[str | None], observer: Observer
) -> tuple[str, str]:
    names = table.names
    source, target = (
        None if column is None else find_column(names, column, where)
        for column in (options.source_col, options.target_col)
    )
    if source is not None and source == target:
        raise InputError(f"--source-col and --target-col both name {shown(source)}. Change one.")
    if source is not None and target is not None:
        return source, target
    if source is None and target is None:
        found = unnamed_endpoints(table, taken, options, observer)
        if found is not None:
            return found
    free = [name for name in names if name not in taken]
    usual = find_endpoints(free if len(free) >= 2 else names, None, 2, where)
    if source is None:
        source = usual[1] if usual[0] == target else usual[0]
    if target is None:
        target = usual[0] if usual[1] == source else usual[1]
    return source, target


def _tell_ignored(
    table: RawTable,
    used: list[str],
    no_weight: bool,
    options: GraphOptions,
    where: str,
    observer: Observer,
) -> None:
    """It is an assumption if neither a flag nor their names chose the endpoints."""
    ignored = [name for name in table.names if name not in used and not is_index_name(name)]
    chosen = None not in (options.source_col, options.target_col)
    named = table.has_header and named_pair(table.names) is not None
    if not table.has_header and used[:2] != table.names[:2]:  # `target` would mislead
        used, ignored = ([_title(table, name) for name in names] for names in (used, ignored))
    if ignored:
        (observer.notice if chosen or named else observer.assumed)(
            f"{where}: took {listed(used[:2])} as the endpoints and ignored the "
            f"column{'s' * (len(ignored) > 1)} {listed(ignored)}"
            + (", so every edge has weight 1" if no_weight and not options.unweighted else "")
            + ". To take weights from a column, give its name or position to --weight-col."
        )
