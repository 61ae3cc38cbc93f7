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

    from ...engine.solving.facts import spectral_radius, structure

    shape, neighbours = structure(graph), np.diff(graph.adjacency.indptr)
    sides = {}
    if graph.left_count is not None:
        sides = {"left_nodes": graph.left_count, "right_nodes": graph.node_count - graph.left_count}
    return {
        "nodes": graph.node_count,
        **sides,
        "edges": graph.edge_count,
        "weighted": graph.adjacency.weights.size > 0,
        "components": shape.size.size,
        "largest_component": int(shape.size.max(initial=0)),
        "isolated_nodes": int(np.count_nonzero(neighbours == 0)),
        "max_degree": int(neighbours.max(initial=0)),
        "max_weighted_degree": float(shape.degree.max(initial=0)),
        "spectral_radius": float(spectral_radius(graph)),
        "fingerprint": graph.fingerprint,
    }


def _spelt(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return number(value, digits=7)
    return f"{value:,}" if isinstance(value, int) else str(value)
