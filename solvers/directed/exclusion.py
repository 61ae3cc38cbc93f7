"""Katz scores of pairs as if their own arc were absent, and scores that are exactly zero."""

from collections.abc import Callable

import numpy as np

from ..intervals import around, minus, narrow, not_negative, over, plus, take, tighten, times
from ..records import Bounds, Floats, Nodes, Tolerance
from .reach import Reach, no_walk

Pairs = Callable[[Nodes, Nodes, Tolerance], Bounds]

REFINEMENTS = (1 / 8, 1e-3, 1e-6, 0.0)
"""The map widens intervals by a factor that is not known beforehand, so an iteration tries these
shares of the tolerance in turn."""


def find_zeros(
    reach: Reach, sources: Nodes, targets: Nodes, bounds: Bounds, rows: np.ndarray, avoiding: bool
) -> None:
    """Of these rows, make exact those that may be zero and have no walk of a step or more."""
    rows = rows[bounds.lower[rows] == 0]
    if rows.size:
        bounds.upper[rows[no_walk(reach, sources[rows], targets[rows], avoiding=avoiding)]] = 0.0


def without_arcs(
    katz: Pairs,
    reach: Reach,
    alpha: float,
    arcs: tuple[Nodes, Nodes, Floats],
    bounds: Bounds,
    tolerance: Tolerance,
    shares: tuple[float, ...],
) -> Bounds:
    """Tighten those of the bounds that are wide. Each arc is a source, a target and a weight."""
    sources, targets, weights = arcs
    bounds.upper[no_walk(reach, sources, targets, avoiding=True, brief=True)] = 0.0
    for share in shares:
        (left,) = np.nonzero(~narrow(bounds, tolerance))
        if not left.size:
            break
        tail, head = sources[left], targets[left]
        finer = tolerance._replace(rtol=tolerance.rtol * share, atol=tolerance.atol * share)
        ends = np.concatenate([tail, head, tail, head]), np.concatenate([head, tail, tail, head])
        block = katz(*ends, finer)
        forth, back, *own = (take(block, at) for at in np.arange(4 * left.size).reshape(4, -1))
        link = around(alpha * weights[left], 1)
        tighten(bounds, left, _removed(forth, back, own, link, tail == head))
        if share == shares[0]:
            wide = left[~narrow(take(bounds, left), tolerance)]
            find_zeros(reach, sources, targets, bounds, wide, True)
    return bounds


def _removed(
    forth: Bounds, back: Bounds, own: list[Bounds], link: Bounds, is_loop: np.ndarray
) -> Bounds:
    """By Sherman and Morrison, G[s,t] falls by link × G[s,s] G[t,t] / (1 + link × G[t,s])."""
    one = around(1.0)
    with np.errstate(invalid="ignore"):
        returning = plus(one, times(link, plus(back, around(is_loop.astype(np.float64)))))
        through = times(link, times(plus(one, own[0]), plus(one, own[1])))
        return not_negative(minus(forth, over(through, returning)))
