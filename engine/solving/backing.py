"""Under --method auto, an index and an iteration each try the rows that the other leaves wide.

Neither second try is set up until it is needed, and each spends a bounded effort.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...solvers.intervals import narrow, take, tighten
from ...solvers.ragged import Ragged, take_seeds
from ...solvers.records import Bounds, Filter, Flags, Lists, Nodes, Seeds, Tolerance, copy_lists
from ..machine import usable_memory
from ..measures import Matrix
from ..observer import SILENT
from ..plan import Step
from ..request import Request
from ..routes import registry
from ..routes.route import Demand, Solver
from ..set_up.set_up import SetUp, part_name

_TRIAL = 16  # queries; the rest are tried only if it closes some of these

# These are in nominal nanoseconds.
_CHEAP_INDEX = 3e10  # for its set-up, once in each process
_REFINING = 3e9  # for the steps of an iteration on a trial that an index left wide

_LEAST_STEPS = 300
_OVERRUN = 10  # an iteration that takes this many times its forecast gives way to a cheap index


class Attempt(NamedTuple):
    make: Callable[[], Solver | None]
    most_steps: int | None = None


class Backed:
    """A solver of several attempts, each on what those before it have left wide."""

    def __init__(self, attempts: Callable[[], Iterator[Attempt]]) -> None:
        self._attempts = attempts

    def solvers(self, tolerance: Tolerance) -> Iterator[tuple[Solver, Tolerance, bool]]:
        """Each is made as it is reached, and says if its effort is bounded. There is always one."""
        for make, most_steps in self._attempts():
            if (solver := make()) is not None:
                limit = min(tolerance.max_iterations, most_steps or tolerance.max_iterations)
                yield solver, tolerance._replace(max_iterations=limit), most_steps is not None

    def pairs(self, measure: str, sources: Nodes, targets: Nodes, tolerance: Tolerance) -> Bounds:
        solvers = self.solvers(tolerance)
        solver, limited, _ = next(solvers)
        bounds = solver.pairs(measure, sources, targets, limited)
        while (left := np.flatnonzero(~narrow(bounds, tolerance))).size:
            if (following := next(solvers, None)) is None:
                break
            solver, limited, is_bounded = following
            for wide in _trial_and_rest(left, is_bounded):
                tighten(bounds, wide, solver.pairs(measure, sources[wide], targets[wide], limited))
                if not narrow(take(bounds, wide), tolerance).any():
                    break
        return bounds

    def columns(
        self, measure: str, seeds: Seeds, filter: Filter, k: int, tolerance: Tolerance
    ) -> Lists:
        solvers = self.solvers(tolerance)
        solver, limited, _ = next(solvers)
        lists = solver.columns(measure, seeds, filter, k, limited)
        while (left := np.flatnonzero(_faults(lists, tolerance))).size:
            if (following := next(solvers, None)) is None:
                break
            solver, limited, is_bounded = following
            for wide in _trial_and_rest(left, is_bounded):
                found = solver.columns(measure, *subset(seeds, filter, wide), k, limited)
                had = Lists(*(field[wide] for field in lists))
                better = _faults(found, tolerance) < _faults(had, tolerance)
                copy_lists(found, better, lists, wide[better])
                if not better.any():
                    break
        return lists


def backed(set_up: SetUp, request: Request, matrix: Matrix, step: Step) -> Backed:
    """The step's solver and, where the request leaves the choice open, its second tries."""
    own = registry.route_named(step.route_name).solver(set_up, request, matrix, step)
    iteration = partial(_iteration, set_up, request, matrix)
    index = partial(_cheap_index, set_up, request, matrix)
    pass_cost = set_up.adjacency.indices.size + 5 * set_up.nodes + 1000  # for eight lanes
    refining = max(int(_REFINING / pass_cost), 30)
    is_open = request.method == "auto"

    def attempts() -> Iterator[Attempt]:
        if own is None:  # rounding broke the index's factorisation
            yield Attempt(iteration)
        elif is_open and step.method == "index":
            yield from (Attempt(lambda: own), Attempt(iteration, refining))
        elif is_open and _iterates(set_up, step) and request.max_iterations is None:
            first = max(_LEAST_STEPS, int(_OVERRUN * 8 * step.cost / pass_cost))
            yield from (Attempt(lambda: own, first), Attempt(index))
            if index() is None or refining > first:
                yield Attempt(lambda: own, refining if index() else None)
        else:
            yield Attempt(lambda: own)

    return Backed(attempts)


def subset(seeds: Seeds, filter: Filter, queries: np.ndarray) -> tuple[Seeds, Filter]:
    indptr, banned = Ragged(filter.banned_indptr, filter.banned).take(queries)
    return take_seeds(seeds, queries), filter._replace(banned_indptr=indptr, banned=banned)


def _iterates(set_up: SetUp, step: Step) -> bool:
    return step.route_name == registry.iteration_for(set_up.directed)


def _trial_and_rest(left: np.ndarray, is_bounded: bool) -> list[np.ndarray]:
    """A tolerance that nothing can reach should not cost an iteration for each of many rows."""
    pieces = np.split(left, [_TRIAL]) if is_bounded else [left]
    return [piece for piece in pieces if piece.size]


def _iteration(set_up: SetUp, request: Request, matrix: Matrix) -> Solver | None:
    def make() -> Solver | None:
        name, free = registry.iteration_for(set_up.directed), replace(request, method="auto")
        step = registry.offer_of(name, set_up, Demand(free, matrix, _TRIAL, 1, 0)).step
        return registry.route_named(name).solver(set_up, free, matrix, step) if step else None

    return set_up.once(part_name("second_iteration", matrix), make)


def _cheap_index(set_up: SetUp, request: Request, matrix: Matrix) -> Solver | None:
    def make() -> Solver | None:
        room = request.memory or usable_memory() // 8  # each process of a host may build one
        demand = Demand(request, matrix, _TRIAL, 1, room)
        offer = registry.cheapest_index(set_up, demand, _CHEAP_INDEX)
        if offer.step is None or offer.total > _CHEAP_INDEX:
            return None
        route = registry.route_named(offer.step.route_name)
        route.set_up(set_up, request, matrix, offer.step, SILENT)
        return route.solver(set_up, request, matrix, offer.step)

    return set_up.once(part_name("second_index", matrix), make)


def _faults(lists: Lists, tolerance: Tolerance) -> np.ndarray:
    """By query: its wide rows, and more than it has rows if the list is not proved."""
    k = lists.nodes.shape[1]
    wide: Flags = ~narrow(Bounds(lists.lower, lists.upper), tolerance)
    wide &= np.arange(k) < lists.length[:, None]
    return wide.sum(axis=1) + (k + 1) * ~lists.proved
