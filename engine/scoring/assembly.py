"""The three kinds of job, each put together as work and the queries to run it on."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ..graph.sides import side_nodes
from .columns import ColumnsWork
from .context import JobContext
from .filters import recommend_filters, side_filters
from .grouping import read_seed_sets
from .origin import name_of, place_of
from .pairs import PairsWork


def pairs_work(context: JobContext, queries: Any) -> PairsWork:
    return PairsWork(context, "pairs", name_of(queries, "The query table"))


def columns_work(
    context: JobContext, queries: Any, group_by: str | int | None
) -> tuple[ColumnsWork, Any]:
    where, filters = name_of(queries, "The query table"), side_filters(context)
    if group_by is None:
        return ColumnsWork(context, "columns", where, filters, {}), queries
    sets, grouping = read_seed_sets(context, queries, group_by, where)
    places = {"seeds": place_of(queries)}
    return ColumnsWork(_own_queries(context), "columns", where, filters, places, grouping), sets


def recommend_work(
    context: JobContext, sources: Any, allow: Any, deny: Any
) -> tuple[ColumnsWork, Any]:
    filters = recommend_filters(context, allow, deny)
    given = {"allow": allow, "deny": deny}
    places = {name: place_of(source) for name, source in given.items() if source is not None}
    where = name_of(sources, "The table of sources")
    if sources is None:
        side = context.sides.source
        nodes = side_nodes(context.graph, side)
        everyone = context.graph.ids.take(np.arange(nodes.start, nodes.stop), side)
        sources, context = pa.Table.from_arrays([everyone], ["source"]), _own_queries(context)
    return ColumnsWork(context, "recommend", where, filters, places), sources


def _own_queries(context: JobContext) -> JobContext:
    """For a query table that was made here, which the user's flags do not describe."""
    table = replace(context.table, id_columns=None)
    return replace(context, table=table, header_is_borrowed=False)
