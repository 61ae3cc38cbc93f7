"""Choosing a method for each matrix of a job, and saying why."""

import math
from pathlib import Path

import psutil

from ...solvers.records import UNIT
from ...solvers.vectors import LANES
from ..errors import InputError
from ..graph.graph import Graph
from ..observer import SILENT, Observer
from ..request import ESTIMATES, Request, listed
from ..solving.plan import Matrix, Plan, Step, matrices
from ..solving.set_up import SetUp
from .costs import iterative_step, probed_step, tuned_step
from .index_choice import IndexOption, best_index

_FEW = 16  # queries; so few get an index only if an iteration would be slow or inexact
_INDEX_START = 3e7  # loading the index's kernels and LAPACK
_PATIENCE = 2e9  # what a few queries may cost before an index is considered
_ROW_COST = 200.0  # reading a query and writing a result row
_PARTITION_COST = 1e9
_PARTITION_RESULTS = 2**19  # a power of two, like most row groups
_CLUSTER_START = 4e8  # a job with less work than this is one partition, which needs no cluster

_NAMES = {
    "mmq": "MMQ",
    "cg": "conjugate gradients",
    "push": "push",
    "push+cg": "push, then conjugate gradients",
    "lanczos": "the Lanczos estimate",
    "degree": "the degree estimate",
}


def make_plan(
    graph: Graph, request: Request, rows: int, threads: int, observer: Observer = SILENT
) -> Plan:
    """The plan for `rows` queries on `threads` solver threads. Nothing large is allocated."""
    observer.stage("Planning")
    parts, room = SetUp.of(graph), request.memory or default_memory()
    steps, reasons = {}, []
    for matrix, measures in matrices(request).items():
        step, reason = _choose(parts, request, matrix, rows, threads, room)
        steps[matrix.kind] = step
        reasons.append(f"{listed(measures, 'and')} by {reason}")
        observer.notice(f"Scoring {reasons[-1]}.")
        room -= step.memory if step.method == "index" else 0
    cost = sum(step.cost for step in steps.values())
    return Plan(steps, "; ".join(reasons), _partition_rows(parts, request, rows, threads, cost))


def default_memory() -> int:
    """Half of what the machine, or the container, has. What is free now would vary by the run."""
    total = psutil.virtual_memory().total
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        try:
            total = min(total, int(Path("/sys/fs/cgroup", name).read_text()))
        except (OSError, ValueError):
            continue
    return total // 2


def _choose(
    parts: SetUp, request: Request, matrix: Matrix, rows: int, threads: int, room: int
) -> tuple[Step, str]:
    def index_against(rival: float) -> IndexOption:
        return best_index(parts, request, matrix, rows, threads, room, rival)

    def total(step: Step) -> float:
        return max(rows / threads, LANES) * step.cost

    if request.method == "index":
        return _indexed(_required(index_against(math.inf), room), "as asked")
    step = iterative_step(parts, request, matrix, threads)
    if request.method != "auto" or not rows:
        step = tuned_step(parts, request, matrix, step, rows) if rows else step
        return _iterative(step, "as asked" if rows else "as there is nothing to solve")
    if parts.index(matrix) is not None:
        option = index_against(total(step))
        if option.step is not None and option.total < total(step):
            return _indexed(option, "as one is already built")

    if rows > _FEW:
        option = index_against(total(step) - _INDEX_START)
        if 5 * (option.total + _INDEX_START) < total(step):
            return _indexed(option, _comparison(rows, option.total, total(step)))
    step = tuned_step(parts, request, matrix, step, rows)
    if _too_coarse(parts, request, matrix, step):
        option = index_against(max(30 * total(step), 30 * _PATIENCE))
        if option.total < max(30 * total(step), 30 * _PATIENCE):
            return _indexed(option, "as rounding could keep an iteration from this tolerance")
    if rows <= _FEW and total(step) < _PATIENCE:
        return _iterative(step, f"as {_queries(rows)} would not repay an index")
    option = index_against(total(step) - _INDEX_START)
    if option.total + _INDEX_START < 3 * total(step):
        step = probed_step(parts, request, matrix, step)
        if option.total + _INDEX_START < total(step):
            return _indexed(option, _comparison(rows, option.total, total(step)))
    if option.step is None and option.least_bytes:
        needed, allowed = _size(option.least_bytes), _size(room)
        return _iterative(step, f"as an index would need {needed} and --memory leaves {allowed}")
    return _iterative(step, f"as {_queries(rows)} would not repay an index")


def _too_coarse(parts: SetUp, request: Request, matrix: Matrix, step: Step) -> bool:
    """An iteration's rounding grows as 1/floor, and is absolute where the index's is relative."""
    if matrix.kind != "laplacian" and request.atol_for(matrix.kind) < 1e-16:
        return True
    floor = parts.reduced(step).operator.floor if step.cap else parts.floor(matrix)
    return bool(request.rtol * floor.min(initial=1.0) < 1000 * UNIT)


def _required(option: IndexOption, room: int) -> IndexOption:
    if option.step is None:
        raise InputError(
            f"--method index needs {_size(option.least_bytes)} for this graph, and --memory "
            f"leaves {_size(room)}. Raise --memory, or use --method auto, which needs no index."
        )
    return option


def _indexed(option: IndexOption, reason: str) -> tuple[Step, str]:
    step = option.step
    assert step is not None
    facts = f"cap {step.cap}, a core of {option.core:,} nodes, {_size(step.memory)}"
    return step, f"the index ({facts}), {reason}"


def _iterative(step: Step, reason: str) -> tuple[Step, str]:
    name = _NAMES[step.method]
    if step.cap:
        name += f" after eliminating nodes up to degree {step.cap}"
    facts = "no bounds" if step.method in ESTIMATES else _size(step.memory)
    return step, f"{name} ({facts}), {reason}"


def _comparison(rows: int, index: float, iterative: float) -> str:
    return (
        f"as iterating on {_queries(rows)} would be about {iterative / index:,.1f} times the work"
    )


def _queries(rows: int) -> str:
    return "one query" if rows == 1 else f"{rows:,} queries"


def _size(count: float) -> str:
    power = min(int(math.log10(max(count, 1))) // 3, 4)
    return f"{max(count, 0) / 1000**power:,.1f} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"


def _partition_rows(parts: SetUp, request: Request, rows: int, threads: int, cost: float) -> int:
    """About a second's work. A short job gets a whole number of partitions for each thread."""
    results = 1 if request.kind == "pairs" else min(request.top_k or parts.nodes, parts.nodes)
    cost += _ROW_COST * results
    least = 16 * LANES if request.kind == "pairs" else 2 * LANES  # enough to keep lanes full
    size = min(max(_PARTITION_COST / cost, least), max(_PARTITION_RESULTS / max(results, 1), LANES))
    if rows * cost > _CLUSTER_START and rows < 4 * threads * size:
        size = rows / (threads * math.ceil(rows / size / threads))
    return max(math.ceil(size), LANES)
