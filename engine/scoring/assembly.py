"""A job of lists, put together as work and the queries to run it on."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..graph.sides import side_nodes
from ..storage.places import place_of
from .columns import ColumnsWork
from .context import JobContext
from .filters import read_filters
from .grouping import read_seed_sets
from .origin import name_of


class ListInputs(NamedTuple):
    """Each may be None. With no queries, every node on the sources' side is one."""

    queries: Any
    allow: Any
    deny: Any
    group_by: str | int | None


def list_work(context: JobContext, kind: str, given: ListInputs) -> tuple[ColumnsWork, Any]:
    sides, queries = context.sides, given.queries
    if context.request.include_source and sides.source != sides.target:
        raise InputError(
            f"--include-source cannot apply with --sides {sides.text}: a source is not on the "
            f"side that is listed. Leave it out, or give --sides {sides.source}:{sides.source}."
        )
    filters = read_filters(context, kind, given.allow, given.deny)
    named = {"allow": given.allow, "deny": given.deny}
    places = {name: place_of(source) for name, source in named.items() if source is not None}
    if given.group_by is not None:
        if filters.denied is not None:
            raise InputError(
                "--deny holds pairs, but under --group-by a query is a set and no one source. "
                "Give --deny one column of nodes."
            )
        where = name_of(queries, "The query table")
        sets, grouping = read_seed_sets(context, queries, given.group_by, where)
        places["seeds"] = place_of(queries)
        return ColumnsWork(_own_queries(context), kind, queries, filters, places, grouping), sets
    if queries is None:
        nodes = side_nodes(context.graph, sides.source)
        everyone = context.graph.ids.take(np.arange(nodes.start, nodes.stop), sides.source)
        queries, context = pa.Table.from_arrays([everyone], ["source"]), _own_queries(context)
    return ColumnsWork(context, kind, queries, filters, places), queries


def _own_queries(context: JobContext) -> JobContext:
    """For a query table that was made here, which the user's flags do not describe."""
    table = replace(context.table, id_columns=None)
    return replace(context, table=table, header_is_borrowed=False)
