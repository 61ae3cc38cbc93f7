"""Operators and solvers for small dense graphs."""

import numpy as np
from walkbound.solvers import systems
from walkbound.solvers.index.lists.columns import IndexLists
from walkbound.solvers.iterative.diagonals import Diagonals
from walkbound.solvers.iterative.distance_columns import distance_lists
from walkbound.solvers.iterative.operator import Tally, make_operator, renumber
from walkbound.solvers.iterative.sweeps.colouring import colour, make_split
from walkbound.solvers.iterative.sweeps.lists import SweptLists
from walkbound.solvers.iterative.walk_columns import WalkLists
from walkbound.solvers.records import Filter, Seeds

from .. import graphs, oracle
from .index.cases import index_at
from .lists import seeds_of


def system_for(dense, measure, coupling=None):
    adjacency = graphs.adjacency(dense)
    structure = systems.describe(adjacency)
    if measure == "katz":
        system = systems.katz_system(adjacency, structure, coupling)
        return systems.with_sharp_floor(system, 1 - coupling * oracle.radius(dense))
    if measure == "ppr":
        return systems.ppr_system(adjacency, structure, coupling)
    return systems.with_sharp_floor(systems.laplacian(adjacency, structure))


def operator_for(dense, measure, coupling=None):
    system = system_for(dense, measure, coupling)
    return make_operator(system, renumber(system.adjacency, system.structure))


def swept_lists(system):
    coloured = colour(system.adjacency, system.structure)
    operator = make_operator(system, coloured.graph)
    return SweptLists(operator, make_split(operator, coloured))


def lists_by(way, system, measure, queries, rules, k, tolerance, tally=None):
    """`queries` holds one {seed: weight} for each query."""
    job, tally = (measure, seeds_of(queries), rules, k, tolerance), tally or Tally()
    if way == "index":
        return IndexLists(index_at(system, 2), system).lists(*job)
    if way == "sweeps":
        return swept_lists(system).lists(*job, 0.0, tally)
    operator = make_operator(system, renumber(system.adjacency, system.structure))
    if system.singular:
        return distance_lists(Diagonals(operator, tolerance.max_iterations, tally), *job)
    budget = {"push": 100.0 * tolerance.max_iterations, "cg": 0.0, "both": 12.0}[way]
    return WalkLists(operator, way != "push").lists(*job, budget, tally)


def exact_case(dense, measure, share=0.5, exact=True):
    """(system, truth), with α or β at this share of its limit."""
    coupling = share / oracle.radius(dense) if measure == "katz" else share
    truth = oracle.measure(measure, dense, alpha=coupling, damping=coupling, exact=exact)
    return system_for(dense, measure, coupling), truth


def problem(dense, measure, share=0.5, exact=True):
    """exact_case(), with an operator in place of the system."""
    system, truth = exact_case(dense, measure, share, exact)
    return make_operator(system, renumber(system.adjacency, system.structure)), truth


def linked_pairs(dense, itself=False):
    pairs = [
        (source, target)
        for members in oracle.components(dense)
        for source in members
        for target in members
        if len(members) > 1 and (itself or source != target)
    ]
    return np.array(pairs, np.int32).T.copy()


def single_seeds(nodes, size):
    nodes = np.asarray(nodes, np.int32)
    seeds = Seeds(np.arange(nodes.size + 1), nodes, np.ones(nodes.size))
    return seeds, Filter(np.ones(size, bool), np.zeros(nodes.size + 1, np.int64), nodes[:0])
