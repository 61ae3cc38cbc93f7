"""The supernodal index, with the order that answers a job soonest."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from ...solvers.exclusion import edge_weights
from ...solvers.fronts.build import Fronts, build_fronts, with_selected
from ...solvers.fronts.columns import column_lists
from ...solvers.fronts.costs import Forecast, forecast, least_core_cost
from ...solvers.fronts.ordering import PIECE_SIZES, dissected_tree, first_tree, least_order_cost
from ...solvers.fronts.pairs import pair_bounds
from ...solvers.fronts.tree import Tree, sizes
from ...solvers.vectors import LANES
from ..machine import usable_cores
from ..measures import LAPLACIAN, Matrix
from ..observer import Observer, progress_of
from ..plan import Step
from ..request import Request
from ..set_up.set_up import SetUp, part_name
from ..wording import rough_size, roughly
from .index_solver import IndexSolver, parts_beside, sharpened
from .route import Demand, Offer, Route, Solver

_UNDISSECTED = -1  # as a piece size
_DEEP = 30  # hops from a hub. A large graph that is shallower has no small separators, as a rule
_HUGE = 300_000  # nodes, of which such a graph leaves too many in one front
_THIN = 16  # nodes in the widest border
_NEAR_FOREST, _MESH = 2.1, 3.2  # entries for a node: a tree has 2, roads 2.5, and a square grid 4

# These are in nominal nanoseconds.
_LEAST_PAIR, _EDGE_PAIR = 4000.0, 400.0
_LONGEST_SEARCH = 3e10  # and as much again for each ten million entries
_SHORT_GRACE = 1e8
_METIS_START = 1.5e8
_KERNELS = 6e7  # loading more of them than the other index has


class HeldFronts(NamedTuple):
    built: Fronts
    piece_size: int


def held_fronts(set_up: SetUp, matrix: Matrix) -> HeldFronts | None:
    return set_up.held(part_name("fronts", matrix), HeldFronts)


def worth_beating(set_up: SetUp, demand: Demand, rival: float) -> float:
    """`rival`, or the most that the other index could save, where this one is likely to win.

    That is on a mesh, or for few queries on roads, where this one's search is the cheaper too.
    """
    density = set_up.adjacency.indices.size / max(set_up.nodes, 1)
    few = _least_query_cost(set_up, demand) < least_order_cost(set_up.adjacency)
    if density < (_NEAR_FOREST if few else _MESH) or set_up.depth() <= _DEEP:
        return rival
    offer = ROUTE.offer(set_up, demand, rival)
    if offer.step is None or _is_thin(set_up):
        return rival
    tree = _trees(set_up).get(_UNDISSECTED)
    if tree is not None and least_core_cost(tree) > offer.total * demand.threads:
        return 0.0
    return min(rival, offer.step.cost * demand.rows / demand.threads)


class SupernodalIndex(Route):
    def is_built(self, set_up: SetUp, matrix: Matrix) -> bool:
        return set_up.has(part_name("fronts", matrix))

    def offer(self, set_up: SetUp, demand: Demand, rival: float) -> Offer:
        held = held_fronts(set_up, demand.matrix)
        if held is not None:
            return _offer(set_up, demand, held.built.factor.tree, held.piece_size, held.built)
        tree = _searched_tree(set_up, demand, rival)
        if tree is None:
            return Offer(None)
        offers = [_offer(set_up, demand, tree, _UNDISSECTED)]
        if (piece_size := _worth_dissecting(set_up, demand, offers[0], rival)) != _UNDISSECTED:
            offers.append(_offer(set_up, demand, _tree(set_up, piece_size), piece_size))
        best = min(offers, key=lambda offer: (offer.step is None, offer.total))
        if best.step is None:
            return Offer(None, least_bytes=min(offer.least_bytes for offer in offers))
        return best

    def set_up(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
    ) -> list[str] | None:
        system, name = set_up.system(matrix), part_name("fronts", matrix)
        piece_size, selected = step.tuning["piece_size"], step.tuning["selected"]
        threads, held = min(step.tuning["threads"], usable_cores()), held_fronts(set_up, matrix)
        had = held.built if held is not None and held.piece_size == piece_size else None
        if had is None or (selected and not had.selected.diagonal.size):
            progress = progress_of(observer, f"Building the {matrix.family.title} index")
            if had is None:
                built = build_fronts(system, _tree(set_up, piece_size), selected, threads, progress)
            else:
                built = with_selected(had, system, threads, progress)
            if built is None:
                return None
            shape = forecast(built.factor.tree, set_up.adjacency.indices.size, threads)
            size = shape.stored_bytes + selected * shape.selected_bytes
            set_up.hold_index(name, matrix, HeldFronts(built, piece_size), size)
        return parts_beside(name, matrix)

    def solver(self, set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> Solver | None:
        held = held_fronts(set_up, matrix)
        if held is None:
            return None
        fronts, system = held.built, set_up.system(matrix)
        solver = IndexSolver(
            partial(pair_bounds, fronts, system), partial(column_lists, fronts, system)
        )
        return sharpened(solver, system, fronts.factor.tree.nodes, request, step)


def _trees(set_up: SetUp) -> dict[int, Tree]:
    """Those found so far, by piece size. Each depends on the graph alone."""
    return set_up.once("front_trees", dict)


def _tree(set_up: SetUp, piece_size: int) -> Tree:
    trees, graph = _trees(set_up), (set_up.adjacency, set_up.structure())
    if piece_size not in trees:
        if piece_size != _UNDISSECTED:
            trees[piece_size] = dissected_tree(*graph, _tree(set_up, _UNDISSECTED), piece_size)
        elif (tree := first_tree(*graph)) is not None:
            trees[piece_size] = tree
    return trees[piece_size]


def _searched_tree(set_up: SetUp, demand: Demand, rival: float) -> Tree | None:
    """The tree by minimum degree, unless it would take more than a small share of `rival`."""
    adjacency, least = set_up.adjacency, least_order_cost(set_up.adjacency)
    if _KERNELS + 3 * least + _least_query_cost(set_up, demand) > rival:
        return None
    if rival < math.inf and demand.room < 4 * adjacency.indices.size:  # not even with no fill
        return None
    deep = set_up.depth() > _DEEP
    budget = min(rival / (4 if deep else 40), _LONGEST_SEARCH * (1 + adjacency.indices.size / 1e7))
    if budget < least / 2:
        return None
    # A search that failed is not repeated for a little more, and one that ends is always the same.
    budget = 2.0 ** math.ceil(math.log2(budget))
    failed: set[float] = set_up.once("front_searches", set)
    if _UNDISSECTED not in _trees(set_up) and budget > max(failed, default=0):
        grace = math.inf if deep or set_up.nodes < _HUGE else _SHORT_GRACE
        tree = first_tree(adjacency, set_up.structure(), budget, grace)
        if tree is None:
            failed.add(budget if grace > budget else math.inf)
        else:
            _trees(set_up)[_UNDISSECTED] = tree
    return _trees(set_up).get(_UNDISSECTED)


def _is_thin(set_up: SetUp) -> bool:
    """As a path or a ladder is. Its tree here is as tall as it is long, and the other index's is
    shallow without METIS."""
    tree = _trees(set_up).get(_UNDISSECTED)
    return tree is not None and bool(sizes(tree)[1].max(initial=0) <= _THIN)


def _worth_dissecting(set_up: SetUp, demand: Demand, plain: Offer, rival: float) -> int:
    """The best dissection that is likely to repay itself, by saving a third of the work."""
    outclassed = plain.total > 10 * rival and set_up.depth() <= _DEEP
    if outclassed or plain.least_bytes > 4 * demand.room or _is_thin(set_up):
        return _UNDISSECTED
    budget = min(plain.total if plain.step else math.inf, rival) / 4 - _METIS_START
    density = max(set_up.adjacency.indices.size / max(set_up.nodes, 1) / 8, 1.0)
    costs = {size: cost * set_up.nodes * density for size, cost in PIECE_SIZES.items()}
    return next((size for size, cost in costs.items() if cost <= budget), _UNDISSECTED)


def _least_query_cost(set_up: SetUp, demand: Demand) -> float:
    if demand.request.kind == "columns":
        return demand.rows * 8.0 * set_up.nodes / demand.threads
    edges, ends = _pair_kinds(set_up, demand)
    return demand.rows * (_EDGE_PAIR + (1 - edges) * ends * _LEAST_PAIR) / demand.threads


def _pair_kinds(set_up: SetUp, demand: Demand) -> tuple[float, float]:
    """The share of the pairs that are edges, and how many distinct nodes there are for a pair."""
    sample = demand.sample
    if sample is None or not sample[0].size:
        return 0.0, 2.0
    edges = float(np.mean(edge_weights(set_up.adjacency, *sample) > 0))
    nodes = np.unique(sample).size
    return edges, nodes / sample[0].size if nodes <= 512 else 2.0  # so few stay in one batch


def _offer(
    set_up: SetUp, demand: Demand, tree: Tree, piece_size: int, built: Fronts | None = None
) -> Offer:
    """With no step if it does not fit, but still with its total."""
    threads = min(demand.threads, usable_cores())
    shape = set_up.once(
        f"front_forecast_{piece_size}_{threads}_{built is None}",
        lambda: forecast(tree, set_up.adjacency.indices.size, threads),
    )
    is_selected = built is not None and built.selected.diagonal.size > 0
    select_cost = 0.0 if is_selected else shape.select_cost / threads**0.85
    selected, cost = _query_cost(set_up, demand, shape, select_cost)
    total = selected * select_cost + cost * max(demand.rows / demand.threads, LANES)
    if built is None:
        total += _KERNELS + shape.serial_cost + shape.factor_cost / threads**0.85
    solving = shape.listing_bytes if demand.request.kind == "columns" else shape.climbing_bytes
    building = shape.building_bytes if built is None or selected > is_selected else 0
    memory = shape.stored_bytes + (selected or is_selected) * shape.selected_bytes
    memory += max(building, solving * min(demand.threads, max(demand.rows // LANES, 1)))
    if memory > demand.room:
        return Offer(None, total, least_bytes=memory)
    tuning = {"piece_size": piece_size, "selected": selected, "threads": threads}
    facts = f"a factor of {roughly(shape.entries)} entries in fronts, {rough_size(memory)}"
    step = Step("index", memory=memory, cost=cost, tuning=tuning)
    return Offer(step, total, f"the index ({facts})")


def _query_cost(
    set_up: SetUp, demand: Demand, shape: Forecast, select_cost: float
) -> tuple[bool, float]:
    """Whether to do selected inversion, and what a query then costs."""
    request = demand.request
    if request.kind == "columns":
        listed = min(request.top_k or set_up.nodes, set_up.nodes)
        return demand.matrix.family is LAPLACIAN, shape.column_cost + 150 * listed
    edges, ends = _pair_kinds(set_up, demand)
    climbing = ends * shape.climb_cost + 1.5 * shape.depth
    work = demand.rows * climbing / demand.threads
    # Later pairs may be edges, though the first are not.
    selected = work * max(edges, 0.1) > select_cost
    return selected, _EDGE_PAIR + climbing * (1 - edges if selected else 1)


ROUTE = SupernodalIndex()
