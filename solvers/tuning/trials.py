"""How many hidden edges each of many settings would list, from one walk for each source.

The eight lanes of a walk follow the same edges with different weights, and every discount reads the
same scores. No list is made: a hidden node's rank is the number of candidates that beat it, and
counting stops once it could earn nothing. Scores are plain floats, with no bounds: they only choose
a setting.
"""

from typing import NamedTuple

import numpy as np

from ..compiled import inline, kernel
from ..records import Adjacency, Flags, Floats, Nodes
from ..vectors import LANES, at_least, fma, lane_array, load, prefetch, prefetch_item, splat, store

_UNSEEN, _BANNED = -1, -2  # in place of a node's row among the candidates
_EVERY_LANE = (1 << LANES) - 1
_AHEAD = 16  # edges; about as many rows as a core can fetch from memory at once


class Puzzle(NamedTuple):
    """A graph with some edges hidden, and what counts as finding one."""

    training: Adjacency
    hidden: Adjacency
    degree: Floats  # by node: the weight of its edges out, or 1 if it has none
    allowed: Flags  # by node: whether it may be listed
    factors: Floats  # (discounts, nodes): multiplies a node's score
    credit: Floats  # what a hidden neighbour earns at each rank; past the last, nothing


class Walks(NamedTuple):
    """Eight walks. A step out of v multiplies by A[v,t] × (plain + spread / degree[v]).

    So Katz is (α, 0) and PPR is (0, β). Each array has one entry for each lane.
    """

    plain: Floats
    spread: Floats
    hub_weight: Floats  # the first step, to v, is also weighted by degree[v] to this power
    length: int
    epsilon: float  # a walk ends at a node v where it holds less than epsilon × degree[v]


class _Space(NamedTuple):
    """Working memory. Between sources `arriving` and `seen` are zero, and no node has a `row`."""

    arriving: Floats  # by node
    seen: np.ndarray  # by node
    frontier: Nodes
    reached: Nodes  # the next frontier, and one spare entry
    mass: Floats  # by place in the frontier
    row: Nodes  # by node
    candidates: Nodes  # by row
    scores: Floats  # by row


def count_hits(puzzle: Puzzle, walks: Walks, sources: Nodes) -> tuple[Floats, int]:
    """What each source's hidden neighbours earn, as (sources, discounts, lanes), and the work done.

    Work counts edges followed and candidates compared. Equal scores are ranked by node number.
    """
    count = len(puzzle.degree)
    space = _Space(
        lane_array(count),
        np.zeros(count, np.uint8),
        np.empty(count, np.int32),
        np.empty(count + 1, np.int32),
        lane_array(count),
        np.where(puzzle.allowed, np.int32(_UNSEEN), np.int32(_BANNED)),
        np.empty(count, np.int32),
        lane_array(count),
    )
    hits = np.zeros((len(sources), len(puzzle.factors), LANES))
    return hits, _count_hits(puzzle, walks, sources, space, hits)


@kernel
def _count_hits(puzzle: Puzzle, walks: Walks, sources: Nodes, space: _Space, hits: Floats) -> int:
    indptr, indices, _ = puzzle.training
    ahead = np.zeros(LANES, np.int64)
    work = 0
    for query in range(len(sources)):
        source = sources[query]
        width, listed = _first_step(puzzle, walks, source, space), 0
        for _ in range(walks.length - 1):
            width, edges = _step(puzzle, walks, width, space)
            listed = _collect(width, listed, space)
            work += edges + width
        for at in range(puzzle.hidden.indptr[source], puzzle.hidden.indptr[source + 1]):
            row = space.row[puzzle.hidden.indices[at]]
            for discount in range(len(puzzle.factors) if row >= 0 else 0):
                lanes, compared = _rank(puzzle, discount, row, listed, space, ahead)
                work += compared
                for lane in range(LANES):
                    if lanes >> lane & 1:
                        hits[query, discount, lane] += puzzle.credit[ahead[lane]]
        for row in range(listed):
            space.row[space.candidates[row]] = _UNSEEN
        for at in range(indptr[source], indptr[source + 1]):
            space.row[indices[at]] = _UNSEEN if puzzle.allowed[indices[at]] else _BANNED
        space.row[source] = _UNSEEN if puzzle.allowed[source] else _BANNED
    return work


@inline
def _first_step(puzzle: Puzzle, walks: Walks, source: int, space: _Space) -> int:
    """Make the source's neighbours the frontier, and ban them. Returns their number."""
    indptr, indices, weights = puzzle.training
    start, width = indptr[source], indptr[source + 1] - indptr[source]
    total = splat(0.0)
    space.row[source] = _BANNED
    for place in range(width):
        node = indices[start + place]
        weight = weights[start + place] if len(weights) else 1.0
        space.frontier[place], space.row[node] = node, _BANNED
        for lane in range(LANES):
            space.mass[place, lane] = weight * puzzle.degree[node] ** walks.hub_weight[lane]
        total = total + load(space.mass, place)
    scale = load(walks.plain, 0) + load(walks.spread, 0) / total
    for place in range(width):
        store(space.mass, place, load(space.mass, place) * scale)
    return int(width)


@inline
def _step(puzzle: Puzzle, walks: Walks, width: int, space: _Space) -> tuple[int, int]:
    """Send the frontier's mass along its edges. Returns the nodes reached and edges followed."""
    indptr, indices, weights = puzzle.training
    arriving, seen, reached = space.arriving, space.seen, space.reached
    count, edges, last = 0, 0, width - 1
    for place in range(width):
        node = space.frontier[place]
        # Rows are short and scattered, so each is asked for in stages, a few nodes in advance.
        far, near = space.frontier[min(place + 8, last)], space.frontier[min(place + 4, last)]
        prefetch_item(indptr, far)
        prefetch_item(puzzle.degree, far)
        prefetch_item(indices, indptr[near])
        prefetch_item(indices, indptr[near] + 16)
        following = space.frontier[min(place + 1, last)]
        for at in range(indptr[following], min(indptr[following] + _AHEAD, indptr[following + 1])):
            prefetch(arriving, indices[at])
        degree = puzzle.degree[node]
        going = at_least(load(space.mass, place), walks.epsilon * degree)
        if going == 0:
            continue
        for lane in range(LANES if going != _EVERY_LANE else 0):
            space.mass[place, lane] *= going >> lane & 1
        mass = load(space.mass, place) * (load(walks.plain, 0) + load(walks.spread, 0) / degree)
        start, stop = np.uint64(indptr[node]), np.uint64(indptr[node + 1])
        edges += indptr[node + 1] - indptr[node]
        for at in range(start, stop):
            prefetch(arriving, indices[min(at + np.uint64(_AHEAD), stop - np.uint64(1))])
            target = np.uint32(indices[at])
            weight = weights[at] if len(weights) else 1.0
            store(arriving, target, fma(mass, weight, load(arriving, target)))
            reached[np.uint64(count)] = target  # kept only if new, which spares a branch
            count += 1 - seen[target]
            seen[target] = 1
    return count, edges


@inline
def _collect(width: int, listed: int, space: _Space) -> int:
    """Make what arrived the frontier, and add it to the scores. Returns the candidates' number."""
    for place in range(width):
        node = space.reached[place]
        prefetch(space.arriving, space.reached[min(place + 16, width - 1)])
        mass, row = load(space.arriving, node), space.row[node]
        store(space.arriving, node, splat(0.0))
        store(space.mass, place, mass)
        space.frontier[place], space.seen[node] = node, 0
        if row >= 0:
            store(space.scores, row, load(space.scores, row) + mass)
        elif row == _UNSEEN:
            store(space.scores, listed, mass)
            space.candidates[listed], space.row[node] = node, listed
            listed += 1
    return listed


@inline
def _rank(
    puzzle: Puzzle, discount: int, row: int, listed: int, space: _Space, ahead: np.ndarray
) -> tuple[int, int]:
    """Count into `ahead` the candidates that beat this one.

    Returns a bit for each lane in which it ranks high enough to earn, and the comparisons made.
    """
    node = space.candidates[row]
    own = load(space.scores, row) * puzzle.factors[discount, node]
    lanes = _EVERY_LANE & ~at_least(0.0, own)  # a node that scores zero is not listed
    for lane in range(LANES):
        ahead[lane] = 0
    for other in range(listed):
        rival = np.uint32(space.candidates[other])
        score = load(space.scores, other) * puzzle.factors[discount, rival]
        beaten = at_least(score, own) & lanes
        if beaten == 0:
            continue
        if rival >= node:
            beaten &= ~at_least(own, score)
        for lane in range(LANES):
            ahead[lane] += beaten >> lane & 1
            lanes &= ~(int(ahead[lane] >= len(puzzle.credit)) << lane)
        if lanes == 0:
            return 0, other
    return lanes, listed
