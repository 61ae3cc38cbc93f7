"""The memory and costs of a tree's index, from its shape alone.

Costs are nominal nanoseconds on one core, as in `index.layouts`. They never read a clock.
"""

from typing import NamedTuple

import numpy as np

from ..index.layouts import CAPS
from ..vectors import LANES
from .columns import LIST_BYTES
from .factor import panel_sizes
from .pairs import CLIMB_BYTES
from .schedule import make_schedule
from .tree import Tree, depth_of, path_sums, sizes

_PRODUCT = 0.055  # a multiplication and an addition, in one lane of a tile
_READ = 0.9  # an entry of a panel that comes from memory, for all lanes


class Forecast(NamedTuple):
    entries: int  # stored in the panels
    depth: int
    stored_bytes: int
    selected_bytes: int  # more, with selected inversion
    building_bytes: int  # more, until it is built
    climbing_bytes: int  # more, for each thread that solves pairs
    listing_bytes: int  # or lists
    factor_cost: float  # this and the next are shared among the threads
    select_cost: float
    serial_cost: float  # the rest of the set-up
    climb_cost: float  # for a random node, among many
    column_cost: float


def forecast(tree: Tree, edges: int, threads: int) -> Forecast:
    """`edges` counts the entries of the graph's matrix."""
    n, fronts, depth = tree.nodes.size, tree.parent.size, depth_of(tree)
    pivots, border = (size.astype(np.float64) for size in sizes(tree))
    schedule, entries = make_schedule(tree, threads), 8 * int(panel_sizes(tree).sum())
    used = pivots * (pivots / 2 + border)
    sweep = _READ * entries + 60.0 * fronts + 4 * border.sum() + 25.0 * n

    # Eight climbers share a front only if its subtree holds eight of a batch.
    batch = max(CLIMB_BYTES // (16 * max(depth, 1)), LANES)
    beneath = batch * (tree.first[1:] - tree.first[tree.begin]) / max(n, 1)
    lanes = 1 + (LANES - 1) / (1 + beneath)
    step = lanes * (_PRODUCT * used + 0.3 * border + pivots + 8) + 2 * pivots
    step += (_READ * used + 2 * border + 100) / (1 + beneath)
    return Forecast(
        entries=entries,
        depth=depth,
        stored_bytes=8 * entries + 4 * int(border.sum()) + 32 * fronts + 28 * n,
        selected_bytes=8 * (n + edges),
        building_bytes=max(64 * schedule.size, 110 * n) + 60 * fronts + 8 * n,
        climbing_bytes=16 * depth * min(batch, n + LANES) + n,
        listing_bytes=LIST_BYTES * n,
        factor_cost=float(schedule.cost.sum()) + 25.0 * edges,
        select_cost=2.2 * float(schedule.cost.sum()) + 25.0 * edges,
        serial_cost=1e6 + 2 * sweep + 60.0 * n + 8.0 * edges,
        climb_cost=150 + float(path_sums(tree.parent, step) @ pivots) / max(n, 1),
        column_cost=1e4 + (1.3 * sweep + 30.0 * n) / LANES,
    )


def least_core_cost(tree: Tree) -> float:
    """To invert, as the other index would, the nodes that this order takes beyond every cap."""
    pivots, border = sizes(tree)
    return _PRODUCT / 2 * float(pivots[border > CAPS[-1]].sum()) ** 3
