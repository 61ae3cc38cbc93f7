from dataclasses import replace

import numpy as np
from scipy import sparse
from walkbound.engine.planning.planner import make_plan
from walkbound.engine.request import make_request
from walkbound.engine.solving.facts import resolve_alpha
from walkbound.jobs import load_graph


def graph_of(dense):
    return load_graph(sparse.csr_array(dense))


def request_for(graph, kind="pairs", alpha=None, **options):
    request = make_request(kind, **options)
    return replace(
        request, alpha=resolve_alpha(graph, alpha) if "katz" in request.measures else None
    )


def plan_for(graph, rows, kind="pairs", **options):
    return make_plan(graph, request_for(graph, kind, **options), rows, 2)


def power_law(nodes, edges, exponent=2.4):
    random = np.random.default_rng(0)
    chance = np.arange(1, nodes + 1) ** (-1 / (exponent - 1))
    return load_graph(random.choice(nodes, (edges, 2), p=chance / chance.sum()))


def road_grid(side):
    node = np.arange(side * side).reshape(side, side)
    across, down = (np.column_stack([a[:-1].ravel(), a[1:].ravel()]) for a in (node, node.T))
    edges = np.vstack([across, down])
    return load_graph(edges[np.random.default_rng(0).random(len(edges)) < 0.65])
