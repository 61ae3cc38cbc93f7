"""How a table that lists edges holds them: in which columns, and from which row on."""

from typing import NamedTuple

from ...observer import Observer
from ..inputs.blocks import RawTable
from ..inputs.columns import are_twins, is_index_name, is_weight_name, named_pair, start_a_series
from ..inputs.options import GraphOptions
from ..text.delimited import TextTable
from .endpoints import guess_endpoints
from .samples import sample_of
from .shapes import refuse_lists_in_cells, refuse_other_shapes


class Sizes(NamedTuple):
    """What a first row says, if it is no edge but counts the nodes and the rows below it."""

    nodes: int
    rows: int


def unnamed_endpoints(
    table: RawTable, taken: list[str | None], options: GraphOptions, observer: Observer
) -> tuple[str, str] | None:
    """The endpoints by their values, or None where names or the lack of a choice settle them.

    `taken` are columns that have another use.
    """
    names = [name for name in table.names if name not in taken and not is_index_name(name)]
    names = [name for name in names if not is_weight_name(name)]
    pair = named_pair(names) if table.has_header else None
    if table.has_header and not pair and len(names) > 1 and are_twins(*names[:2]):
        pair = names[:2]
    if pair and not start_a_series(pair, names):
        return None
    any_shape = options.format != "edgelist" and options.weight_col is None
    if len(names) == len(table.names) == 2 and any_shape and isinstance(table, TextTable):
        refuse_lists_in_cells(table)
    if len(names) < 3:
        return None
    sample = sample_of(table)
    usable = [column for column in sample.columns if column.name in names]
    if sample.rows < 2 or len(usable) < 3:
        return None
    if any_shape and not any(taken):
        refuse_other_shapes(table, sample, usable)
    if pair and pair != names[:2]:
        return None
    return guess_endpoints(usable, table.name, table.has_header, options.bipartite, observer)


def leading_sizes(table: RawTable, rows: int) -> Sizes | None:
    """The first of so many rows as `nodes edges` or `nodes nodes edges`, if its count is right."""
    if table.has_header or not isinstance(table, TextTable) or len(table.names) > 3:
        return None
    cells = table.first_row
    if not all(cell.isascii() and cell.isdigit() and len(cell) < 19 for cell in cells):
        return None
    *sides, count = map(int, cells)
    return Sizes(max(sides), count) if sides and count == rows - 1 > 1 else None


def drops_size_line(
    sizes: Sizes, following: list[int], suffix: str, where: str, observer: Observer
) -> bool:
    """An edge may give both counts by chance: in a short list, or atop a path that counts down."""
    by_chance = sizes.rows < 20 or sizes.rows in following
    if not by_chance or suffix in (".mtx", ".graph", ".metis", ".gr"):
        observer.assumed(
            f"{where}: took this row as the numbers of nodes and edges. If it is an edge, give "
            "--no-header."
        )
        return True
    observer.assumed(
        f"{where}: took this row as an edge, though it may be the numbers of nodes and edges. If "
        "it is, give --header; --no-header confirms the edge."
    )
    return False
