"""The predicted memory and costs of each layout, in nominal nanoseconds on one core.

Arcs fill in far less than the pattern of A + Aᵀ does, so labels are measured on a seeded sample.
The constants were fitted on web-NotreDame, at caps from 128 to 384.
"""

from typing import NamedTuple

import numpy as np

from ...compiled import kernel
from ...index.layouts import CAPS
from ...index.ordering import Ordering
from ...records import Adjacency, Floats, Nodes, Offsets
from . import core

_SAMPLE = 192
_SEARCH_LIMIT = 60_000  # arcs for one node of the sample; past it, the label is taken to be full
_DENSE_OPERATION = 0.025
_LABEL_SAFETY = 2.0  # the room for labels, over what the sample foretells


class Forecast(NamedTuple):
    """One choice of cap, with labels stored or else found again along each node's path."""

    cap: int
    labels: bool
    core: int
    label_room: int  # entries, for each direction
    stored_bytes: int
    peak_bytes: int  # while building, the ordering included
    sparse_cost: float
    dense_cost: float  # which BLAS shares among cores
    pair_cost: float  # for two random nodes
    list_cost: float  # for a short list


class _Sampled(NamedTuple):
    """Means over the sample, at one cap."""

    out: float  # the length of a label, like the next
    into: float
    climb: float  # the entries between a node and its root
    shared: float  # the chance that two nodes lie in one piece


def forecasts(
    adjacency: Adjacency, reverse: Adjacency, ordering: Ordering, components: Nodes
) -> list[Forecast]:
    """Every distinct candidate by rising cap, whatever its size. There is at least one."""
    size, last = ordering.nodes.size, ordering.steps.size - 1
    caps = np.array([*(cap for cap in CAPS if cap < last), last])
    prefixes, first = np.unique(ordering.steps[caps], return_index=True)
    step = np.empty(size, np.int32)
    step[ordering.nodes] = np.arange(size, dtype=np.int32)
    sample = np.random.default_rng(0).integers(size, size=_SAMPLE, dtype=np.int32)
    lengths = [_label_lengths(arcs, step, prefixes, sample) for arcs in (adjacency, reverse)]
    climbs, roots = _climbs(ordering, prefixes, step[sample])
    updates = np.append(0.0, np.cumsum(np.diff(ordering.indptr) ** 2.0))
    found = []
    for at, (cap, steps) in enumerate(zip(caps[first].tolist(), prefixes.tolist(), strict=True)):
        out, into = (float(np.minimum(each[at], max(cap, 1)).mean()) for each in lengths)
        shared = float((roots[at, :, None] == roots[at]).mean()) - 1 / _SAMPLE
        sampled = _Sampled(out, into, float(climbs[at].mean()), shared)
        bare = _predict(ordering, cap, components, float(updates[steps]), sampled)
        found += [_with_labels(bare, sampled, size), bare]
    return found


def _predict(
    ordering: Ordering, cap: int, components: Nodes, updates: float, sampled: _Sampled
) -> Forecast:
    nodes, steps = ordering.nodes.size, ordering.prefix(cap)
    size, entries = nodes - steps, int(ordering.indptr[steps])
    stored = 8 * size**2 + 32 * entries + 80 * nodes
    peak = stored + 5 * size**2 + 32 * entries + 60 * nodes + sum(each.nbytes for each in ordering)
    sparse = 5e5 + 300 * nodes + 60 * entries + updates + 4.0 * size**2
    operations = 2.0 * size**3
    if size < 100_000:  # no machine inverts more, so no more is worth sorting
        operations = core.operations(np.sort(components[ordering.nodes[steps:]]))
    pair = 250 + 25 * sampled.out + 2.5 * sampled.out * sampled.into + sampled.climb
    listing = 12_000 + size * (2 + 0.6 * sampled.out) + 2 * sampled.climb
    dense = _DENSE_OPERATION * operations
    return Forecast(cap, False, size, 0, stored, peak, sparse, dense, pair, listing)


def _with_labels(bare: Forecast, sampled: _Sampled, nodes: int) -> Forecast:
    longer = max(sampled.out, sampled.into)
    room = int(nodes * min(_LABEL_SAFETY * longer + 4, bare.cap + 1))
    more = 2 * (12 * room + 20 * nodes)
    return bare._replace(
        labels=True,
        label_room=room,
        stored_bytes=bare.stored_bytes + more,
        peak_bytes=bare.peak_bytes + more,
        sparse_cost=bare.sparse_cost + nodes * (100 + 10 * (sampled.out + sampled.into)),
        pair_cost=bare.pair_cost - sampled.climb * (1 - sampled.shared),
    )


@kernel
def _label_lengths(arcs: Adjacency, step: Nodes, prefixes: Offsets, sample: Nodes) -> Floats:
    """By prefix and sampled node: the core nodes at which its walks first meet the core.

    A longer prefix carries on the search of a shorter one.
    """
    lengths = np.empty((prefixes.size, sample.size))
    marks, frontier = np.zeros(step.size, np.int32), np.empty(step.size, np.int32)
    for which in range(sample.size):
        frontier[0], marks[sample[which]] = sample[which], which + 1
        count, work = 1, 0
        for prefix in range(prefixes.size):
            at = 0
            while at < count and work < _SEARCH_LIMIT:
                node = frontier[at]
                if step[node] >= prefixes[prefix]:
                    at += 1
                    continue
                count -= 1
                frontier[at] = frontier[count]
                work += arcs.indptr[node + 1] - arcs.indptr[node]
                for entry in range(arcs.indptr[node], arcs.indptr[node + 1]):
                    if marks[arcs.indices[entry]] != which + 1:
                        marks[arcs.indices[entry]], frontier[count] = which + 1, arcs.indices[entry]
                        count += 1
            lengths[prefix, which] = count if at >= count else step.size - prefixes[prefix]
    return lengths


@kernel
def _climbs(ordering: Ordering, prefixes: Offsets, steps: Nodes) -> tuple[Floats, Nodes]:
    """By prefix and sampled step: the entries on its path, and where that ends."""
    climbs = np.empty((prefixes.size, steps.size))
    roots = np.empty((prefixes.size, steps.size), np.int32)
    for which in range(steps.size):
        root = step = steps[which]
        climb = 0.0
        for prefix in range(prefixes.size):
            while step < prefixes[prefix]:
                climb += ordering.indptr[step + 1] - ordering.indptr[step] + 8
                root, step = step, ordering.parent[step]
            climbs[prefix, which], roots[prefix, which] = climb, root
    return climbs, roots
