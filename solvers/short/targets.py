"""What a filter's nodes mean for short walks. It is worked out once, not for each query."""

from typing import NamedTuple

import numpy as np

from ..records import Flags, Floats, Nodes
from ..vectors import LANES
from .steps import Steps, fewest_steps

FAR = 255


class Targets(NamedTuple):
    nodes: Nodes  # the allowed ones, in order
    first: int  # this and `last` enclose them, as they do one side of a bipartite graph
    last: int
    entries: int  # the arcs into them
    gain: Floats  # by node: from a weight of walks to a score; zero unless the node is allowed
    block_gain: Floats  # the largest gain in each run of LANES nodes
    most_gain: float
    hops: np.ndarray  # by node, in a byte: no shorter walk, of one step or more, ends at a target


def make_targets(steps: Steps, allowed: Flags, factor: Floats) -> Targets:
    nodes = np.flatnonzero(allowed).astype(np.int32)
    gain = np.zeros(padded(allowed.size))
    gain[nodes] = steps.gain * factor[nodes] if factor.size else steps.gain
    hops = np.ones(allowed.size, np.uint8)
    if nodes.size < allowed.size:
        found = fewest_steps(steps.backward, nodes, steps.length, nodes[:0], nodes[:0])
        hops = np.minimum(found, FAR).astype(np.uint8)
    entries = int(np.diff(steps.backward.indptr)[nodes].sum())
    blocks = gain.reshape(-1, LANES).max(axis=1)
    first, last = int(nodes.min(initial=allowed.size)), int(nodes.max(initial=0))
    return Targets(nodes, first, last, entries, gain, blocks, float(blocks.max()), hops)


def padded(size: int) -> int:
    """Room for whole vectors, and for a list of nodes that is written one place too far."""
    return (size // LANES + 1) * LANES
