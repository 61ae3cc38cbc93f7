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
    reach: Callable[[], Reach],
    sources: Nodes,
    targets: Nodes,
    bounds: Bounds,
    tolerance: Tolerance,
    is_katz: bool,
) -> None:
    """Make exact the scores of pairs that no walk joins. Only a wide row gets a long search."""
    rows = np.flatnonzero(bounds.lower == 0)
    rows = rows[(sources[rows] != targets[rows]) | is_katz]
    is_narrow = narrow(take(bounds, rows), tolerance)
    for some, brief in ((rows[is_narrow], True), (rows[~is_narrow], False)):
        if some.size:
            apart = no_walk(reach(), sources[some], targets[some], avoiding=False, brief=brief)
            bounds.upper[some[apart]] = 0.0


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
        ends, halves = np.concatenate([tail, head]), np.arange(2 * left.size).reshape(2, -1)
        across = katz(ends, np.concatenate([head, tail]), finer)
        # These are added to 1, so they need no more than its digits.
        closed = katz(ends, ends, finer._replace(atol=max(finer.atol, finer.rtol)))
        forth, back, *own = (take(found, half) for found in (across, closed) for half in halves)
        link = around(alpha * weights[left], 1)
        tighten(bounds, left, _removed(forth, back, own, link, tail == head))
        if share == shares[0]:
            wide = np.flatnonzero((bounds.lower == 0) & ~narrow(bounds, tolerance))
            bounds.upper[wide[no_walk(reach, sources[wide], targets[wide], avoiding=True)]] = 0.0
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
