"""Building the supernodal index of one matrix. docs/index.md has the method and its counts."""

from typing import NamedTuple

import numpy as np

from ..index.build import sharp_gap, times_to_hubs
from ..index.rounding import Roundings, degree_spread, longest_row
from ..records import NO_FLOATS, Floats, System
from .factor import eliminate
from .panels import Factor
from .schedule import Progress, make_schedule
from .selected import NOT_SELECTED, Selected, select
from .sweeps import solve
from .tree import Tree, depth_of, path_sums

STEP = 16
"""The most roundings for each pivot: of a conductance by its fill, or of a term that passes it."""

_FACTOR_SHARE = 0.3  # of the time, with selected inversion


class Fronts(NamedTuple):
    """All that queries read."""

    factor: Factor
    selected: Selected  # lists of distances need it; else it may be empty
    times: Floats  # by position: the hitting times to the hubs; only for a Laplacian
    mean_time: Floats  # by component: their mean, weighted by degree
    roundings: Roundings


def build_fronts(
    system: System, tree: Tree, selected: bool, threads: int, progress: Progress | None = None
) -> Fronts | None:
    """The index, or None if rounding made a pivot non-positive. Threads change no bit of it."""
    tell, share = progress or (lambda fraction: None), _FACTOR_SHARE if selected else 1.0
    adjacency, schedule = system.adjacency, make_schedule(tree, threads)
    diagonal, coupling = NO_FLOATS if system.singular else system.diagonal, float(system.coupling)
    factor = eliminate(
        adjacency, diagonal, coupling, tree, schedule, lambda done: tell(share * done)
    )[0]
    grounded = system.structure.size.size if system.singular else 0
    if np.count_nonzero(factor.scales == 0) != grounded or not np.isfinite(factor.scales).all():
        return None
    entries = NOT_SELECTED
    if selected:
        entries = select(adjacency, factor, schedule, lambda done: tell(share + (1 - share) * done))
    times, mean_time, gap = NO_FLOATS, NO_FLOATS, 0.0
    if system.singular:
        times, mean_time = times_to_hubs(system, tree.nodes, lambda load: solve(factor, load))
    else:
        gap = sharp_gap(system, tree.nodes, lambda load: solve(factor, load))
    tell(1.0)
    return Fronts(factor, entries, times, mean_time, _count_roundings(system, tree, gap))


def with_selected(
    fronts: Fronts, system: System, threads: int, progress: Progress | None = None
) -> Fronts:
    """The index as if it had been built with selected inversion."""
    schedule, tell = make_schedule(fronts.factor.tree, threads), progress or (lambda fraction: None)
    return fronts._replace(selected=select(system.adjacency, fronts.factor, schedule, tell))


def _count_roundings(system: System, tree: Tree, gap: float) -> Roundings:
    fronts, depth = tree.parent.size, depth_of(tree)
    children = np.bincount(tree.parent + 1, minlength=fronts + 1)[1:]
    additions = int(path_sums(tree.parent, children + 1.0).max(initial=0))
    return Roundings(
        elimination=STEP * tree.nodes.size,
        fill=depth + additions + STEP,
        evaluation=(2 * STEP + 1) * depth + 32,
        degrees=fronts if system.singular else longest_row(system),
        gap=gap,
        scale=degree_spread(system),
    )
