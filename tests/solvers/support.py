"""Operators for small dense graphs."""

import numpy as np
from walkbound.solvers import systems
from walkbound.solvers.iterative.operator import make_operator, renumber
from walkbound.solvers.iterative.sweeps.colouring import colour, make_split
from walkbound.solvers.iterative.sweeps.lists import SweptLists
from walkbound.solvers.records import Filter, Seeds

from .. import graphs, oracle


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


def problem(dense, measure, share=0.5, exact=True):
    """(operator, truth), with α or β at this share of its limit."""
    coupling = share / oracle.radius(dense) if measure == "katz" else share
    truth = oracle.measure(measure, dense, alpha=coupling, damping=coupling, exact=exact)
    return operator_for(dense, measure, coupling), truth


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
