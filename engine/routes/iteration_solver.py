"""Scoring nodes of one matrix without an index, by the cheapest route that its step allows."""

import threading
from typing import NamedTuple

import numpy as np

from ...solvers import systems
from ...solvers.index.reduce import Reduction, reduce_laplacian
from ...solvers.intervals import narrow, take, tighten, unknown
from ...solvers.iterative import distance_pairs, entries
from ...solvers.iterative.diagonals import Diagonals
from ...solvers.iterative.distance_columns import distance_lists
from ...solvers.iterative.estimates import estimated_lists
from ...solvers.iterative.operator import Operator, Tally, make_operator, renumber
from ...solvers.iterative.reduced_pairs import reduced_resistance_bounds
from ...solvers.iterative.sweeps.colouring import Coloured, Split, colour, make_split
from ...solvers.iterative.sweeps.lists import SweptLists
from ...solvers.iterative.walk_columns import WalkLists
from ...solvers.iterative.walk_pairs import walk_bounds
from ...solvers.names import HITTING, RESISTANCE
from ...solvers.records import Bounds, Filter, Lists, Nodes, Seeds, Tolerance
from ..measures import ESTIMATES, LAPLACIAN, MEASURES, Matrix
from ..plan import Step
from ..set_up.set_up import SetUp, part_name


class Reduced(NamedTuple):
    """A Laplacian less its low-degree nodes, ready for MMQ."""

    reduction: Reduction
    operator: Operator


def reduced_name(step: Step) -> str:
    return f"reduced_{step.cap}_{step.ordered_to}"


def reduced(set_up: SetUp, step: Step) -> Reduced:
    def make() -> Reduced:
        whole = set_up.system(Matrix(LAPLACIAN.name, 1.0))
        reduction = reduce_laplacian(whole, set_up.ordering(step.ordered_to), step.cap)
        structure = systems.describe(reduction.core)
        core = systems.with_sharp_floor(systems.laplacian(reduction.core, structure))
        return Reduced(reduction, make_operator(core, renumber(reduction.core, structure)))

    return set_up.part(reduced_name(step), Reduced, make)


COLOURED = "coloured"


def is_swept(request_kind: str, matrix: Matrix, method: str) -> bool:
    """Whether the job runs on the graph in its coloured order."""
    return request_kind == "columns" and matrix.family is not LAPLACIAN and method != "push"


def coloured(set_up: SetUp) -> Coloured:
    return set_up.part(COLOURED, Coloured, lambda: colour(set_up.adjacency, set_up.structure()))


def _swept_lists(set_up: SetUp, matrix: Matrix) -> SweptLists:
    def make() -> tuple[Operator, Split]:
        system = set_up.system(matrix)._replace(floor=set_up.floor(matrix))
        operator = make_operator(system, coloured(set_up).graph)
        return operator, make_split(operator, coloured(set_up))

    return SweptLists(*set_up.once(part_name("split", matrix), make))


class IterativeSolver:
    def __init__(self, set_up: SetUp, matrix: Matrix, step: Step) -> None:
        self.set_up, self.matrix, self.step = set_up, matrix, step
        self.tally, self._lock = Tally(), threading.Lock()
        self._lists: SweptLists | WalkLists | None = None  # its workspaces end with the job

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        """Katz, PPR, resistance or hitting time. A repeated pair is solved once."""
        if MEASURES[measure].is_symmetric:
            sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
        keys = sources.astype(np.int64) * self.set_up.nodes + targets
        _, first, repeats = np.unique(keys, return_index=True, return_inverse=True)
        sources, targets = sources[first], targets[first]
        bounds = unknown(sources.size)
        for route in (self._by_columns, self._by_push, self._by_mmq):
            (left,) = np.nonzero(~narrow(bounds, tolerance))
            found = route(measure, sources[left], targets[left], tolerance) if left.size else None
            if found is not None:
                tighten(bounds, left, found)
        return take(bounds, repeats)

    def _by_columns(
        self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance
    ) -> Bounds | None:
        """Pairs at nodes that many pairs share."""
        if not self.step.share_from or measure == HITTING:
            return None
        _, ends, counts = np.unique([sources, targets], return_inverse=True, return_counts=True)
        uses = counts[ends].reshape(2, -1)
        enough = uses.min(axis=0) if measure == RESISTANCE else uses.max(axis=0)
        (shared,) = np.nonzero((enough >= self.step.share_from) & (sources != targets))
        if not shared.size:
            return None
        operator, bounds = self.set_up.operator(self.matrix), unknown(sources.size)
        first, second = operator.row[sources[shared]], operator.row[targets[shared]]
        if measure == RESISTANCE:
            found = entries.shared_resistance_bounds(operator, first, second, tolerance, self.tally)
        else:
            busier = uses[0, shared] >= uses[1, shared]
            columns, rows = np.where(busier, first, second), np.where(busier, second, first)
            found = entries.shared_walk_bounds(
                operator, measure, columns, rows, second, tolerance, self.tally
            )
        tighten(bounds, shared, found)
        return bounds

    def _by_push(
        self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance
    ) -> Bounds | None:
        if measure != RESISTANCE or not self.step.push_budget:
            return None
        operator, budget = self.set_up.operator(self.matrix), self.step.push_budget
        return distance_pairs.pushed_resistance_bounds(
            operator, operator.row[sources], operator.row[targets], tolerance, budget, self.tally
        )

    def _by_mmq(
        self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance
    ) -> Bounds | None:
        if measure == RESISTANCE and self.step.cap:
            core = reduced(self.set_up, self.step)
            return reduced_resistance_bounds(*core, sources, targets, tolerance, self.tally)
        operator = self.set_up.operator(self.matrix)
        rows = operator.row[sources], operator.row[targets]
        if measure == RESISTANCE:
            return distance_pairs.resistance_bounds(operator, *rows, tolerance, self.tally)
        if measure == HITTING:
            return distance_pairs.hitting_bounds(operator, *rows, tolerance, self.tally)
        return walk_bounds(operator, measure, *rows, tolerance, self.step.push_budget, self.tally)

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        set_up, method, limit = self.set_up, self.step.method, tolerance.max_iterations
        if method in ESTIMATES:
            graph = set_up.adjacency, set_up.structure()
            return estimated_lists(*graph, method, measure, seeds, filter, k, limit)
        if self.matrix.family is LAPLACIAN:
            operator = set_up.operator(self.matrix)
            known = set_up.once(
                f"diagonals_{limit}", lambda: Diagonals(operator, limit, self.tally)
            )
            return distance_lists(known, measure, seeds, filter, k, tolerance)
        with self._lock:
            if self._lists is None and method == "push":
                self._lists = WalkLists(set_up.operator(self.matrix), hands_over=False)
            self._lists = self._lists or _swept_lists(set_up, self.matrix)
        budget = self.step.push_budget
        return self._lists.lists(measure, seeds, filter, k, tolerance, budget, self.tally)
