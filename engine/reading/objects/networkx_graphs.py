"""The edges of a NetworkX graph."""

from collections import Counter
from itertools import chain
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa

from ...arrow_arrays import from_numpy, from_strings
from ...errors import InputError
from ...observer import Observer
from ..edges.direction import Direction
from ..edges.edge_list import EdgeList
from ..edges.table_edges import WEIGHT_ADVICE, Extra
from ..inputs.blocks import Place
from ..inputs.columns import listed, shown
from ..inputs.numbers import NumberColumn
from ..inputs.options import GraphOptions
from .tables import column_of


def networkx_edges(
    graph: Any,
    name: str,
    options: GraphOptions,
    observer: Observer,
    extra: Extra | None = None,
    untyped: bool = False,
) -> EdgeList:
    """The edges of any NetworkX graph. With `untyped`, names that spell integers are integers."""
    if options.source_col is not None or options.target_col is not None:
        raise InputError(f"{name} has no columns. Drop --source-col and --target-col.")
    nodes, rows = list(graph), list(graph.edges(data=True))
    ids = _node_ids(nodes, name, observer)
    position = dict(zip(nodes, range(len(nodes)), strict=True))
    first, second = (
        np.fromiter(map(position.__getitem__, map(itemgetter(end), rows)), np.int64, len(rows))
        for end in (0, 1)
    )
    edges, place = EdgeList(name, options.bipartite), Place(name, "edge", 1)
    edges.format = "networkx"
    edges.direction = Direction.DECLARED if graph.is_directed() else Direction.NONE
    if options.bipartite:
        on_right = _right_side(graph, second, name)
        for row in np.flatnonzero(on_right[first] == on_right[second])[:1]:
            raise InputError(
                f"{name}: the edge {shown(rows[row][:2])} lies within one side. Correct its nodes' "
                "'bipartite' attributes, or drop --bipartite."
            )
        first, second = np.where(on_right[first], (second, first), (first, second))
        edges.declare(ids.filter(from_numpy(~on_right)), ids.filter(from_numpy(on_right)), untyped)
    else:
        edges.declare(ids, untyped=untyped)
    edges.add(ids.take(from_numpy(first)), ids.take(from_numpy(second)), place, (untyped, untyped))
    attributes = list(map(itemgetter(2), rows))
    keys = {str(key): key for key in dict.fromkeys(chain.from_iterable(attributes))}
    weight = _weight_key(keys, options, name, observer)
    if weight is not None:
        weights = NumberColumn("weight", advice=WEIGHT_ADVICE)
        weights.add(column_of(list(map(methodcaller("get", keys[weight]), attributes))), place)
        edges.weights, edges.columns = weights.finish(observer), {"weight": weight}
    if extra is not None:
        key = keys[_attribute(keys, extra[0], name)]
        extra[1](column_of(list(map(methodcaller("get", key), attributes))), place)
    return edges


def _node_ids(nodes: list[Any], name: str, observer: Observer) -> pa.Array:
    if not nodes:
        return from_strings([])
    kinds = set(map(type, nodes))
    if all(issubclass(kind, int | np.integer) for kind in kinds) or kinds == {str}:
        return column_of(nodes if kinds <= {int, str} else list(map(int, nodes)))
    if all(issubclass(kind, int | float | np.number) for kind in kinds):
        return column_of(nodes)
    names = list(map(str, nodes))
    for clash, count in Counter(names).most_common(1):
        if count > 1:
            raise InputError(
                f"{name} has {count} nodes that are all {shown(clash)} as text, and ids are "
                "integers or text. Rename them with networkx.relabel_nodes."
            )
    if not all(issubclass(kind, str) for kind in kinds):
        observer.notice(f"{name}: ids are integers or text, so each node became its str().")
    return column_of(names)


def _right_side(graph: Any, second: np.ndarray, name: str) -> np.ndarray:
    """NetworkX marks sides with the attribute `bipartite`. A directed graph needs none."""
    sides = [side for _, side in graph.nodes(data="bipartite")]
    if all(side in (0, 1, "0", "1") for side in sides):
        return np.array([side in (1, "1") for side in sides], np.bool_)
    if not graph.is_directed():
        raise InputError(
            f"{name}: with --bipartite, each node needs the attribute 'bipartite': 0 for the "
            "first side and 1 for the second. Set it, or drop --bipartite."
        )
    return np.bincount(second, minlength=len(sides)) > 0


def _weight_key(
    keys: dict[str, Any], options: GraphOptions, name: str, observer: Observer
) -> str | None:
    if options.unweighted:
        return None
    if options.weight_col is not None:
        return _attribute(keys, options.weight_col, name)
    named = sorted((key for key in keys if key.casefold() == "weight"), reverse=True)
    if ignored := [key for key in keys if key not in ("id", *named[:1])]:
        observer.notice(
            f"{name}: ignored the edge attributes {listed(ignored)}. To take weights from one, "
            "give its name to --weight-col."
        )
    return named[0] if named else None


def _attribute(keys: dict[str, Any], wanted: str | int, name: str) -> str:
    if str(wanted) not in keys:
        raise InputError(
            f"{name} has no edge attribute {shown(str(wanted))}. "
            f"Name one of those it has: {listed(list(keys)) or 'none'}."
        )
    return str(wanted)
