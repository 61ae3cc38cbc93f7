"""The LU index of a directed graph, in the layout that answers a job soonest."""

from functools import partial
from typing import NamedTuple

from ....solvers.directed.arcs import both_ways
from ....solvers.directed.index.build import Index, Shape, build_index
from ....solvers.directed.index.costs import Forecast, forecasts
from ....solvers.directed.index.solver import IndexSolver
from ....solvers.index.layouts import ordering_cost
from ....solvers.index.ordering import Ordering, order_nodes
from ....solvers.records import Adjacency
from ...machine import usable_cores
from ...measures import KATZ_MATRIX, Matrix
from ...observer import Observer, progress_of
from ...plan import Step
from ...request import Request
from ...set_up.set_up import SetUp, part_name
from ...wording import rough_size
from ..route import Demand, Offer, Route
from . import facts

_ORDERING_CAPS = (1024, 192, 24)  # the first is used whose search is cheap beside the job
_GOOD_ENOUGH = 1e10  # a job that a held index ends this soon looks for no better one


class HeldIndex(NamedTuple):
    built: Index
    forecast: Forecast
    ordered_to: int


class DirectedIndex(Route):
    def is_built(self, set_up: SetUp, matrix: Matrix) -> bool:
        return set_up.has(_name(matrix))

    def offer(self, set_up: SetUp, demand: Demand, rival: float) -> Offer:
        best, held = Offer(None), _held(set_up, demand.matrix)
        if held is not None and held.forecast.stored_bytes <= demand.room:
            built = held.forecast._replace(sparse_cost=0.0, dense_cost=0.0)
            best = _offer(set_up, demand, built, held.ordered_to)
            if best.total < _GOOD_ENOUGH:
                return best
        most = min(rival, best.total) / 3
        caps = (cap for cap in _ORDERING_CAPS if ordering_cost(_pattern(set_up), cap) <= most)
        if (max_cap := next(caps, None)) is None:
            return best
        found = _forecasts(set_up, max_cap)
        fitting = (each for each in found if each.peak_bytes <= demand.room)
        offers = [best, *(_offer(set_up, demand, each, max_cap) for each in fitting)]
        best = min(offers, key=lambda offer: offer.total)
        return best._replace(least_bytes=min(each.peak_bytes for each in found))

    def set_up(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
    ) -> list[str] | None:
        held, wanted = _held(set_up, matrix), (step.cap, step.labels)
        if not held or held.ordered_to != step.ordered_to or held.forecast[:2] != wanted:
            progress = progress_of(observer, f"Building the {matrix.family.title} index")
            forecast = next(f for f in _forecasts(set_up, step.ordered_to) if f[:2] == wanted)
            ordering, components = _ordering(set_up, step.ordered_to), facts.components(set_up)
            shape = Shape(ordering, step.cap, forecast.label_room, components.number)
            walks, margin = facts.walks(set_up, matrix), facts.margin(set_up, matrix)
            restarts = matrix.family is not KATZ_MATRIX
            index = build_index(walks, facts.reverse(set_up), margin, restarts, shape, progress)
            if index is None:
                return None
            held = HeldIndex(index, forecast, step.ordered_to)
            set_up.hold_index(_name(matrix), matrix, held, forecast.stored_bytes)
        return [_name(matrix)]

    def solver(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step
    ) -> IndexSolver | None:
        if (held := _held(set_up, matrix)) is None:
            return None
        return IndexSolver(held.built, facts.walks(set_up, matrix), partial(facts.paths, set_up))


def _name(matrix: Matrix) -> str:
    return part_name("lu", matrix)


def _held(set_up: SetUp, matrix: Matrix) -> HeldIndex | None:
    return set_up.held(_name(matrix), HeldIndex)


def _pattern(set_up: SetUp) -> Adjacency:
    return set_up.once("pattern", lambda: both_ways(set_up.adjacency, facts.reverse(set_up)))


def _ordering(set_up: SetUp, max_cap: int) -> Ordering:
    return set_up.once(
        f"lu_ordering_{max_cap}", lambda: order_nodes(_pattern(set_up), set_up.structure(), max_cap)
    )


def _forecasts(set_up: SetUp, max_cap: int) -> list[Forecast]:
    ordering, components = _ordering(set_up, max_cap), facts.components(set_up).number
    make = partial(forecasts, set_up.adjacency, facts.reverse(set_up), ordering, components)
    return set_up.once(f"lu_forecasts_{max_cap}", make)


def _offer(set_up: SetUp, demand: Demand, forecast: Forecast, ordered_to: int) -> Offer:
    request, (cap, labels, core), memory = demand.request, forecast[:3], forecast.peak_bytes
    cost = forecast.pair_cost * (4 if request.exclude_edge else 1)
    if request.kind == "columns":
        cost = forecast.list_cost + 150 * min(request.top_k or set_up.nodes, set_up.nodes)
    build = forecast.sparse_cost + forecast.dense_cost / min(demand.threads, usable_cores(), 8)
    step = Step("index", cap, ordered_to, labels, memory=memory, cost=cost)
    title = f"the index (cap {cap}, a core of {core:,} nodes, {rough_size(memory)})"
    return Offer(step, build + demand.rows * cost / demand.threads, title)


ROUTE = DirectedIndex()
