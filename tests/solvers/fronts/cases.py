"""What the tests of the fronts share: building them, and graphs with fronts of every size."""

import numpy as np
from walkbound.solvers.fronts.build import build_fronts
from walkbound.solvers.fronts.ordering import dissected_tree, first_tree

from ... import graphs
from ..index.cases import LOOPED, from_ends

SMALL = {
    **graphs.FAMILIES,
    **{f"spread {name}": dense for name, dense in graphs.SPREAD.items()},
    **LOOPED,
    "two strips": graphs.barbell(11, 2),
}


def fronts_of(system, selected=True, piece_size=None, threads=1):
    tree = first_tree(system.adjacency, system.structure)
    if piece_size is not None:
        tree = dissected_tree(system.adjacency, system.structure, tree, piece_size)
    return build_fronts(system, tree, selected, threads)


def box(*sides, decades=0):
    """A grid of any dimension, with weights from 10^−decades to 10^decades."""
    node = np.arange(np.prod(sides)).reshape(sides)
    layers = [np.moveaxis(node, axis, 0) for axis in range(node.ndim)]
    first = np.concatenate([layer[:-1].ravel() for layer in layers])
    second = np.concatenate([layer[1:].ravel() for layer in layers])
    powers = np.random.default_rng(0).uniform(-decades, decades, first.size)
    return from_ends(node.size, first, second, 10.0**powers if decades else None)


def nodes(values):
    return np.array(values, np.int32)
