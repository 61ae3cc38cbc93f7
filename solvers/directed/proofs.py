"""Positive vectors that prove an M-matrix, and solutions that they enclose.

If w ≥ 0 and the left side at w is at least u > 0, then the inverse exists and is ≥ 0, and it maps
any r to at most w × max(|r|/u). The iteration only proposes w; one rounded product proves it.
"""

from typing import NamedTuple

import numpy as np

from ..intervals import around, not_negative, times, unknown, widened
from ..records import UNIT, Bounds, Floats
from ..vectors import LANES, lane_array
from .equations import Equations, image_below, residual_peaks
from .relaxation import new_scratch, relax

PATIENT = 20_000
"""The most sweeps that any set-up may take."""

_AIMS = (0.03, 1e-3, 1e-5, 1e-8)  # for a rough solve, in turn, until its image is proved
_SMALL_GAP = 0.02
_SPREAD = 1e-7  # a witness this much more uneven than it need be would magnify rounding


class Witness(NamedTuple):
    """Residuals r add at most bound[t] × max(|r|/image) to the score of t. Both are by node."""

    bound: Floats  # infinite if nothing could be proved
    image: Floats  # at least ¼


class Margin(NamedTuple):
    """With the coupling raised by 7/8 of `gap`, no walk sum exceeds `ceiling`."""

    gap: float
    ceiling: float


class _Solve:
    """One right side, by row, in the first lane."""

    def __init__(self, equations: Equations, rhs: Floats) -> None:
        self.equations, self.scale, self.scratch = equations, rhs, new_scratch(equations)
        self.rhs, self.solution = lane_array(2, rhs.size)
        self.rhs[:, 0] = rhs

    def refine(self, aim: float, limit: int) -> tuple[Floats, bool]:
        """The solution, and whether it ran out of sweeps."""
        aims = np.full(LANES, aim)
        used = relax(self.equations, self.rhs, self.solution, self.scale, aims, limit, self.scratch)
        return self.solution[:, 0].copy(), used >= limit


def rough_solve(equations: Equations, rhs: Floats, limit: int) -> tuple[Floats, Floats | None]:
    """By row: a solution, and its proved image if that is at least a quarter of the right side."""
    solve = _Solve(equations, rhs)
    for aim in _AIMS:
        vector, exhausted = solve.refine(aim, limit)
        image = image_below(equations, vector)
        if (image >= rhs / 4).all():
            return vector, image
        if exhausted:
            break
    return vector, None


def find_witness(
    equations: Equations, lengths: Floats, limit: int
) -> tuple[Witness, Margin] | None:
    """For equations along the arcs. None unless they are proved to be an M-matrix's.

    The first image is near each node's count of arcs out, so that push prefers cheap nodes.
    Inverse iteration then evens out the ratio of image to vector, whose least value is the gap.
    """
    blocks, diagonal = equations.blocks, equations.diagonal
    rhs, found = np.maximum(lengths[blocks.nodes], 1.0), []
    for attempt in range(4):
        vector, image = rough_solve(equations, rhs, limit)
        with np.errstate(over="ignore"):
            rhs = np.maximum(vector * diagonal * (1 + 8 * UNIT), 1.0)
        if image is not None:
            found.append((_margin(rhs, image), rhs, image))
        sharp = found and found[-1][0].gap > _SMALL_GAP
        if sharp or (attempt and image is None) or not np.isfinite(rhs).all():
            break
    if not found:
        return None
    best = max(margin for margin, _, _ in found)
    bound, image = next(each[1:] for each in found if each[0].gap >= _SPREAD * best.gap)
    return Witness(bound[blocks.row], image[blocks.row]), best


def _margin(bound: Floats, image: Floats) -> Margin:
    gap = float((image / bound).min(initial=1.0)) * (1 - 4 * UNIT)
    return Margin(gap, 8.01 * float(bound.max(initial=1.0)) / float(image.min(initial=np.inf)))


def damping_margin(damping: float) -> Margin:
    """No row of βP sums to more than β, which is all the proof that PPR needs."""
    gap = (1 - damping) * (1 - 4 * UNIT)
    return Margin(gap, 8.01 / gap)


def enclose(equations: Equations, rhs: Floats, aim: float) -> Bounds:
    """By node: the solution for a positive right side, to about `aim` of each entry."""
    rhs = rhs[equations.blocks.nodes]
    solve = _Solve(equations, rhs)
    vector, _ = solve.refine(aim, PATIENT)
    witness, image = rough_solve(equations, np.maximum(vector * equations.diagonal, rhs), PATIENT)
    if image is None:
        return unknown(rhs.size)
    error = witness * residual_peaks(equations, solve.rhs, solve.solution, image)[0]
    error *= 1 + 4 * UNIT
    row = equations.blocks.row
    return not_negative(widened(Bounds((vector - error)[row], (vector + error)[row])))


def survival_bounds(against: Equations) -> Bounds:
    """By source: the sum of PPR's row when walks leak at dead ends."""
    leak = around(1 - against.coupling, 1)
    found = times(enclose(against, against.diagonal[against.blocks.row], 1e-14), leak)
    return Bounds(np.maximum(found.lower, leak.lower), np.minimum(found.upper, 1.0))


def mass_bounds(along: Equations, survival: Bounds, masses: Floats) -> Bounds:
    """By target: Σ masses[v] × ppr(v, t), for masses that are known to 3u."""
    leak = 1 - along.coupling
    spread = float((survival.upper / survival.lower).max(initial=1.0)) * (1 + 16 * UNIT)
    found = enclose(along, masses * (leak / survival.upper), 1e-6)
    found = times(found, around(along.diagonal[along.blocks.row], 16))
    least, most = masses * leak * (1 - 8 * UNIT), 1.001 * float(masses.sum())
    return Bounds(np.maximum(found.lower, least), np.minimum(found.upper * spread, most))
