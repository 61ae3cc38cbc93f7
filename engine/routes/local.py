"""The route of --epsilon: PPR by local push."""

import math
from functools import partial

import numpy as np

from ...solvers.local.lists import find_rivals, local_lists
from ...solvers.local.pairs import local_bounds
from ...solvers.local.push import new_space
from ...solvers.local.terrain import Terrain, directed_terrain, threshold_for, undirected_terrain
from ...solvers.records import Bounds, Filter, Lists, Nodes, Seeds, Tolerance
from ..measures import Matrix
from ..observer import Observer
from ..plan import Step
from ..request import Request
from ..set_up.set_up import SetUp, part_name
from ..wording import rough_size
from .local_caches import ByFilter, Pool
from .route import Demand, Offer, Route

_MOST_ROUNDS = 1_000_000  # unless --max-iterations says otherwise
_EDGE_COST = 4.0  # with its share of the ranking
_USUAL_SHARE = 0.08  # of the most edges that push could follow, on web and power-law graphs
_SHARED_BYTES, _THREAD_BYTES = 16, 41  # for each node


class LocalSolver:
    def __init__(self, terrain: Terrain, pool: Pool, request: Request) -> None:
        self.terrain, self.pool, self.epsilon = terrain, pool, float(request.epsilon or 0)
        self.rounds = int(request.max_iterations or _MOST_ROUNDS)
        self.rivals = ByFilter(partial(find_rivals, terrain))
        self.widest_tail = float(terrain.tail.max(initial=0.0))

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        terrain, atol = self.terrain, tolerance.atol
        threshold = threshold_for(terrain, self.epsilon, atol, self.widest_tail, self.rounds)
        with self.pool.borrowed() as (space, _):
            return local_bounds(terrain, space, sources, targets, threshold)

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        rivals, tolerance = self.rivals.get(filter), tolerance._replace(max_iterations=self.rounds)
        with self.pool.borrowed() as (space, excluded):
            return local_lists(
                self.terrain, rivals, space, excluded, seeds, filter, k, self.epsilon, tolerance
            )


class Local(Route):
    def offer(self, set_up: SetUp, demand: Demand, rival: float) -> Offer:
        memory = (_SHARED_BYTES + demand.threads * _THREAD_BYTES) * set_up.nodes
        step = Step("local", memory=memory, cost=1000 + _EDGE_COST * _edges(set_up, demand))
        total = max(demand.rows / demand.threads, 1) * step.cost
        return Offer(step, total, f"local push ({rough_size(memory)})")

    def set_up(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
    ) -> list[str]:
        if not set_up.directed:
            return []
        from .directed import facts

        facts.survival(set_up, matrix)
        facts.mass(set_up, matrix)
        return [part_name(word, matrix) for word in ("survival", "mass")]

    def solver(self, set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> LocalSolver:
        terrain = set_up.once(part_name("terrain", matrix), lambda: _terrain(set_up, matrix))
        pool = Pool(lambda: (new_space(terrain), np.zeros(terrain.tail.size, np.bool_)))
        return LocalSolver(terrain, set_up.once(part_name("pool", matrix), lambda: pool), request)


def _terrain(set_up: SetUp, matrix: Matrix) -> Terrain:
    graph = set_up.adjacency, set_up.structure().degree, matrix.coupling
    if not set_up.directed:
        return undirected_terrain(*graph)
    from .directed import facts

    return directed_terrain(*graph, facts.survival(set_up, matrix), facts.mass(set_up, matrix))


def _edges(set_up: SetUp, demand: Demand) -> float:
    """A guess at what one push follows. Once that is the whole graph, it grows as log(1/ε)."""
    entries, volume = set_up.adjacency.indices.size, float(set_up.structure().volume.sum())
    unsettled = max(float(demand.request.epsilon or 0) * volume, 1e-16)
    sweeps = min(_USUAL_SHARE / unsettled, max(-math.log(unsettled), 1.0))
    return entries * sweeps / (1 - demand.matrix.coupling)


ROUTE = Local()
