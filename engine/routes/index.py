"""The elimination index with a dense core, in the layout that answers a job soonest."""

import math
from typing import NamedTuple

from ...solvers.index.build import Index, build_index
from ...solvers.index.layouts import Layout, dense_share, layouts, ordering_cost
from ...solvers.index.lists.columns import IndexLists
from ...solvers.index.pairs import pair_bounds
from ...solvers.records import Bounds, Nodes, Tolerance
from ..machine import usable_cores
from ..measures import Matrix
from ..observer import Observer, progress_of
from ..plan import Step
from ..request import Request
from ..set_up.set_up import SetUp, part_name
from ..wording import rough_size
from . import fronts
from .index_solver import IndexSolver, parts_beside, sharpened
from .route import Demand, Offer, Route, Solver

# An ordering is tried with each cap in turn, for as long as a higher one may still pay.
_ORDERING_CAPS = (24, 64, 192, 1024)
_GOOD_ENOUGH = 1e10  # a job that a held index ends this soon looks for no better one
_LIST_SHARE = 1 / 3  # of a whole column's cost: a short list skips most pieces, but not the core


class HeldIndex(NamedTuple):
    built: Index
    layout: Layout
    ordered_to: int


def held_index(set_up: SetUp, matrix: Matrix) -> HeldIndex | None:
    return set_up.held(part_name("index", matrix), HeldIndex)


class DenseCoreIndex(Route):
    def is_built(self, set_up: SetUp, matrix: Matrix) -> bool:
        return set_up.has(part_name("index", matrix))

    def offer(self, set_up: SetUp, demand: Demand, rival: float) -> Offer:
        best, least_bytes = Offer(None), 0
        held = held_index(set_up, demand.matrix)
        if held is not None and held.layout.stored_bytes <= demand.room:
            best = _offer(set_up, demand, held.layout, held.ordered_to, 0.0)
            if best.total < _GOOD_ENOUGH:
                return best
        rival = fronts.worth_beating(set_up, demand, min(rival, best.total))
        costs = [ordering_cost(set_up.adjacency, max_cap) for max_cap in _ORDERING_CAPS]
        for max_cap, cost, next_cost in zip(
            _ORDERING_CAPS, costs, [*costs[1:], math.inf], strict=True
        ):
            if 3 * cost > min(rival, best.total):
                break
            if next_cost < 1.5 * cost and 3 * next_cost <= min(rival, best.total):
                continue  # the next ordering holds this one, and is hardly dearer
            ordering = set_up.ordering(max_cap)
            candidates = layouts(ordering)
            least_bytes = min(layout.peak_bytes for layout in candidates)
            for layout in candidates:
                offer = _offer(set_up, demand, layout, max_cap, _build_cost(layout, demand.threads))
                if layout.peak_bytes <= demand.room and offer.total < best.total:
                    best = offer
            exhausted = ordering.steps.size <= max_cap or ordering.prefix(max_cap) == set_up.nodes
            if exhausted or (best.step is not None and best.step.cap < 0.7 * max_cap):
                break
        return best._replace(least_bytes=least_bytes)

    def set_up(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
    ) -> list[str] | None:
        system, name = set_up.system(matrix), part_name("index", matrix)
        held, wanted = held_index(set_up, matrix), (step.cap, step.labels)
        if not held or held.ordered_to != step.ordered_to or held.layout[:2] != wanted:
            progress = progress_of(observer, f"Building the {matrix.family.title} index")
            ordering = set_up.ordering(step.ordered_to)
            layout = next(found for found in layouts(ordering) if found[:2] == wanted)
            index = build_index(system, ordering, layout, progress)
            if index is None:
                return None
            held = HeldIndex(index, layout, step.ordered_to)
            set_up.hold_index(name, matrix, held, layout.stored_bytes)
        return parts_beside(name, matrix)

    def solver(self, set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> Solver | None:
        held = held_index(set_up, matrix)
        if held is None:
            return None
        index, system = held.built, set_up.system(matrix)

        def pairs(measure: str, sources: Nodes, targets: Nodes, _: Tolerance) -> Bounds:
            return pair_bounds(index, system, measure, sources, targets)

        solver = IndexSolver(pairs, IndexLists(index, system).lists)
        return sharpened(solver, system, index.factor.forest.nodes, request, step)


def _build_cost(layout: Layout, threads: int) -> float:
    """Only the dense inverse uses more than one core, and only the client's."""
    dense = dense_share(layout)
    return layout.build_cost * (1 - dense + dense / min(threads, usable_cores(), 8))


def _offer(set_up: SetUp, demand: Demand, layout: Layout, ordered_to: int, build: float) -> Offer:
    request = demand.request
    cost = layout.pair_cost * (2 if request.exclude_edge else 1)
    if request.kind == "columns":
        solved = _LIST_SHARE if request.top_k else 1.0
        cost = solved * layout.column_cost + 150 * min(request.top_k or set_up.nodes, set_up.nodes)
    step = Step("index", layout.cap, ordered_to, layout.labels, memory=layout.peak_bytes, cost=cost)
    facts = f"cap {layout.cap}, a core of {layout.core:,} nodes, {rough_size(step.memory)}"
    return Offer(step, build + demand.rows * cost / demand.threads, f"the index ({facts})")


ROUTE = DenseCoreIndex()
