"""The route of --max-length: Katz and PPR summed over short walks."""

import math
from functools import partial

import numpy as np

from ...solvers.records import Bounds, Filter, Lists, Nodes, Seeds, Tolerance
from ...solvers.short.forecast import edges_followed
from ...solvers.short.horizon import Horizon, find_horizon
from ...solvers.short.lists import short_lists
from ...solvers.short.pairs import short_bounds
from ...solvers.short.steps import Steps, make_steps
from ...solvers.short.targets import make_targets
from ...solvers.short.workspace import Workspace
from ..measures import Matrix
from ..observer import Observer
from ..plan import Step
from ..request import Request
from ..set_up.set_up import SetUp
from ..wording import rough_size
from .local_caches import ByFilter, Pool
from .route import Demand, Offer, Route

_MOST_STEPS = 100_000  # unless --max-iterations says otherwise
_TAIL_SHARE = 1 / 16  # of atol
_EDGE_COST = 2.0
_SHARED_BYTES, _THREAD_BYTES = 24, 36 + 192  # for each node; lanes are made only if needed


class ShortSolver:
    def __init__(self, set_up: SetUp, request: Request, matrix: Matrix) -> None:
        self.steps, size = _steps(set_up, request, matrix), set_up.nodes
        self.exclude_edge = bool(request.exclude_edge)
        self.limit = int(request.max_iterations or _MOST_STEPS)
        self.pool = set_up.once("short_pool", lambda: Pool(partial(Workspace, size)))
        self.targets = ByFilter(partial(make_targets, self.steps))
        self._horizons: dict[float, Horizon] = {}

    def horizon(self, atol: float, gain: float) -> Horizon:
        """Where walks may stop, if their weight is multiplied by up to `gain`."""
        negligible = _TAIL_SHARE * atol / max(gain, 1e-300)
        negligible = 16.0 ** math.floor(math.log(min(max(negligible, 1e-300), 1.0), 16))
        if negligible not in self._horizons:
            self._horizons[negligible] = find_horizon(self.steps, negligible, self.limit)
        return self._horizons[negligible]

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        horizon = self.horizon(tolerance.atol, self.steps.gain)
        with self.pool.borrowed() as workspace:
            return short_bounds(self.steps, horizon, workspace, sources, targets, self.exclude_edge)

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        targets = self.targets.get(filter)
        heaviest = float(seeds.weights.max(initial=0.0) * np.diff(seeds.indptr).max(initial=0))
        horizon = self.horizon(tolerance.atol, targets.most_gain * heaviest)
        with self.pool.borrowed() as workspace:
            return short_lists(self.steps, horizon, targets, workspace, seeds, filter, k, tolerance)


class Short(Route):
    def offer(self, set_up: SetUp, demand: Demand, rival: float) -> Offer:
        request, matrix = demand.request, demand.matrix
        solver = ShortSolver(set_up, request, matrix)
        horizon = solver.horizon(request.atol_for(matrix.kind), solver.steps.gain)
        edges = edges_followed(solver.steps, horizon, request.kind == "pairs")
        memory = (_SHARED_BYTES + demand.threads * _THREAD_BYTES) * set_up.nodes
        step = Step("short", memory=memory, cost=500 + _EDGE_COST * edges)
        total = max(demand.rows / demand.threads, 1) * step.cost
        length = horizon.steps + bool(request.hub_weight)  # whose seeds have taken one step
        steps = "1 step" if length == 1 else f"{length:,} steps"
        rest = ", with a bound on longer ones" if horizon.tail else ""
        return Offer(step, total, f"summing walks of up to {steps}{rest} ({rough_size(memory)})")

    def set_up(
        self, set_up: SetUp, request: Request, matrix: Matrix, step: Step, observer: Observer
    ) -> list[str]:
        if not set_up.directed:
            return []
        from .directed.facts import reverse

        reverse(set_up)
        return ["reverse"]

    def solver(self, set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> ShortSolver:
        return ShortSolver(set_up, request, matrix)


def _steps(set_up: SetUp, request: Request, matrix: Matrix) -> Steps:
    backward = None
    if set_up.directed:
        from .directed.facts import reverse

        backward = reverse(set_up)
    graph, degree = (set_up.adjacency, backward), set_up.structure().degree
    return make_steps(graph, degree, matrix.kind, matrix.coupling, request.max_length or 0)


ROUTE = Short()
