"""Carrying out a plan's set-up on the client, and handing it on as arrays."""

import numpy as np

from ..graph.graph import Graph
from ..measures import Matrix
from ..named_arrays import Arrays
from ..observer import SILENT, Observer
from ..plan import Plan, Step
from ..request import Request
from ..routes.registry import route_named
from ..set_up.flattening import pack
from ..set_up.set_up import SetUp
from ..solving.scorer import Scorer, bridges
from .planner import room_for


def publish(graph: Graph, request: Request, plan: Plan, observer: Observer = SILENT) -> Arrays:
    """All that a Scorer needs. What an earlier call made for this graph is reused."""
    set_up = SetUp.of(graph)
    with set_up.lock:  # or another job could drop an index before this one has its arrays
        names = _shared_parts(set_up, request)
        for matrix in request.matrices():
            names += _set_up_step(set_up, request, matrix, plan.steps[matrix.kind], observer)
        arrays = pack("adjacency", set_up.adjacency) | set_up.to_arrays(names)
    return arrays | ({"directed": np.ones(1, np.uint8)} if graph.directed else {})


def local_scorer(graph: Graph, request: Request, plan: Plan) -> Scorer:
    return Scorer.from_arrays(publish(graph, request, plan), request, plan)


def _shared_parts(set_up: SetUp, request: Request) -> list[str]:
    """Those that the scorer itself reads."""
    set_up.structure()
    if set_up.directed:
        from ..routes.directed.facts import scorer_parts

        return ["structure", *scorer_parts(set_up, request)]
    if request.exclude_edge:
        bridges(set_up)
    depth = ["depth"] if set_up.has("depth") else []
    return ["structure", *depth, *(["bridges"] if request.exclude_edge else [])]


def _set_up_step(
    set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
) -> list[str]:
    route = route_named(step.route_name)
    if step.method == "index" and not route.is_built(set_up, matrix):
        others = request.matrices().keys() - {matrix}
        set_up.drop_indexes(room_for(request) - step.memory, keep=others)
    names = route.set_up(set_up, request, matrix, step, observer)
    if names is None:
        observer.notice("Rounding broke the index's factorisation, so an iteration takes over.")
    return names or []
