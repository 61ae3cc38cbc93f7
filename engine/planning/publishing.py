"""Carrying out a plan's set-up on the client, and handing it on as arrays."""

from dataclasses import replace
from typing import Any

from ...solvers.index.build import build_index
from ...solvers.index.layouts import layouts
from ..graph.graph import Graph
from ..named_arrays import Arrays
from ..observer import SILENT, Observer
from ..request import ESTIMATES, Request
from ..solving.flattening import pack
from ..solving.plan import Matrix, Plan, Step, matrices
from ..solving.set_up import HeldIndex, SetUp, part_name, reduced_name
from .planner import default_memory, make_plan

SET_UP_VERSION = 1
"""Of the arrays in a prepared folder. Raise it when a stored record changes."""

_PREPARED_FOR = 10_000_000  # pairs; one who prepares a graph means to query it heavily
_TICKS = 100
_TITLES = {"katz": "Katz", "ppr": "PPR", "laplacian": "Laplacian"}


def set_up(graph: Graph, request: Request, plan: Plan, observer: Observer = SILENT) -> Arrays:
    """All that a Scorer needs. What an earlier call made for this graph is reused."""
    parts, names = SetUp.of(graph), ["structure", "depth"]
    parts.depth()
    for matrix in matrices(request):
        names += _set_up_step(parts, request, matrix, plan.steps[matrix.kind], observer)
    if request.exclude_edge:
        parts.bridges()
        names.append("bridges")
    return pack("adjacency", parts.adjacency) | parts.to_arrays(names)


def _set_up_step(
    parts: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
) -> list[str]:
    """Returns the names of the parts that workers need."""
    if step.method in ESTIMATES:
        return []
    parts.system(matrix)
    names = [part_name("system", matrix), *(["radius"] if matrix.kind == "katz" else [])]
    if step.method == "index":
        if _build_index(parts, request, matrix, step, observer):
            return [*names, part_name("index", matrix)]
        observer.notice("Rounding broke the index's factorisation, so an iteration takes over.")
    elif step.cap:
        if not parts.has(reduced_name(step)):
            observer.stage("Eliminating low-degree nodes")
        parts.reduced(step)
        names.append(reduced_name(step))
        if "hitting" not in request.measures:
            return names
    if not parts.has(part_name("floor", matrix)):
        observer.stage("Proving a bound on the spectrum")
    parts.floor(matrix)
    if not parts.has("renumbered"):
        observer.stage("Ordering nodes for the cache")
    parts.renumbered()
    return [*names, part_name("floor", matrix), "renumbered"]


def _build_index(
    parts: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
) -> bool:
    held, wanted = parts.index(matrix), (step.cap, step.labels)
    if held and (held.layout.cap, held.layout.labels, held.ordered_to) == (
        *wanted,
        step.ordered_to,
    ):
        return True
    room = (request.memory or default_memory()) - step.memory
    parts.drop_indexes(room, keep=matrices(request).keys() - {matrix})
    observer.stage(f"Building the {_TITLES[matrix.kind]} index", _TICKS)
    ordering, ticks = parts.ordering(step.ordered_to), 0
    layout = next(found for found in layouts(ordering) if (found.cap, found.labels) == wanted)

    def progress(fraction: float) -> None:
        nonlocal ticks
        observer.advance(int(fraction * _TICKS) - ticks)
        ticks = int(fraction * _TICKS)

    index = build_index(parts.system(matrix), ordering, layout, progress)
    if index is not None:
        parts.hold_index(matrix, HeldIndex(index, layout, step.ordered_to))
    return index is not None


def prepare_set_up(graph: Graph, request: Request, observer: Observer = SILENT) -> None:
    """Set the request's measures up for heavy use: with an index wherever one fits."""
    request = replace(request, kind="pairs", method="auto")
    observer.stage("Planning")
    plan = make_plan(graph, request, _PREPARED_FOR, 2)
    observer.notice(f"Preparing {plan.why}.")
    set_up(graph, request, plan, observer)


def export_set_up(graph: Graph) -> tuple[Arrays, dict[str, Any]]:
    parts = SetUp.of(graph)
    parts.structure()
    return parts.to_arrays(), {"version": SET_UP_VERSION}


def import_set_up(graph: Graph, arrays: Arrays, meta: dict[str, Any]) -> None:
    """Set-up of another version is passed over. It derives from the graph, and is made again."""
    if meta.get("version") == SET_UP_VERSION:
        SetUp.of(graph).adopt(arrays)
