"""How many steps are worth taking, when the longest walks provably add next to nothing."""

import math
from typing import NamedTuple

import numpy as np

from ..compiled import kernel
from ..records import UNIT, Floats
from .steps import LEAST_DAMPING, STEP_UNITS, UP, Steps, in_range

_ALWAYS_TAKEN = 16  # steps; looking for a cut costs as much as a whole column


class Horizon(NamedTuple):
    """Walks of more than `steps` steps between any two nodes weigh at most `tail` together."""

    steps: int
    tail: float  # zero if no walk is left out


def find_horizon(steps: Steps, negligible: float, limit: int) -> Horizon:
    """Stop at the full length, at a negligible tail or after `limit` steps, whichever is first."""
    most, negligible = min(steps.length, limit), max(negligible, 1e-280)
    if steps.ppr and steps.coupling < LEAST_DAMPING:
        return Horizon(0, 2 * steps.coupling if steps.length else 0.0)
    if steps.length <= min(limit, _ALWAYS_TAKEN):
        return Horizon(steps.length, 0.0)
    taken, tail = (_ppr_cut if steps.ppr else _katz_cut)(steps, negligible, most)
    return Horizon(taken, tail if taken < steps.length else 0.0)


def _ppr_cut(steps: Steps, negligible: float, most: int) -> tuple[int, float]:
    """All walks of k steps from one node weigh at most βᵏ."""
    damping = steps.coupling
    enough = math.log(min(negligible * steps.gain, 1.0)) / math.log(damping)
    taken = min(max(math.ceil(enough), 1), most)
    return taken, 1.01 * max(damping ** (taken + 1), 1e-300) / steps.gain


def _katz_cut(steps: Steps, negligible: float, most: int) -> tuple[int, float]:
    """With gₖ = ‖(αA)ᵏ‖∞ and S = g₁ + … + gₖ, the later g sum to at most gₖ S / (1 − gₖ)."""
    sums, total = np.ones(steps.scale.size), 0.0
    tail = math.inf
    for taken in range(1, most + 1):
        sums = _row_sums(steps, sums)
        norm = float(sums.max(initial=0.0)) * (1 + 1.01 * UNIT * taken * (steps.fan + STEP_UNITS))
        total += norm
        tail = max(1.01 * norm * total / (1 - norm), 1e-300) if norm < 0.9 else math.inf
        if not norm:
            return taken, 0.0
        if tail <= negligible:
            return taken, tail
        if total == math.inf:  # with no bound on the tail, only the full length is worth reaching
            return most if most == steps.length else taken, math.inf
    return most, tail


@kernel
def _row_sums(steps: Steps, before: Floats) -> Floats:
    """αA times a vector, with no underflow that could lower an entry."""
    indptr, indices, weights = steps.forward
    scaled, after = np.zeros(before.size), np.zeros(before.size)
    for node in range(before.size):
        if before[node]:
            scaled[node] = in_range(before[node] * steps.coupling, steps.floor, steps.ceiling, UP)
    for node in range(before.size):
        total = 0.0
        for at in range(indptr[node], indptr[node + 1]):
            total += scaled[indices[at]] * (weights[at] if weights.size else 1.0)
        after[node] = total
    return after
