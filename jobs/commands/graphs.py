"""info and prepare: the commands about a graph alone."""

import json
from typing import TYPE_CHECKING, Any

from ..building import preparing
from ..building.graphs import open_graph
from ..display.log import say
from ..display.reporter import reporting
from ..display.text import counted, number
from .flags import GraphFlags, keywords
from .grammar import Info, Prepare
from .status import Status

if TYPE_CHECKING:
    from ...engine.graph.graph import Graph


def info(command: Info) -> Status:
    with reporting(command.quiet) as observer:
        graph = open_graph(command.graph, observer, **keywords(command, GraphFlags))
        observer.stage("measuring the graph")
        facts = graph_facts(graph)
    if command.json:
        print(json.dumps(facts, indent=2))
    else:
        link, weighted = ("->" if graph.directed else "--"), facts["weighted"]
        edges = [
            f"{source!r} {link} {target!r}" + f" ({_spelt(weight)})" * weighted
            for source, target, weight in facts["first_edges"]
        ]
        facts["first_edges"] = ", ".join(edges) or "none"
        width = max(map(len, facts))
        for name, value in facts.items():
            print(f"{name.replace('_', ' '):{width}}  {_spelt(value)}")
    return Status.DONE


def prepare(command: Prepare) -> Status:
    from ...engine.storage.places import redact

    with reporting(command.quiet) as observer:
        graph = preparing.prepare(observer=observer, **keywords(command, Prepare))
    if not command.quiet:
        size = f"{counted(graph.node_count, 'node')} and {counted(graph.edge_count, 'edge')}"
        say(f"Prepared {size} in {redact(command.out)}. Give that folder as GRAPH.")
    return Status.DONE


def graph_facts(graph: "Graph") -> dict[str, Any]:
    import numpy as np

    from ...engine.graph.graph import ReadAs
    from ...engine.solving.facts import spectral_radius, structure

    shape, neighbours = structure(graph), np.diff(graph.adjacency.indptr)
    sides = {}
    if graph.left_count is not None:
        sides = {"left_nodes": graph.left_count, "right_nodes": graph.node_count - graph.left_count}
    read_as = graph.read_as or ReadAs("prepared")
    return {
        "format": read_as.format,
        "columns": dict(read_as.columns),
        "first_edges": _first_edges(graph),
        "directed": graph.directed,
        "nodes": graph.node_count,
        **sides,
        "edges": graph.edge_count,
        "self_loops": graph.loop_count,
        "weighted": graph.adjacency.weights.size > 0,
        "components": shape.size.size,
        "largest_component": int(shape.size.max(initial=0)),
        "isolated_nodes": int(
            np.count_nonzero((neighbours == 0) & (shape.size[shape.component] == 1))
        ),
        "max_degree": int(neighbours.max(initial=0)),
        "max_weighted_degree": float(shape.degree.max(initial=0)),
        "spectral_radius": float(spectral_radius(graph)),
        "fingerprint": graph.fingerprint,
    }


def _first_edges(graph: "Graph", count: int = 3) -> list[list[Any]]:
    """The source, target and weight of the first edges in id order."""
    import numpy as np

    indptr, indices, weights = graph.adjacency
    edges: list[list[Any]] = []
    for source in np.flatnonzero(np.diff(indptr)):
        start, stop = indptr[source : source + 2]
        if not graph.directed:  # the entries before were shown from their other ends
            start += np.searchsorted(indices[start:stop], source)
        for entry in range(start, min(stop, start + count - len(edges))):
            ends = (np.array([source]), "left"), (indices[entry : entry + 1], "right")
            ids = [graph.ids.take(*end)[0].as_py() for end in ends]
            edges.append([*ids, float(weights[entry]) if len(weights) else 1.0])
        if len(edges) == count:
            break
    return edges


def _spelt(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{role}: {name!r}" for role, name in value.items()) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value, digits=7)
    return f"{value:,}" if isinstance(value, int) else str(value)
