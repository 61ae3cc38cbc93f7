"""Building the elimination index of one matrix. docs/index.md describes the method."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from ..records import Floats, Nodes, Offsets, System
from ..spectrum import proved_floor
from .core import invert_core
from .factor import Factor, eliminate
from .forest import grow_forest
from .labels import closed_walks, make_labels, selected_inverse, solve
from .layouts import Layout, dense_share
from .ordering import Ordering
from .rounding import Roundings, count_roundings


class Index(NamedTuple):
    """All that queries read. Vectors are by position, and empty where the matrix needs none."""

    factor: Factor
    inverse: Floats  # G on the core, square
    label_starts: Offsets  # empty if labels are not stored
    labels: Floats
    first_position: Offsets  # by component, and one more: where its pieces begin
    diagonal: Floats  # of G for a Laplacian, else of coupling × A G
    degree: Floats  # of Z's diagonal; not for a Laplacian
    times: Floats  # h = G d, the hitting times to the hubs; only for a Laplacian
    mean_time: Floats  # by component: the mean of h, weighted by degree
    roundings: Roundings


def build_index(
    system: System,
    ordering: Ordering,
    layout: Layout,
    progress: Callable[[float], None] | None = None,
) -> Index | None:
    """The index, or None if rounding breaks the factorisation.

    `progress` is told the fraction that is done, which rises to 1.
    """
    tell = progress or (lambda fraction: None)
    steps = ordering.prefix(layout.cap)
    forest = grow_forest(ordering, np.ones(steps, np.bool_), ordering.nodes[steps:])
    eliminated = eliminate(system, forest)
    if eliminated is None:
        return None
    factor, pivots = eliminated
    inverse = invert_core(system, factor, pivots, _dense_progress(layout, tell))
    if inverse is None:
        return None

    diagonal, selected = selected_inverse(factor, inverse)
    if not np.isfinite(diagonal).all():
        return None
    degree = times = mean_time = np.empty(0)
    gap, apply = 0.0, partial(solve, factor, inverse)
    if system.singular:
        times, mean_time = times_to_hubs(system, forest.nodes, apply)
    else:
        degree, gap = system.diagonal[forest.nodes], sharp_gap(system, forest.nodes, apply)
        coupling = float(system.coupling)
        diagonal = closed_walks(system.adjacency, coupling, factor, inverse, diagonal, selected)
    del selected
    starts, labels = make_labels(factor) if layout.labels else (np.empty(0, np.int64), np.empty(0))
    sizes = np.bincount(ordering.component[:steps], minlength=system.structure.size.size)
    first_position = np.concatenate([[0], np.cumsum(sizes)])
    roundings = count_roundings(system, forest, gap)
    tell(1.0)
    return Index(
        factor,
        inverse,
        starts,
        labels,
        first_position,
        diagonal,
        degree,
        times,
        mean_time,
        roundings,
    )


def sharp_gap(system: System, nodes: Nodes, apply: Callable[[Floats], Floats]) -> float:
    """The system's floor, or where that is small the better one that inverse iteration proves.

    `apply` multiplies by G, on vectors in the order of `nodes`.
    """
    floor, degree = system.floor, system.diagonal[nodes]
    vector, by_node = np.ones(degree.size), np.empty(degree.size)
    for _ in range(3 if floor.min(initial=1.0) < 0.02 else 0):
        by_node[nodes] = vector = apply(degree * vector)
        floor = np.fmax(floor, proved_floor(system, by_node))
    return float(floor.min(initial=1.0))


def times_to_hubs(
    system: System, nodes: Nodes, apply: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """h = G d in the order of `nodes`, and its mean by degree in each component."""
    structure = system.structure
    degree, component = structure.degree[nodes], structure.component[nodes]
    times = apply(degree)
    volume = np.where(structure.volume > 0, structure.volume, 1.0)
    means = np.bincount(component, degree / volume[component] * times, volume.size)
    return times, means.astype(np.float64)


def _dense_progress(layout: Layout, tell: Callable[[float], None]) -> Callable[[float], None]:
    """Turn the operations of the dense inverse into a fraction of the whole build."""
    share, done = dense_share(layout), 0.0
    tell((1 - share) / 2)

    def report(operations: float) -> None:
        nonlocal done
        done = min(done + operations / layout.core**3, 1.0)
        tell((1 - share) / 2 + share * done)

    return report
