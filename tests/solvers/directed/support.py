"""Hard directed graphs, their scores in exact fractions, and each solver's view of them."""

from fractions import Fraction
from functools import cached_property

import numpy as np
from walkbound.solvers.components import describe_directed
from walkbound.solvers.directed import arcs, equations, proofs, reach
from walkbound.solvers.directed.index.build import Shape, build_index
from walkbound.solvers.directed.index.solver import IndexSolver
from walkbound.solvers.directed.iteration import Iteration
from walkbound.solvers.directed.starts import Walks
from walkbound.solvers.index.ordering import order_nodes
from walkbound.solvers.records import Tolerance

from ... import graphs, oracle
from ..any_graphs import fractions

USUAL = Tolerance(1e-4, 1e-12, 1000)
EXHAUSTIVE = Tolerance(0.0, 0.0, 300)  # leaves nothing but rounding in an interval


def from_arcs(size, pairs):
    dense = np.zeros((size, size))
    dense[tuple(np.array(pairs).T)] = 1
    return dense


def chain(size):
    return np.eye(size, k=1)


def cycle(size):
    return np.roll(np.eye(size), 1, axis=1)


def linked_cycles(count, size):
    """Strong components in a row, each with an arc to the next."""
    dense = np.kron(np.eye(count), cycle(size))
    dense[np.arange(count - 1) * size, np.arange(1, count) * size + 1] = 1
    return dense


def scattered(size, density, seed, decades=0):
    random = np.random.default_rng(seed)
    weights = 10.0 ** random.uniform(-decades, decades, (size, size))
    return (random.random((size, size)) < density) * weights


HARD = {
    "chain": chain(14),
    "no cycle": np.triu(scattered(12, 0.5, 1), 1),
    "cycle": cycle(9),
    "strong components": linked_cycles(4, 3),
    "sinks": from_arcs(8, [(0, 1), (1, 0), (0, 2), (0, 3), (1, 4), (1, 5), (6, 0), (6, 5)]),
    "loops": np.eye(5) + chain(5),
    "weights": scattered(8, 0.35, 2, decades=6),
    "extreme weights": scattered(5, 0.5, 3, decades=100),
}


def radius(dense):
    return float(abs(np.linalg.eigvals(dense)).max())


def coupling_for(dense, measure, share):
    return share if measure == "ppr" else share / float(np.linalg.norm(dense, 2) or 1)


def true_scores(dense, measure, coupling, exact=True):
    numbers, coupling = (fractions, Fraction(coupling)) if exact else (np.asarray, coupling)
    weights, identity = numbers(dense), numbers(np.eye(len(dense)))
    if measure == "katz":
        return oracle.inverse(identity - coupling * weights) - identity
    step = weights / np.array([[total or 1] for total in weights.sum(1)])
    visits = oracle.inverse(identity - coupling * step)
    return visits / visits.sum(1)[:, None]


class Problem:
    """One matrix of one graph, with all that its solvers need."""

    def __init__(self, dense, measure, coupling):
        self.dense, self.measure, self.coupling = dense, measure, float(coupling)
        self.adjacency = adjacency = graphs.adjacency(dense)
        self.structure, self.reverse = describe_directed(adjacency), arcs.reversed_arcs(adjacency)
        self.components = arcs.strong_components(adjacency)
        signs = reach.make_signs(adjacency, self.reverse, self.components)
        self.reach = reach.Reach(adjacency, self.reverse, signs)
        degree = self.structure.degree
        diagonal = np.where((degree > 0) & (measure == "ppr"), degree, 1.0)
        self.walks = Walks(adjacency, diagonal, self.coupling)
        blocks = equations.blocks_along(adjacency, self.components)
        self.along = equations.make_equations(blocks, diagonal, self.coupling)

    @cached_property
    def truth(self):
        return true_scores(self.dense, self.measure, self.coupling)

    @cached_property
    def proof(self):
        return proofs.find_witness(self.along, np.diff(self.adjacency.indptr), proofs.PATIENT)

    @cached_property
    def survival(self):
        if self.measure == "katz":
            return None
        blocks = equations.blocks_against(self.reverse, self.components)
        return proofs.survival_bounds(equations.make_equations(blocks, *self.walks[1:]))

    @cached_property
    def ordering(self):
        return order_nodes(arcs.both_ways(self.adjacency, self.reverse), self.structure, 1024)

    def iteration(self, push_budget, lanes=True):
        facts = self.walks, self.survival, self.proof[0], lambda: self.reach
        return Iteration(*facts, push_budget, self.along if lanes else None)

    def index(self, cap, label_room):
        restarts = self.measure == "ppr"
        margin = proofs.damping_margin(self.coupling) if restarts else self.proof[1]
        shape = Shape(self.ordering, cap, label_room, self.components.number)
        index = build_index(self.walks, self.reverse, margin, restarts, shape)
        return IndexSolver(index, self.walks, lambda: self.reach)

    def solvers(self):
        yield "push", self.iteration(1e6, lanes=False)
        yield "lanes", self.iteration(0)
        yield "push, then lanes", self.iteration(40)
        yield from self.indexes()

    def indexes(self):
        for cap, label_room in ((0, 1), (2, 999), (3, 0), (4, 3), (5, 999), (1024, 0)):
            yield f"index, cap {cap}", self.index(cap, label_room)
